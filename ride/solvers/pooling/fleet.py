"""The cars of one simulation: their plans, and where those put them now."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.pooling import routes
from ride.solvers.pooling.city import Rules, Shift

WANDER_SHARE_OF_SPEED = 0.5
_WANDER_PATHS = 256
_SPARE_SECONDS = 7200
SidePlans = tuple[Ints, Floats]
"""Plans that cars have only in one group's side run: rows of (group, car), and the plan of each."""


class Choice(NamedTuple):
    """What a dispatcher decides: rows of (car, order, order or NOBODY), and the new plan and added profit of each."""

    taken: Ints
    plans: Floats
    profits: Floats


class Fleet:
    """Every car's plan (see `routes`), and its place and load at the time `now`.

    `places` is 2 by cars (see `travel`). `loads` counts each car's unfinished orders, and is -1 before it starts work.
    """

    def __init__(self, shift: Shift, rules: Rules) -> None:
        self.orders = shift.orders
        self.rules = rules
        cars = len(shift.car_times)
        self.plans = np.zeros((cars, 2 * max(rules.seats, 2) + 2, routes.PLAN_COLUMNS))
        self.plans[:, :, routes.ORDER] = routes.NOBODY
        self.plans[:, 0, :3] = np.column_stack([shift.car_places, shift.car_times])
        self.places = np.zeros((2, cars))
        self.loads = np.zeros(cars, dtype=np.int64)
        self.now = np.nan
        self._every_car = np.arange(cars)
        self._nodes = shift.nodes
        self.arrays = self.plans, self.places, self.loads, _random_walks(shift, rules)
        self.no_side_plans: SidePlans = np.empty((0, 2), dtype=np.int64), self.plans[:0].copy()

    def move_to(self, now: float) -> None:
        """Set the clock to `now`, in seconds, and update every car's place and load."""
        if now != self.now:
            self.now = now
            routes.locate(self.arrays, self._every_car, now, self.rules)

    def on_map(self) -> Floats:
        """Each car's (east, north) in km, cars by 2. On roads that is the node where it is, or that it reaches next."""
        if self._nodes is None:
            return self.places.T.copy()
        routes.locate(self.arrays, self._every_car, self.now, self.rules._replace(in_trip=True))
        return np.asarray(self._nodes[self.places[0].astype(np.int64)])

    def replan(self, taken: Ints) -> Choice:
        """The plans and profits that rows of (car, order, order) would bring. Nothing is changed."""
        new = np.empty((len(taken), *self.plans.shape[1:]))
        profits = np.empty(len(taken))
        routes.replan(self.orders.table, taken, self.plans, self.places, self.loads, self.now, self.rules, new, profits)
        return Choice(taken, new, profits)

    def adopt(self, choice: Choice) -> None:
        """Give the chosen cars their new plans. Their places and loads follow at the next `move_to`."""
        self.plans[choice.taken[:, 0]] = choice.plans
        self.now = np.nan

    @contextmanager
    def supposing(self, side_plans: SidePlans, group: int) -> Iterator[None]:
        """Give the cars a group's side plans, for the length of the block."""
        routes.exchange(self.arrays, side_plans, group, False, self.now, self.rules)
        yield
        routes.exchange(self.arrays, side_plans, group, True, self.now, self.rules)


def _random_walks(shift: Shift, rules: Rules) -> Floats:
    """Paths that idle cars follow from wherever they are. They are drawn ahead, so that no policy changes them."""
    legs = int((shift.orders.time.max(initial=0) + _SPARE_SECONDS) / routes.WANDER_LEG_SECONDS) + 2
    heading = np.random.default_rng([*shift.seed, 1]).uniform(0, 2 * np.pi, (legs, _WANDER_PATHS)).T
    leg_km = WANDER_SHARE_OF_SPEED * rules.km_per_second * routes.WANDER_LEG_SECONDS
    return np.ascontiguousarray(leg_km * np.stack([np.cos(heading), np.sin(heading)], axis=2).cumsum(axis=1))

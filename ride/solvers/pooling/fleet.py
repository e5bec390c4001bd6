"""The cars of one simulation: their plans, and where those put them now."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.pooling import routes
from ride.solvers.pooling.city import Rules, Shift

WANDER_SHARE_OF_SPEED = 0.5
_WANDER_PATHS = 256
_SPARE_SECONDS = 7200


class Fleet:
    """Every car's plan (see `routes`), and its place and load at the time `now`.

    `places` is 2 by cars, in km. `loads` counts each car's unfinished orders, and is -1 before it starts work.
    """

    def __init__(self, shift: Shift, rules: Rules) -> None:
        self.orders, self.rules = shift.orders, rules
        cars = len(shift.car_times)
        self.plans = np.zeros((cars, 2 * max(rules.seats, 2) + 2, routes.PLAN_COLUMNS))
        self.plans[:, :, routes.ORDER] = routes.NOBODY
        self.plans[:, 0, :3] = np.column_stack([shift.car_places, shift.car_times])
        self.places, self.loads = np.zeros((2, cars)), np.zeros(cars, dtype=np.int64)
        self.now = np.nan
        self._every_car = np.arange(cars)
        self._wander = _random_walks(shift, rules)

    def move_to(self, now: float) -> None:
        """Set the clock to `now`, in seconds, and update every car's place and load."""
        if now != self.now:
            self.now = now
            self._locate(self._every_car)

    def offers(self, jobs: Ints, keep: Ints) -> tuple[Ints, Floats]:
        """Up to `keep[job]` of the most profitable cars for each job: rows of (job, car), and the profit of each."""
        return routes.best_offers(
            self.orders.table, jobs, keep, self.plans, self.places, self.loads, self.now, self.rules
        )

    def replan(self, taken: Ints) -> tuple[Floats, Floats]:
        """The plans and profits that rows of (car, order, order) would bring. Nothing is changed."""
        return routes.replan(self.orders.table, taken, self.plans, self.places, self.loads, self.now, self.rules)

    def adopt(self, cars: Ints, plans: Floats) -> None:
        """Give these cars new plans, such as those from `replan`."""
        self.plans[cars] = plans
        self._locate(cars)

    @contextmanager
    def supposing(self, plans: dict[int, Floats]) -> Iterator[None]:
        """Give some cars other plans, for the length of the block."""
        if not plans:
            yield
            return
        cars = np.array(list(plans))
        real = self.plans[cars]
        self.adopt(cars, np.array(list(plans.values())))
        yield
        self.adopt(cars, real)

    def _locate(self, cars: Ints) -> None:
        routes.locate(self.plans, cars, self.now, self._wander, self.places, self.loads)


def _random_walks(shift: Shift, rules: Rules) -> Floats:
    """Paths that idle cars follow from wherever they are. They are drawn ahead, so that no policy changes them."""
    legs = int((shift.orders.time.max(initial=0) + _SPARE_SECONDS) / routes.WANDER_LEG_SECONDS) + 2
    heading = np.random.default_rng([*shift.seed, 1]).uniform(0, 2 * np.pi, (legs, _WANDER_PATHS)).T
    leg_km = WANDER_SHARE_OF_SPEED * rules.km_per_second * routes.WANDER_LEG_SECONDS
    return np.ascontiguousarray(leg_km * np.stack([np.cos(heading), np.sin(heading)], axis=2).cumsum(axis=1))

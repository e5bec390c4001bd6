"""Who rides with whom, and in which car.

Inside the simulator a dispatcher takes orders sorted into groups, and returns rows of (car, order, order or NOBODY).
Each group is dispatched as if it were alone, so that one call can ask what every cluster would earn. A job is what
one car is given: a single order, or a pair.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import rustworkx
from scipy.optimize import linear_sum_assignment

from ride.errors import InputError
from ride.solvers.arrays import Floats, Ints
from ride.solvers.pooling.city import Orders, Rules
from ride.solvers.pooling.fleet import Fleet
from ride.solvers.pooling.routes import NOBODY, pair_gains

GroupDispatcher = Callable[[Fleet, Ints, Ints], Ints]
_WEIGHT_STEPS = 2**40


def match_and_assign(fleet: Fleet, orders: Ints, groups: Ints) -> Ints:
    """The built-in dispatcher: rows of (car, order, order or NOBODY). `groups` is each order's group, sorted.

    It pairs orders for the most profit. It then assigns cars to serve the most riders and, among such ways, for the
    most profit.
    """
    jobs, job_groups = np.column_stack([orders, np.full_like(orders, NOBODY)]), groups
    pairs = best_pairs(fleet.orders.table, orders, groups, fleet.rules)[0]
    if not len(pairs):
        return _assign(fleet, jobs, groups)[0]
    leads = np.ones(len(orders), dtype=bool)
    leads[pairs[:, 1]], jobs[pairs[:, 0], 1] = False, orders[pairs[:, 1]]
    jobs, job_groups = jobs[leads], groups[leads]
    taken, rows = _assign(fleet, jobs, job_groups)
    stranded = jobs[:, 1] != NOBODY
    stranded[rows] = False
    if not stranded.any():
        return taken
    # A car too far away to fetch both may still fetch one.
    singles = np.column_stack([jobs[stranded].ravel(), np.full(2 * stranded.sum(), NOBODY)])
    used = job_groups[rows] * len(fleet.loads) + taken[:, 0]
    return np.concatenate([taken, _assign(fleet, singles, job_groups[stranded].repeat(2), used)[0]])


def best_pairs(table: Floats, orders: Ints, groups: Ints, rules: Rules) -> tuple[Ints, Floats]:
    """The pairs within each group that gain most in all by pooling, and the money that each gains.

    It is a maximum-weight matching. Pairs are rows of two positions in `orders`, which holds rows of `Orders.table`.
    """
    if len(orders) < 2 or rules.seats < 2:
        return np.empty((0, 2), dtype=np.int64), np.empty(0)
    following = np.arange(1, len(orders) + 1)
    edges, gains = pair_gains(table, orders, orders, following, groups.searchsorted(groups, "right"), rules)
    if len(edges) < 2:
        return edges, gains
    chosen = (np.bincount(edges.ravel())[edges] == 1).all(axis=1)
    if not chosen.all():
        contested = np.flatnonzero(~chosen)
        chosen[contested[_maximum_matching(edges[contested], gains[contested])]] = True
    return edges[chosen], gains[chosen]


def _maximum_matching(edges: Ints, gains: Floats) -> list[int]:
    weights = np.ceil(gains / gains.max() * _WEIGHT_STEPS).astype(np.int64).tolist()
    vertices = np.unique(edges, return_inverse=True)[1].reshape(-1, 2)
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list([(a, b, edge) for edge, (a, b) in enumerate(vertices.tolist())])
    return [graph.get_edge_data(a, b) for a, b in rustworkx.max_weight_matching(graph, weight_fn=weights.__getitem__)]


def _assign(fleet: Fleet, jobs: Ints, groups: Ints, used: Ints | None = None) -> tuple[Ints, Ints]:
    """Rows of (car, order, order), and the job in each. `used` holds the cars taken, as `group * cars + car`."""
    # A job needs only as many offers as there are jobs competing for cars: one of them is then always free.
    rivals = groups.searchsorted(groups, "right") - groups.searchsorted(groups) + (0 if used is None else len(used))
    offers, profits = fleet.offers(jobs, np.minimum(rivals, len(fleet.loads)))
    if len(jobs) > 1:
        cars = groups[offers[:, 0]] * len(fleet.loads) + offers[:, 1]
        if used is not None:
            free = ~np.isin(cars, used)
            offers, profits, cars = offers[free], profits[free], cars[free]
        offers = offers[_choose(offers[:, 0], cars, profits, 1 + (jobs[:, 1] != NOBODY))]
    return np.column_stack([offers[:, 1], jobs[offers[:, 0]]]), offers[:, 0]


def _choose(job: Ints, car: Ints, profits: Floats, riders: Ints) -> Ints:
    """Which offers to take. They come by job, best first, so there is nothing to solve unless first choices clash."""
    firsts = np.flatnonzero(job[1:] != job[:-1]) + 1
    firsts = np.concatenate([[0], firsts]) if len(job) else firsts
    if len(set(car[firsts].tolist())) == len(firsts):
        return firsts
    column = np.unique(car, return_inverse=True)[1]
    worth = np.zeros((len(riders), column.max() + 1))
    worth[job, column] = profits + riders[job] * (2 * len(riders) * np.abs(profits).max() + 1)
    partner = np.full(len(riders), -1)
    rows, columns = linear_sum_assignment(worth, maximize=True)
    partner[rows] = columns
    return np.flatnonzero(partner[job] == column)


@dataclass(frozen=True)
class DispatchView:
    """What a dispatcher of your own is shown. Orders and cars are known by their positions in these arrays."""

    _fleet: Fleet
    _rows: Ints

    @property
    def time(self) -> float:
        """The present time in seconds, on the same clock as `orders.time`."""
        return self._fleet.now

    @cached_property
    def orders(self) -> Orders:
        """The orders to dispatch now."""
        return self._fleet.orders.take(self._rows)

    @cached_property
    def car_places(self) -> Floats:
        """Each car's present (east, north) in km, cars by 2."""
        return self._fleet.places.T.copy()

    @cached_property
    def car_loads(self) -> Ints:
        """Each car's unfinished orders: 0 if it is idle, and -1 before its driver starts work."""
        return self._fleet.loads.copy()

    def profit(self, car: int, orders: Sequence[int]) -> float | None:
        """The profit of giving one or two orders to a car, by its best route. None if that would break a limit."""
        profit = float(self._fleet.replan(np.array([self._row(car, orders)]))[1][0])
        return profit if profit > -np.inf else None

    def _row(self, car: int, orders: Sequence[int]) -> list[int]:
        known = 0 <= car < len(self._fleet.loads) and all(0 <= order < len(self._rows) for order in orders)
        if not known or len(orders) not in (1, 2) or len(set(orders)) < len(orders):
            raise InputError(
                f"The dispatcher named car {car} and orders {list(orders)}. Name a car and one or two of its orders."
            )
        return [int(car), *(int(self._rows[order]) for order in orders), NOBODY][:3]


Dispatcher = Callable[[DispatchView], Iterable[tuple[int, Sequence[int]]]]


def by_group(dispatcher: Dispatcher, fleet: Fleet, orders: Ints, groups: Ints) -> Ints:
    """Run a user's dispatcher on each group, and return its choices as rows of (car, order, order or NOBODY).

    A choice that breaks a limit, or uses a car or an order twice, raises `InputError`.
    """
    taken = []
    for rows in np.split(orders, np.flatnonzero(np.diff(groups)) + 1):
        view, cars, seated = DispatchView(fleet, rows), set(), set[int]()
        for car, chosen in dispatcher(view):
            if view.profit(car, chosen) is None or car in cars or seated & set(chosen):
                raise InputError(
                    f"The dispatcher gave orders {list(chosen)} to car {car}, which breaks a limit or uses one of them "
                    "twice. Check each choice with view.profit."
                )
            cars.add(car)
            seated |= set(chosen)
            taken.append(view._row(car, chosen))
    return np.array(taken, dtype=np.int64).reshape(-1, 3)

"""Who rides with whom, and in which car.

Inside the simulator a dispatcher takes orders sorted into groups. Each group is dispatched as if it were alone, on the
cars as they are in its own side run, so that one call can ask what every cluster would earn.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import rustworkx

from ride.errors import InputError
from ride.solvers.arrays import Bools, Floats, Ints
from ride.solvers.compiled import compiled
from ride.solvers.pooling.assignment import assign_groups
from ride.solvers.pooling.city import Orders, Rules
from ride.solvers.pooling.fleet import Choice, Fleet, SidePlans
from ride.solvers.pooling.routes import NOBODY, pair_gains

GroupDispatcher = Callable[[Fleet, Ints, Ints, SidePlans], Choice]
_WEIGHT_STEPS = 2**40
_NO_PAIRS = np.empty((0, 2), dtype=np.int64), np.empty(0)


def match_and_assign(fleet: Fleet, orders: Ints, groups: Ints, side_plans: SidePlans) -> Choice:
    """The built-in dispatcher. `groups` is each order's group, sorted.

    It pairs orders for the most profit. It then assigns cars to serve the most riders and, among such ways, for the
    most profit.
    """
    table = fleet.orders.table
    pairs = best_pairs(table, orders, groups, fleet.rules)[0]
    return Choice(*assign_groups(table, orders, groups, pairs, fleet.arrays, side_plans, fleet.now, fleet.rules))


def best_pairs(table: Floats, orders: Ints, groups: Ints, rules: Rules) -> tuple[Ints, Floats]:
    """The pairs within each group that gain most in all by pooling, and the money that each gains.

    It is a maximum-weight matching. Pairs are rows of two positions in `orders`, which holds rows of `Orders.table`.
    """
    if len(orders) < 2 or rules.seats < 2:
        return _NO_PAIRS
    following = np.arange(1, len(orders) + 1)
    edges, gains = pair_gains(table, orders, orders, following, groups.searchsorted(groups, "right"), rules)
    if len(edges) < 2:
        return edges, gains
    chosen, contested, weights = _settle_clear_pairs(edges, gains, len(orders))
    if len(contested):
        graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
        graph.extend_from_weighted_edge_list(list(zip(*contested.T.tolist(), strict=True)))
        for a, b in rustworkx.max_weight_matching(graph, weight_fn=weights.tolist().__getitem__):
            chosen[graph.get_edge_data(a, b)] = True
    return edges[chosen], gains[chosen]


@compiled
def _settle_clear_pairs(edges: Ints, gains: Floats, orders: int) -> tuple[Bools, Ints, Ints]:
    """Choose each pair that gains at least the next best pairs of its two orders together: no matching does better.

    Returns whether each edge is chosen; rows of (vertex, vertex, edge) for those still open; and whole-number gains.
    """
    chosen = np.zeros(len(edges), np.bool_)
    paired = np.zeros(orders, np.bool_)
    best = np.zeros(orders)
    second = np.zeros(orders)
    settling = True
    while settling:
        best[:] = 0.0
        second[:] = 0.0
        settling = False
        for edge in range(len(edges)):
            if not (paired[edges[edge, 0]] or paired[edges[edge, 1]]):
                for end in edges[edge]:
                    second[end] = max(second[end], min(best[end], gains[edge]))
                    best[end] = max(best[end], gains[edge])
        for edge in range(len(edges)):
            a, b = edges[edge, 0], edges[edge, 1]
            if not (paired[a] or paired[b]) and gains[edge] >= max(best[a], best[b], second[a] + second[b]):
                chosen[edge] = paired[a] = paired[b] = settling = True
    contested = np.empty((len(edges), 3), np.int64)
    weights = np.empty(len(edges), np.int64)
    vertex = np.full(orders, NOBODY)
    vertices = 0
    count = 0
    scale = _WEIGHT_STEPS / gains.max()
    for edge in range(len(edges)):
        weights[edge] = np.ceil(gains[edge] * scale)
        if not (paired[edges[edge, 0]] or paired[edges[edge, 1]]):
            for side, end in enumerate(edges[edge]):
                if vertex[end] == NOBODY:
                    vertex[end] = vertices
                    vertices += 1
                contested[count, side] = vertex[end]
            contested[count, 2] = edge
            count += 1
    return chosen, contested[:count], weights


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
        return self._fleet.on_map()

    @cached_property
    def car_loads(self) -> Ints:
        """Each car's unfinished orders: 0 if it is idle, and -1 before its driver starts work."""
        return self._fleet.loads.copy()

    def profit(self, car: int, orders: Sequence[int]) -> float | None:
        """The profit of giving one or two orders to a car, by its best route. None if that would break a limit."""
        profit = float(self._fleet.replan(np.array([self._row(car, orders)])).profits[0])
        return profit if profit > -np.inf else None

    def _row(self, car: int, orders: Sequence[int]) -> list[int]:
        known = 0 <= car < len(self._fleet.loads) and all(0 <= order < len(self._rows) for order in orders)
        if not known or len(orders) not in (1, 2) or len(set(orders)) < len(orders):
            raise InputError(
                f"The dispatcher named car {car} and orders {list(orders)}. Name a car and one or two of its orders."
            )
        return [int(car), *(int(self._rows[order]) for order in orders), NOBODY][:3]


Dispatcher = Callable[[DispatchView], Iterable[tuple[int, Sequence[int]]]]


def by_group(dispatcher: Dispatcher, fleet: Fleet, orders: Ints, groups: Ints, side_plans: SidePlans) -> Choice:
    """Run a user's dispatcher on each group.

    A choice that breaks a limit, or uses a car or an order twice, raises `InputError`.
    """
    choices = []
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    for group, rows in zip(groups[starts].tolist(), np.split(orders, starts[1:]), strict=True):
        with fleet.supposing(side_plans, group):
            choices.append(fleet.replan(_checked(dispatcher, DispatchView(fleet, rows))))
    return Choice(*map(np.concatenate, zip(*choices, strict=True)))


def _checked(dispatcher: Dispatcher, view: DispatchView) -> Ints:
    taken = []
    cars = set()
    seated = set[int]()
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

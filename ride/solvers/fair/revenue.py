"""Phase 1: the dispatch with the most revenue, which is riders' fares (income) less the cost of driving.

It is the space-time flow, in which the income that each further car adds to a trip stands for a rider's value. The flow
needs those gains to fall from car to car. Where they rise they are ironed: replaced by their mean over a run of cars,
which gives the least concave envelope of the income. Money is in the same units as the grid's costs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from ride.errors import SolverError
from ride.solvers.arrays import Floats, Ints
from ride.solvers.compiled import compiled
from ride.solvers.min_cost_flow import Network
from ride.solvers.spacetime.economy import EMPTY, Columns, Drivers, Grid, Moves, Riders
from ride.solvers.spacetime.routing import route

_EXACT_SECONDS = 120


@dataclass(frozen=True)
class Trips(Columns):
    """The trips that cars can be sent on: each an origin zone, a destination zone and a starting period."""

    origin: Ints
    destination: Ints
    time: Ints


@dataclass(frozen=True)
class Rewards:
    """The price and the riders carried, with an entry for each trip in turn and each number of cars on it from 1."""

    trips: Trips
    starts: Ints
    """The index of each trip's first entry, followed by the number of entries."""
    price: Floats
    riders: Floats

    @property
    def income(self) -> Floats:
        """For each entry, the fares of all its cars together."""
        return self.price * self.riders

    @property
    def trip_of_entry(self) -> Ints:
        """For each entry, its row in `trips`."""
        return np.arange(len(self.trips)).repeat(np.diff(self.starts))

    @property
    def marginals(self) -> Floats:
        """For each entry, the income that its last car adds."""
        first = np.diff(self.trip_of_entry, prepend=-1) > 0
        return np.where(first, self.income, np.diff(self.income, prepend=0))

    @property
    def regular(self) -> bool:
        """Whether, on every trip, each further car adds no more income than the one before (Definition 2)."""
        return bool(((np.diff(self.marginals) <= 0) | (np.diff(self.trip_of_entry) > 0)).all())


@dataclass(frozen=True)
class Dispatch:
    """Every driver's moves, and for each of `trips` the cars sent, the price and the riders expected."""

    grid: Grid
    drivers: Drivers
    trips: Trips
    moves: Moves
    """Here a move's `rider` is the row in `trips` that the car is sent to serve, or `EMPTY`."""
    cars: Ints
    price: Floats
    riders: Floats
    bound: float
    """The revenue under the ironed rewards, which no plan exceeds."""

    @property
    def income(self) -> float:
        """The total of riders' fares."""
        return float(self.price @ self.riders)

    @property
    def revenue(self) -> float:
        """Riders' fares less the cost of all driving."""
        return self.income - float(self.moves.cost.sum())

    @property
    def takings(self) -> Floats:
        """For each move, an equal share of its trip's fares. It is 0 for an empty move or a wait."""
        return np.append(self.price * self.riders / np.maximum(self.cars, 1), 0)[self.moves.rider]

    def prices_covering_cost(self, commission: float = 0) -> Floats:
        """Each trip's price, raised where no car is sent to serve it until, less `commission`, it pays for the driving.

        Such a price earns nothing in the plan, but a rider may still be quoted it.
        """
        least = self.grid.cost[self.trips.origin, self.trips.destination] / (1 - commission)
        return np.where(self.cars > 0, self.price, np.maximum(self.price, least))


def known_rewards(riders: Riders) -> Rewards:
    """The rewards when riders' values are known: serving k riders on a trip earns k times the k-th highest value."""
    riders = riders.take(np.lexsort((-riders.value, riders.destination, riders.origin, riders.time)))
    keys = np.column_stack([riders.time, riders.origin, riders.destination])
    firsts = np.unique(keys, axis=0, return_index=True)[1]
    starts = np.append(firsts, len(riders))
    rank = np.arange(len(riders)) - firsts.repeat(np.diff(starts)) + 1.0
    return Rewards(
        Trips(riders.origin, riders.destination, riders.time).take(firsts), starts, riders.value.astype(float), rank
    )


def unit_arcs(rewards: Rewards, exact: bool = False) -> tuple[Riders, Ints]:
    """Stand-in riders for `route`, one for each car and valued at the income that it adds, and the trip of each.

    Unless `exact`, the values are ironed, and cars that add nothing are left out.
    """
    gains = rewards.marginals if exact else _ironed(rewards.marginals, rewards.starts)
    # Round up, so that `Dispatch.bound` stays an upper bound.
    values = np.ceil(gains - 1e-6).astype(np.int64)
    trip = rewards.trip_of_entry[kept := exact | (values > 0)]
    asked = rewards.trips.take(trip)
    return Riders(asked.origin, asked.destination, asked.time, values[kept]), trip


def most_revenue(
    grid: Grid, drivers: Drivers, rewards: Rewards, exact: bool = False, tidy: bool = False, seed: Sequence[int] = (0,)
) -> Dispatch:
    """The dispatch with the most revenue under the ironed rewards, or under the true ones if `exact`.

    Ironing changes nothing where the rewards are regular. Elsewhere the dispatch may fall short of the optimum. `exact`
    solves an integer program, and `tidy` is as in `route`. Drivers at one node draw lots for its moves, from `seed`.
    """
    units, trip = unit_arcs(rewards, exact)
    routing = route(grid, drivers, units, tidy, partial(_in_order, trip) if exact else None, seed)
    moves = Moves(**vars(routing.moves) | {"rider": np.append(trip, EMPTY)[routing.moves.rider]})
    cars = np.bincount(moves.rider[moves.carrying], minlength=len(rewards.trips))
    entry = _best_entries(rewards.income, rewards.starts, cars)
    bound = -float(routing.network.costs @ routing.flow.astype(float))
    return Dispatch(
        grid, drivers, rewards.trips, moves, cars, rewards.price[entry], rewards.riders[entry] * (cars > 0), bound
    )


@compiled
def _ironed(marginals: Floats, starts: Ints) -> Floats:
    """The slopes of each trip's least concave envelope: rising neighbours are pooled into their mean."""
    slopes = marginals.copy()
    opens = np.empty(len(marginals), np.int64)
    for trip in range(len(starts) - 1):
        for entry in range(starts[trip], starts[trip + 1]):
            first = entry
            total = marginals[entry]
            while first > starts[trip] and slopes[first - 1] * (entry + 1 - first) < total:
                total += slopes[first - 1] * (first - opens[first - 1])
                first = opens[first - 1]
            slopes[entry] = total / (entry + 1 - first)
            opens[entry] = first
        for entry in range(starts[trip + 1] - 1, starts[trip], -1):
            if opens[entry] < entry:
                slopes[entry - 1] = slopes[entry]
                opens[entry - 1] = opens[entry]
    return slopes


@compiled
def _best_entries(income: Floats, starts: Ints, cars: Ints) -> Ints:
    """For each trip, the entry with the most income among those that need no more than its `cars`.

    Where rewards were ironed, fewer riders at a higher price can earn more. A trip with no car gets its first entry.
    """
    entries = starts[:-1].copy()
    for trip in range(len(cars)):
        for entry in range(starts[trip], starts[trip] + cars[trip]):
            if income[entry] > income[entries[trip]]:
                entries[trip] = entry
    return entries


def _in_order(trip: Ints, network: Network, rider_arcs: Ints) -> Ints:
    """The same flow as an integer program, in which a trip's k-th arc may be used only if the one before it is."""
    arcs = np.arange(len(network.tails))
    later = np.flatnonzero(np.diff(trip) == 0) + 1

    def difference(plus: tuple[Ints, Ints], minus: tuple[Ints, Ints], rows: int) -> coo_array:
        return coo_array((np.repeat([1, -1], len(plus[0])), tuple(np.hstack([plus, minus]))), shape=(rows, len(arcs)))

    rules = np.arange(len(later))
    balance = LinearConstraint(
        difference((network.tails, arcs), (network.heads, arcs), len(network.supplies)),
        network.supplies,
        network.supplies,
    )
    order = LinearConstraint(difference((rules, rider_arcs[later - 1]), (rules, rider_arcs[later]), len(later)), 0)
    costs = network.costs / max(np.abs(network.costs).max(), 1) * 1e4
    found = milp(
        costs,
        constraints=[balance, order],
        integrality=1,
        bounds=Bounds(0, network.capacities),
        options={"mip_rel_gap": 0, "time_limit": _EXACT_SECONDS},
    )
    if found.status != 0:
        raise SolverError(
            f"The exact program was not solved in {_EXACT_SECONDS} s. Drop --exact, for a plan with a bound."
        )
    return np.asarray(np.rint(found.x), dtype=np.int64)

"""Phase 1: the dispatch with the most revenue. It is the space-time flow, with each further car's income as a value."""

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
    origin: Ints
    destination: Ints
    time: Ints


@dataclass(frozen=True)
class Rewards:
    """For each trip in turn, and for each number of cars on it from 1: the price, the riders and the income."""

    trips: Trips
    starts: Ints
    """Where each trip's entries begin, and last their total."""
    price: Floats
    riders: Floats

    @property
    def income(self) -> Floats:
        return self.price * self.riders

    @property
    def trip_of_entry(self) -> Ints:
        return np.arange(len(self.trips)).repeat(np.diff(self.starts))

    @property
    def marginals(self) -> Floats:
        first = np.diff(self.trip_of_entry, prepend=-1) > 0
        return np.where(first, self.income, np.diff(self.income, prepend=0))

    @property
    def regular(self) -> bool:
        """Definition 2: on every trip, each further car adds no more than the last."""
        return bool(((np.diff(self.marginals) <= 0) | (np.diff(self.trip_of_entry) > 0)).all())


@dataclass(frozen=True)
class Dispatch:
    grid: Grid
    drivers: Drivers
    trips: Trips
    moves: Moves
    """Here a move's `rider` is the trip whose riders it is sent for."""
    cars: Ints
    price: Floats
    riders: Floats
    bound: float
    """The revenue under the ironed rewards, which no plan exceeds."""

    @property
    def income(self) -> float:
        return float(self.price @ self.riders)

    @property
    def revenue(self) -> float:
        return self.income - float(self.moves.cost.sum())

    @property
    def takings(self) -> Floats:
        """For each move, its share of its trip's income."""
        return np.append(self.price * self.riders / np.maximum(self.cars, 1), 0)[self.moves.rider]


def known_rewards(riders: Riders) -> Rewards:
    """Serving k riders earns k times the k-th highest value."""
    riders = riders.take(np.lexsort((-riders.value, riders.destination, riders.origin, riders.time)))
    keys = np.column_stack([riders.time, riders.origin, riders.destination])
    firsts = np.unique(keys, axis=0, return_index=True)[1]
    starts = np.append(firsts, len(riders))
    rank = np.arange(len(riders)) - firsts.repeat(np.diff(starts)) + 1.0
    return Rewards(
        Trips(riders.origin, riders.destination, riders.time).take(firsts), starts, riders.value.astype(float), rank
    )


def unit_arcs(rewards: Rewards, exact: bool = False) -> tuple[Riders, Ints]:
    """One arc for each car that adds income, and the trip of each. Unless `exact`, their values are ironed."""
    gains = rewards.marginals if exact else _ironed(rewards.marginals, rewards.starts)
    # Rounding up keeps the bound a bound.
    values = np.ceil(gains - 1e-6).astype(np.int64)
    trip = rewards.trip_of_entry[kept := exact | (values > 0)]
    asked = rewards.trips.take(trip)
    return Riders(asked.origin, asked.destination, asked.time, values[kept]), trip


def most_revenue(grid: Grid, drivers: Drivers, rewards: Rewards, exact: bool = False, tidy: bool = False) -> Dispatch:
    """Optimal where the rewards are regular, or if `exact`. Elsewhere it may stop inside an ironed stretch."""
    units, trip = unit_arcs(rewards, exact)
    routing = route(grid, drivers, units, tidy, partial(_in_order, trip) if exact else None)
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
    slopes, opens = marginals.copy(), np.empty(len(marginals), np.int64)
    for trip in range(len(starts) - 1):
        for entry in range(starts[trip], starts[trip + 1]):
            first, total = entry, marginals[entry]
            while first > starts[trip] and slopes[first - 1] * (entry + 1 - first) < total:
                total += slopes[first - 1] * (first - opens[first - 1])
                first = opens[first - 1]
            slopes[entry], opens[entry] = total / (entry + 1 - first), first
        for entry in range(starts[trip + 1] - 1, starts[trip], -1):
            if opens[entry] < entry:
                slopes[entry - 1], opens[entry - 1] = slopes[entry], opens[entry]
    return slopes


@compiled
def _best_entries(income: Floats, starts: Ints, cars: Ints) -> Ints:
    """Inside an ironed stretch, fewer riders at a higher price can earn more.

    With no car, the price is that for one.
    """
    entries = starts[:-1].copy()
    for trip in range(len(cars)):
        for entry in range(starts[trip], starts[trip] + cars[trip]):
            if income[entry] > income[entries[trip]]:
                entries[trip] = entry
    return entries


def _in_order(trip: Ints, network: Network, rider_arcs: Ints) -> Ints:
    """The exact program: the same flow in whole cars, where a trip's cars must come in their order."""
    arcs, later = np.arange(len(network.tails)), np.flatnonzero(np.diff(trip) == 0) + 1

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

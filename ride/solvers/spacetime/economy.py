"""A market over zones and periods, and what drivers do in it. Money is in whole units, so that every sum is exact.

Times are counted in periods from 0, and the horizon is the end of the last. A node is one zone at one time.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ride.solvers.arrays import Bools, Ints

EMPTY = -1


@dataclass(frozen=True)
class Columns:
    """Arrays of one length, as the columns of a table."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Ints | Bools) -> Self:
        """The rows at these positions, or where a mask is true."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def joined(self, other: Self) -> Self:
        """These rows, followed by those of `other`."""
        return type(self)(*(np.append(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)))


@dataclass(frozen=True)
class Drivers(Columns):
    """The zone and period in which each driver becomes available. All stay to the horizon."""

    zone: Ints
    time: Ints


@dataclass(frozen=True)
class Riders(Columns):
    """Each rider's one trip, the period in which it must start, and the most that they would pay for it."""

    origin: Ints
    destination: Ints
    time: Ints
    value: Ints


@dataclass(frozen=True)
class Moves(Columns):
    """Every driver's trips, empty moves and waits, in order of time."""

    driver: Ints
    origin: Ints
    destination: Ints
    time: Ints
    end: Ints
    rider: Ints
    """Who is carried, or `EMPTY`."""
    cost: Ints

    @property
    def carrying(self) -> Bools:
        """Whether each move has a rider."""
        return np.asarray(self.rider != EMPTY)


@dataclass(frozen=True)
class Grid:
    """The number of periods, and the duration and cost of driving between every two zones."""

    periods: int
    duration: Ints
    """In periods, by `[origin, destination]`, or by `[time, origin, destination]` where it changes."""
    cost: Ints
    """What the driver bears on each pair, with or without a rider. Waiting is free and takes one period."""

    @property
    def zones(self) -> int:
        """The number of zones."""
        return len(self.cost)

    @property
    def sink(self) -> int:
        """The last node, which stands for every zone at the horizon. All paths end there."""
        return self.periods * self.zones

    @cached_property
    def durations(self) -> Ints:
        """Periods by `[time, origin, destination]`, whether or not they change with time."""
        return np.broadcast_to(self.duration, (self.periods, self.zones, self.zones))

    def node(self, zone: Ints | int, time: Ints | int) -> Ints:
        """The node of each zone and time: `time * zones + zone`, or `sink` from the horizon on."""
        return np.asarray(np.minimum(time * self.zones + zone, self.sink))

    def empty_move(self, origin: Ints | int, destination: Ints | int, time: Ints | int) -> tuple[Ints, Ints]:
        """The time at which a move with no rider ends, and its cost. Within one zone it is a wait."""
        moves = origin != destination
        return time + np.where(moves, self.durations[time, origin, destination], 1), self.cost[
            origin, destination
        ] * moves


@dataclass(frozen=True)
class Economy:
    """All that a mechanism is given: the roads, the drivers, and every rider up to the horizon."""

    grid: Grid
    drivers: Drivers
    riders: Riders


@dataclass(frozen=True)
class Outcome:
    """What a mechanism brings about in an economy: every driver's moves, and the prices."""

    economy: Economy
    moves: Moves
    prices: Ints
    """For each rider, the price of their trip, served or not."""
    values: Ints
    """By `[time, zone]`, up to the horizon: what a driver there is worth, or under `myopic` the surge."""

    @cached_property
    def served(self) -> Bools:
        """Whether each rider is carried."""
        return np.bincount(self.moves.rider[self.moves.carrying], minlength=len(self.prices)) > 0

    @cached_property
    def fares(self) -> Ints:
        """For each move, what its driver is paid."""
        return np.append(self.prices, 0)[self.moves.rider]

    @property
    def pay(self) -> Ints:
        """Each driver's total fares, before costs."""
        return by_driver(self.moves, self.fares, len(self.economy.drivers))

    @property
    def net(self) -> Ints:
        """Each driver's total fares, less the cost of their driving."""
        return by_driver(self.moves, self.fares - self.moves.cost, len(self.economy.drivers))

    @property
    def welfare(self) -> int:
        """The served riders' total value, less the cost of all driving."""
        return int(self.economy.riders.value[self.served].sum() - self.moves.cost.sum())


def by_driver(moves: Moves, amounts: NDArray[Any], drivers: int) -> NDArray[Any]:
    """For each of `drivers` drivers, the sum of `amounts`, which has one entry for each move."""
    totals = np.zeros(drivers, dtype=amounts.dtype)
    np.add.at(totals, moves.driver, amounts)
    return totals


def time_efficiency(moves: Moves, until: int) -> float:
    """The share of drivers' time, in moves that start before `until`, with a rider in the car."""
    spent = (moves.end - moves.time) * (moves.time < until)
    return float(spent[moves.carrying].sum() / max(spent.sum(), 1))

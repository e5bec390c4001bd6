"""A market over zones and periods, and what drivers do in it. Money is in whole units, so that every sum is exact."""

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
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def joined(self, other: Self) -> Self:
        return type(self)(*(np.append(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)))


@dataclass(frozen=True)
class Drivers(Columns):
    """Where and when each becomes available. All stay to the horizon."""

    zone: Ints
    time: Ints


@dataclass(frozen=True)
class Riders(Columns):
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
        return np.asarray(self.rider != EMPTY)


@dataclass(frozen=True)
class Grid:
    periods: int
    duration: Ints
    """In periods, from `[origin, destination]`, or from `[time, origin, destination]` where it changes."""
    cost: Ints
    """What the driver bears, with or without a rider. Waiting is free and takes one period."""

    @property
    def zones(self) -> int:
        return len(self.cost)

    @property
    def sink(self) -> int:
        return self.periods * self.zones

    @cached_property
    def durations(self) -> Ints:
        return np.broadcast_to(self.duration, (self.periods, self.zones, self.zones))

    def node(self, zone: Any, time: Any) -> Ints:
        """Nodes are numbered in order of time, and all zones are one at the horizon."""
        return np.asarray(np.minimum(time * self.zones + zone, self.sink))

    def empty_move(self, origin: Any, destination: Any, time: Any) -> tuple[Ints, Ints]:
        """When it ends and what it costs."""
        moves = origin != destination
        return time + np.where(moves, self.durations[time, origin, destination], 1), self.cost[
            origin, destination
        ] * moves


@dataclass(frozen=True)
class Economy:
    grid: Grid
    drivers: Drivers
    riders: Riders


@dataclass(frozen=True)
class Outcome:
    economy: Economy
    moves: Moves
    prices: Ints
    """For each rider, the price of their trip, served or not."""
    values: Ints
    """By `[time, zone]`, up to the horizon: what a driver there is worth, or under `myopic` the surge."""

    @cached_property
    def served(self) -> Bools:
        return np.bincount(self.moves.rider[self.moves.carrying], minlength=len(self.prices)) > 0

    @cached_property
    def fares(self) -> Ints:
        """For each move, what its driver is paid."""
        return np.append(self.prices, 0)[self.moves.rider]

    @property
    def pay(self) -> Ints:
        return by_driver(self.moves, self.fares, len(self.economy.drivers))

    @property
    def net(self) -> Ints:
        return by_driver(self.moves, self.fares - self.moves.cost, len(self.economy.drivers))

    @property
    def welfare(self) -> int:
        return int(self.economy.riders.value[self.served].sum() - self.moves.cost.sum())


def by_driver(moves: Moves, amounts: NDArray[Any], drivers: int) -> NDArray[Any]:
    totals = np.zeros(drivers, dtype=amounts.dtype)
    np.add.at(totals, moves.driver, amounts)
    return totals


def time_efficiency(moves: Moves, until: int) -> float:
    """The share of drivers' time, in moves that start before `until`, with a rider in the car."""
    spent = (moves.end - moves.time) * (moves.time < until)
    return float(spent[moves.carrying].sum() / max(spent.sum(), 1))

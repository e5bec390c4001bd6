"""All that one run of the market is made of. Times are in minutes from its start, and it lasts whole hours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.demand.exponential import FittedMarket

CROSSING_SHARE = 0.6
"""A pickup from another zone takes this share of a trip between the two, since the nearest car is near the border."""


@dataclass(frozen=True)
class Street:
    """The city's geography and costs. Each array's first axis is the hour."""

    travel: Floats
    """Minutes from zone to zone."""
    reach: Floats
    """Minutes that a zone's only idle car needs to reach a rider in it. With `n` idle cars it is `reach / sqrt(n)`."""
    departures: Floats
    """The trips an hour that each zone is forecast to start, at today's prices."""
    driving_cost: Floats
    """Money for a minute of driving."""
    waiting_cost: Floats
    """Money for a minute of a rider's waiting."""
    existing_fees: Floats
    """The taxes, tolls and fees within each pair's price, whatever that price is."""
    longest_pickup: float = 10.0
    """No car is sent that needs more minutes than this, apart from the fixed part of every pickup."""
    patience: int = 5
    """Minutes after which a rider who has no car gives up."""

    @classmethod
    def of(cls, markets: Sequence[FittedMarket]) -> "Street":
        """The street of these consecutive hours."""
        return cls(
            np.array([60 * market.duration for market in markets]),
            np.array([reach_minutes(market.duration) for market in markets]),
            np.array([market.trips_per_hour.sum(axis=1) for market in markets]),
            np.array([market.cost_per_hour / 60 for market in markets]),
            np.array([market.value_of_waiting / 60 for market in markets]),
            np.array([market.fees for market in markets]),
        )

    @property
    def minutes(self) -> int:
        """How long a run lasts."""
        return 60 * len(self.travel)

    @property
    def zones(self) -> int:
        """How many zones there are."""
        return int(self.travel.shape[1])

    @cached_property
    def approaches(self) -> tuple[Ints, Floats]:
        """By hour and rider's zone: the zones that a car may come from, nearest first, and the minutes that it adds."""
        crossing = CROSSING_SHARE * self.travel.transpose(0, 2, 1) * ~np.eye(self.zones, dtype=bool)
        order = np.argsort(crossing, axis=2, kind="stable")
        return order, np.take_along_axis(crossing, order, axis=2)


def reach_minutes(duration: Floats) -> Floats:
    """Each zone's `Street.reach`: half the way to the nearest other zone, and at most twice the city's median.

    `duration` is in hours. A zone's own trips would not do, since round trips make those long.
    """
    others = duration if len(duration) == 1 else np.where(np.eye(len(duration), dtype=bool), np.inf, duration)
    reach = 30 * others.min(axis=1)
    return np.asarray(np.minimum(reach, 2 * np.median(reach)))


@dataclass(frozen=True)
class Riders:
    """Everyone who would travel at some price, in order of `minute`."""

    minute: Ints
    origin: Ints
    destination: Ints
    duration: Floats
    """Minutes aboard."""
    value: Floats
    """The most that she would pay."""

    def __len__(self) -> int:
        return len(self.minute)


@dataclass(frozen=True)
class Shifts:
    """Each driver comes on duty at `start` in `zone`, and goes off at the first idle minute from `end` on."""

    start: Ints
    end: Ints
    zone: Ints

    def __len__(self) -> int:
        return len(self.start)


@dataclass(frozen=True)
class World:
    """What every mechanism meets alike."""

    street: Street
    riders: Riders
    shifts: Shifts
    warm_up: int = 0
    """The first minutes, which are not scored."""
    fees: Floats | None = None
    """A new fee, which riders pay the city on top of the price, by hour, origin and destination."""
    min_pay: float = 0.0
    """The least that drivers get for an hour with a rider aboard."""
    commission: float = 0.0
    """The platform's share of each fare. A fare is the price less the existing fees."""
    fixed_pickup: float = 0.0
    """Minutes that every pickup takes, however near the car is."""

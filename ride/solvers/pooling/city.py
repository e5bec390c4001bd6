"""What a dispatch simulation is given: orders, cars and rules. Places are (east, north) in km, and times in seconds."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Floats, Ints


class Rules(NamedTuple):
    """The limits on a dispatch, and what riders and drivers pay and earn."""

    km_per_second: float
    max_wait: float
    """An order that has waited this many seconds, and finds no car at a dispatch, ends unserved."""
    max_pickup: float
    """Every rider is picked up within this many seconds of their dispatch."""
    max_detour: float
    """How much further than their direct distance a rider may be carried, as a share of it."""
    seats: int
    """The most unfinished orders that a car may have."""
    in_trip: bool
    """Whether an order may join a trip that is under way."""
    discount: float
    """The share taken off the fare of a rider who shares the car."""
    pay_per_route: float
    """A driver's fixed pay for a route, which is paid once however many riders it carries."""
    pay_per_km: float


@dataclass(frozen=True)
class Orders:
    """Requests for a ride, sorted by `time`. `origin` and `destination` have an (east, north) row for each."""

    time: Floats
    origin: Floats
    destination: Floats
    fare: Floats
    cluster: Ints

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: Ints) -> "Orders":
        """The orders at these positions."""
        return Orders(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def km(self) -> Floats:
        """Each order's straight-line distance."""
        return np.asarray(np.linalg.norm(self.destination - self.origin, axis=1))

    @cached_property
    def table(self) -> Floats:
        """What compiled code reads, a row for each order: origin (2 columns), destination (2), direct km and fare."""
        return np.ascontiguousarray(np.column_stack([self.origin, self.destination, self.km, self.fare]))


@dataclass(frozen=True)
class Shift:
    """One day's window, with its random draws fixed in advance, so that every policy meets the same day."""

    orders: Orders
    patience: Floats
    """The seconds that each order waits for a dispatch before it is cancelled."""
    car_times: Floats
    """When each car starts work."""
    car_places: Floats
    """Where each car starts, cars by 2."""
    clusters: int
    """The number of clusters."""
    seed: tuple[int, ...]

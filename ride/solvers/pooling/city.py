"""What a dispatch simulation is given: orders, cars and rules. Places are (east, north) in km, and times in seconds."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Floats, Ints


class Rules(NamedTuple):
    km_per_second: float
    max_wait: float
    """An order that has waited this long, and finds no car at a dispatch, ends unserved."""
    max_pickup: float
    """Every rider is picked up within this long of their dispatch."""
    max_detour: float
    seats: int
    in_trip: bool
    discount: float
    pay_per_route: float
    pay_per_km: float


@dataclass(frozen=True)
class Orders:
    """Orders, sorted by `time`."""

    time: Floats
    origin: Floats
    destination: Floats
    fare: Floats
    cluster: Ints

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: Ints) -> "Orders":
        return Orders(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def km(self) -> Floats:
        return np.asarray(np.linalg.norm(self.destination - self.origin, axis=1))

    @cached_property
    def table(self) -> Floats:
        """The columns that compiled code reads: both places, the direct distance and the fare."""
        return np.ascontiguousarray(np.column_stack([self.origin, self.destination, self.km, self.fare]))


@dataclass(frozen=True)
class Shift:
    """One day's window, with all that chance decides, so that every policy meets the same day."""

    orders: Orders
    patience: Floats
    """How long each order waits for a dispatch before it is cancelled."""
    car_times: Floats
    car_places: Floats
    clusters: int
    seed: tuple[int, ...]

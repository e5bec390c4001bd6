"""What a dispatch simulation is given: orders, cars and rules. Places are (east, north) in km, and times in seconds."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.pooling.roads import NO_ROADS, SECONDS, RoadTable


class Rules(NamedTuple):
    """The limits on a dispatch, and what riders and drivers pay and earn."""

    km_per_second: float
    max_wait: float
    """An order that has waited this many seconds, and finds no car at a dispatch, ends unserved."""
    max_pickup: float
    """Every rider is picked up within this many seconds of their dispatch."""
    max_detour: float
    """How much longer than their direct trip a rider may be carried, as a share of it."""
    seats: int
    """The most unfinished orders that a car may have."""
    in_trip: bool
    """Whether an order may join a trip that is under way."""
    discount: float
    """The share taken off the fare of a rider who shares the car."""
    pay_per_route: float
    """A driver's fixed pay for a route, which is paid once however many riders it carries."""
    pay_per_km: float
    roads: RoadTable = NO_ROADS
    """The quickest ways between nodes. With these, `km_per_second` is not used."""


@dataclass(frozen=True)
class Orders:
    """Requests for a ride, sorted by `time`. `origin` and `destination` have an (east, north) row for each."""

    time: Floats
    origin: Floats
    destination: Floats
    fare: Floats
    cluster: Ints
    by_road: Floats | None = None
    """On roads, a row for each order: the nodes of its origin and its destination, and the km between them."""

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: Ints) -> "Orders":
        """The orders at these positions."""
        by_road = None if self.by_road is None else self.by_road[rows]
        ends = self.origin[rows], self.destination[rows]
        return Orders(self.time[rows], *ends, self.fare[rows], self.cluster[rows], by_road)

    def seconds(self, rules: Rules) -> Floats:
        """How long each order takes with no other rider."""
        if self.by_road is None:
            return self.km / rules.km_per_second
        origin, destination = self.by_road[:, :2].T.astype(np.int64)
        return np.asarray(rules.roads[destination, origin, SECONDS], dtype=np.float64)

    @cached_property
    def km(self) -> Floats:
        """Each order's direct distance: by road, or else in a straight line."""
        if self.by_road is not None:
            return self.by_road[:, 2]
        return np.asarray(np.linalg.norm(self.destination - self.origin, axis=1))

    @cached_property
    def table(self) -> Floats:
        """What compiled code reads, a row for each order: two places (see `travel`), the direct km and the fare."""
        table = np.zeros((len(self), 6))
        table[:, 4] = self.km
        table[:, 5] = self.fare
        if self.by_road is None:
            table[:, :2] = self.origin
            table[:, 2:4] = self.destination
        else:
            table[:, [0, 2]] = self.by_road[:, :2]
        return table


@dataclass(frozen=True)
class Shift:
    """One day's window, with its random draws fixed in advance, so that every policy meets the same day."""

    orders: Orders
    patience: Floats
    """The seconds that each order waits for a dispatch before it is cancelled."""
    car_times: Floats
    """When each car starts work."""
    car_places: Floats
    """Where each car starts, cars by 2, as places of `travel`."""
    clusters: int
    """The number of clusters."""
    seed: tuple[int, ...]
    closing: float = np.inf
    """When the window ends. Every cluster is dispatched then."""
    nodes: Floats | None = None
    """On roads, each node's (east, north)."""

"""Shareable pairs of orders, counted between their origins' cells.

Two orders are shareable if they start within `max_wait` seconds, a car covers the gap between their origins in that
time, and some order of two pickups and then two drop-offs is shorter than the two trips and carries neither rider more
than `max_detour` beyond their direct distance. Distances are great circles, or on roads the time of the
quickest way.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ride.geometry import EARTH_RADIUS_KM
from ride.solvers.arrays import Floats, Ints
from ride.solvers.compiled import compiled, inner
from ride.solvers.pooling.roads import SECONDS, RoadTable

# Bounds on the rounding of a straight line's length, and of an entry in a table of roads.
LINE_ERROR = 1e-10
ROAD_ERROR = 1e-6
_SLICES_FOR_EACH_THREAD = 8


@dataclass(frozen=True)
class Sharing:
    """The limits within which two orders are shareable. `max_wait` is seconds, and `max_detour` a share."""

    max_wait: float
    speed: float
    """In km/h."""
    max_detour: float

    @property
    def reach_km(self) -> float:
        """The furthest apart that two origins may be: what a car covers in `max_wait`."""
        return self.speed * self.max_wait / 3600


def count_pairs(seconds: Floats, degrees: Floats, cells: Ints, sharing: Sharing, threads: int = 1) -> Ints:
    """Rows of (cell, cell, number of shareable pairs). Two cells may appear in several rows, which add up.

    Orders come sorted by `seconds`. `degrees` is 4 by orders: the latitude and longitude of the origin, and then of the
    destination. `cells` numbers the origins' cells from 0.
    """
    if not len(cells):
        return np.empty((0, 3), dtype=np.int64)
    origins = _on_sphere(degrees[0], degrees[1])
    destinations = _on_sphere(degrees[2], degrees[3])
    direct = 2 * np.arcsin(np.linalg.norm(origins - destinations, axis=0) / 2)
    ends = seconds.searchsorted(seconds + sharing.max_wait, "right")
    reach = 2 * np.sin(min(sharing.reach_km / EARTH_RADIUS_KM, np.pi) / 2)

    def sweep(orders: Ints) -> Ints:
        return _sweep(orders, ends, origins, destinations, direct, cells, reach**2, 1.0 + sharing.max_detour)

    return _by_cell(sweep, cells, threads)


def count_road_pairs(
    seconds: Floats, nodes: Ints, cells: Ints, sharing: Sharing, roads: RoadTable, threads: int = 1
) -> Ints:
    """As `count_pairs`, on roads. `nodes` is 2 by orders: the node of the origin, and of the destination."""
    if not len(cells):
        return np.empty((0, 3), dtype=np.int64)
    ends = seconds.searchsorted(seconds + sharing.max_wait, "right")
    origins, destinations = nodes.copy("C")
    direct = roads[destinations, origins, SECONDS].astype(np.float64)
    reach = float(sharing.max_wait)
    stretch = 1.0 + sharing.max_detour

    def sweep(orders: Ints) -> Ints:
        return _sweep_roads(orders, ends, origins, destinations, direct, cells, roads, reach, stretch)

    return _by_cell(sweep, cells, threads)


def _by_cell(sweep: Callable[[Ints], Ints], cells: Ints, threads: int) -> Ints:
    slices = np.array_split(np.argsort(cells, kind="stable"), threads * _SLICES_FOR_EACH_THREAD)
    with ThreadPoolExecutor(threads) as pool:
        return np.concatenate(list(pool.map(sweep, slices)))


def _on_sphere(lat: Floats, lng: Floats) -> Floats:
    north = np.radians(lat)
    east = np.radians(lng)
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


@compiled
def _sweep(
    orders: Ints,
    ends: Ints,
    origins: Floats,
    destinations: Floats,
    direct: Floats,
    cells: Ints,
    reach_squared: float,
    stretch: float,
) -> Ints:
    """Pair each order with those that follow it in time. Orders come cell by cell, so one row of counts is enough."""
    counts = np.zeros(cells.max() + 1, np.int64)
    gaps = np.empty((ends - np.arange(len(ends))).max())
    near = np.empty(len(ends), np.int64)
    found = [0][:0]  # Numba needs to see an element to know the type.
    for position, a in enumerate(orders):
        # These two loops have no branches, so that the processor can handle several orders at once.
        x = origins[0, a + 1 : ends[a]]
        y = origins[1, a + 1 : ends[a]]
        z = origins[2, a + 1 : ends[a]]
        at_x, at_y, at_z = origins[0, a], origins[1, a], origins[2, a]
        for k in range(len(x)):
            gaps[k] = (x[k] - at_x) ** 2 + (y[k] - at_y) ** 2 + (z[k] - at_z) ** 2
        within = 0
        for k in range(len(x)):
            near[within] = k
            within += gaps[k] <= reach_squared
        for k in near[:within]:
            b = a + 1 + k
            pickups = _arc(gaps[k])
            dropoffs = _apart(destinations, a, destinations, b)
            if pickups + dropoffs >= direct[a] + direct[b]:
                continue
            across = _apart(origins, b, destinations, a), _apart(origins, a, destinations, b)
            a_first = shared_route(pickups, across[0], dropoffs, dropoffs, direct[a], direct[b], stretch, LINE_ERROR)[0]
            b_first = shared_route(pickups, across[1], dropoffs, dropoffs, direct[b], direct[a], stretch, LINE_ERROR)[0]
            counts[cells[b]] += min(a_first, b_first) < np.inf
        if position + 1 == len(orders) or cells[orders[position + 1]] != cells[a]:
            _move_counts(cells[a], counts, found)
    return np.array(found, dtype=np.int64).reshape(-1, 3)


@compiled
def _sweep_roads(
    orders: Ints,
    ends: Ints,
    origins: Ints,
    destinations: Ints,
    direct: Floats,
    cells: Ints,
    roads: RoadTable,
    reach: float,
    stretch: float,
) -> Ints:
    """As `_sweep`. Each order is tried as the first to be fetched, since the way back may be another."""
    counts = np.zeros(cells.max() + 1, np.int64)
    found = [0][:0]
    for position, a in enumerate(orders):
        for b in range(a + 1, ends[a]):
            for first, second in ((a, b), (b, a)):
                pickups = np.float64(roads[origins[second], origins[first], SECONDS])
                if pickups > reach:
                    continue
                across = np.float64(roads[destinations[first], origins[second], SECONDS])
                onward = np.float64(roads[destinations[second], destinations[first], SECONDS])
                back = np.float64(roads[destinations[first], destinations[second], SECONDS])
                route = shared_route(pickups, across, onward, back, direct[first], direct[second], stretch, ROAD_ERROR)
                if route[0] < np.inf:
                    counts[cells[b]] += 1
                    break
        if position + 1 == len(orders) or cells[orders[position + 1]] != cells[a]:
            _move_counts(cells[a], counts, found)
    return np.array(found, dtype=np.int64).reshape(-1, 3)


@compiled
def _move_counts(cell: int, counts: Ints, found: list[int]) -> None:
    for other in range(len(counts)):
        if counts[other]:
            found.append(cell)
            found.append(other)
            found.append(counts[other])
            counts[other] = 0


@inner
def shared_route(
    pickups: float, across: float, onward: float, back: float, first: float, second: float, stretch: float, error: float
) -> tuple[float, bool]:
    """The shorter allowed route that fetches `first` first: its length or infinity, and whether `second` leaves first.

    `first` and `second` are the two direct lengths. `pickups` is from the first's origin to the second's, and `across`
    from there to the first's destination. `onward` is from there to the second's destination, and `back` the reverse.
    Two trips end to end are exactly as long as one route, and a relative `error` must not make them a pair.
    """
    nested = pickups + second + back
    staggered = pickups + across + onward
    best = nested if nested <= stretch * first else np.inf
    if pickups + across <= stretch * first and across + onward <= stretch * second and staggered < best:
        best = staggered
    return best if best < (first + second) * (1 - error) else np.inf, best == nested


@inner
def _apart(these: Floats, a: int, those: Floats, b: int) -> float:
    return _arc((these[0, a] - those[0, b]) ** 2 + (these[1, a] - those[1, b]) ** 2 + (these[2, a] - those[2, b]) ** 2)


@inner
def _arc(chord_squared: float) -> float:
    """The angle under a chord. Within a city the series is exact to rounding, and far quicker than the arcsine."""
    if chord_squared > 1e-4:
        return 2 * np.arcsin(np.sqrt(chord_squared) / 2)  # type: ignore[no-any-return]
    return np.sqrt(chord_squared) * (1 + chord_squared * (1 / 24 + chord_squared * 3 / 640))  # type: ignore[no-any-return]

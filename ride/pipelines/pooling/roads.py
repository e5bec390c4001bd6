"""`--roads`: orders put onto a road network, and the table of quickest ways between them."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from ride.data.geo.layer import MapFile
from ride.data.geo.roads import read_roads
from ride.data.schema import ENDS
from ride.errors import InputError
from ride.geometry import in_km
from ride.pipelines.pooling.orders import DEFAULT_SPEED
from ride.pipelines.results.pooling import LineCounts, RoadFacts
from ride.pipelines.windows import Window
from ride.solvers.arrays import Floats, Ints
from ride.solvers.pooling.roads import KM, Network, RoadTable, choose_nodes, quickest_ways

FURTHEST_KM = 0.5
"""A trip with an end further than this from the network is left out, and counted."""
_LEAST_CONNECTED = 0.25
_SAMPLED_TRIPS = 200
_CONNECT = "Lines join only where they share a vertex, and a one-way street needs a way back."


class RoadMap:
    """The largest part of a file's network in which cars can get from anywhere to anywhere."""

    def __init__(self, file: str, layer: str | None = None, crs: str | None = None) -> None:
        self.path = Path(file)
        roads = read_roads(MapFile(self.path, "lines", layer, crs))
        lng, lat = np.median(roads.degrees, axis=0)
        self._counts: LineCounts = {
            "lines": roads.lines,
            "one_way": roads.one_way,
            "not_for_cars": roads.not_for_cars,
            "unknown_oneway": dict(Counter(roads.unknown_oneways).most_common(5)),
        }
        self.centre = float(lat), float(lng)
        whole = Network(
            in_km(roads.degrees[:, 1], roads.degrees[:, 0], self.centre),
            roads.steps,
            roads.km,
            roads.hours,
            roads.opens,
        )
        connected = whole.largest_part()
        self.connected_share = float(connected.km.sum() / whole.km.sum())
        if self.connected_share < _LEAST_CONNECTED:
            raise InputError(f"{self.path} has no connected network: {self._how_connected}. {_CONNECT}")
        self.network = connected.subdivided()
        self._points = KDTree(self.network.points)

    def nearest_points(self, orders: pl.DataFrame) -> tuple[pl.DataFrame, Ints]:
        """The orders that have both ends near a road, and the network's points nearest to those, 2 by orders."""
        ends = [in_km(orders[f"{end}_lat"].to_numpy(), orders[f"{end}_lng"].to_numpy(), self.centre) for end in ENDS]
        km, points = self._points.query(np.array(ends), distance_upper_bound=FURTHEST_KM, workers=-1)
        near = np.isfinite(km).all(axis=0)
        return orders.filter(near), points[:, near]

    def speed(self, straight_speed: float | None, orders: pl.DataFrame) -> float:
        """The km/h along roads at which orders like these cover `straight_speed` km in a straight line."""
        points = self.nearest_points(orders.gather_every(len(orders) // _SAMPLED_TRIPS + 1))[1]
        straight = np.linalg.norm(np.subtract(*self.network.points[points]), axis=1)
        if not straight_speed or not (far := straight > 1).any():
            return straight_speed or DEFAULT_SPEED
        nodes = np.unique(points)
        origins, destinations = nodes.searchsorted(points[:, far])
        km = quickest_ways(self.network, nodes, straight_speed)[destinations, origins, KM]
        return straight_speed * float(np.median(km / straight[far]))

    def between(self, days: Iterable[pl.DataFrame], speed: float) -> "Roads":
        """The quickest ways between the ends of these days' orders. Roads that have no speed are driven at `speed`."""
        uses = np.zeros(len(self.network.points), dtype=np.int64)
        orders = 0
        for day in days:
            uses += np.bincount(self.nearest_points(day)[1].ravel(), minlength=len(uses))
            orders += len(day)
        if (near := int(uses.sum()) // 2) < orders / 3:
            raise InputError(self._misfit(near, orders))
        nodes, node_of = choose_nodes(self.network, uses)
        km = self.network.km
        facts: RoadFacts = {
            "file": self.path.name,
            "nodes": len(nodes),
            "thinned": len(nodes) < int(np.count_nonzero(uses)),
            **self._counts,
            "connected_share": self.connected_share,
            "speed_share": float(km[np.isfinite(self.network.hours)].sum() / km.sum()),
        }
        return Roads(self, node_of, self.network.points[nodes], quickest_ways(self.network, nodes, speed), facts)

    @property
    def _how_connected(self) -> str:
        return f"its largest connected part has {self.connected_share:.0%} of its roads' length"

    def _misfit(self, near: int, orders: int) -> str:
        found = f"Only {near:,} of {orders:,} orders have both ends within {FURTHEST_KM:g} km of the roads"
        parts = f" Also, {self._how_connected}. {_CONNECT}" if self.connected_share < 0.9 else ""
        return (
            f"{found} in {self.path}, which lie around latitude {self.centre[0]:.2f}, longitude {self.centre[1]:.2f}. "
            f"Is the file for another city? Give one that covers these trips.{parts}"
        )


@dataclass(frozen=True)
class Roads:
    """A road map with its table of quickest ways."""

    map: RoadMap
    node_of: Ints
    """For each point of the network, its node in the table."""
    nodes: Floats
    """Each node's (east, north) in km from the map's centre."""
    table: RoadTable
    facts: RoadFacts

    def snapped(self, orders: pl.DataFrame) -> pl.DataFrame:
        """The orders near a road, with their `origin_node`, `destination_node`, and the `km` between those."""
        near, points = self.map.nearest_points(orders)
        origins, destinations = self.node_of[points]
        km = self.table[destinations, origins, KM].astype(np.float64)
        return near.with_columns(origin_node=origins, destination_node=destinations, km=km)

    @contextmanager
    def shared(self) -> Iterator["Roads"]:
        """The same, with the table in a file, which worker processes open instead of getting a copy with each task."""
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            np.save(path := Path(folder, "roads.npy"), self.table)
            yield replace(self, table=np.load(path, mmap_mode="c"))


def from_anywhere(file: str) -> str:
    """The file's whole path, so that a later command finds it from another folder."""
    return os.fspath(Path(file).expanduser().absolute())


def require_on_roads(window: Window, kept: int) -> None:
    """Refuse a window of which the roads keep no order."""
    if not kept:
        raise InputError(f'No order in "{window}" is near the roads. Choose another --window, or other --roads.')


def off_road_warnings(window: str, off_road: int, orders: int) -> list[str]:
    """A warning if the network leaves out over a tenth of the orders. `orders` are those that it keeps."""
    if off_road <= 0.1 * (off_road + orders):
        return []
    return [
        f'In "{window}", {off_road:,} of {off_road + orders:,} orders are left out, with an end over '
        f"{FURTHEST_KM:g} km from the connected roads. A network that covers more of the city would keep them."
    ]

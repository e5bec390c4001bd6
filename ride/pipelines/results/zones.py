"""The result of `ride zones`."""

from typing import TypedDict

from ride.pipelines.results.common import Provenance, StageResult


class NamedZone(TypedDict):
    """A zone's id and name."""

    zone: str
    name: str


class NamedRoute(TypedDict):
    """The ids and names of the zones at a trip's two ends."""

    origin: str
    destination: str
    origin_name: str
    destination_name: str


class BusyZone(NamedZone):
    """A row of `zones.parquet`."""

    lat: float | None
    lng: float | None
    trip_ends: int


class ZonesResult(StageResult, Provenance):
    """How the city was divided."""

    kind: str
    """`areas`, `h3`, `boundaries`, `centres` or `tracts`."""
    resolution: int | None
    """Of H3 cells."""
    by_id: bool
    """Whether a trip's own area comes before its coordinates in placing it."""
    zones: int
    places: int
    """The cells, areas, tracts or polygons of which the zones are made."""
    without_shape: int
    """The features of your own file that were left out, since they have no geometry."""
    busiest: list[BusyZone]

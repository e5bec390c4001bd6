"""A zone's shape, for files that a map can open."""

from collections.abc import Mapping
from typing import Any

import h3
import polars as pl

from ride.pipelines.zones.zone_map import ZoneMap


def zone_geometry(zone_map: ZoneMap, row: Mapping[str, Any]) -> Mapping[str, object] | None:
    """The GeoJSON geometry of a row's `zone`: its outline if it has one, else its centre, else None."""
    places = zone_map.places.filter(zone=pl.lit(row["zone"]))
    if zone_map.resolution is not None:
        return dict(h3.cells_to_geo(places["place"].to_list()))
    if "shape" in places.columns:
        import shapely  # Only these zones need it.

        return dict(shapely.geometry.mapping(shapely.union_all(shapely.from_wkb(places["shape"].to_list()))))
    lat, lng = zone_map.table.filter(zone=pl.lit(row["zone"])).select("lat", "lng").row(0)
    return None if lat is None else {"type": "Point", "coordinates": [lng, lat]}

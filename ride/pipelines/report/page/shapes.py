"""Outlines for maps, in kilometres east and north, so that the page needs no projection and no tiles."""

from collections.abc import Iterable
from typing import Any

import h3
import numpy as np
import polars as pl
import shapely

from ride.pipelines.zones.zone_map import ZoneMap

Geometry = dict[str, Any]
_KM_PER_DEGREE = 111.2
_DETAIL = 1500
"""An outline is kept to one part in this many of the map's size."""


def zone_outlines(zone_map: ZoneMap) -> dict[str, Geometry]:
    """H3 cells, the user's boundaries, or the land nearest to each centre. Empty if zones have no place on a map."""
    places = zone_map.places
    if zone_map.resolution is not None:
        return _of_cells(places["zone"], places["place"])
    if "shape" in places.columns:
        return _merged(places["zone"], shapely.from_wkb(places["shape"].to_list()))
    placed = places.drop_nulls("lat").unique(["lat", "lng"], keep="first", maintain_order=True)
    return _merged(placed["zone"], _nearest_land(placed)) if len(placed) else {}


def cell_outlines(cells: pl.Series) -> dict[str, Geometry]:
    """Each H3 cell's hexagon, by its id."""
    return _of_cells(cells, cells)


def _of_cells(owners: pl.Series, cells: pl.Series) -> dict[str, Geometry]:
    """Without the few remote cells, which would shrink the city to a corner of its map."""
    centres = np.array([h3.cell_to_latlng(cell) for cell in cells])
    away = np.linalg.norm(centres - np.median(centres, axis=0), axis=1)
    near = away <= 2 * np.quantile(away, 0.9)
    rings = [[(lng, lat) for lat, lng in h3.cell_to_boundary(cell)] for cell in cells.filter(near)]
    return _merged(owners.filter(near), [shapely.Polygon(ring) for ring in rings])


def _nearest_land(places: pl.DataFrame) -> Any:
    """Voronoi cells, cut off a little beyond the usual gap between centres."""
    stretch = np.array([np.cos(np.radians(np.median(places["lat"].to_numpy()))), 1])
    points = shapely.points(places.select("lng", "lat").to_numpy() * stretch)
    if len(points) == 1:
        return shapely.buffer(shapely.transform(points, lambda xy: xy / stretch), 0.01)
    gaps = shapely.STRtree(points).query_nearest(points, exclusive=True, all_matches=False, return_distance=True)[1]
    discs = shapely.buffer(points, 1.3 * np.median(gaps))
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=shapely.union_all(discs), ordered=True)
    return shapely.transform(shapely.intersection(shapely.get_parts(cells), discs), lambda xy: xy / stretch)


def _merged(owners: Iterable[str], shapes: Any) -> dict[str, Geometry]:
    west, south, east, north = shapely.total_bounds(shapes)
    scale = _KM_PER_DEGREE * np.array([np.cos(np.radians((south + north) / 2)), 1])
    tolerance = max((east - west) * scale[0], (north - south) * scale[1]) / _DETAIL
    parts: dict[str, list[Any]] = {}
    for owner, shape in zip(owners, shapely.transform(shapes, lambda xy: (xy - (west, south)) * scale), strict=True):
        parts.setdefault(owner, []).append(shape)
    joined = {owner: shapely.union_all(own).simplify(tolerance) for owner, own in parts.items()}
    return {
        owner: shapely.geometry.mapping(shapely.transform(shape, lambda xy: xy.round(3)))
        for owner, shape in joined.items()
    }

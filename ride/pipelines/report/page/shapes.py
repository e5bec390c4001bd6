"""Outlines for maps, in degrees, so that the page needs no tiles."""

from typing import Any

import h3
import numpy as np
import polars as pl
import shapely

from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats

Outlines = dict[str, Any]
"""Shapely polygons, by the id of what they outline."""
_SHOWN_SHARE = 0.985
"""A map of cells is framed around this share of the trips, since remote ones would shrink the city to a corner."""


def zone_outlines(zone_map: ZoneMap) -> Outlines:
    """H3 cells, the user's boundaries, or the land nearest to each centre. Empty if zones have no place on a map."""
    places = zone_map.places
    if zone_map.resolution is not None:
        frame = _frame(zone_map.table.select("lng", "lat").to_numpy(), zone_map.table["trip_ends"].to_numpy(), 0.12)
        return _of_cells(places["zone"], places["place"], frame)
    if "shape" in places.columns:
        return _merged(places["zone"].to_list(), shapely.from_wkb(places["shape"].to_list()))
    placed = places.drop_nulls("lat").unique(["lat", "lng"], keep="first", maintain_order=True)
    return _merged(placed["zone"].to_list(), _nearest_land(placed)) if len(placed) else {}


def map_notes(zone_map: ZoneMap) -> list[str]:
    """What a map of these zones leaves out, or why there is none."""
    if zone_map.resolution is not None:
        name, lat, lng = zone_map.table.sort("trip_ends").select("name", "lat", "lng").row(-1)
        return [
            f"Zones are groups of hexagons, numbered from the busiest. {name} lies at {lat:.3f}, {lng:.3f}, which a "
            "street map can look up. Remote ones are left off."
        ]
    if "shape" in zone_map.places.columns:
        return []
    placed = zone_map.places["lat"].count()
    fault = "Each zone is drawn as the land nearest to its centre" if placed else "There is no map"
    return [
        f"{fault}, since the trip files give no shapes. To add them, get the areas' boundaries from the city or the "
        "publisher, and give them to ride run or ride zones with --boundaries FILE."
    ]


def cluster_outlines(cells: pl.DataFrame) -> Outlines:
    """Each cluster's cells as one shape, by its number. `cells` is one window of `clusters.parquet`."""
    frame = _frame(cells.select("lng", "lat").to_numpy(), cells["orders"].to_numpy(), 0.05)
    return _of_cells(cells["cluster"].cast(pl.String), cells["cell"], frame)


def _frame(points: Floats, trips: Floats, margin: float) -> Any:
    """A box around the points that have `_SHOWN_SHARE` of the trips and lie nearest to their centre."""
    away = np.linalg.norm(points - np.average(points, axis=0, weights=trips), axis=1)
    near = points[away <= np.quantile(away, _SHOWN_SHARE, weights=trips, method="inverted_cdf")]
    spare = max(margin * np.ptp(near, axis=0).max(), 0.01)
    return shapely.box(*(near.min(axis=0) - spare), *(near.max(axis=0) + spare))


def _of_cells(owners: pl.Series, cells: pl.Series, frame: Any) -> Outlines:
    hexagons = np.array([shapely.Polygon([corner[::-1] for corner in h3.cell_to_boundary(cell)]) for cell in cells])
    shown = shapely.intersects(frame, hexagons)
    # Rounding makes the corners that neighbours share the very same, so that no seam is left between them.
    return _merged(owners.filter(shown).to_list(), shapely.set_precision(hexagons[shown], 1e-7)) if shown.any() else {}


def _nearest_land(places: pl.DataFrame) -> Any:
    """Voronoi cells, cut off a little beyond the usual gap between centres."""
    stretch = np.array([np.cos(np.radians(np.median(places["lat"].to_numpy()))), 1])
    points = shapely.points(places.select("lng", "lat").to_numpy() * stretch)
    if len(points) == 1:
        return shapely.buffer(shapely.transform(points, lambda xy: xy / stretch), 0.01)
    gaps = shapely.STRtree(points).query_nearest(points, exclusive=True, all_matches=False, return_distance=True)[1]
    discs = shapely.buffer(points, 1.1 * np.clip(gaps, np.median(gaps), 2 * np.median(gaps)))
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=shapely.union_all(discs), ordered=True)
    return shapely.transform(shapely.intersection(shapely.get_parts(cells), discs), lambda xy: xy / stretch)


def _merged(owners: list[str], shapes: Any) -> Outlines:
    parts: dict[str, list[Any]] = {}
    for owner, shape in zip(owners, shapes, strict=True):
        parts.setdefault(owner, []).append(shape)
    return {owner: shapely.union_all(own) for owner, own in parts.items()}

"""H3 cells (the hexagons of a global grid), and the merging of places with few trips into their neighbours."""

import h3
import numpy as np
import polars as pl
import polars_h3
from numpy.typing import NDArray

from ride.geometry import great_circle_km


def cell_of(end: str, resolution: int) -> pl.Expr:
    """The cell of a trip's `origin` or `destination`, as an integer. Null where it has no coordinates."""
    cell: pl.Expr = polars_h3.latlng_to_cell(f"{end}_lat", f"{end}_lng", resolution)
    return cell


def describe_cells(cells: pl.Series) -> pl.DataFrame:
    """A row for each integer H3 cell: its id in text as `place`, and its centre's `lat` and `lng` in degrees."""
    ids = [h3.int_to_str(cell) for cell in cells]
    centres = np.array([h3.cell_to_latlng(cell) for cell in ids]).reshape(-1, 2)
    return pl.DataFrame({"place": pl.Series(ids, dtype=pl.String), "lat": centres[:, 0], "lng": centres[:, 1]})


def cell_numbers(ids: pl.Series) -> pl.Series:
    """H3 ids in text, as the 64-bit integers that `cell_of` gives."""
    return pl.Series(ids.name, [h3.str_to_int(cell) for cell in ids], dtype=pl.UInt64)


def merge_thin(places: pl.DataFrame, max_zones: int, least_ends: int) -> NDArray[np.intp]:
    """For each place (`lat`, `lng`, and its count of trip `ends`), the row of the place that heads its zone.

    The zone with the fewest trip ends joins its nearest neighbour, until each has `least_ends` and at most `max_zones`
    remain. Each place then goes to the nearest head, so that zones are compact.
    """
    lat, lng = places["lat"].to_numpy(), places["lng"].to_numpy()
    ends = places["ends"].to_numpy().astype(float)
    east = lng * np.cos(np.radians(np.median(lat)))
    for remaining in range(len(places), min(2, max_zones), -1):
        thinnest = int(ends.argmin())
        if remaining <= max_zones and ends[thinnest] >= least_ends:
            break
        moved = ends[thinnest]
        ends[thinnest] = np.inf
        apart = np.where(np.isinf(ends), np.inf, (lat - lat[thinnest]) ** 2 + (east - east[thinnest]) ** 2)
        ends[apart.argmin()] += moved
    heads = np.flatnonzero(np.isfinite(ends))
    nearest = [great_circle_km(*point, lat[heads], lng[heads]).argmin() for point in zip(lat, lng, strict=True)]
    return np.asarray(heads[nearest])

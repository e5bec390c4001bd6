"""Merging zones that have no known centres, such as New York's, by how long trips between them take."""

import numpy as np
import polars as pl
from scipy.sparse.csgraph import floyd_warshall

from ride.errors import InputError
from ride.solvers.arrays import Floats, Ints


def merge_by_travel_time(zones: pl.DataFrame, trips: pl.LazyFrame, most: int) -> Ints:
    """For each of `zones` (`zone`, and its count of trip `ends`), the row of the zone that absorbs it.

    `trips` has each trip's `origin` zone, `destination` zone and `seconds`. The quietest zone joins its nearest
    neighbour until `most` remain, and each then goes to the nearest of those.
    """
    seconds = _travel_seconds(zones["zone"], trips)
    ends = zones["ends"].to_numpy().astype(float)
    for _ in range(len(zones) - most):
        quietest = int(ends.argmin())
        moved = ends[quietest]
        ends[quietest] = np.inf
        ends[np.where(np.isinf(ends), np.inf, seconds[quietest]).argmin()] += moved
    heads = np.flatnonzero(np.isfinite(ends))
    return np.asarray(heads[seconds[:, heads].argmin(axis=1)])


def _travel_seconds(ids: pl.Series, trips: pl.LazyFrame) -> Floats:
    """The shortest path over each pair's median duration. Zones that no trips link are furthest apart."""
    rows = pl.col("origin", "destination").replace_strict(ids, range(len(ids)), default=None)
    timed = trips.filter(pl.col("seconds") >= 60).with_columns(rows).drop_nulls()
    medians = timed.group_by("origin", "destination").agg(pl.median("seconds"), trips=pl.len()).collect()
    if medians.is_empty():
        raise InputError(
            "These zones have no known centres and the trips no durations, so nothing says which are neighbours. "
            "Drop --max-zones, or give --centres FILE."
        )
    seconds = np.zeros((len(ids), len(ids)))
    # A pair with few trips is taken as longer, so that one mistimed trip makes no shortcut across the city.
    seconds[medians["origin"], medians["destination"]] = medians["seconds"] * (1 + 3 / medians["trips"])
    shortest = floyd_warshall(seconds, directed=False)
    return np.asarray(np.where(np.isfinite(shortest), shortest, 2 * shortest[np.isfinite(shortest)].max() + 1))

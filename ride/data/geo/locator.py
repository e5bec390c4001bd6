"""Which of a user's own zones each point is in."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely


@dataclass(frozen=True)
class Locator:
    """Maps a series of (`lat`, `lng`) structs to the `place` of each point, or to null if it is in none.

    That is the polygon that holds it or, if `places` has no `shape`, the nearest centre within `furthest_degrees`.
    """

    places: pl.DataFrame
    furthest_degrees: float = 0.1

    def __call__(self, points: pl.Series) -> pl.Series:
        spots = points.struct["lng"].to_numpy() + 1j * points.struct["lat"].to_numpy()
        known = np.flatnonzero(np.isfinite(spots))
        distinct, which = np.unique(spots[known], return_inverse=True)
        if "shape" in self.places.columns:
            tree = shapely.STRtree(shapely.points(distinct.real, distinct.imag))
            place, spot = tree.query(shapely.from_wkb(self.places["shape"].to_list()), "intersects")[:, ::-1]
        else:
            lat, lng = self.places["lat"].to_numpy(), self.places["lng"].to_numpy()
            narrowing = np.cos(np.radians(lat.mean()))
            asked = shapely.points(distinct.real * narrowing, distinct.imag)
            spot, place = shapely.STRtree(shapely.points(lng * narrowing, lat)).query_nearest(
                asked, self.furthest_degrees, all_matches=False
            )
        by_spot = np.full(len(distinct), len(self.places))
        rows = np.full(len(spots), len(self.places))
        by_spot[spot] = place
        rows[known] = by_spot[which]
        return self.places["place"].extend_constant(None, 1).gather(rows)

"""Random jitter that undoes Chicago's rounding. As published, thousands of trips share a quarter hour and a point."""

import numpy as np
import polars as pl

from ride.data.chicago import community_areas
from ride.data.schema import ENDS
from ride.geometry import KM_PER_DEGREE, great_circle_km

ROUNDING_SECONDS = 900
_TRACT_RADIUS_KM = 0.5
_AT_A_CENTRE_KM = 0.05


def spread_trips(trips: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """The trips with `second` moved at random by up to 7.5 minutes, and each end within its area or tract.

    An area is taken as a disc of the same size, and a tract as one of `_TRACT_RADIUS_KM`.
    """
    moved = {"second": trips["second"].to_numpy() + ROUNDING_SECONDS * rng.uniform(-0.5, 0.5, len(trips))}
    for end in ENDS:
        lat, lng = trips[f"{end}_lat"].to_numpy(), trips[f"{end}_lng"].to_numpy()
        degrees = _radius_km(lat + 1j * lng) * np.sqrt(rng.random(len(trips))) / KM_PER_DEGREE
        heading = rng.uniform(0, 2 * np.pi, len(trips))
        moved[f"{end}_lat"] = lat + degrees * np.sin(heading)
        moved[f"{end}_lng"] = lng + degrees * np.cos(heading) / np.cos(np.radians(lat))
    return trips.with_columns(**moved)


def _radius_km(points: np.ndarray) -> np.ndarray:
    """The radius to scatter each point (`lat + 1j * lng`) over. One at an area's centre had its tract withheld."""
    areas = community_areas()
    distinct, which = np.unique(points, return_inverse=True)
    km = great_circle_km(
        distinct.real[:, None], distinct.imag[:, None], areas["lat"].to_numpy(), areas["lng"].to_numpy()
    )
    area_radius = np.sqrt(areas["square_km"].to_numpy() / np.pi)[km.argmin(axis=1)]
    return np.asarray(np.where(km.min(axis=1) < _AT_A_CENTRE_KM, area_radius, _TRACT_RADIUS_KM)[which])

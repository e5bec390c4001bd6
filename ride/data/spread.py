"""Random jitter that undoes a publisher's rounding, by which thousands of trips share a time and perhaps a point."""

import numpy as np
import polars as pl

from ride.data.schema import ENDS
from ride.geometry import KM_PER_DEGREE, great_circle_km

ROUNDING_SECONDS = 900
_SLOTS = (3600, 1800, 900, 600, 300)
"""The seconds to which publishers round starts."""
_ROUNDED_SHARE = 0.9
_TRACT_RADIUS_KM = 0.5
_AT_A_CENTRE_KM = 0.05


def rounding_of(starts: pl.LazyFrame) -> int:
    """The seconds of the longest slot on which nearly every `start` falls, several to a slot. 0 if there is none."""
    second = pl.col("start").dt.epoch("s")
    shares = {str(slot): (second % slot == 0).mean() for slot in _SLOTS}
    found = starts.select(**shares).collect(engine="streaming").row(0)
    slot = next((slot for slot, share in zip(_SLOTS, found, strict=True) if (share or 0) >= _ROUNDED_SHARE), 0)
    return slot if slot and starts.select(pl.len() >= 1.5 * second.n_unique()).collect().item() else 0


def spread_starts(trips: pl.DataFrame, slot: int, rng: np.random.Generator) -> pl.DataFrame:
    """The trips with each `second` that falls on a slot moved at random within the slot that it opens."""
    second = trips["second"].to_numpy()
    return trips.with_columns(second=second + (second % slot == 0) * slot * rng.random(len(trips)))


def spread_trips(trips: pl.DataFrame, areas: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """The trips with `second` moved at random by up to 7.5 minutes, and each end within its area or tract."""
    second = trips["second"].to_numpy() + ROUNDING_SECONDS * rng.uniform(-0.5, 0.5, len(trips))
    return spread_places(trips.with_columns(second=second), areas, rng, _TRACT_RADIUS_KM)


def spread_places(
    trips: pl.DataFrame, areas: pl.DataFrame, rng: np.random.Generator, other_km: float = 0.0
) -> pl.DataFrame:
    """The trips with each end that is at an area's centre moved at random within a disc of that area's size.

    Any other end moves by up to `other_km`.
    """
    moved = {}
    for end in ENDS:
        lat, lng = trips[f"{end}_lat"].to_numpy(), trips[f"{end}_lng"].to_numpy()
        degrees = _radius_km(lat + 1j * lng, areas, other_km) * np.sqrt(rng.random(len(trips))) / KM_PER_DEGREE
        heading = rng.uniform(0, 2 * np.pi, len(trips))
        moved[f"{end}_lat"] = lat + degrees * np.sin(heading)
        moved[f"{end}_lng"] = lng + degrees * np.cos(heading) / np.cos(np.radians(lat))
    return trips.with_columns(**moved)


def _radius_km(points: np.ndarray, areas: pl.DataFrame, other_km: float) -> np.ndarray:
    """For each point, given as `lat + 1j * lng`."""
    distinct, which = np.unique(points, return_inverse=True)
    km = great_circle_km(
        distinct.real[:, None], distinct.imag[:, None], areas["lat"].to_numpy(), areas["lng"].to_numpy()
    )
    area_radius = np.sqrt(areas["square_km"].to_numpy() / np.pi)[km.argmin(axis=1)]
    return np.asarray(np.where(km.min(axis=1) < _AT_A_CENTRE_KM, area_radius, other_km)[which])

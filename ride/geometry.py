"""Distances on the Earth, which both the data layer and the solvers need."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0088
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def great_circle_km(lat_a: ArrayLike, lng_a: ArrayLike, lat_b: ArrayLike, lng_b: ArrayLike) -> NDArray[np.float64]:
    """The km over the Earth's surface between points a and b, given in degrees. The arguments broadcast."""
    north_a = np.radians(lat_a)
    north_b = np.radians(lat_b)
    east = np.radians(np.subtract(lng_b, lng_a))
    chord = np.sin((north_b - north_a) / 2) ** 2 + np.cos(north_a) * np.cos(north_b) * np.sin(east / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1))))


def in_km(lat: ArrayLike, lng: ArrayLike, centre: tuple[float, ...]) -> NDArray[np.float64]:
    """Rows of km east and north of `centre`, which is a latitude and a longitude. It is good across a city."""
    east = np.subtract(lng, centre[1]) * np.cos(np.radians(centre[0]))
    return np.asarray(np.column_stack([east, np.subtract(lat, centre[0])]) * KM_PER_DEGREE)


def distance_matrix(lat: NDArray[np.float64], lng: NDArray[np.float64]) -> NDArray[np.float64]:
    """The great-circle km between every two of n points given in degrees, n by n."""
    return great_circle_km(lat[:, None], lng[:, None], lat, lng)

"""China's GCJ-02 coordinates, converted to WGS84."""

import numpy as np
from numpy.typing import NDArray

Degrees = NDArray[np.float64]

# GCJ-02 is defined on the Krasovsky ellipsoid.
_SEMI_MAJOR_METRES = 6378245.0
_ECCENTRICITY_SQUARED = 0.006693421622965943


def gcj02_to_wgs84(lat: Degrees, lng: Degrees) -> tuple[Degrees, Degrees]:
    """The WGS84 latitudes and longitudes of GCJ-02 points, in degrees. Points outside China are unchanged.

    GCJ-02 adds a known offset to each point, which is inverted by iteration to within a centimetre.
    """
    true_lat, true_lng = lat, lng
    for _ in range(3):
        north, east = _offset(true_lat, true_lng)
        true_lat, true_lng = lat - north, lng - east
    in_china = (lng > 72.004) & (lng < 137.8347) & (lat > 0.8293) & (lat < 55.8271)
    return np.where(in_china, true_lat, lat), np.where(in_china, true_lng, lng)


def _offset(lat: Degrees, lng: Degrees) -> tuple[Degrees, Degrees]:
    x, y = lng - 105, lat - 35
    ripple = _waves(x, {6: 20, 2: 20})
    root = np.sqrt(np.abs(x))
    north = -100 + 2 * x + 3 * y + 0.2 * y * y + 0.1 * x * y + 0.2 * root
    north += ripple + _waves(y, {1: 20, 1 / 3: 40, 1 / 12: 160, 1 / 30: 320})
    east = 300 + x + 2 * y + 0.1 * x * x + 0.1 * x * y + 0.1 * root
    east += ripple + _waves(x, {1: 20, 1 / 3: 40, 1 / 12: 150, 1 / 30: 300})
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(lat)) ** 2
    meridian_radius = _SEMI_MAJOR_METRES * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
    parallel_radius = _SEMI_MAJOR_METRES * np.cos(np.radians(lat)) / np.sqrt(flattening)
    return np.degrees(north / meridian_radius), np.degrees(east / parallel_radius)


def _waves(degrees: Degrees, metres_by_frequency: dict[float, float]) -> Degrees:
    waves = [metres * np.sin(frequency * np.pi * degrees) for frequency, metres in metres_by_frequency.items()]
    return np.asarray(np.sum(waves, axis=0) * 2 / 3)

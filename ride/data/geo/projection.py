"""Shapes in any projection, brought to WGS84 degrees with the longitude first."""

import re

import numpy as np
import shapely
from numpy.typing import NDArray

from ride.data.geo.layer import MapFile, Shapes
from ride.errors import InputError

_DEGREES = re.compile(r"(?i)(.*:)?(CRS84|4326)")
_NAMES_OTHER_FILES = re.compile(r"(?i)\binit\s*=\s*(?!epsg:\d+(\s|$))|grids\s*=\s*(?!@?null)|\bfile\s*=|PARAMETERFILE")
_GRID = 9
"""Decimals of a degree. A border that two shapes share stays shared, and lies where it would in any other format."""


def in_degrees(shapes: Shapes, declared: str | None, source: MapFile) -> Shapes:
    """The shapes in WGS84. With no projection given or `declared`, they must be in degrees already."""
    crs = source.crs or declared
    if crs and not _DEGREES.fullmatch(crs):
        shapes = _transformed(shapes, crs, source)
    if not (np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all():
        fault = "do not fit its projection" if crs else "are not in degrees, and it declares no projection"
        raise InputError(
            f"its coordinates {fault}. Name the right one, as in {source.flag('crs')} EPSG:2263. If they are degrees, "
            "the longitude must come first."
        )
    return shapes


def _transformed(shapes: Shapes, crs: str, source: MapFile) -> Shapes:
    import pyproj  # It is slow to load, and most files are in degrees.

    advice = f"Name it by its code, as in {source.flag('crs')} EPSG:2263."
    if _NAMES_OTHER_FILES.search(crs):
        raise InputError(f"its projection refers to another file, which is not opened. {advice}")
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"the projection {crs[:60]!r} is not known. {advice}") from None

    def moved(points: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.column_stack(transformer.transform(points[:, 0], points[:, 1])).round(_GRID)

    return np.asarray(shapely.transform(shapes, moved))

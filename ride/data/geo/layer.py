"""What every geographic format is read into: shapes, each with its properties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ride.errors import InputError

Shapes = NDArray[np.object_]
"""Shapely's geometries, with None where a feature has none."""
Properties = dict[str, Any]
Wanted = Literal["polygons", "lines"]


@dataclass(frozen=True)
class MapFile:
    """A user's geographic file, and what she says of it."""

    path: Path
    wanted: Wanted
    layer: str | None = None
    crs: str | None = None
    """Its projection, in place of any that it declares."""

    def flag(self, option: str) -> str:
        """The flag that gives its `layer` or its `crs`."""
        return f"--roads-{option}" if self.wanted == "lines" else f"--{option}"

    def chosen_layer(self, holds: Mapping[str, Wanted | None]) -> str:
        """The layer that was named, or else the only one that may hold what is wanted. None is a mix of shapes."""
        if self.layer:
            if matching := [name for name in holds if self.layer.lower() in (name.lower(), Path(name).name.lower())]:
                return matching[0]
            raise InputError(f"it has no layer {self.layer!r}. Give {self.flag('layer')} one of {', '.join(holds)}.")
        suited = [name for name, kind in holds.items() if kind in (self.wanted, None)]
        if not suited:
            raise InputError(f"it has no layer of {self.wanted}. Give a file that has.")
        if len(suited) > 1:
            names = ", ".join(suited)
            raise InputError(f"it has several layers of {self.wanted}: {names}. Choose with {self.flag('layer')} NAME.")
        return suited[0]


@dataclass(frozen=True)
class Layer:
    """One layer's features."""

    shapes: Shapes
    properties: list[Properties]
    crs: str | None = None
    """The projection that the file declares."""
    lines: Sequence[int] | None = None
    """Each feature's line, if the file is a plain table."""

    def where(self, feature: int) -> str:
        """How an error points to a feature."""
        return f"feature {feature}" if self.lines is None else f"line {self.lines[feature]:,}"


def as_shapes(shapes: Sequence[object]) -> Shapes:
    """These geometries as one array."""
    return np.fromiter(shapes, object, len(shapes))

"""Maps of zones and of regions, with a key and the main places' names."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from markupsafe import Markup

from ride.geometry import KM_PER_DEGREE
from ride.pipelines.report.page import svg
from ride.pipelines.report.page.shapes import Outlines
from ride.pipelines.report.page.svg import WIDTH, Figure, Scale, element, text
from ride.solvers.arrays import Floats

_TALLEST = 400
_MOST_LABELS = 12
_LONGEST_LABEL = 22
_LETTER = 6.2
_LINE = 13
_MARGIN = 26
_OTHER = "#d9dde2"


class _Frame:
    """Outlines in a chart's own coordinates."""

    def __init__(self, outlines: Outlines) -> None:
        west, south, east, north = shapely.total_bounds(list(outlines.values()))
        narrowing = np.cos(np.radians((south + north) / 2))
        zoom = min((WIDTH - 4) / (narrowing * (east - west)), _TALLEST / (north - south))
        self._stretch = np.array([zoom * narrowing, -zoom])
        self._north_west = np.array([west, north])
        self._corner = np.array([(WIDTH - self._stretch[0] * (east - west)) / 2, 2])
        self._bottom = zoom * (north - south) + 4
        self.height = self._bottom + _MARGIN
        self.shapes = {key: shapely.transform(shape, self._placed).simplify(0.2) for key, shape in outlines.items()}

    def _placed(self, degrees: Floats) -> Floats:
        return np.asarray((degrees - self._north_west) * self._stretch + self._corner)

    def bearings(self) -> Markup:
        """Lines of latitude and longitude, and a scale bar, to go under the areas."""
        west, north = self._north_west - self._corner / self._stretch
        east, south = np.array([west, north]) + np.array([WIDTH, self._bottom]) / self._stretch
        parts = []
        for lng in svg.ticks(west, east, 5):
            x = float(self._placed(np.array([lng, north]))[0])
            if 20 < x < WIDTH - 20:
                parts.append(element("path", d=f"M{x:.1f} 0V{self._bottom:.1f}", class_="grid"))
                parts.append(text(f"{abs(lng):.5g}°{'W' if lng < 0 else 'E'}", x, self._bottom + 9, "middle"))
        for lat in svg.ticks(south, north, 5):
            y = float(self._placed(np.array([west, lat]))[1])
            if 10 < y < self._bottom:
                parts.append(element("path", d=f"M0 {y:.1f}H{WIDTH}", class_="grid"))
                parts.append(text(f"{abs(lat):.5g}°{'S' if lat < 0 else 'N'}", 0, y - 2))
        to_a_km = -self._stretch[1] / KM_PER_DEGREE
        km = svg.ticks(0, 40 / to_a_km, 2)[1]
        bar = f"M1 {self.height - 8:.1f}v4h{km * to_a_km:.1f}v-4"
        parts.append(element("path", d=bar, fill="none", stroke=svg.INK))
        parts.append(text(f"{km:g} km", km * to_a_km + 6, self.height - 3))
        return element("g", *parts, class_="bearings")

    def area(self, key: str, colour: str, tip: str) -> Markup:
        rings = shapely.get_rings(shapely.get_parts(self.shapes[key]))
        path = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in ring.coords[:-1]) + "Z" for ring in rings)
        return element("path", d=path, fill=colour, tip=tip, class_="mark area")

    def labels(self, names: Mapping[str, str], most: int) -> Iterator[Markup]:
        """Names for the first places in `names` that have room for one, each at its place or just beside it."""
        taken: list[Any] = []
        for key, name in list(names.items())[: 4 * most]:
            if key not in self.shapes or len(taken) == most:
                continue
            words = _shortened(name)
            largest = max(shapely.get_parts(self.shapes[key]), key=shapely.area)
            centre = largest.centroid if largest.contains(largest.centroid) else largest.point_on_surface()
            half = _LETTER * len(words) / 2
            for east, south in ((0, -8), (half + 5, 0), (-half - 5, 0), (0, 10)):
                x = np.clip(centre.x + east, half, WIDTH - half)
                y = np.clip(centre.y + south, 7, self._bottom - 7)
                room = shapely.box(x - half - _LETTER, y - _LINE / 2, x + half + _LETTER, y + _LINE / 2)
                if not shapely.intersects(taken, room).any() and not shapely.intersects(taken, centre).any():
                    taken.append(shapely.union(room, centre.buffer(3)))
                    yield element("circle", cx=centre.x, cy=centre.y, r=1.6)
                    yield text(words, x, y + 4, "middle", class_="place")
                    break


def _cut(words: str, most: int) -> str:
    return words if len(words) <= most else f"{words[: most - 1]}…"


def _shortened(name: str) -> str:
    """On a map, a merged zone's name ends in the number of its other areas."""
    merged = re.fullmatch(r"(.*) \((\d+) merged areas\)", name, re.S)
    own = merged[1] if merged else name
    short = _cut(own, _LONGEST_LABEL)
    return f"{short} +{int(merged[2]) - 1}" if merged else short


def zone_map(
    caption: str,
    outlines: Outlines,
    values: Mapping[str, float],
    names: Mapping[str, str],
    scale: Scale,
    small: bool = False,
) -> Figure:
    """Zones coloured by their values. `names` has the busiest zones first."""
    frame = _Frame(outlines)
    areas = [
        frame.area(zone, scale.colour(values[zone]), f"{names[zone]}: {values[zone]:{scale.form}}") for zone in outlines
    ]
    # Zones that have only numbers go by those alone, which leaves room for more of them.
    numbered = all(re.fullmatch(r"Zone \d+", name) for name in names.values())
    labels = {zone: name.removeprefix("Zone ") if numbered else name for zone, name in names.items()}
    most = _MOST_LABELS * (1 + numbered) // (1 + small)
    parts = [frame.bearings(), *areas, *frame.labels(labels, most), scale.legend(frame.height)]
    return svg.figure(caption, frame.height + svg.LEGEND_HEIGHT, parts, small)


def region_map(caption: str, outlines: Outlines, labels: Sequence[str], marks: Sequence[str] = ()) -> Figure:
    """Clusters, whose outlines are keyed by their numbers. The first few have a colour and one of `labels` each.

    On the map they go by their `marks`, or else by their numbers.
    """
    frame = _Frame(outlines)
    named = {str(number): label for number, label in enumerate(labels[: len(svg.CATEGORIES)])}
    colours = dict(zip(named, svg.CATEGORIES, strict=False))
    parts = [frame.bearings(), *(frame.area(key, colours.get(key, _OTHER), named.get(key, key)) for key in outlines)]
    parts += frame.labels(dict(zip(named, marks or named, strict=False)), len(named))
    entries = [(label, colours[key]) for key, label in named.items()]
    if outlines.keys() - named.keys():
        entries.append(("Others", _OTHER))
    longest = max(len(label) for label, _ in entries)
    columns = 1 if marks and longest > 26 else 2 if longest > 9 else 4
    key = []
    for number, (label, colour) in enumerate(entries):
        x = WIDTH / columns * (number % columns)
        y = frame.height + 8 + 17 * (number // columns)
        key += [
            element("rect", x=x, y=y, width=11, height=11, fill=colour),
            text(_cut(label, 58 // min(columns, 2)), x + 16, y + 10),
        ]
    height = frame.height + 10 + 17 * math.ceil(len(entries) / columns)
    return svg.figure(caption, height, [*parts, element("g", *key, class_="legend")])

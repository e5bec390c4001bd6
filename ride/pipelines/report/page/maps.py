"""Maps of zones and of regions, with a key and the main places' names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from markupsafe import Markup

from ride.pipelines.report.page import svg
from ride.pipelines.report.page.shapes import Outlines
from ride.pipelines.report.page.svg import WIDTH, Diverging, Figure, element, text

_TALLEST, _MOST_LABELS, _LONGEST_LABEL = 400, 12, 22
_LETTER, _LINE = 6.2, 13
_OTHER = "#d9dde2"


class _Frame:
    """Outlines in a chart's own coordinates."""

    def __init__(self, outlines: Outlines) -> None:
        west, south, east, north = shapely.total_bounds(list(outlines.values()))
        zoom = min((WIDTH - 4) / (east - west), _TALLEST / (north - south))
        corner = np.array([(WIDTH - zoom * (east - west)) / 2, 2])
        self.height = zoom * (north - south) + 4
        self.shapes = {
            key: shapely.transform(shape, lambda xy: (xy - (west, north)) * (zoom, -zoom) + corner).simplify(0.2)
            for key, shape in outlines.items()
        }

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
            words = name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
            largest = max(shapely.get_parts(self.shapes[key]), key=shapely.area)
            centre = largest.centroid if largest.contains(largest.centroid) else largest.point_on_surface()
            half = _LETTER * len(words) / 2
            for east, south in ((0, -8), (half + 5, 0), (-half - 5, 0), (0, 10)):
                x, y = np.clip(centre.x + east, half, WIDTH - half), np.clip(centre.y + south, 7, self.height - 7)
                room = shapely.box(x - half - _LETTER, y - _LINE / 2, x + half + _LETTER, y + _LINE / 2)
                if not shapely.intersects(taken, room).any() and not shapely.intersects(taken, centre).any():
                    taken.append(shapely.union(room, centre.buffer(3)))
                    yield element("circle", cx=centre.x, cy=centre.y, r=1.6)
                    yield text(words, x, y + 4, "middle", class_="place")
                    break


def zone_map(
    caption: str, outlines: Outlines, values: Mapping[str, float], names: Mapping[str, str], scale: Diverging
) -> Figure:
    """Zones coloured by their values. `names` has the busiest zones first."""
    frame = _Frame(outlines)
    areas = [
        frame.area(zone, scale.colour(values[zone]), f"{names[zone]}: {values[zone]:{scale.form}}") for zone in outlines
    ]
    # Zones that have only numbers go by those alone, which leaves room for more of them.
    numbered = all(re.fullmatch(r"Zone \d+", name) for name in names.values())
    labels = {zone: name.removeprefix("Zone " * numbered) for zone, name in names.items()}
    parts = [*areas, *frame.labels(labels, _MOST_LABELS * (1 + numbered)), scale.legend(frame.height)]
    return svg.figure(caption, frame.height + svg.LEGEND_HEIGHT, parts)


def region_map(caption: str, outlines: Outlines, labels: Sequence[str], marks: Sequence[str] = ()) -> Figure:
    """Clusters, whose outlines are keyed by their numbers. The first few have a colour and one of `labels` each.

    On the map they go by their `marks`, or else by their numbers.
    """
    frame, named = _Frame(outlines), {str(number): label for number, label in enumerate(labels[: len(svg.CATEGORIES)])}
    colours = dict(zip(named, svg.CATEGORIES, strict=False))
    parts = [frame.area(key, colours.get(key, _OTHER), named.get(key, key)) for key in outlines]
    parts += frame.labels(dict(zip(named, marks or named, strict=False)), len(named))
    entries = [(label, colours[key]) for key, label in named.items()] + [("Others", _OTHER)] * bool(
        outlines.keys() - named.keys()
    )
    longest = max(len(label) for label, _ in entries)
    columns = 1 if marks and longest > 26 else 2 if longest > 9 else 4
    key = []
    for number, (label, colour) in enumerate(entries):
        x, y = WIDTH / columns * (number % columns), frame.height + 8 + 17 * (number // columns)
        key += [
            element("rect", x=x, y=y, width=11, height=11, fill=colour),
            text(label[: 52 // min(columns, 2)], x + 16, y + 10),
        ]
    height = frame.height + 10 + 17 * -(-len(entries) // columns)
    return svg.figure(caption, height, [*parts, element("g", *key, class_="legend")])

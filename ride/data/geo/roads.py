"""A road network, as straight steps between points."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ride.data.files.inputs import blaming
from ride.data.geo.features import FORMATS, read_features
from ride.data.geo.layer import Layer, MapFile, Properties, Shapes
from ride.data.geo.road_tags import BOTH, CLASS_TAGS, CLOSED, FORWARD, RoadRules, km_per_hour, tags_of
from ride.data.sources import squash
from ride.errors import InputError
from ride.geometry import great_circle_km

_TABLE_NAMES = {
    "length": ("length_m",),
    "from_node": ("from_node", "from_node_id", "from", "u", "source"),
    "to_node": ("to_node", "to_node_id", "to", "v", "target"),
    **{name: (name,) for name in ("speed_kph", "speed_kmh", "maxspeed", "oneway")},
}
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_DECIMALS = 7
"""Lines meet where they have a vertex in common, to about a centimetre."""
_TELLING_TWINS = 0.1


@dataclass(frozen=True)
class RoadSteps:
    """Roads as straight steps between points. Each direction of a road has its steps together, in order."""

    degrees: NDArray[np.float64]
    """Each point's longitude and latitude."""
    steps: NDArray[np.int64]
    """Rows of the point that a step leaves and the one that it reaches."""
    km: NDArray[np.float64]
    hours: NDArray[np.float64]
    """NaN where the file gives no speed."""
    opens: NDArray[np.bool_]
    """Whether each step is the first of its road."""
    lines: int
    one_way: int
    """The lines that have no way back, on themselves or on a twin."""
    not_for_cars: int
    """The lines left out as footpaths, railways, closed roads and the like."""
    unknown_oneways: list[str]


class _Road(NamedTuple):
    shape: object
    forward: bool
    backward: bool
    metres: float
    speed: float


def read_roads(source: MapFile) -> RoadSteps:
    """The roads that are open to cars in a file."""
    layer = read_features(source)
    with blaming(source.path):
        tags = [tags_of(properties) for properties in layer.properties]
        shapes = layer.shapes
        untagged = BOTH
        if layer.lines is not None:
            tags = [_with_usual_names(row) for row in tags]
            shapes = _table_lines(layer, tags)
            untagged = FORWARD if _lists_directions(shapes, tags) else BOTH
        # An export from OpenStreetMap also holds points and squares, which are no roads.
        lines = np.flatnonzero(np.isin(shapely.get_type_id(shapes), _LINES))
        rules = RoadRules([tags[line] for line in lines], untagged)
        roads = [
            _Road(shapes[line], *ways, _metres(tags[line]), km_per_hour(tags[line]) or np.nan)
            for line in lines
            if (ways := rules.ways(tags[line])) != CLOSED
        ]
        if not roads:
            raise InputError(f"it has no lines for cars. --roads takes a road network: GraphML, {FORMATS}.")
        return _in_steps(roads, len(lines), rules.unknown_oneways)


def _metres(tags: Properties) -> float:
    try:
        return float(str(tags.get("length", "")).strip() or np.nan)
    except ValueError:
        raise InputError(f"the length {tags['length']!r} is not a number of metres. Mend or delete it.") from None


def _with_usual_names(row: Properties) -> Properties:
    cells = {squash(name): value for name, value in row.items()}
    for name, aliases in _TABLE_NAMES.items():
        if found := [cells[alias] for alias in map(squash, aliases) if alias in cells]:
            row.setdefault(name, found[0])
    return row


def _table_lines(table: Layer, rows: list[Properties]) -> Shapes:
    """Its shapes. A row that has none takes that of its other direction, or else a straight line between its nodes."""
    shapes = table.shapes.copy()
    keys = [(row.get("from_node"), row.get("to_node"), row.get("length")) for row in rows]
    backwards: dict[tuple[object, ...], object] = {}
    nodes = {}
    drawn = np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING)
    ends = (shapely.get_point(shapes[drawn], end) for end in (0, -1))
    for row, line, first, last in zip(drawn, shapely.reverse(shapes[drawn]), *ends, strict=True):
        tail, head, length = keys[row]
        backwards[head, tail] = backwards[head, tail, length] = line
        nodes[tail] = first
        nodes[head] = last
    for row in np.flatnonzero(shapely.is_missing(shapes)):
        tail, head, _ = keys[row]
        if None not in (tail, head) and nodes.get(tail) is not None and nodes.get(head) is not None:
            other_way = backwards.get(keys[row], backwards.get((tail, head)))
            shapes[row] = shapely.LineString([nodes[tail], nodes[head]]) if other_way is None else other_way
    for row in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _LINES))[:1]:
        raise InputError(
            f"{table.where(int(row))} has no line, such as LINESTRING (110.31 20.02, 110.32 20.02). That may be blank "
            "only if from_node_id and to_node_id name nodes that other rows have. Mend or delete it."
        )
    return shapes


def _lists_directions(shapes: Shapes, rows: list[Properties]) -> bool:
    """Whether a table has a row for each direction, and not one for each of OpenStreetMap's ways."""
    names = {name for row in rows for name in row}
    has_nodes = {"from_node", "to_node"} <= names
    if not ({"oneway", "other_tags"} & names or ({*CLASS_TAGS} & names and not has_nodes)):
        return True
    drawn = set(shapely.to_wkb(shapes))
    return bool(np.mean([line in drawn for line in shapely.to_wkb(shapely.reverse(shapes))]) > _TELLING_TWINS)


def _in_steps(roads: list[_Road], lines_in_file: int, unknown_oneways: list[str]) -> RoadSteps:
    shapes, forward, backward, metres, speed = (np.array(column) for column in zip(*roads, strict=True))
    lines, road_of_line = shapely.get_parts(shapes, return_index=True)
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    places, point = np.unique(vertices.round(_DECIMALS) @ [1, 1j], return_inverse=True)
    moves = np.flatnonzero((line[1:] == line[:-1]) & (point[1:] != point[:-1]))
    if not len(moves):
        raise InputError("none of its lines has any length. Export the roads again.")
    steps = np.column_stack([point[moves], point[moves + 1]])
    line = line[moves]
    road = road_of_line[line]
    tail, head = places[steps].T
    km = _as_long_as_given(great_circle_km(tail.imag, tail.real, head.imag, head.real), road, metres)

    ahead = np.flatnonzero(forward[road])
    back = np.flatnonzero(backward[road])[::-1]
    rows = np.concatenate([ahead, back])
    directed = np.concatenate([steps[ahead], steps[back, ::-1]])
    directed_line = np.concatenate([line[ahead], -1 - line[back]])
    has_way_back = np.isin(directed @ [1, len(places)], directed @ [len(places), 1])
    return RoadSteps(
        degrees=np.column_stack([places.real, places.imag]),
        steps=directed,
        km=km[rows],
        hours=(km / speed[road])[rows],
        opens=np.append(True, np.diff(directed_line) != 0),
        lines=lines_in_file,
        one_way=len(np.unique(road[rows][~has_way_back])),
        not_for_cars=lines_in_file - len(roads),
        unknown_oneways=unknown_oneways,
    )


def _as_long_as_given(
    km: NDArray[np.float64], road: NDArray[np.int64], metres: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The steps' lengths, stretched to add up to their road's own wherever it has one above 0."""
    if (metres < 0).any() or np.isinf(metres).any():
        raise InputError("a road's length is negative or infinite. Mend or delete it.")
    given = metres[road] > 0
    stretch = np.where(given, metres[road] / 1000 / np.bincount(road, km)[road], 1)
    if given.any() and not 0.1 < (usual := np.median(stretch[given])) < 3.2:
        raise InputError(
            f"its lengths are {usual:.2g} times those of its lines. Give length in metres, or leave it out."
        )
    return np.asarray(km * stretch)

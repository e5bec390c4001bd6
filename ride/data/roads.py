"""A road network, from GraphML as OSMnx saves it, from GeoJSON lines, or from a table with a WKT `geometry`."""

import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np
import polars as pl
import shapely
from numpy.typing import NDArray

from ride.data.files.inputs import Input, blaming, expand
from ride.data.files.json_rows import load_json
from ride.data.files.records import Kind, read_records
from ride.errors import InputError
from ride.geometry import great_circle_km

_SPEEDS = ("speed_kph", "speed_kmh", "speed", "maxspeed")
"""The fields that may give a road's speed, best first."""
_COLUMNS: dict[str, Kind] = {
    "length": "numbers",
    **dict.fromkeys(("oneway", "highway", "from_node", "to_node", *_SPEEDS), "texts"),
}
_ALIASES = {
    "geometry": ("wkt", "geom", "the_geom"),
    "length": ("length_m",),
    "from_node": ("from_node_id", "from", "u", "source"),
    "to_node": ("to_node_id", "to", "v", "target"),
}
_FORWARD, _BACKWARD, _BOTH = ("true", "yes", "1", "t", "y"), ("-1", "reverse"), ("false", "no", "0", "f", "n")
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_NOT_FOR_CARS = (
    "footway",
    "path",
    "pedestrian",
    "cycleway",
    "steps",
    "bridleway",
    "corridor",
    "construction",
    "proposed",
)
_KM_PER_MILE = 1.609344
_DECIMALS = 7
"""Lines meet where they have a vertex in common, to about a centimetre."""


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
    not_for_cars: int
    """The lines left out as footpaths, railways, ferries and the like."""


class _Road(NamedTuple):
    shape: Any
    forward: bool
    backward: bool
    metres: float
    speed: float
    for_cars: bool


def read_roads(path: Path) -> RoadSteps:
    """The roads in a file, whose form is told from its content."""
    file, *others = expand(path)
    with blaming(path):
        opening = next(file.chunks(1024), b"").removeprefix(b"\xef\xbb\xbf").lstrip()
        if others:
            raise InputError("it holds several files or sheets. Name the one with the roads.")
        if opening.startswith((b"<", b"{")):
            return _in_steps(list(_graphml(file) if opening.startswith(b"<") else _geojson(file)))
    roads = _table(path)
    with blaming(path):
        return _in_steps(roads)


def _road(shape: Any, fields: Mapping[str, Any], two_way: bool) -> _Road:
    """`two_way` holds unless the field `oneway` says otherwise."""
    fields = {str(name).lower(): value for name, value in fields.items() if value is not None}
    oneway = str(fields.get("oneway")).strip().lower().removesuffix(".0")
    two_way &= fields.get("junction") not in ("roundabout", "circular")
    backward = oneway in (*_BACKWARD, *_BOTH) or (two_way and oneway not in _FORWARD)
    speeds = (_km_per_hour(str(fields[name])) for name in _SPEEDS if name in fields)
    try:
        metres = float(str(fields.get("length", "")).strip() or np.nan)
    except (TypeError, ValueError):
        raise InputError(f"the length {fields['length']!r} is not a number of metres. Mend or delete it.") from None
    return _Road(
        shape, oneway not in _BACKWARD, backward, metres, next(filter(None, speeds), np.nan), _is_for_cars(fields)
    )


def _is_for_cars(fields: Mapping[str, Any]) -> bool:
    """Whether OpenStreetMap's tags, if it has any, allow cars."""
    if "highway" in fields:
        return str(fields["highway"]) not in _NOT_FOR_CARS
    return not any(tag in fields for tag in ("railway", "waterway", "aerialway")) and fields.get("route") != "ferry"


def _km_per_hour(text: str) -> float:
    """0 if the text has no speed. OpenStreetMap writes `50`, `30 mph`, `none`, or a list for a road that changes."""
    numbers = [float(number.replace(",", ".")) for number in re.findall(r"(?<![\d.,-])\d{1,3}(?:[.,]\d+)?(?!\d)", text)]
    return sum(numbers) / max(len(numbers), 1) * (_KM_PER_MILE if "mph" in text.lower() else 1)


def _graphml(file: Input) -> Iterator[_Road]:
    import networkx

    try:
        graph = networkx.read_graphml(io.BytesIO(file.whole()))
    except (ParseError, networkx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(f"it is not sound GraphML ({error}). Save it with osmnx.save_graphml.") from error
    for tail, head, fields in graph.edges(data=True):
        ends = np.array([_node_place(graph.nodes[node], node) for node in (tail, head)])
        line = shapely.get_coordinates(shapely.from_wkt(str(fields.get("geometry")), on_invalid="ignore"))
        if len(line) and np.linalg.norm(line[0] - ends[0]) > np.linalg.norm(line[-1] - ends[0]):
            line = line[::-1]
        # The graph's own edges say which way cars go. OSMnx has already turned those marked -1.
        yield _road(
            shapely.linestrings([ends[0], *line[1:-1], ends[1]]),
            fields | {"oneway": None, "junction": None},
            not graph.is_directed(),
        )


def _node_place(fields: Mapping[str, Any], node: str) -> tuple[float, float]:
    try:
        return float(fields["x"]), float(fields["y"])
    except (KeyError, ValueError):
        raise InputError(f"node {node!r} has no x and y. Give every node its longitude and latitude.") from None


def _geojson(file: Input) -> Iterator[_Road]:
    document = load_json(file)
    features = document.get("features")
    if not (isinstance(features, list) and all(isinstance(feature, dict) for feature in features)):
        raise InputError("it is not a GeoJSON FeatureCollection. Export the roads as one.")
    for number, feature in enumerate(features):
        geometry, fields = feature.get("geometry"), feature.get("properties")
        # An export from OpenStreetMap also holds points and squares, which are no roads.
        if isinstance(geometry, dict) and geometry.get("type") in ("LineString", "MultiLineString"):
            try:
                shape = shapely.geometry.shape({**geometry, "coordinates": _flat(geometry["coordinates"])})
            except (KeyError, TypeError, ValueError, IndexError, shapely.errors.ShapelyError):
                raise InputError(f"feature {number} is not a line of two or more points. Mend or delete it.") from None
            yield _road(shape, fields if isinstance(fields, dict) else {}, two_way=True)


def _flat(coordinates: Any) -> Any:
    """The points without any height or measure."""
    return [_flat(part) for part in coordinates] if isinstance(coordinates[0], list) else coordinates[:2]


def _table(path: Path) -> list[_Road]:
    records = read_records(path, {"geometry": "texts"}, _COLUMNS, aliases=_ALIASES, blanks=("geometry",))
    texts = records.table["geometry"].str.replace(r"(?i)^\s*SRID=\d+;", "").str.strip_chars().replace("", None)
    shapes = shapely.from_wkt(texts.to_numpy(), on_invalid="ignore")
    rows = records.table.drop("geometry").with_columns(pl.col(pl.String).str.strip_chars()).to_dicts()
    if {"from_node", "to_node"} <= rows[0].keys():
        _fill_blanks(shapes, rows, texts.is_null().to_numpy())
    records.refuse(
        pl.lit(pl.Series(~np.isin(shapely.get_type_id(shapes), _LINES))),
        "geometry must be WKT, such as LINESTRING (110.31 20.02, 110.32 20.02). It may be blank only if from_node_id "
        "and to_node_id name nodes that other rows have. Mend or delete them.",
    )
    return [_road(shape, fields, two_way=False) for shape, fields in zip(shapes, rows, strict=True)]


def _fill_blanks(shapes: Any, rows: list[dict[str, Any]], blank: NDArray[np.bool_]) -> None:
    """Give a row with no geometry that of its other direction, or else a straight line between its nodes."""
    keys = [(row["from_node"], row["to_node"], row.get("length")) for row in rows]
    drawn = np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING)
    backwards, nodes = dict[tuple[Any, ...], Any](), {}
    lines = shapes[drawn]
    for row, line, first, last in zip(
        drawn, shapely.reverse(lines), *(shapely.get_point(lines, end) for end in (0, -1)), strict=True
    ):
        tail, head, length = keys[row]
        backwards[head, tail] = backwards[head, tail, length] = line
        nodes[tail], nodes[head] = first, last
    for row in np.flatnonzero(blank):
        tail, head, _ = keys[row]
        if None not in (tail, head) and nodes.get(tail) is not None and nodes.get(head) is not None:
            other_way = backwards.get(keys[row], backwards.get((tail, head)))
            shapes[row] = shapely.LineString([nodes[tail], nodes[head]]) if other_way is None else other_way


def _in_steps(roads: list[_Road]) -> RoadSteps:
    every, roads = len(roads), [road for road in roads if road.for_cars]
    if not roads:
        raise InputError(
            "it has no lines for cars. --roads takes a road network: GraphML, GeoJSON lines, or a table of WKT."
        )
    shapes, forward, backward, metres, speed, _ = (np.array(column) for column in zip(*roads, strict=True))
    lines, road_of_line = shapely.get_parts(shapes, return_index=True)
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    if not (np.abs(vertices) <= (180, 90)).all():
        raise InputError("it is not in degrees. Export the roads in WGS84 (EPSG:4326), longitude first.")
    places, point = np.unique(vertices.round(_DECIMALS) @ [1, 1j], return_inverse=True)
    moves = np.flatnonzero((line[1:] == line[:-1]) & (point[1:] != point[:-1]))
    if not len(moves):
        raise InputError("none of its lines has any length. Export the roads again.")
    steps, line = np.column_stack([point[moves], point[moves + 1]]), line[moves]
    road, (tail, head) = road_of_line[line], places[steps].T
    km = _as_long_as_given(great_circle_km(tail.imag, tail.real, head.imag, head.real), road, metres)
    ahead, back = np.flatnonzero(forward[road]), np.flatnonzero(backward[road])[::-1]
    rows, directed_line = np.concatenate([ahead, back]), np.concatenate([line[ahead], -1 - line[back]])
    return RoadSteps(
        np.column_stack([places.real, places.imag]),
        np.concatenate([steps[ahead], steps[back, ::-1]]),
        km[rows],
        (km / speed[road])[rows],
        np.append(True, np.diff(directed_line) != 0),
        every - len(roads),
    )


def _as_long_as_given(km: NDArray[np.float64], road: NDArray[np.int64], metres: NDArray[np.float64]) -> Any:
    """The steps' lengths, stretched to add up to their road's own wherever it has one above 0."""
    if (metres < 0).any() or np.isinf(metres).any():
        raise InputError("a road's length is negative or infinite. Mend or delete it.")
    given = metres[road] > 0
    stretch = np.where(given, metres[road] / 1000 / np.bincount(road, km)[road], 1)
    if given.any() and not 0.1 < (usual := np.median(stretch[given])) < 3.2:
        raise InputError(
            f"its lengths are {usual:.2g} times those of its lines. Give length in metres, or leave it out."
        )
    return km * stretch

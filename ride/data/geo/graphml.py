"""A road network in GraphML, as OSMnx saves it."""

import io
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import shapely

from ride.data.files.inputs import Input
from ride.data.geo.layer import Layer, as_shapes
from ride.errors import InputError


def read_graphml(file: Input) -> Layer:
    """A line for each edge, whose `oneway` says whether it may be driven only the way that it is drawn."""
    import networkx

    try:
        graph = networkx.read_graphml(io.BytesIO(file.whole()))
    except (ParseError, networkx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(f"it is not sound GraphML ({error}). Save it with osmnx.save_graphml.") from error
    shapes = []
    properties = []
    for tail, head, tags in graph.edges(data=True):
        # OSMnx has already turned the ways that are marked -1. An undirected graph keeps their way in from and to.
        knows_its_way = {str(tags.get("from")), str(tags.get("to"))} == {tail, head}
        is_one_way = graph.is_directed() or (knows_its_way and str(tags.get("oneway")).lower() in ("true", "yes", "1"))
        nodes = (str(tags["from"]), str(tags["to"])) if knows_its_way and not graph.is_directed() else (tail, head)
        ends = np.array([_place(graph.nodes[node], node) for node in nodes])
        line = shapely.get_coordinates(shapely.from_wkt(str(tags.get("geometry")), on_invalid="ignore"))
        if len(line) and np.linalg.norm(line[0] - ends[0]) > np.linalg.norm(line[-1] - ends[0]):
            line = line[::-1]
        shapes.append(shapely.linestrings([ends[0], *line[1:-1], ends[1]]))
        properties.append({**tags, "oneway": "yes" if is_one_way else "no"})
    crs = graph.graph.get("crs")
    return Layer(as_shapes(shapes), properties, str(crs) if crs else None)


def _place(tags: Mapping[str, Any], node: str) -> tuple[float, float]:
    try:
        return float(tags["x"]), float(tags["y"])
    except (KeyError, ValueError):
        raise InputError(f"node {node!r} has no x and y. Give every node its longitude and latitude.") from None

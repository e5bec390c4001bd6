"""Which ways each publisher's tags leave open to a car."""

import json
from pathlib import Path

import networkx
import numpy as np
import polars as pl
import pytest
import shapely

from ride.data.geo.layer import MapFile
from ride.data.geo.road_tags import km_per_hour
from ride.data.geo.roads import read_roads
from support.maps import FORMS, map_file, projected

EASTWARD = shapely.LineString([(-74, 40.7), (-73.99, 40.7)])
ELSEWHERE = shapely.LineString([(-74, 40.8), (-73.99, 40.8)])


def denied(**when):
    return {"access_type": "denied", "when": when or None}


def overture(*rules, **more):
    return {"subtype": "road", "class": "motorway", "access_restrictions": list(rules), **more}


def ways(path):
    """The directions that are open on the southern line."""
    roads = read_roads(MapFile(Path(path), "lines"))
    ends = roads.degrees[roads.steps]
    southern = ends[ends[:, 0, 1] < 40.75]
    return "".join(sorted({"E" if east > 0 else "W" for east in southern[:, 1, 0] - southern[:, 0, 0]}))


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"highway": "residential"}, "EW"),
        ({"oneway": "T"}, "E"),
        ({"fclass": "primary", "oneway": "F"}, "E"),
        ({"fclass": "primary", "oneway": "T"}, "W"),
        ({"fclass": "motorway", "oneway": "B"}, "EW"),
        ({"fclass": "busway", "oneway": "B"}, ""),
        ({"highway": "motorway"}, "E"),
        ({"highway": "motorway", "oneway": "no"}, "EW"),
        ({"highway": "primary", "other_tags": '"name"=>"\\"A\\"","oneway"=>"-1"'}, "W"),
        ({"highway": "primary", "other_tags": '"junction"=>"roundabout"'}, "E"),
        ({"highway": "primary", "other_tags": '"oneway:bicycle"=>"yes"'}, "EW"),
        ({"highway": None, "other_tags": '"power"=>"line"'}, ""),
        ({"tags": {"highway": "steps"}}, ""),
        ({"highway": "['residential', 'steps']"}, ""),
        ({"highway": "['residential', 'tertiary']"}, "EW"),
        ({"highway": "raceway"}, ""),
        ({"highway": "service", "access": "private"}, ""),
        ({"highway": "service", "access": "destination"}, "EW"),
        ({"highway": "service", "access": "no", "motorcar": "yes"}, "EW"),
        ({"highway": "service", "access": "yes", "vehicle": "no"}, ""),
        ({"highway": "service", "motor_vehicle:forward": "no"}, "W"),
        ({"highway": "pedestrian", "motor_vehicle": "yes"}, "EW"),
        ({"highway": "footway", "motorcar": "unknown"}, ""),
        ({"highway": "footway", "motorcar": "NA"}, ""),
        ({"highway": "service", "motorcar": "nan", "access": "private"}, ""),
        ({"building": "yes"}, ""),
        ({"route": "bus"}, ""),
        ({"route": "US 1"}, "EW"),
        (overture(road_flags=[{"values": ["is_under_construction"]}]), ""),
        (overture(road_flags=[{"values": ["is_bridge"]}]), "EW"),
        (overture({"access_type": "allowed", "when": {"mode": ["car"]}}, **{"class": "pedestrian"}), "EW"),
        (overture(), "EW"),
        (overture(denied()), ""),
        (overture(denied(heading="forward")), "W"),
        (overture(denied(heading="backward"), {"access_type": "allowed", "when": {"mode": ["car"]}}), "E"),
        (overture(denied(mode=["hgv", "bicycle"]), denied(during="Su"), denied(vehicle=[{"value": 3}])), "EW"),
        (overture(denied(), {"access_type": "allowed", "when": {"mode": ["motor_vehicle"]}}), "EW"),
        (overture({"access_type": "allowed", "when": {"recognized": ["as_private"]}}), ""),
        (overture(access_restrictions=json.dumps([denied(heading="backward")])), "E"),
        (
            overture(
                access_restrictions=str(np.array([denied(heading="backward", mode=np.array(["car"], object))] * 2))
            ),
            "E",
        ),
        (overture(subtype="water"), ""),
    ],
    ids=str,
)
def test_the_tags_of_each_publisher(tmp_path, tags, expected):
    lines = [(EASTWARD, tags), (ELSEWHERE, {"highway": "primary"})]
    features = [{"geometry": shapely.geometry.mapping(line), "properties": own} for line, own in lines]
    (tmp_path / "roads").write_text(json.dumps({"features": features}))
    assert ways(tmp_path / "roads") == expected


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_roads_and_counts(cli, form):
    lines = [EASTWARD, ELSEWHERE, shapely.LineString([(-74, 40.7), (-74, 40.8)])]
    path = map_file(form, lines, {"highway": ["primary", "primary", "footway"], "oneway": ["-1", "", "maybe"]})
    roads = read_roads(MapFile(Path(path), "lines"))
    assert (ways(path), roads.lines, roads.one_way, roads.not_for_cars) == ("W", 3, 1, 1)
    assert roads.km == pytest.approx([0.842] * 3, abs=0.002)


def test_a_table_that_lists_each_direction_keeps_its_one_way_streets(cli):
    lines = [EASTWARD, ELSEWHERE, ELSEWHERE.reverse()]
    pl.DataFrame({"highway": "primary", "wkt": [line.wkt for line in lines]}).write_csv("roads.csv")
    assert ways("roads.csv") == "E"


def test_an_undirected_projected_graph_keeps_its_one_way_streets(cli):
    graph = networkx.MultiGraph(crs="EPSG:32618")
    for node, (x, y) in zip("ab", projected(EASTWARD, "EPSG:32618").coords, strict=True):
        graph.add_node(node, x=x, y=y)
    graph.add_edge("a", "b", **{"oneway": "True", "from": "b", "to": "a"})
    networkx.write_graphml(graph, "roads.graphml")
    assert ways("roads.graphml") == "W"


@pytest.mark.parametrize(
    "written", ["48.28", "4.828E+01", "30 mph", "\uff14\uff18\uff0e\uff12\uff18", "['40', '56,56']"]
)
def test_a_speed_in_any_spelling(written):
    assert km_per_hour({"maxspeed": written}) == pytest.approx(48.28, abs=0.001)

"""`--roads`, in a generated city with a river and one far bridge, against a plain Dijkstra."""

import heapq
import json
from datetime import timedelta
from itertools import combinations, pairwise, permutations, product
from pathlib import Path

import networkx
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import ride
from ride.data.geo.layer import MapFile
from ride.data.geo.roads import read_roads
from ride.geometry import great_circle_km
from ride.pipelines.pooling.orders import PLACES
from ride.pipelines.pooling.roads import RoadMap
from ride.solvers.pooling.roads import KM, NEXT, SECONDS, choose_nodes
from support.samples import MONDAY, write

COLUMNS, ROWS, RIVER, SPEED = 30, 8, 4, 25.0
"""Streets are about 400 m apart. The river runs below row `RIVER`, and the bridge is in the last column."""


def place(corner):
    return round(110.3 + 0.004 * corner[0], 6), round(20.0 + 0.004 * corner[1], 6)


def streets():
    """Rows of (corner, corner, whether one way, km/h or None). Row 1 is one way and fast."""
    across = [((x, y), (x + 1, y), y == 1, 50 if y == 1 else None) for x in range(COLUMNS - 1) for y in range(ROWS)]
    up = [((x, y), (x, y + 1), False, None) for x in range(COLUMNS) for y in range(ROWS - 1)]
    return across + [street for street in up if street[1][1] != RIVER or street[0][0] == COLUMNS - 1]


def directions():
    return [(*ends, speed) for a, b, one_way, speed in streets() for ends in [(a, b), (b, a)][: 2 - one_way]]


def wkt(*corners):
    return f"LINESTRING ({', '.join('{} {}'.format(*place(corner)) for corner in corners)})"


def road_file(form):
    if form == "graphml":
        graph = networkx.MultiDiGraph()
        for a, b, speed in directions():
            graph.add_edge(str(a), str(b), **({"maxspeed": f"['{speed}', '{speed}']"} if speed else {}))
            graph.add_nodes_from((str(end), dict(zip("xy", map(str, place(end)), strict=True))) for end in (a, b))
        networkx.write_graphml(graph, "roads.graphml")
    elif form == "geojson":
        features = [
            {
                "geometry": {"type": "LineString", "coordinates": [place(b), place(a)]},
                "properties": {"oneway": "-1" if one_way else None, "maxspeed": speed},
            }
            for a, b, one_way, speed in streets()
        ]
        write("roads.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    else:
        # In the second form, the way back has its nodes and no geometry.
        rows = [(str(a), str(b), wkt(a, b) if form == "csv" or a < b else None, speed) for a, b, speed in directions()]
        table = pl.DataFrame(
            rows, ["from_node_id", "to_node_id", "geometry", "speed_kph"], orient="row", infer_schema_length=None
        )
        table.write_csv(f"roads.{form}")
    return f"roads.{form}"


@pytest.fixture(scope="module")
def quickest():
    """Seconds and km, by origin and destination."""
    onward, ways = {}, {}
    for a, b, speed in directions():
        km = float(great_circle_km(*place(a)[::-1], *place(b)[::-1]))
        onward.setdefault(a, []).append((km / (speed or SPEED) * 3600, km, b))
    for origin in onward:
        queue = [(0.0, 0.0, origin)]
        while queue:
            seconds, km, corner = heapq.heappop(queue)
            if (origin, corner) not in ways:
                ways[origin, corner] = seconds, km
                for more_seconds, more_km, after in onward[corner]:
                    heapq.heappush(queue, (seconds + more_seconds, km + more_km, after))
    return ways


def trips(count, days=1):
    """Eastward trips near the river, each on its own bank, from the end far from the bridge."""
    rng = np.random.default_rng(0)
    rows = rng.integers(0, 4, (count, 2)) + RIVER * rng.integers(0, 2, (count, 1))
    corners = [((rng.integers(0, 6), a), (rng.integers(4, 14), b)) for a, b in rows]
    seconds = np.sort(rng.integers(0, 1800, count) + 86_400 * rng.integers(0, days, count))
    table = pl.DataFrame([(*place(a)[::-1], *place(b)[::-1]) for a, b in corners], PLACES, orient="row")
    starts = [MONDAY + timedelta(hours=8, seconds=int(second)) for second in seconds]
    return table.with_columns(start=pl.Series(starts), trip_id=np.arange(count).astype(str)), corners, seconds


@pytest.mark.parametrize("form", ["graphml", "geojson", "csv", "txt"])
def test_the_table_equals_a_plain_dijkstra(cli, quickest, form):
    corners = list(product(range(0, COLUMNS, 4), range(ROWS)))
    pairs = list(product(corners, corners))
    orders = pl.DataFrame([(*place(a)[::-1], *place(b)[::-1]) for a, b in pairs], PLACES, orient="row")
    roads = RoadMap(road_file(form)).between([orders], SPEED)
    origins, destinations = roads.snapped(orders).select("origin_node", "destination_node").to_numpy().T
    ways = roads.table[destinations, origins]
    assert_allclose(ways[:, [SECONDS, KM]], [quickest[pair] for pair in pairs], rtol=1e-6)
    after = ways[:, NEXT].astype(int)
    by_next = roads.table[after, origins, SECONDS] + roads.table[destinations, after, SECONDS]
    assert_allclose(by_next, ways[:, SECONDS], rtol=1e-6)
    assert ((after != origins) | (origins == destinations)).all()
    assert quickest[(0, 1), (8, 1)][0] < quickest[(8, 1), (0, 1)][0] / 2


def is_shareable(one, other, quickest):
    direct = [quickest[trip][0] for trip in (one, other)]
    for pickups, dropoffs in product(permutations((0, 1)), repeat=2):
        stops = [(rider, 0) for rider in pickups] + [(rider, 1) for rider in dropoffs]
        legs = [quickest[(one, other)[a][i], (one, other)[b][j]][0] for (a, i), (b, j) in pairwise(stops)]
        carried = [sum(legs[stops.index((rider, 0)) : stops.index((rider, 1))]) for rider in (0, 1)]
        allowed = all(long <= 1.31 * short for long, short in zip(carried, direct, strict=True))
        if legs[0] <= 300 and sum(legs) < sum(direct) * (1 - 1e-6) and allowed:
            return True
    return False


def test_pairs_equal_a_double_loop_and_none_crosses_the_river(cli, quickest):
    table, corners, seconds = trips(200)
    table.write_parquet("trips.parquet")
    cli.json("ingest", "trips.parquet")

    def across():
        north = dict(pl.read_parquet("ride-workspace/clusters.parquet").select("cell", pl.col("lat") > 20.014).rows())
        return sum(n for _, a, b, n in pl.read_parquet("ride-workspace/graph.parquet").rows() if north[a] != north[b])

    options = ["--h3", 10, "--speed", SPEED, "--max-detour", 0.31]
    cli.json("cluster", *options)
    assert across() > 20
    (result,) = cli.json("cluster", *options, "--roads", road_file("geojson"))["results"]
    assert across() == 0
    close = [(corners[a], corners[b]) for a, b in combinations(range(200), 2) if seconds[b] - seconds[a] <= 300]
    assert result["shareable_pairs"] == sum(is_shareable(*pair, quickest) for pair in close) > 200


@pytest.mark.parametrize("in_trip", [False, True])
def test_cars_keep_to_the_roads(cli, quickest, in_trip):
    table, corners, _ = trips(300, days=2)
    table.write_parquet("trips.parquet")
    ride.ingest("trips.parquet")
    ride.cluster(roads=road_file("csv"), speed=SPEED)
    ride.dispatch(step=30, in_trip=in_trip, fleet=40, jobs=1)
    served = pl.read_parquet("ride-workspace/dispatch.parquet").filter(outcome="served").cast({"trip_id": int})
    assert served["pooled"].mean() > 0.2
    assert served["detour"].max() <= 0.3 + 1e-6
    assert_allclose(served["km"], [quickest[corners[trip]][1] for trip in served["trip_id"]], rtol=1e-6)
    for _, car in served.group_by("policy", "car"):
        rides = car.select("trip_id", "pickup", "dropoff").rows()
        stops = sorted((time, corners[trip][end]) for trip, *times in rides for end, time in enumerate(times))
        for (then, here), (now, there) in pairwise(stops):
            assert (now - then).total_seconds() >= quickest[here, there][0] - 1e-2


def test_an_own_dispatcher_sees_cars_on_the_map(cli):
    trips(60)[0].write_parquet("trips.parquet")
    ride.ingest("trips.parquet")
    gaps = []

    def nearest(view):
        apart = np.linalg.norm(view.car_places - view.orders.origin[0], axis=1)
        gaps.append(apart.min())
        return [(car, [0]) for car in apart.argsort() if view.profit(car, [0]) is not None][:1]

    (result,) = ride.dispatch(roads=road_file("csv"), dispatcher=nearest, policy="uniform", fleet=60)["results"]
    assert result["served"] > 40
    assert gaps[0] < 0.5


def test_thinning_moves_no_trip_across_the_river(cli):
    network = RoadMap(road_file("csv")).network
    nodes, node_of = choose_nodes(network, np.ones(len(network.points), dtype=int), most=100)
    assert 50 < len(nodes) <= 100
    east, north = (network.points - network.points.min(axis=0)).T
    on_north_bank, far_from_bridge = north > 1.55, east < 10
    assert (on_north_bank[nodes[node_of]] == on_north_bank)[far_from_bridge].all()


def test_given_lengths_count_and_a_trip_may_start_in_the_middle_of_a_road(cli):
    write("roads.csv", "geometry,length,oneway", f'"{wkt((0, 0), (20, 0))}",20000,no')
    orders = pl.DataFrame([(*place((5, 0))[::-1], *place((end, 0))[::-1]) for end in (15, 30)], PLACES, orient="row")
    assert RoadMap("roads.csv").between([orders], SPEED).snapped(orders)["km"].to_list() == pytest.approx(
        [10], rel=0.02
    )


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        (["geometry,oneway", '"LINESTRING (2.3 48.8, 2.4 48.8)",no'], "another city"),
        (["id,geometry", *(f'{x},"{wkt((x, 0), (x + 1, 0))}"' for x in range(9))], "no connected network"),
        (["id,geometry", '1,"LINESTRING (430000 2210000, 430100 2210000)"'], "not in degrees"),
        (["id,geometry", f'1,"{wkt((0, 0), (1, 0))}"', "2,POINT (1 2)"], "line 3"),
        (["geometry,length", f'"{wkt((0, 0), (1, 0))}",0.42'], "metres"),
        (["geometry,length", f'"SRID=4326;{wkt((0, 0), (1, 0))}",1372'], "metres"),
        (["a,b", "1,2"], "no column geometry"),
        (["<graphml><graph"], "GraphML"),
        (['{"type": "FeatureCollection", "features": []}'], "no lines"),
    ],
)
def test_a_file_that_cannot_serve_is_refused(cli, lines, named):
    trips(20)[0].write_parquet("trips.parquet")
    cli.json("ingest", "trips.parquet")
    assert named in cli.refusal("cluster", "--roads", write("roads.txt", *lines))


def test_trips_far_from_the_roads_are_counted_and_a_changed_file_is_read_again(cli):
    table = trips(50)[0]
    pl.concat(
        [table, table.head(9).with_columns(pl.col("origin_lat") + 0.1, trip_id="x" + pl.col("trip_id"))]
    ).write_parquet("trips.parquet")
    cli.json("ingest", "trips.parquet")
    summary = cli.json("cluster", "--roads", road_file("csv"))
    assert (summary["results"][0]["orders"], summary["results"][0]["off_road"]) == (50, 9)
    assert "9 of 59 orders" in summary["warnings"][0]
    assert cli.json("dispatch", "--policy", "uniform")["windows"][0]["off_road"] == 9
    Path("roads.csv").write_text(Path("roads.csv").read_text().replace(",50", ",60"))
    assert not cli.json("cluster", "--roads", "roads.csv")["up_to_date"]


def test_openstreetmaps_tags_decide_which_lines_cars_may_take(cli):
    def line(corners, **tags):
        return {
            "geometry": {"type": "LineString", "coordinates": [[*place(one), 5, 1] for one in corners]},
            "properties": tags,
        }

    ring = line([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)], highway="primary", junction="roundabout", length="")
    others = [
        line([(0, 0), (1, 1)], **tags) for tags in ({"highway": "footway"}, {"route": "ferry"}, {"railway": "rail"})
    ]
    roads = read_roads(MapFile(Path(write("osm.geojson", json.dumps({"features": [ring, *others]}))), "lines"))
    assert (len(roads.steps), roads.not_for_cars) == (4, 3)


def test_clusters_found_without_roads_are_not_used_on_them(cli):
    trips(400, days=2)[0].write_parquet("trips.parquet")
    ride.ingest("trips.parquet")
    ride.cluster(to_date=MONDAY.date())
    runs = [ride.dispatch(policy="uniform", step=90, roads=roads) for roads in (None, road_file("csv"))]
    assert [run["windows"][0]["stored_clusters"] for run in runs] == [True, False]

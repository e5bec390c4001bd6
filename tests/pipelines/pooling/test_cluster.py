"""`ride cluster`, and its shareable pairs against a plain reading of their definition."""

import json
import math
from collections import Counter
from datetime import datetime, timedelta
from itertools import combinations, pairwise, permutations
from pathlib import Path

import h3
import numpy as np
import polars as pl
import pytest

from ride.pipelines.pooling import orders as order_book
from support.samples import (
    MONDAY,
    chengdu_row,
    evenly,
    haikou_file,
    portal_file,
    stored_trips,
    write,
)


def km(a, b):
    (lat_a, lng_a), (lat_b, lng_b) = (map(math.radians, point) for point in (a, b))
    chord = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin((lng_b - lng_a) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(chord))


def shareable(one, other, max_wait, speed, max_detour):
    trips = [
        ((trip["origin_lat"], trip["origin_lng"]), (trip["destination_lat"], trip["destination_lng"]))
        for trip in (one, other)
    ]
    if abs((one["start"] - other["start"]).total_seconds()) > max_wait:
        return False
    if km(trips[0][0], trips[1][0]) / speed * 3600 > max_wait:
        return False
    direct = [km(*trip) for trip in trips]
    for pickups in permutations((0, 1)):
        for dropoffs in permutations((0, 1)):
            stops = [(rider, 0) for rider in pickups] + [(rider, 1) for rider in dropoffs]
            legs = [km(trips[a][i], trips[b][j]) for (a, i), (b, j) in pairwise(stops)]
            carried = [sum(legs[stops.index((rider, 0)) : stops.index((rider, 1))]) for rider in (0, 1)]
            if sum(legs) < sum(direct) and all(c <= (1 + max_detour) * d for c, d in zip(carried, direct, strict=True)):
                return True
    return False


@pytest.mark.parametrize(
    ("seed", "max_wait", "speed", "max_detour"), [(0, 300, 20, 0.3), (1, 120, 35, 0.1), (2, 600, 12, 1.5)]
)
def test_the_graph_equals_a_plain_double_loop(cli, monkeypatch, seed, max_wait, speed, max_detour):
    monkeypatch.setattr(order_book, "_ORDERS_AT_ONCE", 150)
    cli.json("ingest", haikou_file("h.txt", 450, seed, days=2))
    options = ["--max-wait", max_wait, "--speed", speed, "--max-detour", max_detour, "--jobs", 1 + seed]
    (result,) = cli.json("cluster", *options)["results"]
    trips = stored_trips().to_dicts()
    pairs = Counter(
        tuple(sorted(h3.latlng_to_cell(trip["origin_lat"], trip["origin_lng"], 8) for trip in pair))
        for pair in combinations(trips, 2)
        if shareable(*pair, max_wait, speed, max_detour)
    )
    assert (result["window"], result["shareable_pairs"]) == ("all 07-10", pairs.total())
    assert pairs.total() > 20
    graph = pl.read_parquet("ride-workspace/graph.parquet")
    assert {(a, b): n for _, a, b, n in graph.rows()} == {
        cells: n for cells, n in pairs.items() if cells[0] != cells[1]
    }
    label = dict(pl.read_parquet("ride-workspace/clusters.parquet").select("cell", "cluster").rows())
    assert (result["cells"], result["clusters"]) == (len(label), len(set(label.values())))
    kept = sum(n for _, a, b, n in graph.rows() if label[a] == label[b]) / graph["pairs"].sum()
    assert result["kept_share"] == pytest.approx(kept)


def test_orders_pair_across_midnight_and_at_exactly_the_longest_wait(cli):
    times = [datetime(2016, 11, 2, 23, 58) + timedelta(seconds=second) for second in (0, 60, 300, 361)]
    cli.json("ingest", write("orders", *(chengdu_row(f"a{n}", time) for n, time in enumerate(times))))
    summary = cli.json("cluster")
    assert (summary["results"][0]["window"], summary["results"][0]["shareable_pairs"]) == ("all 00-24", 4)
    assert cli.json("cluster", "--window", "wed 23-01")["results"][0]["shareable_pairs"] == 4


def test_chicagos_rounded_orders_are_spread_with_the_seed(cli):
    cli.json("ingest", portal_file("a.csv", [MONDAY + timedelta(hours=8)] * 90, origin=6))
    assert "spread" in cli.text("cluster")
    (first,), (other,) = (cli.json("cluster", "--seed", seed)["results"] for seed in (0, 1))
    # Five ninths of pairs lie within 300 s of each other in a slot of 900.
    assert first["shareable_pairs"] / (90 * 89 / 2) == pytest.approx(5 / 9, abs=0.05)
    assert first["cells"] > 5
    assert first != other
    assert cli.json("cluster")["results"] == [first]


def test_output_draws_each_cell(cli):
    cli.json("ingest", haikou_file("h.txt"))
    for ending in ("geojson", "csv"):
        cli.json("cluster", "--output", f"out.{ending}")
    features = json.loads(Path("out.geojson").read_text())["features"]
    assert [feature["properties"]["cell"] for feature in features] == pl.read_csv("out.csv")["cell"].to_list()
    (ring,) = features[0]["geometry"]["coordinates"]
    lng, lat = np.mean(ring[:-1], axis=0)
    assert (h3.latlng_to_cell(lat, lng, 8), ring[0]) == (features[0]["properties"]["cell"], ring[-1])
    assert "has no trips" in cli.refusal("cluster", "--window", "sun 03-04")


def test_trips_with_no_places_cannot_be_clustered(cli):
    cli.json("ingest", portal_file("a.csv", evenly(MONDAY, 24, 1), origin=""))
    assert "No trip has coordinates" in cli.refusal("cluster")


def test_the_flags_choose_the_method(cli):
    cli.json("ingest", haikou_file("h.txt", 900, days=2))
    papers = cli.json("cluster", "--method", "variance")
    assert cli.json("cluster", "--max-variance", 50)["results"] == papers["results"]
    ours = cli.json("cluster", "--regions", 4)
    assert (papers["method"], ours["method"], cli.json("cluster")["method"]) == ("variance", *["communities"] * 2)
    assert ours["results"][0]["clusters"] == 4
    assert "--regions is for" in cli.refusal("cluster", "--method", "variance", "--regions", 4)
    assert "only one of them" in cli.refusal("cluster", "--max-variance", 9, "--regions", 4)
    assert "cells that have orders" in cli.refusal("cluster", "--regions", 5000)
    write("ride-workspace/ride.toml", "[cluster]", 'method = "communities"')
    assert cli.json("cluster", "--max-variance", 50)["results"] == papers["results"]


def test_the_held_out_share_is_that_of_earlier_regions_on_later_pairs(cli):
    cli.json("ingest", haikou_file("h.txt", 1500, days=2))
    (first,) = cli.json("cluster", "--to", "2017-05-01", "--max-variance", 2)["results"]
    label = dict(pl.read_parquet("ride-workspace/clusters.parquet").select("cell", "cluster").rows())
    cli.json("cluster", "--from", "2017-05-02")
    later = pl.read_parquet("ride-workspace/graph.parquet")
    kept = sum(n for _, a, b, n in later.rows() if label.get(a, a) == label.get(b, b)) / later["pairs"].sum()
    (both,) = cli.json("cluster", "--max-variance", 2)["results"]
    assert (first["held_out_kept_share"], both["held_out_kept_share"]) == (None, pytest.approx(kept))
    orders = pl.read_parquet("ride-workspace/clusters.parquet").group_by("cluster").agg(pl.sum("orders"))["orders"]
    assert both["largest_share"] == pytest.approx(orders.max() / orders.sum())


def test_regions_are_named_after_their_busiest_places(cli):
    at_eight = [MONDAY + timedelta(hours=8)]
    cli.json("ingest", portal_file("a.csv", at_eight * 90, origin=6), portal_file("b.csv", at_eight * 40, origin=41))
    for wanted, names in {2: {"Lake View", "Hyde Park"}, 3: {"Lake View", "Lake View (2)", "Hyde Park"}}.items():
        (result,) = cli.json("cluster", "--regions", wanted)["results"]
        assert {region["name"] for region in result["largest"]} == names
        assert set(pl.read_parquet("ride-workspace/clusters.parquet")["name"]) == names

"""Zones that have ids and no centres."""

import polars as pl


def test_zones_with_no_centres_merge_with_those_that_are_quickest_to_reach(cli):
    places = {"a1": 0, "a2": 2, "a3": 4, "b1": 30, "b2": 32}
    rows = [
        ("2024-04-01 08:00:00", 120 + 60 * abs(places[start] - places[end]), 9.0, start, end)
        for start in places
        for end in places
        for _ in range(9 if start[1] == "2" else 5)
    ]
    pl.DataFrame(rows, ["start", "seconds", "fare", "origin_area", "destination_area"], orient="row").write_csv("t.csv")
    cli.json("ingest", "t.csv")
    assert cli.json("zones", "--max-zones", 2)["zones"] == 2
    merged = pl.read_parquet("ride-workspace/places.parquet")
    assert sorted(merged.group_by("zone").agg("place")["place"].to_list()) == [["a1", "a2", "a3"], ["b1", "b2"]]

"""`ride zones`: Chicago's areas, H3 cells and a user's own zones."""

import json
from pathlib import Path

import h3
import polars as pl
import pytest

from support.samples import (
    WEDNESDAY_7,
    evenly,
    haikou_file,
    portal_file,
    write,
)


def test_chicago_has_its_77_named_areas(cli):
    cli.json("ingest", portal_file("a.csv", evenly(WEDNESDAY_7, 1, 20)))
    assert cli.json("zones")["zones"] == 77
    zones = pl.read_parquet("ride-workspace/zones.parquet")
    assert zones.filter(zone="32").select("name", "lat", "lng").row(0) == ("Loop", 41.8789, -87.6252)


def test_thin_cells_are_merged_and_no_trip_is_lost(cli):
    cli.json("ingest", haikou_file("h.txt"))
    summary = cli.json("zones", "--h3", 9, "--max-zones", 15)
    zones = pl.read_parquet("ride-workspace/zones.parquet")
    assert summary["zones"] == len(zones) == 15 < summary["places"]
    assert {h3.get_resolution(cell) for cell in zones["zone"]} == {9}
    assert zones["trip_ends"].sum() == 1200
    assert cli.json("fit")["trips_used"] == 600
    assert "Drop --areas" in cli.refusal("zones", "--areas")
    assert "only one" in cli.refusal("zones", "--areas", "--h3", 8)


def square(name, west):
    ring = [[west, 41], [west + 1, 41], [west + 1, 42], [west, 42], [west, 41]]
    return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}


@pytest.mark.parametrize("kind", ["boundaries", "centres", "tracts"])
def test_a_users_own_zones_are_kept_in_the_workspace(cli, kind):
    header = "trip_start_timestamp,trip_seconds,fare," + ",".join(
        f"{end}_{part}" for end in ("pickup", "dropoff") for part in ("latitude", "longitude", "census_tract")
    )
    rows = [
        "2019-07-03 "
        f"07:{n:02},3000,10,41.5,{-88.02 if n < 6 else -87.98},{17031000100 + (n >= 6)}.0,41.5,-87.98,17031000101"
        for n in range(10)
    ]
    cli.json("ingest", write("a.csv", header, *rows, "2019-07-03 07:30,3000,10,45,-80,5,45,-80,5"))
    content = {
        "boundaries": json.dumps({"type": "FeatureCollection", "features": [square("West", -89), square("East", -88)]}),
        "centres": "Zone;Latitude;Lon\nWest;41,5;-88,03\nEast;41,5;-87,97",
        "tracts": "GEOID,area\n17031000100,West\n17031000101,East",
    }
    zones = cli.json("zones", f"--{kind}", write("zones.dat", content[kind]))["busiest"]
    assert [(zone["name"], zone["trip_ends"]) for zone in zones] == [("East", 14), ("West", 6)]
    assert "zones.dat" in cli.refusal("zones", f"--{kind}", write("zones.dat", "{}"))
    Path("zones.dat").unlink()
    cli.json("ingest", write("b.csv", header, rows[0].replace("07:00", "07:45")))
    summary = cli.json("fit")
    assert (summary["zones"], summary["trips_used"], summary["trips_left_out"]) == (2, 11, {"no_zone": 1})
    assert "no such file" in cli.refusal("zones", f"--{kind}", "absent")


@pytest.mark.parametrize("kind", ["centres", "boundaries"])
def test_own_zones_take_the_id_that_trips_use_and_place_them_for_pooling(cli, kind):
    rows = [f"{start},48,79" for start in evenly(WEDNESDAY_7, 1, 4)]
    cli.json("ingest", write("a.csv", "tpep_pickup_datetime,PULocationID,DOLocationID", *rows))
    features = [square(name, west) for name, west in (("West", -75), ("East", -74))]
    for number, (feature, area) in enumerate(zip(features, ("048", "079"), strict=True)):
        feature["properties"] |= {"id": number, "LocationID": area}
    content = {
        "centres": "LocationID,Zone,lat,lon\n048,West,40.76,-73.99\n079,East,40.73,-73.98",
        "boundaries": json.dumps({"type": "FeatureCollection", "features": features}),
    }
    zones = cli.json("zones", f"--{kind}", write("zones.dat", content[kind]))["busiest"]
    assert [(zone["zone"], zone["name"]) for zone in zones] == [("48", "West"), ("79", "East")]
    assert cli.json("cluster", "--window", "wed")["results"][0]["orders"] == 4
    cli.json("zones", "--areas")
    assert {stage["stage"]: stage["state"] for stage in cli.json("status")["stages"]}["cluster"] == "stale"


@pytest.mark.parametrize(("end", "lacking"), [("pickup", "a drop-off place"), ("dropoff", "a pickup place")])
def test_the_end_that_has_no_place_is_named(cli, end, lacking):
    cli.json("ingest", write("a.csv", f"trip_start_timestamp,{end}_community_area", f"{WEDNESDAY_7},8"))
    message = cli.refusal("zones")
    assert (lacking in message, "tract" in message) == (True, False)


def test_coordinates_serve_where_no_area_is_the_citys(cli):
    ends = [f"{end}_{part}" for end in ("pickup", "dropoff") for part in ("community_area", "latitude", "longitude")]
    row = f"{WEDNESDAY_7},north,41.9,-87.6,south,41.8,-87.6"
    cli.json("ingest", write("a.csv", ",".join(["trip_start_timestamp", *ends]), *[row] * 12))
    assert cli.json("zones")["kind"] == "h3"


def test_new_yorks_zones_have_names_and_a_merged_one_says_so(cli):
    routes = ["161,162", "162,161", "161,161", "161,161", "161,132", "132,161", "132,132", "132,132"]
    rows = [f"{WEDNESDAY_7},{route},{300 if '132' not in route else 2400}" for route in routes]
    cli.json("ingest", write("a.csv", "tpep_pickup_datetime,PULocationID,DOLocationID,trip_time", *rows))
    assert [zone["name"] for zone in cli.json("zones")["busiest"]] == ["Midtown Center", "JFK Airport", "Midtown East"]
    merged, airport = cli.json("zones", "--max-zones", 2)["busiest"]
    assert (merged["name"], airport["name"]) == ("Midtown Center (2 merged areas)", "JFK Airport")
    assert (airport["lat"], airport["lng"]) == pytest.approx((40.64, -73.78), abs=0.01)


def test_cells_that_are_numbered_again_are_said_to_be(cli, city):
    assert "numbered" not in cli.run("zones", "--h3", 7).stderr
    assert "Match prices by id" in " ".join(cli.run("zones", "--h3", 6).stderr.split())

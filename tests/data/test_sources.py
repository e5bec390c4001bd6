"""Each publisher's rows, as they reach the trip table."""

from datetime import datetime

import polars as pl
import pytest

from ride.data.schema import TRIPS
from support.samples import PORTAL_HEADER, chengdu_row, haikou_file, portal_row, stored_trips, write


def only_trip():
    (trip,) = stored_trips().to_dicts()
    return {
        key: pytest.approx(value, abs=2e-5) if isinstance(value, float) else value
        for key, value in trip.items()
        if value is not None
    }


def test_a_chicago_ride_hailing_row(cli):
    assert cli.json("ingest", write("a.csv", PORTAL_HEADER, portal_row()))["source"] == "chicago-tnp"
    assert stored_trips().schema == TRIPS
    assert only_trip() == {
        "trip_id": "a1",
        "start": datetime(2019, 7, 3, 7, 15),
        "seconds": 600,
        "km": 3.218688,
        "fare": 10,
        "fees": 2.55,
        "origin_area": "8",
        "destination_area": "32",
        "shared": False,
    }


def test_a_chicago_taxi_row(cli):
    header = "Taxi ID,Trip Start Timestamp,Trip Seconds,Fare,Tips,Tolls,Extras,Community Areas,Pickup Centroid Location"
    row = 'cab,"12/31/2015 12:30:00 AM","1,260","$1,008.25",$2.00,,$1.50,37,POINT (-87.62 41.88)'
    assert cli.json("ingest", write("a.csv", header, row))["source"] == "chicago-taxi"
    assert only_trip() == {
        "driver_id": "cab",
        "start": datetime(2015, 12, 31, 0, 30),
        "seconds": 1260,
        "fare": 1008.25,
        "fees": 1.5,
        "origin_lat": 41.88,
        "origin_lng": -87.62,
    }


def test_fees_are_the_total_less_fare_and_tip_where_no_column_has_them(cli):
    cli.json("ingest", write("a.csv", "trip_start_timestamp,fare,tip,trip_total", "1562138100,10,3,15.55"))
    assert only_trip() == {"start": datetime(2019, 7, 3, 7, 15), "fare": 10, "fees": 2.55}


@pytest.mark.parametrize(
    "header",
    [
        [],
        ["订单ID,开始计费时间,结束计费时间,上车位置经度,上车位置纬度,下车位置经度,下车位置纬度,reward"],
        ["a,b,c,d,e,f,g,h"],
    ],
)
def test_a_chengdu_row_gets_local_time_and_wgs84(cli, header):
    assert cli.json("ingest", write("order_20161102", *header, chengdu_row()))["source"] == "didi-chengdu"
    trip = only_trip()
    assert (trip["start"], trip["seconds"], trip["fare"]) == (datetime(2016, 11, 2, 9, 30), 900, 4.25)
    assert (trip["origin_lng"], trip["origin_lat"]) == (104.09210, 30.70635)


def test_a_converted_copy_is_left_where_it_is(cli):
    cli.json("ingest", write("order", chengdu_row()), "--datum", "wgs84")
    assert only_trip()["origin_lng"] == 104.09464
    assert "already stored as wgs84" in cli.refusal("ingest", "order", "--datum", "gcj02")


def test_haikou_has_its_destination_first_and_its_own_units(cli):
    source = pl.read_csv(haikou_file("h.txt", 50), separator="\t").rename(lambda name: name.partition(".")[2])
    assert cli.json("ingest", "h.txt", "--datum", "wgs84")["source"] == "didi-haikou"
    expected = source.select(
        origin_lat="starting_lat",
        destination_lng="dest_lng",
        seconds=pl.col("normal_time") * 60,
        km=pl.col("start_dest_distance") / 1000,
        shared=pl.col("combo_type") == 4,
    )
    assert stored_trips().select(expected.columns).equals(expected)


def test_points_that_are_not_on_earth_are_null_and_counted(cli):
    rows = [f"2019-07-03,{point}" for point in ("200,-87.6", "0,0", "41.9,-87.6")]
    summary = cli.json("ingest", write("a.csv", "trip_start_timestamp,pickup_latitude,pickup_longitude", *rows))
    assert stored_trips()["origin_lng"].to_list() == [None, None, -87.6]
    assert summary["unreadable"] == {"origin_lat": 2, "origin_lng": 2}

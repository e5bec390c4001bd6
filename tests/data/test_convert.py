"""The price, the duration and the places that follow from a row."""

from datetime import UTC, datetime

import polars as pl
import pytest

import ride
from support.samples import chengdu_row, stored_trips, write

NEW_YORK = "tpep_pickup_datetime,tpep_dropoff_datetime"
CHICAGO = "trip_start_timestamp"
AT = "2019-07-03 07:15:00"


def read(header, *rows, **options):
    ride.ingest(write("a.csv", header, *rows), **options)
    return stored_trips()


@pytest.mark.parametrize(
    ("header", "cells", "prices"),
    [
        (
            "tpep_pickup_datetime,fare_amount,extra,congestion_surcharge,tip_amount,total_amount",
            ["10,3.5,2.5,2,15.5", "10,1,,,13.5", "10,1,2.5,2,", ",1,2.5,2,15.5"],
            [(10, 3.5), (10, 3.5), (10, 3.5), (10, 3.5)],
        ),
        ("tpep_pickup_datetime,fare_amount,tip_amount,total_amount", ["10,2,15.5"], [(10, 3.5)]),
        (f"{CHICAGO},fare,tips,extras,trip_total", ["10,2,1,13.5"], [(10, 1.5)]),
        (f"{CHICAGO},tip,additional_charges,trip_total", ["2,2.5,14.5"], [(10, 2.5)]),
        (f"{CHICAGO},trip_total", ["14.5"], [(14.5, None)]),
        (f"{CHICAGO},fare,extras,trip_total", ["10,1,14.5"], [(10, 1)]),
        ("start,origin_area,fare,tip,total", ["a,10,2,15"], [(10, 3)]),
    ],
)
def test_the_price_is_the_total_less_the_tip(cli, header, cells, prices):
    assert read(header, *(f"{AT},{row}" for row in cells)).select("fare", "fees").rows() == prices


def test_the_end_fills_a_blank_duration_unless_rounding_hides_it(cli):
    rows = [f"{AT},2019-07-03 07:30:00,700", f"{AT},2019-07-03 07:30:00,", f"{AT},{AT},"]
    assert read(f"{CHICAGO},trip_end_timestamp,trip_seconds", *rows)["seconds"].to_list() == [700, 900, None]


def test_a_duration_across_a_clock_change_is_the_time_that_passed(cli):
    spans = {
        "2022-03-13 01:55,2022-03-13 03:05": 600,
        "2022-11-06 01:55,2022-11-06 01:05": 600,
        "2022-11-06 01:05-04:00,2022-11-06 01:15-05:00": 4200,
        "2022-11-06 01:05 EDT,2022-11-06 01:25 EST": 4800,
        "2022-11-06 01:55 UTC,2022-11-06 01:10 UTC": 900,
        "2022-06-01 01:55,2022-06-01 03:05": 4200,
    }
    assert read(NEW_YORK, *spans)["seconds"].to_list() == list(spans.values())


def test_typed_times_give_the_duration_even_in_an_unknown_city(cli):
    start, end = (
        pl.Series([datetime(2022, 10, 30, hour, 10, tzinfo=UTC)]).dt.convert_time_zone("Europe/Paris")
        for hour in (0, 1)
    )
    pl.DataFrame({"start": start, "end": end, "origin_area": "a"}).write_parquet("a.parquet")
    ride.ingest("a.parquet")
    assert stored_trips().select("start", "seconds").row(0) == (datetime(2022, 10, 30, 2, 10), 3600)


@pytest.mark.parametrize(
    ("zone", "written", "hour"),
    [("America/Chicago", "EDT", 7), ("America/New_York", "CST", 10), ("Asia/Shanghai", "CST", 8)],
)
def test_a_zones_abbreviation_is_an_offset(cli, zone, written, hour):
    assert read("start,origin_area", f"2019-07-03 08:00 {written},a", timezone=zone)["start"].item().hour == hour


def test_haikous_instants_are_moved_to_its_clock(cli):
    trips = read("departure_time,starting_lng", "1497916800,110.3", "2017-06-20T00:00:00Z,110.3")
    assert trips["start"].to_list() == [datetime(2017, 6, 20, 8)] * 2


def test_new_yorks_utc_is_kept_with_advice(cli):
    result = cli.run("ingest", write("a.csv", "tpep_pickup_datetime,fare_amount", f"{AT} UTC,5"))
    assert "--again --timezone America/New_York" in result.stderr
    cli.json("ingest", "a.csv", "--again", "--timezone", "America/New_York")
    assert stored_trips()["start"].item().hour == 3


@pytest.mark.parametrize("unit", ["seconds", "minutes"])
def test_durations_in_words_and_clock_text(cli, unit):
    texts = ["0:12:30", "0 days 00:12:30.000", "12:30", "PT12M30S", "12.5 mins", "12m 30s", "1899-12-31 00:12:30"]
    rows = [f"{AT},{text}" for text in [*texts * 30, '"1 day, 0:00:01"', "long"]]
    trips = read("start,took", *rows, map="seconds=took", duration_unit=unit)
    assert trips["seconds"].to_list() == pytest.approx([750] * 210 + [86_401, None])


def test_bare_dates_are_refused_by_the_fit_until_they_get_a_time_of_day(cli):
    header = f"{CHICAGO},trip_seconds,fare,pickup_community_area,dropoff_community_area,Hour"
    rows = [f"2019-07-03,600,10,8,32,{time}" for time in ("8", "20:05", "8:05 PM", "noon")]
    assert "time of day" in cli.run("ingest", write("a.csv", header, *rows)).stderr
    assert "--again --map time_of_day=NAME" in cli.refusal("fit")
    assert cli.json("ingest", "a.csv", "--again", "--map", "time_of_day=Hour")["reasons"] == {"unreadable_start": 1}
    assert stored_trips()["start"].dt.to_string("%R").to_list() == ["08:00", "20:05", "20:05"]


@pytest.mark.parametrize(
    ("lines", "lat"),
    [
        (["pickup_datetime,pickup_longitude,pickup_latitude", f"{AT},40.75,-73.98", f"{AT},-73.98,40.75"], 40.75),
        ([f"{CHICAGO},pickup_centroid_location", f'{AT},"(41.88, -87.63)"'], 41.88),
        (["departure_time,starting_lng,starting_lat", f"{AT},20.02,110.33"], 20.02),
        ([chengdu_row(lng=30.7, lat=104.1)], 30.7),
    ],
)
def test_swapped_coordinates_are_put_right_with_a_warning(cli, lines, lat):
    assert "swapped" in cli.run("ingest", write("a.csv", *lines), "--datum", "wgs84").stderr
    assert set(stored_trips()["origin_lat"]) == {lat}


def test_chicagos_areas_however_they_are_spelt(cli):
    areas = {"08": "8", "NEAR NORTH SIDE": "8", "Ohare": "76", "The Loop": "32", "8 - Near North Side": "8", "x": "x"}
    trips = read(f"{CHICAGO},pickup_community_area", *(f"{AT},{area}" for area in areas))
    assert trips["origin_area"].to_list() == list(areas.values())


def test_other_ids_keep_their_zeros_and_fractions(cli):
    areas = {"origin_area": [8.01, 8.02, 8.0, float("nan")], "destination_area": "02134"}
    pl.DataFrame({"start": AT, **areas}).write_parquet("a.parquet")
    ride.ingest("a.parquet")
    assert stored_trips()["origin_area"].to_list() == ["8.01", "8.02", "8", None]
    assert set(stored_trips()["destination_area"]) == {"02134"}


@pytest.mark.parametrize("field", ["seconds", "minutes", "hours"])
def test_a_typed_duration_keeps_its_length_whatever_unit_it_is_mapped_to(cli, field):
    seconds = [750, 5, 90_061, -65, None]
    table = pl.DataFrame({"start": AT, "length": seconds}).with_columns(length=pl.duration(seconds="length"))
    table.write_parquet("a.parquet")
    ride.ingest("a.parquet", map=["start=start", f"{field}=length"])
    assert stored_trips()["seconds"].round(6).to_list() == seconds

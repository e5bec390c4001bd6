"""Finding a file's source and columns where its header tells only a part."""

import polars as pl
import pytest

import ride
from support.samples import chengdu_row, stored_trips, write

AT = "2019-07-03 07:15:00"


def test_common_names_are_new_yorks_only_with_points_there(cli):
    header = "pickup_datetime,pickup_longitude,pickup_latitude,fare_amount"
    assert "not a trip file" in cli.refusal("ingest", write("boston.csv", header, f"{AT},-71.06,42.36,9"))
    assert ride.ingest(write("a.csv", header, f"{AT},0,0,9", f"{AT},(73.98),40.75,9"))["source"] == "nyc-taxi"
    assert ride.ingest("a.csv", "mapped", map="start=pickup_datetime")["source"] == "other"


def test_chengdus_unknown_names_are_read_by_position_only_in_its_order(cli):
    header = "order_id,start_time,until,pickup_lng,pickup_lat,x,y,money"
    assert "'money' as fare" in cli.run("ingest", write("a.csv", header, chengdu_row())).stderr
    assert stored_trips().select("seconds", "fare", pl.col("destination_lat").round(1)).row(0) == (900, 4.25, 30.7)
    write("b.csv", header.replace("start_time,until", "since,start_time"), chengdu_row())
    assert "'money'" in cli.run("ingest", "b.csv", "-w", "b").stderr
    assert stored_trips("b")["fare"].item() is None


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_stacked_columns_make_one_field(cli, form):
    start = pl.Series([AT]).str.to_datetime()
    yellow = pl.DataFrame({"tpep_pickup_datetime": start, "airport_fee": 1.25})
    green = pl.DataFrame({"lpep_pickup_datetime": start, "Airport_fee": 2})
    stacked = pl.concat([yellow, green], how="diagonal")
    stacked.write_csv("a", null_value="NA") if form == "csv" else stacked.write_parquet("a")
    assert ride.ingest("a")["rows_rejected"] == 0
    assert stored_trips()["fees"].to_list() == [1.25, 2]


@pytest.mark.parametrize("tails", [["", "", ",,", ","], [",,", ",,", ",,", ""], ["", ",\r", "", ',""']])
def test_empty_trailing_fields_on_some_rows(cli, tails):
    rows = [f"{AT},{fare}{tail}" for fare, tail in enumerate(tails)]
    assert ride.ingest(write("a.csv", "trip_start_timestamp,fare", *rows, f"{AT},1,250", AT))["rows_read"] == 6
    assert stored_trips()["fare"].to_list() == [0, 1, 2, 3]
    assert pl.read_parquet("ride-workspace/rejects.parquet")["raw"].to_list() == [f"{AT},1,250", AT]

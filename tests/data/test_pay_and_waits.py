"""Drivers' pay and riders' waits, as they are read and stored."""

import shutil

import polars as pl

import ride
from support.paths import ROOT
from support.samples import stored_trips, write

HEADER = "hvfhs_license_num,request_datetime,pickup_datetime,trip_time,PULocationID,base_passenger_fare,tips,driver_pay"


def test_new_yorks_app_files_give_both_even_as_the_clocks_change(cli):
    rows = [
        "HV3,2023-03-01 08:00:00,2023-03-01 08:04:30,600,4,20,3,15.5",
        "HV3,2023-03-12 01:58:00,2023-03-12 03:01:00,600,4,9,0,",
    ]
    ride.ingest(write("apps.csv", HEADER, *rows))
    assert stored_trips().select("wait", "driver_pay").rows() == [(270, 15.5), (180, None)]


def test_a_file_whose_only_time_is_the_request_is_read_with_a_note(cli):
    write("apps.csv", HEADER.replace("pickup_datetime,", ""), "HV3,2023-03-01T08:00:00,600,4,20,3,15.5")
    assert "starts at its request" in " ".join(cli.run("ingest", "apps.csv").stderr.split())
    trip = stored_trips().row(0, named=True)
    assert (str(trip["start"]), trip["wait"], trip["driver_pay"]) == ("2023-03-01 08:00:00", None, 15.5)


def test_they_can_be_mapped(cli):
    write("own.csv", "at,asked,eta,earned,origin_area", "2023-03-01 08:05:00,2023-03-01 08:03:00,3.5,7,A")
    for number, (mapping, wait) in enumerate([("requested=asked", 120), ("wait_minutes=eta", 210), ("wait=eta", 3.5)]):
        ride.ingest("own.csv", f"w{number}", map=["start=at", "driver_pay=earned", mapping])
        assert stored_trips(f"w{number}").select("wait", "driver_pay").row(0) == (wait, 7)


def test_trips_stored_without_them_stay_one_table_with_new_ones(cli):
    shutil.copytree(ROOT / "tests/workspaces/format-1", "ride-workspace")
    before = pl.read_parquet("ride-workspace/trips/*.parquet")
    assert "wait" not in before.columns
    ride.ingest(before.head(3).with_columns(trip_id=pl.col("trip_id") + "x", wait=60), city="Chicago")
    after = pl.read_parquet("ride-workspace/trips/*.parquet")
    assert after.head(len(before)).select(before.columns).equals(before)
    assert after["wait"].sum() == 180
    assert ride.status()["stages"][0]["state"] == "up_to_date"

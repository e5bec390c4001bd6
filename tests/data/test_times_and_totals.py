"""Times, totals and ids that are easy to misread in silence."""

from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import ride
from support.samples import MONDAY, write
from support.towns import town_trips

PLACES = {"origin_area": "a", "destination_area": "b"}


def stored(column):
    return ride.table("trips")[column].to_list()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0830", "0007", "2359"], ["08:30", "00:07", "23:59"]),
        (["830", "7", "0"], ["08:30", "00:07", "00:00"]),
        (["8", "7", "23"], ["08:00", "07:00", "23:00"]),
        (["83000", "700", "235900"], ["08:30", "00:07", "23:59"]),
        (["8 pm", "12 AM", "8:05 PM"], ["20:00", "00:00", "20:05"]),
        (["0.5", "0.25", "0"], ["12:00", "06:00", "00:00"]),
    ],
    ids=str,
)
def test_a_time_of_day_in_digits_is_read_as_its_whole_column_shows(cli, cells, expected):
    ride.ingest(pl.DataFrame({"start": "2024-03-19", "clock": cells, **PLACES}), map="time_of_day=clock")
    assert [f"{start:%H:%M}" for start in stored("start")] == expected


@pytest.mark.parametrize(
    "cell",
    ["2024031908", "202403190800", "20240319T080000", "2024-03-19 13:00:00 +0000 UTC", "2024-03-19T13:00:00-00:00"],
)
def test_compact_times_and_the_spellings_of_utc(cli, cell):
    ride.ingest(pl.DataFrame({"start": cell, **PLACES}), timezone="America/Chicago")
    assert stored("start") == [datetime(2024, 3, 19, 8)]


@pytest.mark.parametrize(
    ("encoding", "names"), [("gbk", ["海口", "龙华", "石山", "水头", "谢"]), ("cp1252", ["Conceição", "Estação"])]
)
def test_ids_that_another_encoding_could_also_spell(cli, encoding, names):
    rows = [f"{MONDAY},{name},{name}" for name in names]
    Path("a.csv").write_text("\n".join(["start,origin_area,destination_area", *rows]), encoding)
    ride.ingest("a.csv")
    assert stored("origin_area") == names


def test_minutes_since_midnight_are_not_taken_for_a_clock(cli):
    pl.DataFrame({"start": "2024-03-19", "clock": range(0, 1440, 7), **PLACES}).write_csv("a.csv")
    assert "08:30" in cli.refusal("ingest", "a.csv", "--map", "time_of_day=clock")


@pytest.mark.parametrize("minutes", [330, 345, -210, 120])
@pytest.mark.parametrize("saved", [False, True])
def test_any_offset_and_any_unused_type_of_pandas_is_read(cli, minutes, saved):
    starts = pd.to_datetime(["2024-02-13 07:03:35", "2024-02-13 23:59:00"])
    frame = pd.DataFrame({"start": starts.tz_localize(timezone(timedelta(minutes=minutes))), "fare": [3, 9], **PLACES})
    frame = frame.assign(month=starts.to_period("M"), span=pd.interval_range(0, 2))
    if saved:
        frame.to_parquet("a.parquet")
    ride.ingest("a.parquet" if saved else frame.assign(band=pd.cut(frame["fare"], 2)))
    assert stored("start") == [datetime(2024, 2, 13, 7, 3, 35), datetime(2024, 2, 13, 23, 59)]


def test_a_total_of_nothing_gives_way_to_the_charges(cli):
    header = "tpep_pickup_datetime,fare_amount,mta_tax,tip_amount,total_amount"
    ride.ingest(write("a.csv", header, *(f"{MONDAY},{cells}" for cells in ("10,0.5,0,0", "10,0.5,2,14", ",0.5,0,0"))))
    assert (stored("fare"), stored("fees")) == ([10, 10, None], [0.5, 2, 0.5])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", ["Восток", "Север", "Вокзал", "Центр"]), ("cp932", ["渋谷", "新宿", "ア", "銀座", "、", "。"])],
)
def test_an_id_in_an_unknown_code_page_reads_the_same_on_every_line(cli, encoding, names):
    rows = [f"{MONDAY},{one},{other}" for one in names for other in names]
    Path("a.csv").write_text("\n".join(["start,origin_area,destination_area", *rows]), encoding)
    assert "--encoding" in cli.run("ingest", "a.csv").stderr
    assert len({*stored("origin_area"), *stored("destination_area")}) == len(names)


def test_chengdus_columns_are_not_read_by_position_against_their_header(cli):
    row = "a,1479164417,1479165234,104.03,30.66,104.07,30.61,11.25"
    for header in ("id,t1,t2,dest_lng,dest_lat,origin_lng,origin_lat,fee", "id,endTime,beginTime,a,b,c,d,fee"):
        assert "--map" in cli.refusal("ingest", write("a.csv", header, row))
    assert "published order" in " ".join(cli.run("ingest", write("a.csv", "a,b,c,d,e,f,g,h", row)).stderr.split())


def test_starts_that_are_rounded_to_the_hour_share_as_the_exact_ones_do(cli):
    rng = np.random.default_rng(0)
    places = {
        f"{end}_{axis}": at + 0.05 * rng.random(1500)
        for end in ("origin", "destination")
        for axis, at in (("lat", 38.9), ("lng", -77))
    }
    starts = np.datetime64("2024-04-16T07", "ms") + rng.integers(3 * 3600, size=1500) * np.timedelta64(1, "s")
    exact = pl.DataFrame({"start": starts, **places})
    pairs = []
    for name, trips in (("exact", exact), ("rounded", exact.with_columns(pl.col("start").dt.truncate("1h")))):
        ride.ingest(trips, name)
        result = ride.cluster(name, window="all 07-10")
        assert result["spread"] == (name == "rounded")
        pairs.append(result["results"][0]["shareable_pairs"])
    assert pairs[1] == pytest.approx(pairs[0], rel=0.1)


def test_offers_are_learnt_at_their_local_hour(cli):
    def offers(time):
        return write("offers.csv", "origin,destination,time,price,accepted", f"1,2,{time},10,yes")

    ride.ingest(town_trips(0, [0]))
    assert "time of day" in " ".join(cli.refusal("learn", offers("2024-07-02")).split())
    assert "--timezone" in cli.refusal("learn", offers("2024-07-02T12:00:00Z"))
    assert cli.json("learn", "offers.csv", "--timezone", "Asia/Kolkata")["windows"][0]["window"] == "wed 17-18"
    log = pl.read_csv("offers.csv").with_columns(pl.col("time").str.to_datetime(time_zone="Etc/UTC"))
    log.write_parquet("offers.parquet")
    assert "--timezone" in cli.refusal("learn", "offers.parquet")
    ride.ingest(town_trips(0, [0]), "other", timezone="America/New_York")
    assert cli.json("learn", offers(1719921600), "-w", "other")["windows"][0]["window"] == "wed 08-09"

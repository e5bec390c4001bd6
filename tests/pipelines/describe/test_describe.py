"""`ride describe`."""

from pathlib import Path

import polars as pl
import pytest

import ride
from support.towns import town_trips


def dearer_from_day_35(day, minutes, hour):
    return (3 + minutes) * (1.2 if day >= 35 else 1)


def test_it_gives_the_files_own_sums_and_marks_what_was_planted(cli):
    trips = town_trips(0, range(63), lambda day: 0.5 if day == 17 else 1, dearer_from_day_35)
    trips = trips.with_columns(fees=2.0, driver_pay=0.75 * pl.col("fare"), wait=240.0)
    ride.ingest(pl.concat([trips, trips.head(1).with_columns(pl.col("start").dt.offset_by("-9y"))]))
    market = cli.json("describe", "--output", "tables")

    by_week = trips.group_by(pl.col("start").dt.truncate("1w")).agg(pl.len(), pl.mean("fare") + 2).sort("start")
    stray, *weeks = market["weeks"]
    assert (market["trips"], stray["trips"], stray["days"]) == (len(trips) + 1, 1, 0)
    for week, (monday, count, price) in zip(weeks, by_week.rows(), strict=True):
        assert (week["week"], week["trips"], week["mean_price"]) == (str(monday.date()), count, pytest.approx(price))
    assert [week["week"] for week in weeks if week["fare_change"]] == ["2024-02-05"]
    assert [week["week"] for week in weeks if week["unusual_days"]] == ["2024-01-15"]

    paid = trips["fare"].sum() + 2 * len(trips)
    assert market["split"]["drivers"] == pytest.approx(trips["driver_pay"].sum() / paid, abs=1e-4)
    assert market["split"]["existing_fees"] == pytest.approx(2 * len(trips) / paid, abs=1e-4)
    assert market["mean_wait"] == pytest.approx(4)
    monday_8 = trips.filter(pl.col("start").dt.weekday() == 1, pl.col("start").dt.hour() == 8)
    assert market["hours"][8]["trips_per_hour"] == pytest.approx(len(monday_8) / 9)
    for table in ("zones", "routes", "hours"):
        assert pl.read_csv(f"tables/{table}.csv")["trips"].sum() == market["trips"]
    assert ride.describe(from_date="2024-02-26")["trips"] == weeks[-1]["trips"]


@pytest.mark.parametrize("lacking", [["fare"], ["seconds"], ["destination_area"], ["fare", "destination_area"]])
def test_it_needs_only_the_trips_starts(cli, lacking):
    trips = town_trips(0, [2]).filter(pl.col("start").dt.hour() == 8).drop(lacking)
    ride.ingest(trips)
    assert f"{len(trips)} trips" in cli.text("describe", "--output", "all.csv")
    assert pl.read_csv("all.csv").filter(table=pl.lit("weeks"))["trips"].to_list() == [len(trips)]


def test_a_report_with_nothing_else_leads_with_it_and_proposes_nothing(cli, city):
    report = ride.report()
    page = Path(report["page"]).read_text()
    assert report["headline"]["verdict"] == ride.describe()["finding"]
    assert page.index('id="market"') < page.index('id="steady"')
    assert "roposed" not in page
    assert "no recommendation" not in page


def test_the_green_taxis_nine_months(cli, real_data):
    files = [*real_data.glob("nyc/green_history/*.parquet"), *real_data.glob("nyc/green_tripdata_*.parquet")]
    ride.ingest(files)
    market = ride.describe()
    raw = pl.concat(pl.read_parquet(file, columns=["fare_amount", "total_amount", "tip_amount"]) for file in files)
    paid = raw.filter(pl.col("fare_amount") != 0).select((pl.col("total_amount") - pl.col("tip_amount")).sum()).item()
    assert (market["trips"], market["paid"]) == (len(raw), pytest.approx(paid, rel=1e-4))
    assert [week["week"] for week in market["weeks"] if week["fare_change"]] == ["2022-12-19"]
    assert market["zones"][0]["name"] == "East Harlem North"

"""`ride price --replay`."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from ride.data.generated import FIRST_MONDAY, generate_city


def replayed(name):
    return pl.read_parquet(f"ride-workspace/details/{name}.parquet")


def test_a_replays_adjustments_come_only_from_earlier_weeks(cli, city):
    summary = cli.json("price", "--mechanism", "inp", "--replay", "--window", "wed 08-09")
    first, *_, last = summary["weeks"]
    assert first["inp"] == pytest.approx(first["surge"])
    assert last["optimal"]["welfare"] > last["inp"]["welfare"] > last["surge"]["welfare"]
    whole = replayed("replay_zones")
    cli.json("price", "--replay", "--window", "wed 08-09", "--exclude", "2024-04-17")
    assert_allclose(replayed("replay_zones")["next_adjustment"], whole["adjustment"][12:])
    assert "two or more weeks" in cli.refusal(
        "price", "--replay", "--window", "wed 08-09", "--exclude", "2024-04-17", "--exclude", "2024-04-10"
    )


def test_an_event_is_flagged_and_can_be_left_out(cli, city, city_file):
    crowd = pl.read_csv(city_file).filter(pl.col("Trip Start Timestamp").str.contains("04/10/2024 08:.*AM"))
    crowd.with_columns(
        pl.col("Trip ID") + "x", pl.lit(41).alias("Dropoff Community Area"), pl.lit(2400).alias("Trip Seconds")
    ).write_csv("event.csv")
    cli.json("ingest", "event.csv")
    cli.json("zones")
    (flag,) = cli.json("price", "--replay")["flagged"]
    assert (flag["week"], flag["window"], flag["name"]) == ("2024-04-08", "wed 08-09", "Hyde Park")
    assert "Hyde Park" in cli.text("price", "--replay")
    assert cli.json("price", "--replay", "--exclude", "2024-04-10")["flagged"] == []


def two_years_with_a_fall():
    """Wednesdays at 08:00. From week 60 there are a fifth of the trips, and commuting has given way to errands."""
    before = generate_city(0, [400_000] * 60, hours=[2 * 24 + 8])
    after = generate_city(0, [141_000] * 44, FIRST_MONDAY + timedelta(weeks=60), hours=[2 * 24 + 11])
    return before, after.with_columns(pl.col("Trip Start Timestamp").str.replace(" 11:", " 08:"))


def test_the_replay_keeps_near_the_optimum_through_a_sudden_fall(cli):
    before, after = two_years_with_a_fall()
    assert (len(after) / 44) / (len(before) / 60) == pytest.approx(0.2, abs=0.02)
    pl.concat([before, after]).write_csv("a.csv")
    cli.json("ingest", "a.csv")
    summary = cli.json("price", "--replay", "--window", "wed 08-09")
    share = np.array([week["inp"]["welfare"] / week["optimal"]["welfare"] for week in summary["weeks"]])
    assert len(share) == 104
    assert (share > 0.95).mean() > 0.75
    assert share[60:63].min() < share[66:76].mean() > 0.95
    assert summary["flagged"] == []

"""Trends, changes of fare and unusual days are planted in generated towns, and must be found, and only those."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import ride
from support.towns import A_DAY, MONDAY, town_trips


def fit(trips, **options):
    ride.ingest(trips)
    return ride.fit(**{"window": "mon-fri 00-24"} | options)


def trips_a_day(summary):
    return 24 * summary["windows"][0]["trips_per_hour"]


def on(day):
    return str(MONDAY.date() + timedelta(days=day))


def quoted(origin, destination, at, **options):
    ride.price(mechanism="observed", **options)
    return ride.quote(origin, destination, at=at, mechanism="observed")["quotes"][0]["price"]


@pytest.mark.parametrize(("seed", "weeks"), [(0, 1), (1, 2), (2, 3), (3, 4), (4, 10), (5, 26)])
def test_nothing_is_found_where_nothing_was_planted(cli, seed, weeks):
    summary = fit(town_trips(seed, range(7 * weeks)))
    assert (summary["fare_changes"], summary["unusual_days"], summary["weekly_growth"]) == ([], [], 0)
    assert (summary["forecast"] is None) == (weeks == 1)
    flat = ride.fit(window="mon-fri 00-24", half_life=float("inf"))["windows"][0]
    for key in ("trips_per_hour", "mean_price"):
        assert summary["windows"][0][key] == pytest.approx(flat[key], rel=0.02 if weeks > 1 else 1e-9)


@pytest.mark.parametrize(("growth", "weeks"), [(0.04, 12), (-0.05, 12), (0.25, 4)])
def test_a_trend_is_carried_into_the_coming_week(cli, growth, weeks):
    summary = fit(town_trips(0, range(7 * weeks), busy=lambda day: (1 + growth) ** (day / 7)))
    assert summary["weekly_growth"] == pytest.approx(growth, rel=0.2)
    assert trips_a_day(summary) == pytest.approx(A_DAY * (1 + growth) ** (weeks + 2 / 7), rel=0.04)
    assert summary["unusual_days"] == []
    assert summary["forecast"]["trips"] < summary["forecast"]["last_four_weeks"]["trips"]


def test_a_zone_that_has_grown_is_forecast_near_its_recent_level(cli):
    fit(town_trips(0, range(140), zone=lambda day: 2 if day >= 98 else 1))
    leaving = (
        pl.read_parquet("ride-workspace/demand/*.parquet")
        .group_by("origin")
        .agg(pl.sum("trips_per_hour"))
        .sort("origin")
    )
    assert leaving["trips_per_hour"][0] / leaving["trips_per_hour"][1:].mean() == pytest.approx(2, rel=0.1)


def test_a_new_tariff_is_dated_and_holds_for_short_and_long_trips_in_and_out_of_the_rush(cli):
    def tariff(day, minutes, hour):
        return 3 + minutes if day < 59 else 6 + 1.05 * minutes + 2.5 * (hour == 17)

    summary = fit(town_trips(0, range(70), tariff=tariff), window=["wed 17-18", "wed 03-04"])
    [change] = summary["fare_changes"]
    assert (change["date"], change["change"]) == (on(59), pytest.approx(0.22, abs=0.03))
    for destination, minutes in ((0, 5.06), (4, 29.3)):
        for hour in (17, 3):
            assert quoted(0, destination, f"wed {hour}:00") == pytest.approx(tariff(70, minutes, hour), rel=0.06)
    assert quoted(0, 4, "wed 17:00", week=on(10)) == pytest.approx(3 + 29.3, rel=0.05)
    assert "Fares changed by +2" in cli.text("fit", "--window", "wed 17-18")


def test_a_very_recent_change_is_uncertain_and_a_storms_surge_is_none(cli):
    def tariff(day, minutes, hour):
        return (3 + minutes) * (1.4 if day in (15, 16) else 0.9 if day >= 31 else 1)

    summary = fit(town_trips(0, range(35), tariff=tariff))
    assert [change["date"] for change in summary["fare_changes"]] == [on(31)]
    assert "uncertain" in summary["warnings"][-1]


@pytest.mark.parametrize("holiday", [range(16, 17), range(35, 42), range(21, 35)])
def test_a_holiday_is_named_set_aside_and_scored_only_if_its_week_is_named(cli, holiday):
    weeks = 6 if len(holiday) < 14 else 8
    summary = fit(town_trips(0, range(7 * weeks), busy=lambda day: 0.5 if day in holiday else 1))
    assert [day["date"] for day in summary["unusual_days"]] == [on(day) for day in holiday]
    assert all(day["usual"] == pytest.approx(2 * day["trips"], rel=0.2) for day in summary["unusual_days"])
    assert summary["trips_left_out"]["unusual_day"] == sum(day["trips"] for day in summary["unusual_days"])
    assert trips_a_day(summary) == pytest.approx(A_DAY, rel=0.03)
    scored = {"mechanism": "observed", "seeds": 1, "jobs": 1, "window": "wed 08-09"}
    assert not {*ride.compare(weeks=4, **scored)["dates"]} & {on(day) for day in holiday}
    assert ride.compare(week=on(holiday[0]), **scored)["dates"][0] in {on(day) for day in holiday}
    assert "unusual_day" not in ride.fit(window="mon-fri 00-24", keep_unusual=True)["trips_left_out"]


def test_two_weeks_have_no_unusual_day(cli):
    assert fit(town_trips(0, range(14), busy=lambda day: 0.3 if day == 9 else 1))["unusual_days"] == []


def test_after_a_gap_of_months_the_level_and_the_fares_are_the_new_ones(cli):
    days = [*range(42), *range(210, 217)]
    trips = town_trips(
        0, days, lambda day: 1 + (day > 99), lambda day, minutes, hour: (3 + minutes) * (1 + (day > 99) / 5)
    )
    summary = fit(trips)
    assert (summary["unusual_days"], trips_a_day(summary)) == ([], pytest.approx(2 * A_DAY, rel=0.04))
    latest = trips.filter(pl.col("start") >= date(2024, 6, 1), pl.col("start").dt.weekday() < 6)
    assert summary["windows"][0]["mean_price"] == pytest.approx(latest["fare"].mean(), rel=0.01)


def test_days_come_from_up_to_four_weeks_that_leave_two_before_them(cli):
    fit(town_trips(0, range(49)), window=None)
    ride.price(mechanism="observed", window="all")
    pl.read_parquet("ride-workspace/prices/observed.parquet").select(
        "origin", "destination", price=1.1 * pl.col("price")
    ).write_csv("dearer.csv")
    summary = ride.compare(mechanism="observed", prices="dearer.csv", seeds=1, jobs=1)
    assert summary["held_out_weeks"] == [week["week"] for week in summary["weeks"]] == [on(d) for d in (21, 28, 35, 42)]
    assert sorted(date.fromisoformat(day).weekday() for day in summary["dates"]) == list(range(7))
    row = next(row for row in summary["results"] if row["mechanism"] == "dearer")
    gains = [week["gains"]["dearer"] for week in summary["weeks"]]
    assert min(gains) < row["gain"] < max(gains)
    assert row["intervals"]["gain"][1] - row["gain"] > 2 * np.std(gains, ddof=1) / 2
    ride.fit(to_date=on(27), window="wed 08-09")
    assert ride.compare(mechanism="observed", seeds=1, jobs=1)["held_out_weeks"] == [on(14), on(21)]

"""`ride fit`: rates, coverage, outliers and the exact properties."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from support.samples import (
    MONDAY,
    PORTAL_HEADER,
    WEDNESDAY_7,
    evenly,
    haikou_file,
    portal_file,
    portal_row,
    stored_trips,
    write,
)


def rates(summary):
    return {entry["window"]: pytest.approx(entry["trips_per_hour"]) for entry in summary["windows"]}


def test_a_day_with_no_trips_is_a_gap(cli):
    days = [day for day in range(21) if day != 9]
    cli.json("ingest", portal_file("a.csv", [t for day in days for t in evenly(MONDAY + timedelta(day), 24, 8)]))
    assert rates(cli.json("fit", "--window", "wed 07-08", "--window", "all 00-24")) == {"wed 07-08": 8, "all 00-24": 8}


def test_partial_days_and_a_stray_row_do_not_dilute_rates(cli):
    starts = [*evenly(MONDAY + timedelta(hours=12), 7 * 24 - 4, 12), MONDAY.replace(year=2009, hour=7)]
    cli.json("ingest", portal_file("a.csv", starts))
    summary = cli.json("fit", "--window", "mon", "--window", "all 07-08")
    assert rates(summary) == {"mon 00-24": 12, "all 07-08": 12}
    assert summary["trips_left_out"]["stray_time"] == 1
    assert summary["trips_used"] + sum(summary["trips_left_out"].values()) == len(starts)


def test_the_same_hour_of_many_days_covers_only_that_hour(cli):
    starts = [t for day in range(5) for t in evenly(MONDAY + timedelta(day, hours=8), 1, 200)]
    cli.json("ingest", portal_file("a.csv", starts))
    assert rates(cli.json("fit", "--window", "all 07-10")) == {"all 07-10": 200}


def test_edge_hours_and_nearly_empty_hours_are_skipped_and_listed(cli):
    starts = [*evenly(WEDNESDAY_7 - timedelta(minutes=10), 7 / 6, 240), *evenly(WEDNESDAY_7 + timedelta(hours=1), 1, 4)]
    cli.json("ingest", portal_file("a.csv", [*starts, *evenly(WEDNESDAY_7 + timedelta(hours=2), 1, 60)]))
    summary = cli.json("fit")
    assert rates(summary) == {"wed 07-08": 240, "wed 09-10": 60}
    assert [entry["thin"] for entry in summary["windows"]] == [False, True]
    skipped = {entry["window"]: entry["reason"] for entry in summary["skipped"]}
    assert skipped == {"wed 06-07": "edge_of_data", "wed 08-09": "too_few_trips"}
    assert "wed 06-07" in cli.text("fit")


def test_implausible_trips_are_counted_and_a_zero_fare_is_a_trip_with_no_price(cli):
    odd = [{"seconds": 5}, {"seconds": 40_000}, {"miles": 90}, {"fare": 7400}, {"fare": -9}, {"origin": ""}]
    rows = [portal_row(n, start) for n, start in enumerate(evenly(WEDNESDAY_7, 1, 40))]
    rows += [portal_row(f"x{n}", **columns) for n, columns in enumerate([*odd, {"fare": 0}, {"seconds": ""}])]
    cli.json("ingest", write("a.csv", PORTAL_HEADER, *rows))
    summary = cli.json("fit", "--smoothing", 0)
    expected = {"no_zone": 1, "implausible_duration": 2, "implausible_speed": 1, "implausible_price": 2}
    assert (summary["trips_used"], summary["trips_left_out"]) == (42, expected)
    pair = pl.read_parquet("ride-workspace/demand/*.parquet").filter(pl.col("trips_per_hour") > 0).row(0, named=True)
    assert (pair["origin"], pair["destination"]) == ("8", "32")
    assert_allclose([pair[key] for key in ("price", "duration", "mean_value", "cost")], [12.55, 1 / 6, 10, 20 / 6])
    assert pair["demand"] == pytest.approx(42 * np.exp(12.55 / 10))


def test_fitted_demand_at_observed_prices_sums_to_the_observed_trips(cli, city):
    cli.json("fit", "--window", "wed 08-09", "--half-life", "inf")
    market = pl.read_parquet(city / "demand" / "wed_08-09.parquet")
    observed = stored_trips().filter(pl.col("start").dt.weekday() == 3, pl.col("start").dt.hour() == 8)
    assert (market["demand"] * (-market["price"] / market["mean_value"]).exp()).sum() == pytest.approx(
        len(observed) / 3
    )


def priced(cli, *fit_options):
    cli.json("fit", *fit_options)
    welfare = [result["welfare"] for result in cli.json("price")["results"]]
    return np.array(welfare), np.array(
        [pl.read_parquet(f"ride-workspace/prices/{m}.parquet")["price"] for m in ("optimal", "surge")]
    )


def test_scale_two_doubles_welfare_and_leaves_prices_alone(cli, city):
    welfare, prices = priced(cli, "--window", "wed 08-09")
    doubled, same = priced(cli, "--window", "wed 08-09", "--scale", 2)
    assert_allclose(doubled, 2 * welfare, rtol=1e-8)
    assert_allclose(same, prices, atol=1e-6)


def test_fares_in_cents_give_the_same_prices_in_cents(cli, city_file, monkeypatch):
    results = []
    for factor in (1, 100):
        Path(f"x{factor}").mkdir()
        monkeypatch.chdir(f"x{factor}")
        money = pl.col("Fare", "Tip", "Additional Charges", "Trip Total")
        pl.read_csv(city_file).with_columns(money * factor).write_csv("a.csv")
        cli.json("ingest", "a.csv")
        results.append(priced(cli, "--window", "wed 08-09", "--elasticity", -0.6)[1])
    assert_allclose(results[1], 100 * results[0], rtol=1e-6, atol=1e-4)


def test_the_held_out_error_is_that_of_a_plain_count_and_smoothing_lowers_it(cli, city):
    cli.json("zones")
    held = cli.json("fit", "--window", "wed 08-09", "--to", "2024-04-14")["held_out"]
    trips = stored_trips().filter(pl.col("start").dt.hour() == 8)
    counts = np.zeros((2, 78, 78))
    for week, day in enumerate((3, 10)):
        for origin, destination in trips.filter(pl.col("start").dt.day() == day)[
            "origin_area", "destination_area"
        ].rows():
            counts[week, int(origin), int(destination)] += 1
    assert held["week"] == "2024-04-08"
    assert held["raw_error"] == pytest.approx(np.sqrt(((counts[0] - counts[1]) ** 2).sum() / 77**2))
    assert held["error"] < held["raw_error"]
    assert "raw counts" in cli.text("fit", "--window", "wed 08-09")
    assert cli.json("fit", "--window", "wed 08-09", "--to", "2024-04-07")["held_out"] is None


def test_defaults_outside_chicago_come_from_the_elasticity(cli):
    cli.json("ingest", haikou_file("h.txt"))
    (window,) = cli.json("fit")["windows"]
    assert window["elasticity"] == pytest.approx(-0.8)
    assert window["cost_per_hour"] == pytest.approx(window["value_per_hour"] / 3, rel=1e-3), (
        "the week's, which is smoothed less"
    )
    (window,) = cli.json("fit", "--fleet", 50, "--cost-per-hour", 0, "--value-per-hour", 90)["windows"]
    assert (window["fleet"], window["cost_per_hour"], window["value_per_hour"]) == (50, 0, 90)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--window", "sun 03-04"], '"sun 03-04" has no usable trips'),
        (["--window", "wed 7"], "is not a window"),
        (["--elasticity", 0.5], "--elasticity must be"),
        (["--scale", "nan"], "--scale must be"),
        (["--elasticity", -1, "--value-per-hour", 60], "only one"),
        (["--from", "2020-01-01"], "limited by --from 2020-01-01"),
        (["--from", "2019-07-09", "--to", "2019-07-01"], "Swap"),
        (["--to", "July"], "--to must be a date"),
    ],
)
def test_bad_options_leave_the_workspace_as_it_was(cli, options, named):
    cli.json("ingest", portal_file("a.csv", evenly(WEDNESDAY_7, 1, 20)))
    assert named in cli.refusal("fit", *options)


def test_trips_with_no_fares_ingest_but_do_not_fit(cli):
    assert cli.json("ingest", haikou_file("h.txt", fares=False))["rows_kept"] == 600
    assert "no fares" in cli.refusal("fit")


def test_data_too_thin_for_hours_can_be_priced_in_one_wide_window(cli):
    cli.json("ingest", portal_file("a.csv", evenly(MONDAY, 48, 1)))
    assert "all 00-24" in cli.refusal("price")
    assert len(cli.json("price", "--window", "all 00-24")["results"]) == 2


def test_a_few_trips_in_a_few_areas_stay_there(cli):
    cli.json("ingest", portal_file("a.csv", evenly(WEDNESDAY_7, 1, 30)))
    cli.json("fit")
    market = pl.read_parquet("ride-workspace/demand/*.parquet")
    assert market.filter(pl.col("origin").is_in(["6", "8", "32"]), destination="32")["trips_per_hour"].sum() > 28


def test_a_forgotten_scale_is_pointed_out(cli, city):
    cli.json("fit", "--window", "wed 07-08", "--scale", 1000)
    assert "last ran with --scale 1000" in cli.run("fit", "--window", "wed 08-09").stderr

"""Where the simulated market's money goes, and where its costs, commission and waits come from."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

import ride
from ride.errors import InputError
from support.stored import prices

TODAY = {"mechanism": "observed", "seeds": 1, "jobs": 1}
SIDES = ("rider_surplus", "driver_surplus", "platform_margin", "existing_fees")


@pytest.fixture(scope="module")
def trips(_town):
    """The town's mornings, in the trip table's own names."""
    table = pl.read_parquet(_town / "trips/*.parquet").drop("driver_pay", "wait")
    return table.filter(pl.col("start").dt.weekday() == 3).with_columns(pl.col("fees").fill_null(0))


def fitted(table, folder, **options):
    ride.ingest(table, folder)
    ride.zones(folder, max_zones=12)
    return ride.fit(folder, window="wed 07-10", **options)


def test_a_dollar_moved_from_the_fare_to_the_fees_is_taken_from_drivers_alone(cli, trips):
    moved = trips.filter(pl.col("fare") > 1).with_columns(pl.col("fare") - 1, pl.col("fees") + 1)
    found = []
    for folder, table in (("before", trips.filter(pl.col("fare") > 1)), ("after", moved)):
        fitted(table, folder, cost_per_hour=20, value_of_waiting=20)
        found.append(ride.compare(folder, **TODAY)["calibration"])
    before, after = found
    assert (after["welfare"], after["rider_surplus"]) == pytest.approx((before["welfare"], before["rider_surplus"]))
    assert before["driver_surplus"] - after["driver_surplus"] == pytest.approx(before["served"])
    assert after["existing_fees"] - before["existing_fees"] == pytest.approx(before["served"])


def test_the_commission_is_of_the_fare_and_every_side_sums_to_welfare(town):
    today = ride.compare(commission=0.25, **TODAY)["calibration"]
    assert today["platform_margin"] == pytest.approx(0.25 * (today["revenue"] - today["existing_fees"]))
    assert sum(today[side] for side in SIDES) == pytest.approx(today["welfare"])
    result = ride.whatif(fee=2, commission=0.25, min_pay=40, seeds=1, jobs=1)
    for figures in (result["before"], result["after"], result["change"]):
        assert sum(figures[side] for side in (*SIDES, "fees")) == pytest.approx(figures["welfare"])
    assert result["change"]["existing_fees"] < 0
    assert "existing taxes, tolls and fees would bring in" in result["finding"]


def test_the_market_takes_its_commission_and_waits_from_earlier_weeks(cli, trips):
    earlier = pl.col("start") < pl.datetime(2024, 4, 15)
    pay = pl.col("fare") * pl.when(earlier).then(0.78).otherwise(0.5)
    fitted(trips.with_columns(driver_pay=pay, wait=pl.when(earlier).then(420).otherwise(60)), None)
    recorded = ride.compare(utilisation=0.4, **TODAY)
    assert (recorded["commission"], recorded["commission_from"]) == (pytest.approx(0.22, abs=1e-3), "recorded")
    assert (recorded["target_wait"], recorded["wait_from"]) == (7, "recorded")
    assert recorded["calibration"]["mean_wait"] == pytest.approx(7, rel=0.03)
    given = ride.compare(utilisation=0.4, mean_wait=9, commission=0, **TODAY)
    assert (given["calibration"]["mean_wait"], given["commission"]) == (pytest.approx(9, rel=0.03), 0)
    fixed = ride.compare(utilisation=0.4, mean_wait=9, fixed_pickup=0.5, **TODAY)
    assert (fixed["fixed_pickup"], fixed["target_wait"]) == (0.5, None)
    assert fixed["calibration"]["mean_wait"] < 6


def test_pay_on_few_trips_and_waits_in_the_wrong_unit_are_not_used(cli, trips):
    pay = pl.when(pl.int_range(pl.len()) % 3 == 0).then("fare")
    summary = fitted(trips.with_columns(driver_pay=pay, wait=4.5), None)
    assert (summary["commission"], summary["mean_wait"]) == (None, None)
    assert "--map wait_minutes=NAME" in summary["warnings"][-1]


@pytest.mark.parametrize("city", ["Chicago", "Lisbon"])
def test_neither_cost_follows_the_elasticity_or_the_hour(cli, trips, city):
    ride.ingest(trips, city=city)
    ride.zones(max_zones=12)

    def costs(**options):
        return {(one["cost_per_hour"], one["value_of_waiting"]) for one in ride.fit(**options)["windows"]}

    [(driving, waiting)] = costs()
    assert costs(elasticity=-0.4) == {(driving, waiting)}
    value = np.mean([one["value_per_hour"] for one in ride.fit(window="wed 05-12")["windows"]])
    assert driving == waiting == (20 if city == "Chicago" else pytest.approx(value / 3, rel=0.01))
    assert costs(value_per_hour=90, value_of_waiting=0) == {(30, 0)}


def test_drivers_who_net_nothing_get_no_recommendation(town):
    ride.fit(window="tue-thu 07-10", cost_per_hour=200)
    summary = ride.compare(mechanism="planned", seeds=1, jobs=1)
    assert summary["tuning"]["outcome"] == "no_change"
    report = ride.report()
    assert report["recommendation"]["outcome"] == "not_calibrated"
    assert "--cost-per-hour below 200" in report["finding"]


def test_each_stress_case_equals_a_comparison_made_under_that_assumption(town):
    ride.price(mechanism="observed")
    prices("observed").select("origin", "destination", price=1.15 * pl.col("price")).write_csv("dearer.csv")
    options = {**TODAY, "prices": "dearer.csv", "mean_wait": 7, "utilisation": 0.4}

    def gain(**changes):
        rows = ride.compare(**options | changes)["results"]
        return next(row["gain"] for row in rows if row["mechanism"] == "dearer")

    stress = ride.compare(**options)["stress"]
    cases = {case["case"]: case["gains"]["dearer"] for case in stress}
    for case, wait in zip(stress[-2:], (8.5, 5.5), strict=True):
        same = {"fixed_pickup": case["fixed_pickup"], "mean_wait": None}
        assert case["gains"]["dearer"] == pytest.approx(gain(**same))
        assert ride.compare(**options | same)["calibration"]["mean_wait"] == pytest.approx(wait, rel=0.04)
    unreachable = ride.compare(**options | {"mean_wait": 0})["stress"][-1]
    assert (unreachable["case"], unreachable["gains"]) == ("shorter_waits", None)
    ride.fit(window="tue-thu 07-10", value_of_waiting=10)
    assert cases["half_value_of_waiting"] == pytest.approx(gain())
    ride.fit(window="tue-thu 07-10", value_per_hour=120, cost_per_hour=20)
    assert cases["half_elasticity"] == pytest.approx(gain(), abs=0.001)


def test_a_table_that_is_edited_is_scored_again_though_another_is_gone(town):
    ride.price(mechanism="observed")
    table = prices("observed").select("origin", "destination", "price")
    for name in ("a.csv", "b.csv"):
        table.write_csv(name)
    ride.compare(prices=["a.csv", "b.csv"], **TODAY)
    Path("a.csv").unlink()
    table.with_columns(2 * pl.col("price")).write_csv("b.csv")
    assert next(stage for stage in ride.status()["stages"] if stage["stage"] == "compare")["state"] == "stale"
    with pytest.raises(InputError, match=r"a\.csv"):
        ride.compare(prices=["a.csv", "b.csv"], **TODAY)

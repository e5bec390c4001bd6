"""`ride dispatch`, and its Python interfaces."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import ride
from support.samples import MONDAY, evenly, haikou_file, portal_file, write

QUICK = ["--step", 30]


@pytest.fixture
def mornings(cli):
    cli.json("ingest", haikou_file("h.txt", 900, days=3, fares=False))


def outcomes():
    return pl.read_parquet("ride-workspace/dispatch.parquet")


def test_all_policies_are_scored_on_the_same_later_days_and_the_sums_agree(cli, mornings):
    summary = cli.json("dispatch", *QUICK, "--seeds", 2)
    results, table = {result["policy"]: result for result in summary["results"]}, outcomes()
    assert list(results) == ["uniform", "best-uniform", "one-over-e", "backward-induction", "lookahead"]
    assert table["day"].cast(pl.String).unique().sort().to_list() == ["2017-05-02", "2017-05-03"]
    for name, result in results.items():
        own = table.filter(policy=name)
        assert own["trip_id"].equals(table.filter(policy="uniform")["trip_id"])
        assert result["orders"] == len(own) == result["served"] + result["cancelled"] + result["unserved"]
        assert (
            result["profit"] == pytest.approx(own["profit"].sum()) == sum(row["profit"] for row in result["by_cluster"])
        )
        assert result["profit_deviation"] == pytest.approx(
            own.group_by("day", "seed").agg(pl.sum("profit"))["profit"].std()
        )
        assert result["mean_wait"] == pytest.approx(own.filter(outcome="served")["wait"].mean())
        assert result["against_uniform"]["gain"] == pytest.approx(result["profit"] / results["uniform"]["profit"] - 1)
        assert result["longest_interval"] <= (30 if name == "uniform" else 90)
        assert own["detour"].max() <= 0.3 + 1e-6
    assert "stated tariff" in cli.text("dispatch", *QUICK, "--seeds", 2)


def test_a_later_day_changes_nothing_before_it(cli, mornings):
    cli.json("dispatch", *QUICK, "--fleet", 80)
    both = outcomes().filter(pl.col("day").dt.day() == 2)
    cli.json("dispatch", *QUICK, "--fleet", 80, "--to", "2017-05-02")
    assert outcomes()["outcome", "car", "wait"].equals(both["outcome", "car", "wait"])


def day_of_trips(day, count, pace=1.0):
    rng = np.random.default_rng(day)
    ends = rng.normal((20.02, 110.33, 20.0, 110.36), 0.01 * pace, (count, 4))
    km = 105 * np.linalg.norm(ends[:, :2] - ends[:, 2:], axis=1)
    starts = evenly(MONDAY + timedelta(days=day, hours=8), 1, count)
    table = pl.DataFrame(ends, ["origin_lat", "origin_lng", "destination_lat", "destination_lng"])
    path = f"{day}-{pace}.parquet"
    table.with_columns(start=pl.Series(starts), seconds=km * 150 * pace, fare=pace * (4 + 2 * km)).write_parquet(path)
    return path


def test_clusters_speed_tariff_and_fleet_come_from_earlier_days(cli):
    seen = {}
    for name, last in {"usual": day_of_trips(2, 150), "odd": day_of_trips(2, 600, pace=2.0)}.items():
        ride.ingest([day_of_trips(0, 150), day_of_trips(1, 160), last], name)
        (window,) = ride.dispatch(name, policy="one-over-e", step=30)["windows"]
        second_day = pl.read_parquet(f"{name}/dispatch.parquet").filter(pl.col("day") == pl.col("day").min())
        seen[name] = window, second_day.rows(), pl.read_parquet(f"{name}/dispatch_clusters.parquet").rows()
    assert seen["usual"] == seen["odd"]
    assert (window["earlier_days"], window["stored_clusters"]) == ([str(MONDAY.date())], False)


def test_days_before_from_count_as_earlier_and_so_do_clusters_stored_from_them(cli, mornings):
    cli.json("cluster", "--to", "2017-05-02", "--regions", 3)
    (window,) = cli.json("dispatch", *QUICK, "--from", "2017-05-03")["windows"]
    assert (window["earlier_days"], window["stored_clusters"]) == (["2017-05-01", "2017-05-02"], True)
    label = pl.read_parquet("ride-workspace/clusters.parquet")
    assert pl.read_parquet("ride-workspace/dispatch_clusters.parquet").equals(label)
    assert set(outcomes()["cluster"]) == {0, 1, 2}


def test_runs_kept_from_tuning_equal_those_made_afresh(cli, mornings):
    cli.json("dispatch", *QUICK)
    among_all = outcomes().filter(policy="uniform")
    cli.json("dispatch", *QUICK, "--policy", "uniform")
    assert outcomes().equals(among_all)


def test_best_uniform_takes_the_interval_that_did_best_the_day_before(cli, mornings):
    fixed = {f"every {n}": lambda view, n=n: view.steps >= n for n in (1, 2, 3)}
    first_day = ride.dispatch(policies=fixed, policy="uniform", step=30, fleet=80, to_date="2017-05-01")["results"][1:]
    (tuned,) = ride.dispatch(policy="best-uniform", step=30, fleet=80, to_date="2017-05-02")["results"]
    assert tuned["longest_interval"] == max(first_day, key=lambda result: result["profit"])["longest_interval"]


def test_sweeps_give_a_result_for_each_setting_whatever_the_jobs(cli, mornings):
    words = [
        "dispatch",
        "--policy",
        "one-over-e",
        "--in-trip",
        "--step",
        "20,30",
        "--max-interval",
        60,
        "--max-interval",
        100,
    ]
    results = cli.json(*words, "--jobs", 1)["results"]
    assert [(r["step"], r["max_interval"], r["longest_interval"]) for r in results] == [
        (20, 60, 60),
        (20, 100, 100),
        (30, 60, 30),  # Of two steps, the first is already past the 1/e threshold.
        (30, 100, 90),
    ]
    (first := outcomes()).clear().write_parquet("ride-workspace/dispatch.parquet")
    assert cli.json(*words, "--jobs", 2)["results"] == results
    assert outcomes().equals(first)


def test_a_single_day_runs_the_policies_that_need_no_past(cli):
    cli.json("ingest", haikou_file("h.txt", 200))
    assert "single day" in cli.refusal("dispatch", "--policy", "backward-induction")
    summary = cli.json("dispatch", *QUICK)
    assert [result["policy"] for result in summary["results"]] == ["uniform", "one-over-e"]
    assert summary["windows"][0]["recorded_fares"]
    assert summary["windows"][0]["fare_per_km"] == pytest.approx(2.1 * 140 / 107, rel=0.05)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--step", 100], "above --max-interval 90"),
        (["--in-trip", "--seats", 1], "--seats 2"),
        (["--window", "sun 01-02"], "no trips"),
        (["--step", "x"], "not a valid"),
    ],
)
def test_contradictions_are_refused(cli, mornings, options, named):
    assert named in cli.refusal("dispatch", *options)


def test_the_default_step_fits_the_shortest_interval(cli):
    cli.json("ingest", portal_file("a.csv", evenly(MONDAY, 1, 30)))
    words = ["dispatch", "--window", "mon 00-01", "--policy", "uniform", "--max-interval", "2,5,10"]
    cli.json("cluster", "--window", "mon 00-01")
    assert [(r["step"], r["max_interval"]) for r in cli.json(*words)["results"]] == [(2, 2), (2, 5), (2, 10)]


def test_drivers_start_where_and_when_their_ids_first_appear(cli):
    starts = evenly(MONDAY + timedelta(hours=8, seconds=7), 1, 4)
    rows = [f"cab{n % 2},{start},41.9,-87.63,41.9,-87.62" for n, start in enumerate(starts)]
    header = "taxi_id,trip_start_timestamp,pickup_latitude,pickup_longitude,dropoff_latitude,dropoff_longitude"
    cli.json("ingest", write("a.csv", header, *rows))
    assert cli.json("dispatch", "--policy", "uniform", "--patience", 1e5)["windows"][0]["fleet"] is None
    first_two = outcomes().head(2)
    assert first_two["car"].to_list() == [0, 1]
    assert (first_two["pickup"] - first_two["requested"]).max() < timedelta(seconds=10)


def test_recorded_cancellations_replace_the_stated_curve(cli, mornings):
    words = ["dispatch", "--policy", "uniform", *QUICK, "--cancellations", "waits.csv"]
    write("waits.csv", "wait,cancelled", "50,no", "70,no")
    assert cli.json(*words)["results"][0]["cancelled"] == 0
    write("waits.csv", "wait,cancelled", "1,yes", "2,yes")
    assert cli.json(*words)["results"][0]["served"] < 30
    write("waits.csv", "wait,cancelled", "1,yes", "2,perhaps")
    assert "line 3 ('perhaps')" in cli.refusal(*words)


def nearest_idle_car(view):
    free = set(np.flatnonzero(view.car_loads == 0))
    for order, origin in enumerate(view.orders.origin):
        car = min(free, key=lambda car: np.linalg.norm(view.car_places[car] - origin), default=None)
        if car is not None and view.profit(car, [order]) is not None:
            free.remove(car)
            yield car, [order]


def test_a_user_can_replace_the_policy_and_the_dispatcher(cli, mornings):
    options = {"policy": "uniform", "step": 30, "to_date": "2017-05-02"}
    uniform, eager = ride.dispatch(policies={"eager": lambda view: True}, **options)["results"]
    assert eager["profit"] == uniform["profit"]
    (solo,) = ride.dispatch(dispatcher=nearest_idle_car, **options)["results"]
    assert solo["pooled_share"] == 0 < uniform["pooled_share"]
    assert solo["served"] > 200
    assert ride.dispatch(**options)["results"][0]["profit"] == uniform["profit"]
    with pytest.raises(ride.InputError, match="breaks a limit"):
        ride.dispatch(dispatcher=lambda view: [(0, [0]), (0, [0])], **options)
    with pytest.raises(ride.InputError, match="True or False"):
        ride.dispatch(policies={"odd": lambda view: [1, 2]}, **options)


def test_after_a_thin_first_day_the_city_dispatches_as_one(cli):
    ride.ingest([day_of_trips(0, 20), day_of_trips(1, 200)])
    summary = ride.dispatch(policy="uniform", step=90)
    assert summary["windows"][0]["clusters"] == 1
    assert "dispatches as one" in summary["warnings"][-1]

"""`ride experiment`, on a generated town whose riders' response to the frozen prices is planted."""

import shutil
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import ride
from support.towns import town_trips

PAIR = ["origin", "destination"]
START = "2024-03-04"
"""New York's clocks go forward on the Sunday of this week."""
WEEK = range(63, 70)
BUSY = 5


def busy(day):
    return BUSY


@pytest.fixture(scope="module")
def _planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiment")
    workspace = folder / "workspace"
    ride.ingest(town_trips(0, range(42, 63), busy), workspace, city="New York")
    (workspace / "ride.toml").write_text("jobs = 1\nweeks = 7\nutilisation = 0.4\n[fit]\ncost-per-hour = 8")
    ride.price(workspace, mechanism="observed")
    table = ride.table("prices/observed", workspace)
    factor = 1 + 0.1 * ((pl.col("origin").cast(int) + 2 * pl.col("destination").cast(int)) % 5 - 1.5)
    table.select("window", *PAIR, price=factor * pl.col("price")).write_csv(folder / "new.csv")
    summary = ride.experiment_plan(workspace, folder / "schedule.csv", prices=folder / "new.csv", name="first")
    return folder, summary


@pytest.fixture
def plan(cli, _planned):
    """The default workspace, with three weeks of trips and an experiment planned for the next."""
    folder, summary = _planned
    shutil.copytree(folder / "workspace", "ride-workspace")
    for name in ("schedule.csv", "new.csv"):
        shutil.copy(folder / name, name)
    return summary


def street(elasticity=-0.4, late=0, charged=True, days=WEEK):
    """The experiment's week, from the files that a platform would be given. Each trip has its `arm`."""
    schedule = pl.read_csv("schedule.csv", try_parse_dates=True).select("arm", pl.col("start") + timedelta(hours=late))
    prices = pl.read_parquet("ride-workspace/experiments/first/prices.parquet")
    values = pl.read_parquet("ride-workspace/experiments/first/forecast.parquet").select("window", *PAIR, "mean_value")
    hour = pl.col("start").dt.hour()
    window = pl.format(
        "{} {}-{}",
        pl.col("start").dt.strftime("%a").str.to_lowercase(),
        *(end.cast(str).str.zfill(2) for end in (hour, hour + 1)),
    )
    trips = (
        town_trips(1, days, busy)
        .sort("start")
        .cast({"start": pl.Datetime("us")})
        .join_asof(schedule, on="start")
        .with_columns(window=window, origin="origin_area", destination="destination_area")
        .join(prices, ["window", *PAIR], maintain_order="left")
        .join(values, ["window", *PAIR], maintain_order="left")
    )
    change = pl.when((pl.col("arm") == "new") & charged).then(pl.col("price") - pl.col("observed_price")).otherwise(0)
    expected = trips.select((change / pl.col("mean_value") * elasticity / 0.8).exp()).to_series().to_numpy()
    copies = (expected + np.random.default_rng(0).random(len(trips))).astype(int)
    trips = trips.with_columns(pl.col("fare") + change)[np.arange(len(trips)).repeat(copies)]
    return trips.select("start", "seconds", "fare", "origin_area", "destination_area", "arm")


def add(trips):
    ride.ingest(trips, city="New York")


def test_the_plan_writes_a_balanced_schedule_and_says_what_it_can_detect(cli, plan):
    schedule = pl.read_csv("schedule.csv")
    assert schedule.row(0)[:2] == (f"{START} 00:00:00", f"{START} 02:00:00")
    assert (plan["weeks"], plan["blocks"], (schedule["arm"] == "new").sum()) == (1, 84, 42)
    assert plan["effects"][0]["predicted"] < 0 < plan["effects"][2]["predicted"]
    assert 0 < plan["elasticity"]["margin"] < 0.2
    assert "is planned for 2024-03-04 to 2024-03-10" in " ".join(cli.text("status").split())
    assert all(stage["state"] != "stale" for stage in ride.status()["stages"])


@pytest.mark.parametrize("truth", [-0.4, -1.0])
def test_a_planted_elasticity_is_read_in_the_frozen_zones_and_the_fit_then_uses_it(cli, plan, truth):
    trips = street(truth)
    add(trips)
    ride.zones(max_zones=3)
    reading = cli.json("experiment", "read")
    low, high = reading["elasticity"]["interval"]
    assert low < truth < high
    assert (high - low) / 2 == pytest.approx(plan["elasticity"]["margin"], rel=0.5)
    assert (reading["compliance"], reading["interim"]) == (pytest.approx(1, abs=0.05), False)
    assert reading["effects"][0]["measure"] == "trips"
    assert reading["effects"][0]["change"] < 0

    fit = ride.fit()
    assert (fit["elasticity_from"], fit["trips_left_out"]["new_prices"]) == (
        "experiment",
        (trips["arm"] == "new").sum(),
    )
    assert fit["windows"][0]["elasticity"] == pytest.approx(reading["elasticity"]["estimate"])
    assert (fit["fare_changes"], fit["unusual_days"]) == ([], [])
    assert ride.fit(elasticity=-0.7)["elasticity_from"] == "given"
    assert "cannot be cancelled" in cli.refusal("experiment", "cancel")


def test_the_report_shows_the_reading_and_stresses_the_ends_of_its_interval(cli, plan):
    add(street())
    assert ride.status()["experiments"][0]["state"] == "running"
    ride.experiment_read()
    ride.fit(window="tue-thu 08-09")
    ride.compare(mechanism="planned", seeds=1)
    report = ride.report()
    assert report["experiments"][0]["state"] == "read"
    assert {"most_elastic", "least_elastic"} < {case["case"] for case in report["evidence"]["stress"]}
    page = Path(report["page"]).read_text()
    assert "An experiment measured" in page
    assert "A ring marks what the simulation predicted" in page


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"charged": False}, "so it was not run"), ({"late": 5}, "5 hours late"), ({"late": -1}, "1 hour early")],
)
def test_prices_that_were_not_charged_as_scheduled_are_refused(cli, plan, changes, cause):
    add(street(**changes))
    assert cause in " ".join(cli.refusal("experiment", "read").split())


def test_a_placebo_is_as_wide_as_foretold_is_not_kept_and_can_be_cancelled(cli, plan):
    add(street(charged=False))
    reading = ride.experiment_read(skip_check=True)
    for effect, foretold in zip(reading["effects"], plan["effects"], strict=True):
        low, high = effect["interval"]
        assert 1 / 1.5 < (high - low) / 2 / foretold["placebo_margin"] < 1.5
    assert (ride.fit(window="wed")["elasticity_from"], ride.status()["experiments"][0]["reading"]) == ("assumed", None)
    ride.experiment_cancel()
    assert "new_prices" not in ride.fit(window="wed")["trips_left_out"]


def test_a_reading_before_the_end_is_interim_counts_missing_blocks_and_is_not_fitted(plan):
    add(street(days=[63, 64, 66, 67]))
    reading = ride.experiment_read()
    assert (reading["interim"], reading["blocks"], reading["missing_blocks"]) == (True, 48, 12)
    assert (reading["used_by_fit"], ride.fit(window="mon")["elasticity_from"]) == (False, "assumed")


def test_the_hour_that_the_clocks_skip_is_not_counted(plan):
    trips = street()
    skipped = pl.col("start").dt.truncate("1h") == pl.datetime(2024, 3, 10, 2)
    add(trips)
    whole = ride.experiment_read()
    counted = trips.filter(~skipped, (pl.col("start").dt.hour() % 2 == 1) | (pl.col("start").dt.minute() >= 15))
    assert whole["trips"] == len(counted) < len(trips.filter(~skipped))


def test_bad_input_is_refused_and_no_frozen_plan_is_lost(cli, plan):
    def refusal(*words):
        return " ".join(cli.refusal("experiment", *words).split())

    later = ("plan", "--prices", "new.csv", "--start", "2024-04-01")
    assert "overlap the experiment first" in refusal("plan", "--prices", "new.csv", "--start", "2024-03-10")
    assert "is taken" in refusal(*later, "--name", "FIRST")
    assert "will name a folder" in refusal(*later, "--name", "../up")
    assert "shorter than --block" in refusal(*later, "--washout", 120)
    assert "just today's" in refusal("plan", "--mechanism", "observed", "--start", "2024-04-01")
    assert "no trips in the hours" in refusal("read")
    assert "only first" in refusal("read", "--name", "second")
    add(street().filter(arm=pl.lit("new")))
    assert "Only one arm" in refusal("read")
    Path("ride-workspace/experiments/first/prices.parquet").write_text("damaged")
    assert "Restore it from a copy" in refusal("read")
    assert ride.status()["experiments"][0]["state"] == "damaged"


def test_a_rehearsal_with_scarce_cars_recovers_its_elasticity_in_a_workspace_of_its_own(cli, plan):
    played = cli.json("experiment", "play", "--elasticity", -0.5, "--fleet-change", -0.55, "--output", "played.csv")
    reading = cli.json("experiment", "read", "-w", played["workspace"])
    low, high = reading["elasticity"]["interval"]
    assert low < -0.5 < high < low + 0.35
    assert (reading["generated"], reading["rehearsal"]["true_elasticity"]) == (True, -0.5)
    assert "rehearsal" in cli.text("status", "-w", played["workspace"])
    assert "generated trips" in " ".join(cli.refusal("ingest", "played.csv", "--city", "New York").split())
    assert "already exists" in cli.refusal("experiment", "play")


def test_offers_show_their_elasticity_and_the_fit_uses_it_only_if_they_were_randomised(cli, plan):
    rng = np.random.default_rng(0)
    origin, destination = rng.integers(5, size=(2, 60_000))
    relative = rng.uniform(0.7, 1.3, 60_000)
    columns = {"origin": origin, "destination": destination, "price": relative * (8 + 6 * abs(origin - destination))}
    columns |= {"time": "2024-03-01 08:30", "accepted": rng.random(60_000) < np.exp(-0.4 * relative)}
    pl.DataFrame(columns).write_csv("offers.csv")
    elasticity = cli.json("learn", "offers.csv")["elasticity"]
    assert elasticity["estimate"] == pytest.approx(-0.4, abs=0.05)
    assert elasticity["interval"][0] < -0.4 < elasticity["interval"][1]
    assert ride.fit(window="wed 08-09")["elasticity_from"] == "assumed"
    assert cli.json("learn", "offers.csv", "--randomised")["randomised_offers"] == 60_000
    assert ride.fit(window="wed 08-09")["windows"][0]["elasticity"] == pytest.approx(elasticity["estimate"])


def test_an_experiment_that_was_stopped_early_is_read_up_to_then_and_frees_its_other_days(cli, plan):
    charged = street(days=range(63, 66))
    add(pl.concat([charged, street(charged=False, days=range(66, 70))]))
    assert "--after DATE" in " ".join(cli.refusal("experiment", "read").split())
    assert "must leave some" in " ".join(cli.refusal("experiment", "cancel", "--after", "2024-03-01").split())
    cli.text("experiment", "cancel", "--after", "2024-03-06")
    reading = ride.experiment_read()
    assert (reading["interim"], reading["blocks"], reading["missing_blocks"]) == (False, 36, 0)
    assert ride.fit(window="wed")["trips_left_out"]["new_prices"] == (charged["arm"] == "new").sum()
    again = ride.experiment_plan(prices="new.csv", start="2024-03-11")
    assert again["elasticity"]["margin"] < 1.3 * plan["elasticity"]["margin"]


def test_a_schedule_that_was_applied_late_is_not_fitted_in_silence(cli, plan):
    add(street(late=5))
    assert "ride fit --to 2024-03-03" in " ".join(cli.refusal("experiment", "read").split())
    assert "first has not been read" in " ".join(ride.fit(window="wed")["warnings"])


def test_the_same_trips_are_not_read_for_a_cancelled_experiment_too(cli, plan):
    ride.experiment_cancel()
    ride.experiment_plan(prices="new.csv", name="second")
    add(street())
    assert ride.experiment_read()["name"] == "second"
    assert "its dates went to second" in " ".join(cli.refusal("experiment", "read", "--name", "first").split())


def test_blocks_too_long_for_an_interval_in_one_week_are_foretold_for_several(plan):
    short = ride.experiment_plan(prices="new.csv", start="2024-04-01", block=24)
    long = ride.experiment_plan(prices="new.csv", start="2024-05-06", block=24, weeks=8)
    assert (short["elasticity"]["margin"], short["elasticity"]["weeks_needed"]) == (None, 3)
    assert 0.5 < long["elasticity"]["margin"] * 8**0.5 / plan["elasticity"]["margin"] < 2

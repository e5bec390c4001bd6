"""Iterative Network Pricing: the iteration, `ride adjust` and the replay."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import ride
from ride.data.generated import FIRST_MONDAY, generate_city
from ride.solvers.network import iteration
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.iteration import Backtracking, iterate, observe
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.network.update import StepRule, jacobian, next_step
from support.markets import example_one, random_market
from support.paths import EXAMPLES

EXAMPLE = EXAMPLES / "network.json"


def test_example_one(cli):
    result = cli.json("solve", "network", EXAMPLE, "--mechanism", "inp", "--max-step", 1)
    history = result["history"]
    assert (history[0]["welfare"], result["welfare"]) == pytest.approx((268.927, 459.86), abs=5e-3)
    assert_allclose(result["multipliers"], 0.946, atol=5e-4)
    assert_allclose(result["adjustments"], [17.13, 0], atol=5e-3)
    assert history[8]["spread"] < 1e-6 < history[7]["spread"]
    assert not any(week["backtracked"] for week in history)
    assert "Converged" in cli.text("solve", "network", EXAMPLE, "--mechanism", "inp", "--max-step", "inf")


@pytest.mark.parametrize("seed", range(6))
def test_the_jacobian_matches_finite_differences_and_gives_equation_17(seed):
    market, adjustments = random_market(seed, zones=6), np.random.default_rng(seed).normal(0, 2, 6)
    seen = observe(clear_market(market, adjustments))
    moved = [
        [clear_market(market, adjustments + sign * 1e-4 * unit).outcome.multipliers for sign in (1, -1)]
        for unit in np.eye(6)[:-1]
    ]
    numeric = np.array([(up - down) / 2e-4 for up, down in moved]).T
    assert_allclose(jacobian(seen), numeric, rtol=1e-3, atol=1e-3)
    direction = np.linalg.solve(np.column_stack([-numeric, np.ones(6)]), seen.multipliers)[:-1]
    length = min(1, 3 / np.abs(numeric @ direction).max())
    assert_allclose(next_step(seen, StepRule(max_step=3)).change[:-1], length * direction, rtol=1e-3, atol=1e-4)
    downhill = -numeric.T @ (seen.multipliers - seen.multipliers.mean())
    change = next_step(seen, StepRule("gradient")).change[:-1]
    assert change @ downhill == pytest.approx(np.linalg.norm(change) * np.linalg.norm(downhill))


@pytest.mark.parametrize("seed", range(25))
def test_it_converges_and_the_bound_is_never_below_the_true_loss(seed):
    market = random_market(seed, zones=2 + seed % 9, supply=[0.1, 0.5, 1, 3, 10][seed % 5])
    path, best = (
        iterate(market, StepRule(max_step=[None, np.inf][seed % 2]), Backtracking()),
        solve_optimum(market).welfare,
    )
    precision = 1e-8 * best
    assert np.ptp(path.last.outcome.multipliers) < 0.01
    for week in path.weeks:
        assert week.bound + precision >= best - week.welfare >= -precision
        assert week.bound == pytest.approx(week.dual_objective - week.welfare, abs=precision)


def test_pure_newton_backtracks_from_the_last_good_week():
    weeks = iterate(random_market(3, zones=10, skew=1.5), StepRule(max_step=np.inf), Backtracking(0.3)).weeks
    first = next(number for number, week in enumerate(weeks) if week.backtracked)
    base, failed, retried = weeks[first - 2 : first + 1]
    assert failed.spread > 0.99 * base.spread
    assert_allclose(retried.adjustments - base.adjustments, 0.3 * (failed.adjustments - base.adjustments))


@pytest.mark.parametrize("direction", ["gradient", "simple"])
def test_the_other_directions_reach_the_same_end(direction):
    assert iterate(example_one(), StepRule(direction), Backtracking()).last.outcome.adjustments[0] == pytest.approx(
        17.13, abs=0.01
    )


def test_the_default_step_suits_any_currency():
    market = random_market(1)
    cents = replace(
        market,
        cost=100 * market.cost,
        mean_value=100 * market.mean_value,
        relocation=replace(market.relocation, cutoff=300),
    )
    dollars, in_cents = (
        [week.welfare for week in iterate(m, StepRule(), Backtracking()).weeks] for m in (market, cents)
    )
    assert_allclose(in_cents, 100 * np.array(dollars), rtol=1e-6)


def test_an_iteration_that_runs_out_of_weeks_fails_unless_they_were_asked_for(monkeypatch):
    monkeypatch.setattr(iteration, "MAX_WEEKS", 3)
    with pytest.raises(ride.SolverError, match="did not converge"):
        iterate(example_one(), StepRule(), None)
    path = iterate(example_one(), StepRule(), None, weeks=3)
    assert (len(path.weeks), path.converged) == (4, False)


@pytest.fixture
def observed(cli, city):
    cli.json("fit", "--window", "wed 07-08")
    cli.json("price", "--mechanism", "surge", "--output", "week.csv")
    return pl.read_csv("week.csv")


@pytest.mark.parametrize("direction", ["newton", "simple"])
def test_adjust_in_a_loop_walks_the_path_of_inp(cli, observed, direction):
    cli.json("price", "--mechanism", "inp", "--no-backtrack", "--weeks", 4, "--direction", direction)
    path, weeks = (pl.read_parquet(f"ride-workspace/details/inp_{name}.parquet") for name in ("zones", "weeks"))
    for week in range(1, 5):
        shuffled = pl.read_csv("week.csv").sample(fraction=1, shuffle=True, seed=week)
        (shuffled if direction == "newton" else shuffled.drop("slope")).write_parquet("seen.parquet")
        step = cli.json("adjust", "seen.parquet", "--output", "next.csv")
        assert (step["direction"], step["expected_changes"] is None) == (direction, direction == "simple")
        assert step["bound"] == pytest.approx(weeks["bound"][week - 1])
        assert_allclose(step["adjustments"], path.filter(week=week)["adjustment"], atol=1e-6)
        cli.json("price", "--mechanism", "inp", "--adjustments", "next.csv", "--weeks", 0, "--output", "week.csv")
    assert ("no slopes" in cli.run("adjust", "seen.parquet").stderr) == (direction == "simple")


def test_a_small_steps_expected_change_comes_true(cli, observed):
    step = cli.json("adjust", "week.csv", "--max-step", 0.01, "--output", "next.csv")
    cli.json("price", "--mechanism", "inp", "--adjustments", "next.csv", "--weeks", 0)
    after = pl.read_parquet("ride-workspace/details/inp_zones.parquet")["multiplier"].to_numpy()
    assert_allclose(after - step["multipliers"], step["expected_changes"], atol=1e-4)
    assert "Expected change" in cli.text("adjust", "week.csv")


def in_row(row, **values):
    return lambda table: table.with_columns(
        pl.when(pl.int_range(pl.len()) == row).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (in_row(5, slope=0.5), "line 7 (0.5): slope is above 0"),
        (in_row(1, drivers=9000), "lines 3, "),
        (in_row(2, riders=9000), "line 4"),
        (in_row(3, multiplier=999), "line 5 (999.0): multiplier"),
        (in_row(4, price=None), "line 6"),
        (lambda table: table.head(-12), "missing as an origin"),
        (lambda table: table.head(-1), "1 pairs of zones are missing"),
        (lambda table: pl.concat([table, table.head(1)]), "lines 2, 146"),
        (lambda table: table.drop("duration"), "no column duration"),
    ],
)
def test_a_bad_observed_file_is_refused_by_row(cli, observed, damage, named):
    damage(observed).write_csv("bad.csv")
    assert named in cli.refusal("adjust", "bad.csv", "--output", "next.csv")


def test_the_report_shows_imbalance_and_the_path(cli, city):
    results = cli.json("price", "--mechanism", "inp")["results"]
    report = cli.json("report")
    assert all(result["converged"] and result["share_of_optimum"] > 0.985 for result in results)
    assert [row["mechanism"] for row in report["mechanisms"]] == ["optimal", "surge", "inp"]
    assert report["convergence"]["path"][0]["share_of_optimum"] == pytest.approx(
        report["worst_windows"][0]["share_of_optimum"]
    )
    zones = report["imbalance"]["zones"]
    assert (len(zones), sum(zone["departures"] - zone["arrivals"] for zone in zones)) == (
        12,
        pytest.approx(0, abs=1e-4),
    )
    assert zones[0]["imbalance"] > 0 > zones[-1]["imbalance"]
    assert "converged in 3 of 3" in cli.text("report")
    assert "It is for --mechanism inp" in cli.refusal("price", "--max-step", 1)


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

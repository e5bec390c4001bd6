"""Iterative Network Pricing: its step, its bound and its convergence."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ride
from ride.solvers.network import iteration
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.iteration import Backtracking, iterate, observe
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.network.update import StepRule, jacobian, next_step
from support.markets import example_one, random_market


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

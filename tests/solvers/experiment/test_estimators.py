"""The schedule's balance, the intervals against every possible schedule, and the regression against cvxpy's."""

from dataclasses import replace
from itertools import product

import cvxpy as cp
import numpy as np
import pytest

from ride.solvers.experiment.poisson import best_slope, dense_moments, grouped_slope
from ride.solvers.experiment.randomisation import relative_change
from ride.solvers.experiment.schedule import Schedule


@pytest.mark.parametrize("block", [1, 2, 5, 8, 24])
def test_neighbouring_blocks_have_one_arm_each_and_two_weeks_give_each_hour_both(block):
    schedule = Schedule.drawn(np.arange(168), block, 4, np.random.default_rng(block))
    assert schedule.hours.tolist() == list(range(4 * 168))
    for week in schedule.is_new.reshape(4, -1):
        pairs = week[: len(week) // 2 * 2].reshape(-1, 2)
        assert (pairs.sum(axis=1) == 1).all()
    assert (schedule.charges_new(schedule.hours).reshape(2, 2, 168).sum(axis=1) == 1).all()


def test_the_interval_covers_a_planted_effect_under_95_percent_of_all_schedules():
    rng = np.random.default_rng(0)
    schedule = Schedule.drawn(np.arange(18), 1, 1, rng)
    expected = rng.uniform(50, 300, 18)
    untreated = expected * rng.lognormal(0.1, 0.1, 18)
    covered = []
    for tosses in product([False, True], repeat=9):
        own = replace(schedule, is_new=schedule.is_new ^ np.array(tosses)[schedule.draw])
        low, high = relative_change(own, untreated * np.where(own.is_new, 0.9, 1), expected).interval
        covered.append(low <= -0.1 <= high)
    assert 0.94 <= np.mean(covered) <= 0.97


def test_five_tosses_give_no_interval():
    schedule = Schedule.drawn(np.arange(10), 1, 1, np.random.default_rng(0))
    assert relative_change(schedule, 10.0 + 2 * schedule.is_new, np.ones(10)) == (pytest.approx(0.2), None)


def test_the_poisson_estimate_equals_that_of_a_general_solver_with_a_variable_for_each_group():
    rng = np.random.default_rng(1)
    offset, x = rng.uniform(1, 9, (12, 6)), rng.normal(0, 0.3, (12, 6))
    is_new = np.arange(12) % 2 == 1
    counts = rng.poisson(offset * np.exp(rng.normal(0, 0.3, (12, 1)) + (0.2 - 0.7 * is_new[:, None]) * x)).astype(float)
    effects, b, k = cp.Variable((12, 1)), cp.Variable(), cp.Variable()
    linear = effects @ np.ones((1, 6)) + b * x - k * (x * is_new[:, None])
    cp.Problem(cp.Maximize(cp.sum(cp.multiply(counts, linear) - cp.multiply(offset, cp.exp(linear))))).solve()

    def slope(arm):
        return best_slope(lambda value: dense_moments(counts[arm], offset[arm], x[arm], value), counts[arm].sum())

    assert (slope(~is_new), slope(~is_new) - slope(is_new)) == pytest.approx((float(b.value), float(k.value)), abs=1e-4)
    even = best_slope(lambda value: dense_moments(counts, np.ones_like(x), x, value), counts.sum())
    assert grouped_slope(np.arange(12).repeat(6), counts.ravel(), x.ravel())[0] == pytest.approx(even)


def test_a_variable_that_is_constant_within_groups_has_no_slope():
    assert grouped_slope(np.array([0, 0, 1, 1]), np.array([1.0, 0, 1, 1]), np.array([0.2, 0.2, -1, -1])) is None

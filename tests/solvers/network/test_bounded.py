"""The steady optimum under rules."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from ride.errors import InputError, SolverError
from ride.solvers.network.bounded import Terms, certify, solve_bounded
from ride.solvers.network.objectives import driver_net, observed_outcome, under_rules, win_win
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.rules import PriceRules
from support.markets import random_market


def with_todays_prices(seed):
    """A market whose fleet just carries today's trips, and today's prices."""
    market = random_market(seed, 5)
    today = 3 + 45 * market.duration
    return replace(market, fleet=observed_outcome(market, today).working_drivers), today


def by_cvxpy(market, terms):
    riders, drivers = cp.Variable(market.cost.shape, nonneg=True), cp.Variable(market.cost.shape)
    fares = -cp.multiply(market.mean_value, cp.rel_entr(riders, market.demand))
    if np.isfinite(terms.cap).all():
        fares = cp.minimum(cp.multiply(terms.cap, riders), fares)
    worth = terms.alpha * cp.multiply(market.mean_value, riders) + fares - cp.multiply(market.cost, drivers)
    limits = [
        riders <= market.riders(terms.floor),
        riders <= drivers,
        cp.sum(drivers, axis=0) == cp.sum(drivers, axis=1),
        cp.sum(cp.multiply(market.duration, drivers)) <= market.fleet,
    ]
    return cp.Problem(cp.Maximize(cp.sum(worth)), limits).solve(cp.CLARABEL)


@pytest.mark.parametrize("rules", [PriceRules(), PriceRules(0.25), PriceRules(least=15), PriceRules(most=9)], ids=str)
@pytest.mark.parametrize(("seed", "alpha", "supply"), [(0, 1, 0.3), (1, 0.6, 0.5), (2, 0, 0.2), (3, 1, 3)])
def test_the_optimum_under_rules_equals_cvxpy(rules, seed, alpha, supply):
    market = random_market(seed, 5, supply=supply)
    outcome = under_rules(market, 3 + 45 * market.duration, rules, alpha)
    objective = alpha * outcome.rider_surplus + outcome.driver_surplus
    assert objective == pytest.approx(by_cvxpy(market, outcome.terms), rel=1e-5)


def test_with_no_bounds_it_is_the_free_optimum():
    market, today = with_todays_prices(0)
    assert under_rules(market, today, PriceRules(), 1).prices == pytest.approx(solve_optimum(market).prices, abs=1e-3)


def test_each_fault_fails_the_certificate():
    market, today = with_todays_prices(0)
    best = solve_bounded(market, Terms(1, 0.9 * today, 1.1 * today))
    for fault, wrong in {
        "beyond its bounds": replace(best, prices=1.2 * today),
        "did not ask": replace(best, riders=1.1 * best.riders),
        "without drivers": replace(best, drivers=0.9 * best.drivers),
        "out of balance": replace(best, drivers=best.drivers + np.eye(5, k=1)),
        "fleet exceeded": replace(best, drivers=2 * best.drivers),
        "duality gap": replace(best, riders=0.9 * best.riders, drivers=0.9 * best.drivers),
    }.items():
        with pytest.raises(SolverError, match=fault):
            certify(wrong)


@pytest.mark.parametrize("rules", [PriceRules(), PriceRules(0.25), PriceRules(0.25, step=0.5)], ids=str)
@pytest.mark.parametrize(("seed", "commission"), [(0, 0), (1, 0.25)])
def test_win_win_leaves_drivers_no_worse_off_and_gives_up_no_more_than_that(rules, seed, commission):
    market, today = with_todays_prices(seed)
    before, after = observed_outcome(market, today), win_win(market, today, rules, commission)
    assert driver_net(after, commission) >= driver_net(before, commission) - 1e-6 * before.revenue
    assert after.welfare > before.welfare
    if after.terms.alpha < 0.98 and not rules.step:
        further = under_rules(market, today, rules, after.terms.alpha + 0.02)
        assert driver_net(further, commission) < driver_net(before, commission)


def test_win_win_fails_where_the_rules_leave_drivers_worse_off():
    with pytest.raises(SolverError, match="as well off as today"):
        win_win(*with_todays_prices(0), PriceRules(most=4), 0)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (PriceRules(0.25), [7.5, 10.2, 12.5]),
        (PriceRules(0), [10, 10, 10]),
        (PriceRules(0.25, step=1), [8, 10, 12]),
        (PriceRules(0.25, least=14), [14, 14, 14]),
        (PriceRules(0.25, most=6.7, step=0.5), [6.5, 6.5, 6.5]),
        (PriceRules(least=0.3, most=0.3, step=0.1), [0.3, 0.3, 0.3]),
    ],
)
def test_the_nearest_allowed_price(rules, expected):
    assert rules.applied_to(np.array([0, 10.2, 99]), np.full(3, 10.0)).tolist() == expected


def test_a_step_with_no_multiple_near_todays_price_is_refused():
    with pytest.raises(InputError, match=r"price of 7\.00"):
        PriceRules(0.25, step=5).bounds(np.array([10.0, 7.0]))

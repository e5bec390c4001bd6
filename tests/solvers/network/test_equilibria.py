"""The optimum and surge pricing, against cvxpy and the equilibrium conditions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ride
from ride.solvers.arrays import net_outflow
from ride.solvers.network import clearing, optimum
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.market import Market, Relocation, certify
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.network.reference import solve_reference
from support.markets import example_one, random_market, thin_market

KINDS = {
    "ordinary": {},
    "sparse": {"density": 0.15},
    "oversupplied": {"supply": 5},
    "sparse and oversupplied": {"density": 0.15, "supply": 5},
    "scarce": {"supply": 0.03},
    "free driving": {"cost_per_hour": 0},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_dual_method_agrees_with_cvxpy(kind, seed):
    market = random_market(seed, zones=4 + 3 * seed, **KINDS[kind])
    ours, theirs = solve_optimum(market), solve_reference(market)
    assert ours.gap < 1e-8
    assert ours.welfare == pytest.approx(theirs.welfare, rel=1e-4)
    assert_allclose(ours.riders, theirs.riders, atol=1e-3 * ours.riders.max())


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_is_a_competitive_equilibrium(seed):
    rng = np.random.default_rng(seed)
    market = random_market(seed, rng.integers(1, 25), rng.choice([0.1, 1]), 10 ** rng.uniform(-3, 2), skew=2)
    best = solve_optimum(market)
    empty, idle = best.drivers - best.riders, market.fleet - (market.duration * best.drivers).sum()
    assert min(best.prices.min(), empty.min(), best.multipliers[0]) >= 0
    assert idle > -1e-7 * market.fleet
    assert np.abs(net_outflow(best.drivers)).max() < 1e-7 * best.drivers.sum()
    assert (empty * best.prices).sum() + idle * best.multipliers[0] < 1e-7 * best.welfare


def test_spare_drivers_stay_home_and_earn_nothing():
    best = solve_optimum(random_market(0, supply=10))
    assert best.multipliers[0] == pytest.approx(0, abs=1e-6)
    assert best.working_drivers < 0.3 * best.market.fleet


@pytest.mark.parametrize("seed", range(60))
def test_surge_balances_flow_with_the_whole_fleet_and_no_negative_price(seed):
    rng = np.random.default_rng(seed)
    market = random_market(seed, rng.integers(1, 25), supply=10 ** rng.uniform(-2, 1.5), skew=2)
    adjustments = rng.normal(0, 5 * (seed % 2), market.zones)
    cleared = clear_market(market, adjustments).outcome
    assert cleared.prices.min() >= 0
    assert_allclose(cleared.prices, market.prices(cleared.multipliers, adjustments), atol=1e-9)
    assert_allclose(cleared.drivers.sum(axis=0), cleared.drivers.sum(axis=1), rtol=1e-7)
    assert (market.duration * cleared.drivers).sum() == pytest.approx(market.fleet, rel=1e-8)
    clear_of_guard = cleared.prices > market.relocation.cutoff / 30
    phantom = market.relocation.scale * np.maximum(0, 1 - cleared.prices / market.relocation.cutoff) ** 4
    assert_allclose((cleared.drivers - cleared.riders)[clear_of_guard], phantom[clear_of_guard], atol=1e-8)
    assert cleared.welfare <= solve_optimum(market).welfare * (1 + 1e-9)


def test_a_zone_that_no_driver_enters_has_no_surge_price():
    market = replace(example_one(), fleet=50, relocation=Relocation(24, 0.5))
    with pytest.raises(ride.SolverError, match="no finite price for zone 0"):
        clear_market(market)


@pytest.mark.parametrize(("module", "solve"), [(optimum, solve_optimum), (clearing, clear_market)])
def test_a_solver_cut_short_fails(monkeypatch, module, solve):
    monkeypatch.setattr(module, "MAX_STEPS", 1)
    with pytest.raises(ride.SolverError, match="did not"):
        solve(random_market(0))


def test_the_certificate_refuses_a_tampered_outcome():
    best = solve_optimum(example_one())
    for change, fault in [
        ({"drivers": best.riders}, "out of balance"),
        ({"drivers": 2 * best.drivers}, "fleet exceeded"),
        ({"riders": best.riders / 2}, "off their demand"),
        ({"prices": best.prices - 1}, "negative price"),
    ]:
        with pytest.raises(ride.SolverError, match=fault):
            certify(replace(best, **change), 1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_small_markets_in_round_numbers_are_solved(seed):
    """They are full of ties, of zones with no arrivals, and of flows that fall by hundreds of orders of magnitude."""
    rng = np.random.default_rng(seed)
    for _ in range(30):
        size = (rng.integers(2, 5),) * 2
        duration, value = rng.choice([5.0, 10, 20, 30], size), rng.choice([5.0, 10, 20, 40], size)
        dense = Market(
            duration,
            rng.choice([0.0, 1], size),
            rng.choice([10.0, 20, 100], size),
            value,
            rng.choice([10, 50, 5000]),
            Relocation(24, 5),
        )
        sparse = replace(dense, demand=dense.demand * ((rng.random(size) < 0.3) | (np.arange(size[0]) == 0)))
        assert solve_optimum(sparse).gap < 1e-7
        assert clear_market(dense).outcome.welfare <= solve_optimum(dense).welfare * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(55, 61))
def test_surge_clears_where_most_zones_have_almost_no_traffic(seed):
    market = thin_market(seed)
    cleared = clear_market(market).outcome
    assert_allclose(cleared.drivers.sum(axis=0), cleared.drivers.sum(axis=1), rtol=1e-6)
    assert cleared.working_drivers == pytest.approx(market.fleet)

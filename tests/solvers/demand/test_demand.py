"""The demand model, on arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from ride.solvers.demand import smoothing
from ride.solvers.demand.exponential import MAX_ELASTICITY, Assumptions, FittedMarket, fit_market, with_elasticity
from ride.solvers.demand.fleet import least_fleet
from ride.solvers.demand.smoothing import Pattern, Tally


def planted(seed, zones=15):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 20, (zones, 2))
    km = np.linalg.norm(places[:, None] - places, axis=2)
    duration = 0.1 + km / 30
    share = np.outer(rng.lognormal(size=zones), rng.lognormal(size=zones)) * duration**-1.5
    return km, Pattern(share / share.sum(), duration, 4 + 35 * duration, np.full_like(km, 0.3), 1 + 3 * duration)


def sample(pattern, trips, seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(pattern.share * trips).astype(float)
    paid, hours = (rng.gamma(10 * counts, mean / 10) for mean in (pattern.price, pattern.duration))
    return Tally(counts, counts, paid, counts, hours, paid**2 / np.maximum(counts, 1), counts * pattern.fees)


@pytest.mark.parametrize("seed", range(8))
def test_the_fleet_equals_the_papers_linear_program(seed):
    rng = np.random.default_rng(seed)
    zones = seed + 1
    trips, duration = rng.lognormal(size=(zones, zones)), rng.uniform(0.05, 1, (zones, zones))
    balance = np.kron(np.eye(zones), np.ones(zones)) - np.kron(np.ones(zones), np.eye(zones))
    program = linprog(duration.ravel(), A_eq=balance, b_eq=np.zeros(zones), bounds=[(x, None) for x in trips.ravel()])
    assert least_fleet(trips, duration) == pytest.approx(program.fun, rel=1e-6)


def test_a_planted_pattern_is_recovered_from_many_trips():
    km, truth = planted(0)
    fitted = smoothing.weekly_pattern(sample(truth, 5e7, 0), km, 1)
    for name in ("share", "duration", "price"):
        assert_allclose(getattr(fitted, name), getattr(truth, name), rtol=0.08)


@pytest.mark.parametrize("seed", range(5))
def test_on_few_trips_smoothing_is_nearer_the_truth_than_raw_counts(seed):
    km, truth = planted(seed)
    smooth, raw = (smoothing.weekly_pattern(sample(truth, 300, seed), km, strength) for strength in (1, 0))
    assert smooth.share.min() > 0
    for name in ("share", "duration", "price"):
        smooth_error, raw_error = (np.abs(getattr(fit, name) - getattr(truth, name)).sum() for fit in (smooth, raw))
        assert smooth_error < raw_error


def test_an_airports_fee_reaches_its_pairs_that_have_no_trips():
    km, pattern = planted(0)
    pattern.fees[:] = 2
    pattern.fees[pattern.share.sum(axis=1).argmax()] += 5
    tally = sample(pattern, 1500, 0)
    fitted = smoothing.refine(smoothing.weekly_pattern(tally, km, 1), tally, 1, smoothing.WINDOW)
    assert (tally.trips == 0).sum() > 20
    assert_allclose(fitted.fees, pattern.fees, atol=0.6)


def test_unsmoothed_durations_are_means_and_then_shortest_paths():
    trips = np.array([[1.0, 2, 0], [0, 0, 1], [1, 0, 0]])
    hours = np.array([[0.1, 0.6, 0], [0, 0, 0.5], [0.9, 0, 0]])
    pattern = smoothing.weekly_pattern(Tally(trips, trips, 10 * trips, trips, hours, 100 * trips, trips), None, 0)
    assert_allclose(pattern.duration, [[0.1, 0.3, 0.8], [1.4, 0.1, 0.5], [0.9, 1.2, 0.1]])
    assert_allclose(pattern.share, trips / 5)


@pytest.mark.parametrize("elasticity", [-0.3, -0.8, -1.4, -2.9])
def test_demand_passes_through_the_observed_point_with_the_elasticity_asked_for(elasticity):
    _, pattern = planted(1)
    market = fit_market(pattern, 500, Assumptions(elasticity, 20, 20))

    def riders(factor):
        return (market.demand * np.exp(-factor * pattern.price / market.mean_value)).sum()

    assert riders(1) == pytest.approx(500)
    assert (riders(1 + 1e-6) / riders(1) - 1) / 1e-6 == pytest.approx(elasticity, rel=1e-4)


def test_one_dear_short_trip_does_not_swamp_the_market():
    _, pattern = planted(2)
    pattern.price[0, 0] = 5000
    market = fit_market(pattern, 500, Assumptions(-0.8, 20, 20, value_per_hour=60))
    assert market.demand[0, 0] == pytest.approx(market.trips_per_hour[0, 0] * np.exp(MAX_ELASTICITY))


def test_another_elasticity_keeps_the_observed_trips_and_costs():
    rng = np.random.default_rng(2)
    duration, trips = rng.integers(1, 4, (4, 4)) / 6, rng.exponential(4, (4, 4))
    price = 3 + 30 * duration
    market = FittedMarket(trips, price, price / 4, duration, 60 * duration, 60, 20, 30, price / 10, 20)
    varied = with_elasticity(market, -1.4)
    assert varied.elasticity == pytest.approx(-1.4)
    assert varied.demand * np.exp(-market.price / varied.mean_value) == pytest.approx(market.trips_per_hour)
    assert np.array_equal(varied.cost, market.cost)

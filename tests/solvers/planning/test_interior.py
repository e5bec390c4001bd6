"""The plan against cvxpy, its certificate, and its correction."""

from dataclasses import replace

import numpy as np
import pytest

from ride.errors import SolverError
from ride.solvers.planning import interior
from ride.solvers.planning.arcs import fill_hessian
from ride.solvers.planning.correction import corrected, demand_surprise, expected_cars
from ride.solvers.planning.interior import solve_plan
from ride.solvers.planning.program import certify
from support.planning import by_cvxpy, dual_value, incidence, random_program


@pytest.mark.parametrize(
    ("seed", "zones", "alpha", "ending"), [(0, 1, 1, 0), (1, 3, 1, 0), (2, 4, 0.7, 0), (3, 3, 0, 0), (4, 5, 0.9, 20)]
)
def test_the_plan_equals_cvxpy(seed, zones, alpha, ending):
    program = random_program(seed, zones, alpha=alpha, ending=ending)
    plan, (best, riders) = solve_plan(program), by_cvxpy(program)
    assert plan.gap < 1e-6
    assert dual_value(plan) == pytest.approx(best, rel=1e-5)
    assert plan.riders == pytest.approx(riders, rel=5e-3, abs=1e-3)


def test_each_fault_fails_the_certificate():
    plan = solve_plan(random_program(0))
    circling = plan.empty + 0.5 * np.eye(3)
    rebalanced = replace(plan.program, joining=plan.program.net_departures(plan.riders + circling, plan.idle)[:6])
    for fault, wrong in {
        "negative": replace(plan, empty=plan.empty - 1e-3),
        "riders off their demand": replace(plan, values=1.01 * plan.values - 0.01 * plan.values.min()),
        "out of balance": replace(plan, idle=1.01 * plan.idle),
        "off their worth": replace(plan, program=replace(plan.program, stock=1.01 * plan.program.stock)),
        "duality gap": replace(plan, program=rebalanced, empty=circling),
    }.items():
        assert next(size for name, size in wrong.faults.items() if fault in name) > 1e-5, fault
        with pytest.raises(SolverError, match="failed its check"):
            certify(wrong, 1e-6)
    with pytest.raises(SolverError, match="failed its check"):
        certify(replace(plan, values=np.nan * plan.values), 1e-6)


def test_a_plan_that_has_not_converged_is_not_returned(monkeypatch):
    monkeypatch.setattr(interior, "MAX_STEPS", 2)
    with pytest.raises(SolverError, match="did not converge"):
        solve_plan(random_program(0))


@pytest.mark.parametrize(("zones", "periods"), [(1, 5), (3, 1), (4, 2), (4, 9)])
def test_the_banded_hessian_equals_a_dense_one(zones, periods):
    program, rng, nodes = random_program(0, zones, periods), np.random.default_rng(0), zones * periods
    weight, idle_weight = rng.random(program.demand.shape), rng.random(program.stock.shape)
    trips, idling = (matrix.toarray()[:nodes] for matrix in incidence(program))
    dense = trips * weight.ravel() @ trips.T + idling * idle_weight.ravel() @ idling.T
    band = np.ones_like(interior._Search(program).band)
    fill_hessian(band, program.arcs, weight, idle_weight, program.survival)
    lower = sum(np.diag(band[: nodes - offset, offset], -offset) for offset in range(band.shape[1]))
    assert lower == pytest.approx(np.tril(dense))


@pytest.mark.parametrize("time", [1, 5, 8])
def test_with_no_surprises_the_correction_is_the_plan(time):
    plan = solve_plan(random_program(0, 4, 12), 1e-9)
    again = corrected(plan, time, expected_cars(plan, time, 4), np.ones(4), 0.6, 1e-9)
    assert again.shadow == pytest.approx(plan.shadow[time : time + 4], abs=1e-4)


def test_fewer_cars_or_more_requests_raise_prices():
    plan = solve_plan(random_program(0, 4, 12))
    cars, usual = expected_cars(plan, 4, 4), np.full(4, 100.0)

    def mean_price(cars, requests):
        shadow = corrected(plan, 4, cars, demand_surprise(requests, usual), 0.6).shadow[0]
        return np.average(shadow, weights=plan.riders[4])

    assert mean_price(0 * cars, usual) > mean_price(cars / 2, usual) > 1.05 * mean_price(cars, usual)
    assert mean_price(cars, 2 * usual) > 1.05 * mean_price(cars, usual) > 1.1 * mean_price(2 * cars, usual)

"""The optimum by cvxpy and Clarabel, on the paper's primal program (6). It is the check on the dual method."""

import warnings

import cvxpy as cp
import numpy as np

from ride.errors import SolverError
from ride.solvers.network.market import Market, Outcome, certify

TOLERANCE = 1e-3


def solve_reference(market: Market) -> Outcome:
    """The outcome with the most welfare, checked only to `TOLERANCE`. Slower and less exact than `solve_optimum`."""
    # Clarabel fails on real markets unless time, money and each pair's riders are all of order one.
    wanted = market.riders(market.cost)
    time_unit = float(np.average(market.duration, weights=market.demand))
    money_unit = float(np.average(market.mean_value, weights=market.demand))
    load = float(np.vdot(market.duration, wanted))
    expected = wanted * min(1.0, market.fleet / load)
    flow_unit = float(expected.sum()) / market.zones

    pairs = np.flatnonzero(expected > 0)
    usual = expected.flat[pairs] / flow_unit
    value = market.mean_value.flat[pairs] / money_unit
    share = cp.Variable(len(pairs))
    drivers = cp.Variable(market.duration.shape, nonneg=True)
    # Riders' total value is x * mean_value * (1 + log(demand / x)), here with x = usual * share.
    level = 1 + np.log(market.demand.flat[pairs] / expected.flat[pairs])
    rider_value = (value * usual) @ cp.entr(share) + (value * usual * level) @ share
    carried = cp.multiply(usual, share) <= cp.vec(drivers, order="C")[pairs]
    fleet = cp.sum(cp.multiply(market.duration / time_unit, drivers)) <= market.fleet / (time_unit * flow_unit)
    balance = cp.sum(drivers, axis=1) == cp.sum(drivers, axis=0)
    welfare = rider_value - cp.sum(cp.multiply(market.cost / money_unit, drivers))
    _solve(cp.Problem(cp.Maximize(welfare), [carried, fleet, balance]))

    multipliers = np.full(market.zones, max(float(fleet.dual_value), 0.0) * money_unit / time_unit)
    adjustments = (balance.dual_value - balance.dual_value[-1]) * money_unit
    prices = np.maximum(market.prices(multipliers, adjustments), 0)
    riders = np.zeros_like(prices)
    riders.flat[pairs] = np.maximum(share.value, 0) * expected.flat[pairs]
    outcome = Outcome(market, multipliers, adjustments, prices, riders, np.maximum(drivers.value * flow_unit, riders))
    return certify(outcome, TOLERANCE, duality_gap=outcome.gap)


def _solve(problem: cp.Problem) -> None:
    # Clarabel stalls on some exponential cones at its default step length, and passes them with a shorter one.
    for step in (0.99, 0.8):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The certificate judges a solution that cvxpy calls inaccurate.
                problem.solve(solver=cp.CLARABEL, max_step_fraction=step, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
        except cp.SolverError:
            continue
        if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return
    raise SolverError("cvxpy did not converge. Use the default, --solver dual.")

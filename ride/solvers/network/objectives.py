"""Steady prices under rules, for each objective, and today's outcome that they are held against."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Floats
from ride.solvers.demand.fleet import empty_flows
from ride.solvers.network.bounded import BoundedOutcome, Terms, solve_bounded
from ride.solvers.network.market import Market, Outcome
from ride.solvers.rules import PriceRules

_NEAR_ENOUGH = 1e-5
_MOST_TRIES = 20


def observed_outcome(market: Market, today: Floats) -> Outcome:
    """Today's prices and their riders, with the quickest empty moves that balance them, whatever the fleet."""
    riders = market.riders(today)
    from scipy.sparse.csgraph import floyd_warshall  # It is slow to load, and the plain optimum does not need it.

    quickest, before = floyd_warshall(market.duration, return_predecessors=True)
    direct = empty_flows(riders, quickest)
    drivers = riders.copy()
    for origin, destination in np.argwhere(direct):
        zone = destination
        while zone != origin:
            drivers[before[origin, zone], zone] += direct[origin, destination]
            zone = before[origin, zone]
    return Outcome(market, np.zeros(market.zones), np.zeros(market.zones), today, riders, drivers)


def driver_net(outcome: Outcome, commission: float) -> float:
    """Drivers' fares after the commission, less the cost of all their driving."""
    return outcome.driver_surplus - commission * outcome.revenue


def under_rules(market: Market, today: Floats, rules: PriceRules, alpha: float) -> BoundedOutcome:
    """The best outcome within the rules' bounds. Under rounding, the best flows at its rounded prices."""
    outcome = solve_bounded(market, Terms(alpha, *rules.bounds(today)))
    if not rules.step:
        return outcome
    rounded = rules.applied_to(outcome.prices, today)
    return replace(solve_bounded(market, Terms(alpha, rounded, rounded)), unrounded=outcome)


def win_win(market: Market, today: Floats, rules: PriceRules, commission: float) -> BoundedOutcome:
    """The outcome under the rules with the highest `alpha` at which drivers net no less than today."""
    needed = driver_net(observed_outcome(market, today), commission)
    scale = float(np.vdot(today, market.riders(today)))
    return _highest_alpha(
        lambda alpha: under_rules(market, today, rules, alpha),
        lambda outcome: (driver_net(outcome, commission) - needed) / scale + 1e-7,
    )


def _highest_alpha(solve: Callable[[float], BoundedOutcome], spare: Callable[[Outcome], float]) -> BoundedOutcome:
    """False position, in its Illinois form, that ends on the side where drivers have something to `spare`."""
    if (short := spare(best := solve(1.0))) >= 0:
        return best
    if (ahead := spare(best := solve(0.0))) < 0:
        raise SolverError(
            "No prices within the rules leave drivers as well off as today. Loosen them, or give --objective welfare."
        )
    low, high = 0.0, 1.0
    side = 0
    for _ in range(_MOST_TRIES):
        if spare(best) < _NEAR_ENOUGH or high - low < 10 * _NEAR_ENOUGH:
            break
        alpha = (low * short - high * ahead) / (short - ahead)
        if (found := spare(outcome := solve(alpha))) >= 0:
            best = outcome
            low = alpha
            ahead = found
            short = short / 2 if side > 0 else short
            side = 1
        else:
            high = alpha
            short = found
            ahead = ahead / 2 if side < 0 else ahead
            side = -1
    return best

"""Prices at which drivers move to a given supply of their own accord (section 3).

They are duals of the transport problem. The paper finds them in a market with a bidder for each used route; these are
the same prices: the dearest is the longest distance plus 1, and each other is as high as equilibrium allows.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from ride.errors import SolverError
from ride.solvers.arrays import Bools, Floats
from ride.solvers.compiled import compiled

_NO_FLOW = 1e-13
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Equilibrium:
    flow: Floats
    cost: float
    prices: Floats


def cheapest_transport(distance: Floats, supply: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The flow, and a dual for each zone of the target."""
    from ot import emd  # POT is slow to load.

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It only warns of a failure, which is raised below.
        flow, log = emd(supply, target, np.ascontiguousarray(distance), numItermax=10**9, log=True)
    if log["warning"]:
        raise SolverError(f"The transport problem was not solved: {log['warning']}")
    return flow, log["v"]


def moving_cost(distance: Floats, supply: Floats, target: Floats) -> float:
    return float(np.vdot(cheapest_transport(distance, supply, target)[0], distance))


def surge_prices(distance: Floats, supply: Floats, demand: Floats, target: Floats | None = None) -> Equilibrium:
    """For `target`, or for demand itself. A zone that is to have no drivers is priced at 0."""
    target = demand if target is None else target
    flow, duals = cheapest_transport(distance, supply, target)
    used, wanted = flow > _NO_FLOW, target > 0
    prices = np.where(wanted, _highest_prices(distance, used, wanted, duals), 0)
    # Theorem 3.9: where drivers outnumber riders, each is paid only in proportion.
    prices[wanted] *= np.maximum(1, target[wanted] / demand[wanted])
    return certify(Equilibrium(flow, float(np.vdot(flow, distance)), prices), distance, supply, demand, target)


def certify(found: Equilibrium, distance: Floats, supply: Floats, demand: Floats, target: Floats) -> Equilibrium:
    """Definition 2.5.

    If every move is a best response the flow is also a cheapest one, and all cheapest flows agree.
    """
    chance = np.where(target > 0, np.minimum(1, demand / np.where(target > 0, target, 1)), demand > 0)
    utility = found.prices * chance - distance
    origin, destination = np.nonzero(found.flow > _NO_FLOW)
    forgone = (utility.max(axis=1)[origin] - utility[origin, destination]).max() / (1 + distance.max())
    misplaced = max(np.abs(found.flow.sum(axis=1) - supply).max(), np.abs(found.flow.sum(axis=0) - target).max())
    if not (forgone <= _TOLERANCE and misplaced <= _TOLERANCE and found.prices.min() >= 0):
        raise SolverError(f"Prices failed their check: a driver forgoes {forgone:.1e} and {misplaced:.1e} is astray.")
    return found


@compiled
def _highest_prices(distance: Floats, used: Bools, wanted: Bools, duals: Floats) -> Floats:
    """Dijkstra's method. A used route from u to v caps every other price at v's, plus u's extra way to there."""
    zones = len(duals)
    prices, settled, reached = np.full(zones, distance.max() + 1), ~wanted, np.zeros(zones, np.bool_)
    for _ in range(wanted.sum()):
        # Measured from the duals no cap is negative, so the lowest unsettled price is final.
        v, lowest = 0, np.inf
        for zone in range(zones):
            if not settled[zone] and prices[zone] - duals[zone] < lowest:
                v, lowest = zone, prices[zone] - duals[zone]
        settled[v] = True
        for u in range(zones):
            if used[u, v] and not reached[u]:
                reached[u], earned = True, prices[v] - distance[u, v]
                for w in range(zones):
                    prices[w] = min(prices[w], earned + distance[u, w])
    return prices


@compiled
def find_shortcut(distance: Floats) -> tuple[int, int, int]:
    """A zone, a second, and one between that makes the way shorter; or three times -1 if the distances are a metric."""
    zones, slack = len(distance), 1e-9 * distance.max()
    for a in range(zones):
        for via in range(zones):
            shorter = False
            for b in range(zones):
                shorter |= distance[a, via] + distance[via, b] + slack < distance[a, b]
            if shorter:
                return a, int((distance[a] - distance[via]).argmax()), via
    return -1, -1, -1


def driving_costs(cost: Floats) -> Floats:
    """By the cheapest way, so that they are a metric. Staying is free."""
    return np.asarray(floyd_warshall(cost) if cost.any() else cost)


def zone_surge(distance: Floats, supply: Floats, demand: Floats) -> Equilibrium:
    """From counts. Equilibrium fixes prices only up to a constant, so the cheapest zone with demand is set to 0."""
    found = surge_prices(distance, supply / supply.sum(), demand / demand.sum())
    return replace(found, prices=np.where(demand > 0, found.prices - found.prices[demand > 0].min(), 0))

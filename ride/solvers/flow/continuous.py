"""Prices at which drivers move to a given supply of their own accord (section 3).

Supply, demand and target are shares of 1 by zone. `distance` is the cost of moving, origins by destinations, and prices
are in its unit. They are duals of the transport problem. The paper finds them in a market with a bidder for each used
route; these are the same prices: the highest is the longest distance plus 1, and each other is as high as equilibrium
allows.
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
    """The share of drivers who go from each zone to each, their mean distance as `cost`, and each zone's price."""

    flow: Floats
    cost: float
    prices: Floats


def cheapest_transport(distance: Floats, supply: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The least-distance flow from `supply` to `target`, origins by destinations, and each destination's dual."""
    from ot import emd  # POT is slow to load.

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It only warns of a failure, which is raised below.
        flow, log = emd(supply, target, np.ascontiguousarray(distance), numItermax=10**9, log=True)
    if log["warning"]:
        raise SolverError(f"The transport problem was not solved: {log['warning']}")
    return flow, log["v"]


def moving_cost(distance: Floats, supply: Floats, target: Floats) -> float:
    """The least total distance that turns `supply` into `target`: the earth mover's distance between them."""
    return float(np.vdot(cheapest_transport(distance, supply, target)[0], distance))


def surge_prices(distance: Floats, supply: Floats, demand: Floats, target: Floats | None = None) -> Equilibrium:
    """The equilibrium in which drivers move from `supply` to `target`, which by default is `demand`.

    A zone that is to have no drivers is priced at 0.
    """
    target = demand if target is None else target
    flow, duals = cheapest_transport(distance, supply, target)
    used, wanted = flow > _NO_FLOW, target > 0
    prices = np.where(wanted, _highest_prices(distance, used, wanted, duals), 0)
    # Theorem 3.9: where drivers outnumber riders only some get one, so the price rises to make up for it.
    prices[wanted] *= np.maximum(1, target[wanted] / demand[wanted])
    return certify(Equilibrium(flow, float(np.vdot(flow, distance)), prices), distance, supply, demand, target)


def certify(found: Equilibrium, distance: Floats, supply: Floats, demand: Floats, target: Floats) -> Equilibrium:
    """Return `found` if it is an equilibrium (Definition 2.5), or raise `SolverError`.

    The flow must turn `supply` into `target`, and send each driver where expected pay less distance is highest. Such a
    flow is also a cheapest one, and the same prices support every other cheapest flow.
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
    """The highest equilibrium prices, by Dijkstra's method.

    If drivers go from u to v, no zone w may pay them better, so its price is at most v's plus the extra distance from u
    to w.
    """
    zones = len(duals)
    prices, settled, reached = np.full(zones, distance.max() + 1), ~wanted, np.zeros(zones, np.bool_)
    for _ in range(wanted.sum()):
        # With the duals subtracted no edge is negative, so the lowest unsettled price is final.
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
    """Zones (a, b, via) where a to b is shorter through via, or (-1, -1, -1) if the triangle inequality holds."""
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
    """The cost of the cheapest path between every two zones, which obeys the triangle inequality. Staying is free."""
    return np.asarray(floyd_warshall(cost) if cost.any() else cost)


def zone_surge(distance: Floats, supply: Floats, demand: Floats) -> Equilibrium:
    """The equilibrium for counts of drivers and riders by zone, rather than shares.

    Equilibrium fixes prices only up to a constant, so the cheapest zone with demand is set to 0.
    """
    found = surge_prices(distance, supply / supply.sum(), demand / demand.sum())
    return replace(found, prices=np.where(demand > 0, found.prices - found.prices[demand > 0].min(), 0))

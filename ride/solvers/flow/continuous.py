"""Prices at which drivers move to a given supply of their own accord (section 3).

Supply, demand and target are shares of 1 by zone. `distance` is the cost of moving, origins by destinations, and prices
are in its unit. They are duals of the transport problem. The paper finds them in a market with a bidder for each used
route; these are the same prices: the highest is the longest distance plus 1, and each other is as high as equilibrium
allows.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from ride.errors import SolverError
from ride.solvers.arrays import Bools, Floats
from ride.solvers.compiled import compiled
from ride.solvers.min_cost_flow import Network, cheapest_flow

_TOLERANCE = 1e-9
_SHARE_STEPS = 10**13
_COST_STEPS = 2**40


@dataclass(frozen=True)
class Equilibrium:
    """The share of drivers who go from each zone to each, their mean distance as `cost`, and each zone's price."""

    flow: Floats
    cost: float
    prices: Floats


def cheapest_transport(distance: Floats, supply: Floats, target: Floats) -> Floats:
    """The least-distance flow from `supply` to `target`, origins by destinations. Shares are rounded to 13 decimals."""
    leaving, arriving = (np.rint(shares * _SHARE_STEPS).astype(np.int64) for shares in (supply, target))
    arriving[arriving.argmax()] += leaving.sum() - arriving.sum()
    # With no shortcuts, nothing is gained by leaving a zone that others must then enter. That halves both sides.
    is_metric = not distance.diagonal().any() and find_shortcut(distance)[0] < 0
    staying = np.minimum(leaving, arriving) * is_metric
    leaving = leaving - staying
    arriving = arriving - staying
    flow = np.diag(staying)
    origins, destinations = np.nonzero(np.outer(leaving > 0, arriving > 0))
    if len(origins):
        costs = np.rint(distance[origins, destinations] / (distance.max() or 1) * _COST_STEPS).astype(np.int64)
        capacities = np.minimum(leaving[origins], arriving[destinations])
        supplies = np.append(leaving, -arriving)
        flow[origins, destinations] += cheapest_flow(
            Network(origins, len(flow) + destinations, capacities, costs, supplies)
        )
    # What only the rounding moves is no flow, and a route that it marked as used would hold prices down.
    return np.asarray(np.where(flow > len(flow), flow, 0) / _SHARE_STEPS)


def moving_cost(distance: Floats, supply: Floats, target: Floats) -> float:
    """The least total distance that turns `supply` into `target`: the earth mover's distance between them."""
    return float(np.vdot(cheapest_transport(distance, supply, target), distance))


def surge_prices(distance: Floats, supply: Floats, demand: Floats, target: Floats | None = None) -> Equilibrium:
    """The equilibrium in which drivers move from `supply` to `target`, which by default is `demand`.

    A zone that is to have no drivers is priced at 0.
    """
    target = demand if target is None else target
    flow = cheapest_transport(distance, supply, target)
    used = flow > 0
    wanted = target > 0
    prices = np.where(wanted, _highest_prices(distance, used, wanted), 0)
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
    origin, destination = np.nonzero(found.flow > 0)
    forgone = (utility.max(axis=1)[origin] - utility[origin, destination]).max() / (1 + distance.max())
    misplaced = max(np.abs(found.flow.sum(axis=1) - supply).max(), np.abs(found.flow.sum(axis=0) - target).max())
    if not (forgone <= _TOLERANCE and misplaced <= _TOLERANCE and found.prices.min() >= 0):
        raise SolverError(f"Prices failed their check: a driver forgoes {forgone:.1e} and {misplaced:.1e} is astray.")
    return found


@compiled
def _highest_prices(distance: Floats, used: Bools, wanted: Bools) -> Floats:
    """The highest equilibrium prices, by lowering them until none needs it (Bellman and Ford).

    If drivers go from u to v, no zone w may pay them better, so its price is at most v's plus the extra distance from u
    to w. The flow was found on rounded distances, so a fall within that rounding is not passed on.
    """
    zones = len(wanted)
    slack = 4 * distance.max() / _COST_STEPS
    prices = np.full(zones, distance.max() + 1)
    earned = np.full(zones, np.inf)
    origins, destinations = np.nonzero(used)
    for _ in range(zones + 1):
        settled = True
        for route, u in enumerate(origins):
            v = destinations[route]
            if wanted[v] and prices[v] - distance[u, v] < earned[u] - slack:
                earned[u] = prices[v] - distance[u, v]
                settled = False
                for w in range(zones):
                    prices[w] = min(prices[w], earned[u] + distance[u, w])
        if settled:
            break
    return prices


@compiled
def find_shortcut(distance: Floats) -> tuple[int, int, int]:
    """Zones (a, b, via) where a to b is shorter through via, or (-1, -1, -1) if the triangle inequality holds."""
    zones = len(distance)
    slack = 1e-9 * distance.max()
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

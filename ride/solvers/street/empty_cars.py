"""The one rule by which idle cars move without a rider, whatever the prices are."""

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.min_cost_flow import Network, cheapest_flow

EVERY_MINUTES = 10
ABOVE = 1.25
"""A zone gives up its cars beyond this multiple of its share."""
BELOW = 0.75
"""A zone is sent cars up to this multiple of its share."""


def balancing_moves(idle: Ints, coming: Ints, departures: Floats, travel: Floats) -> Ints:
    """The cars to send between each two zones, at the least total `travel`.

    A zone's cars are those that are `idle` there or `coming`, and its share of all is that of the `departures`.
    """
    cars = idle + coming
    share = cars.sum() * departures / departures.sum()
    spare = np.minimum(idle, np.maximum(cars - np.ceil(ABOVE * share), 0)).astype(np.int64)
    short = np.maximum(np.rint(BELOW * share) - cars, 0).astype(np.int64)
    moves = np.zeros(travel.shape, np.int64)
    if not (spare.any() and short.any()):
        return moves
    givers = np.flatnonzero(spare)
    takers = np.flatnonzero(short)
    # One more node, on the side that has too few, takes up the difference for free.
    supplies = np.concatenate([spare[givers], -short[takers], [short.sum() - spare.sum()]])
    nodes = np.arange(len(supplies) - 1)
    dummy = len(supplies) - 1
    tails = nodes[: len(givers)]
    heads = nodes[len(givers) :]
    costs = np.rint(10 * travel[np.ix_(givers, takers)]).astype(np.int64)
    if supplies[dummy] > 0:
        tails = np.append(tails, dummy)
        costs = np.pad(costs, ((0, 1), (0, 0)))
    else:
        heads = np.append(heads, dummy)
        costs = np.pad(costs, ((0, 0), (0, 1)))
    capacities = np.full(costs.size, idle.sum() + short.sum())
    network = Network(tails.repeat(len(heads)), np.tile(heads, len(tails)), capacities, costs.ravel(), supplies)
    moves[np.ix_(givers, takers)] = cheapest_flow(network).reshape(costs.shape)[: len(givers), : len(takers)]
    return moves

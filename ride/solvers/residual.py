"""What one more unit of supply at each node would save in a min-cost flow, and what one fewer would cost.

Both are shortest distances in the residual graph (the arcs with spare capacity, plus the used arcs reversed), so one
pass serves every node. Many node values (duals) fit the same flow, and a solver may return any of them. These two are
the least and the greatest, on which drivers' incentives depend.
"""

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Ints
from ride.solvers.compiled import compiled
from ride.solvers.min_cost_flow import Network

UNREACHED = np.iinfo(np.int64).max // 4


def gain_from_one_more(network: Network, flow: Ints, sink: int) -> Ints:
    """For each node, how much the total cost would fall if one more unit went from there to `sink`.

    Every node must have a path to the sink. An arc meant to be unbounded needs a capacity above the whole supply.
    """
    return -_distances(*_residual(network, flow), _only(sink, len(network.supplies)))


def loss_from_one_fewer(network: Network, flow: Ints, sink: int) -> Ints:
    """For each node, how much the total cost would rise if one unit fewer went from there to `sink`.

    A node that no unit can reach has none to lose, and gets the least value that keeps all arcs in equilibrium.
    """
    tails, heads, costs = _residual(network, flow)
    loss = _distances(heads[::-1].copy(), tails[::-1].copy(), costs[::-1].copy(), _only(sink, len(network.supplies)))
    return -_distances(tails, heads, costs, np.where(loss < UNREACHED, -loss, UNREACHED))


def _residual(network: Network, flow: Ints) -> tuple[Ints, Ints, Ints]:
    """The tails, heads and costs of the residual graph: arcs with spare capacity, then used arcs reversed.

    The first group is listed backward, so that `_relax` needs few sweeps when nodes are numbered in order of time.
    """
    ahead = np.flatnonzero(flow < network.capacities)[::-1]
    back = np.flatnonzero(flow)
    tails = np.append(network.tails[ahead], network.heads[back])
    heads = np.append(network.heads[ahead], network.tails[back])
    return tails, heads, np.append(network.costs[ahead], -network.costs[back])


def _only(node: int, nodes: int) -> Ints:
    return np.where(np.arange(nodes) == node, 0, UNREACHED)


def _distances(tails: Ints, heads: Ints, costs: Ints, distance: Ints) -> Ints:
    if not _relax(tails, heads, costs, distance):
        raise SolverError(
            "The flow failed its check: its residual graph has a negative cycle, so it is not the cheapest."
        )
    return distance


@compiled
def _relax(tails: Ints, heads: Ints, costs: Ints, distance: Ints) -> bool:
    """Bellman-Ford in place, toward the nodes that start with a distance. False if there is a negative cycle."""
    for _ in range(len(distance) + 1):
        settled = True
        for arc in range(len(tails)):
            beyond = distance[heads[arc]]
            if beyond + costs[arc] < distance[tails[arc]] and beyond < UNREACHED:
                distance[tails[arc]] = beyond + costs[arc]
                settled = False
        if settled:
            return True
    return False

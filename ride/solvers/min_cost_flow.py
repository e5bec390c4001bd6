"""Minimum-cost flow in whole numbers, by OR-Tools."""

from dataclasses import dataclass

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Ints


@dataclass(frozen=True)
class Network:
    """Arcs from `tails` to `heads`, with a cost per unit of flow. `supplies` is by node, and negative for a demand."""

    tails: Ints
    heads: Ints
    capacities: Ints
    costs: Ints
    supplies: Ints


def cheapest_flow(network: Network) -> Ints:
    """The flow on each arc that meets all supplies at the least total cost. Raises `SolverError` if there is none."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow  # It is slow to load.

    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(network.tails, network.heads, network.capacities, network.costs)
    solver.set_nodes_supplies(np.arange(len(network.supplies)), network.supplies)
    status = solver.solve()
    if status != solver.OPTIMAL:
        raise SolverError(f"The min-cost flow was not solved: OR-Tools reports {status.name}.")
    return np.asarray(solver.flows(arcs), dtype=np.int64)

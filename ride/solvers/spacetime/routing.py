"""The best routes for all drivers at once, as a min-cost flow through (zone, period) nodes (appendix C.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ride.solvers.arrays import Bools, Ints
from ride.solvers.compiled import compiled
from ride.solvers.min_cost_flow import Network, cheapest_flow
from ride.solvers.spacetime.economy import EMPTY, Drivers, Grid, Moves, Riders

_MOST_COST_RANGE = 2**58
Solver = Callable[[Network, Ints], Ints]
"""Finds a flow under further rules, given the network and each rider's arc in it."""


@dataclass(frozen=True)
class Routing:
    """A solved flow: the network, the number of drivers on each of its arcs, and the same as each driver's moves."""

    network: Network
    flow: Ints
    moves: Moves


def route(
    grid: Grid,
    drivers: Drivers,
    riders: Riders,
    tidy: bool = False,
    solve: Solver | None = None,
    seed: Sequence[int] | None = None,
) -> Routing:
    """The routes with the most rider value less cost.

    `tidy` takes, among such routes, those with the fewest empty moves, unless the costs are too large to break ties in
    64 bits. `solve` replaces the min-cost flow solver, and `tidy` is then ignored.

    With a `seed`, drivers at one node draw lots for its moves. Without, the lower-numbered get the riders, which suits
    only prices under which all of those moves are worth the same.
    """
    carrying = _rider_moves(grid, riders)
    by_rider = (
        grid.node(riders.origin, riders.time),
        grid.node(riders.destination, carrying.end),
        carrying.cost - riders.value,
    )
    tails, heads, costs = (np.append(*pair) for pair in zip(by_rider, _empty_arcs(grid), strict=True))
    order = np.argsort(tails, kind="stable")
    supplies = np.bincount(grid.node(drivers.zone, drivers.time), minlength=grid.sink + 1)
    supplies[grid.sink] -= len(drivers)
    # Empty arcs hold one more than all drivers. A full arc leaves the residual graph, from which prices are read.
    is_empty = order >= len(riders)
    network = Network(tails[order], heads[order], np.where(is_empty, len(drivers) + 1, 1), costs[order], supplies)
    if solve:
        flow = solve(network, np.argsort(order)[: len(riders)])
    else:
        flow = cheapest_flow(_tidied(network, is_empty, grid) if tidy else network)
    used = order.repeat(flow)
    empty = used[used >= len(riders)]
    units = carrying.take(used[used < len(riders)]).joined(_empty_moves(grid, tails[empty], heads[empty]))
    return Routing(network, flow, _paths(grid, drivers, units, seed))


def _rider_moves(grid: Grid, riders: Riders) -> Moves:
    trip = riders.origin, riders.destination
    end = riders.time + grid.durations[riders.time, *trip]
    return Moves(np.zeros_like(end), *trip, riders.time, end, np.arange(len(riders)), grid.cost[trip])


def _empty_moves(grid: Grid, tails: Ints, heads: Ints) -> Moves:
    time, origin = np.divmod(tails, grid.zones)
    destination = np.where(heads == grid.sink, origin, heads % grid.zones)
    end, cost = grid.empty_move(origin, destination, time)
    return Moves(np.zeros_like(time), origin, destination, time, end, np.full_like(time, EMPTY), cost)


def _empty_arcs(grid: Grid) -> tuple[Ints, Ints, Ints]:
    """The tail, head and cost of each wait, and of each useful empty move that ends before the horizon."""
    layers = np.array(grid.duration.reshape(-1, grid.zones, grid.zones), dtype=np.int64)
    waits = np.eye(grid.zones, dtype=bool)
    kept = _unmatched(layers, np.array(grid.cost, dtype=np.int64))
    time = np.arange(grid.periods)[:, None, None]
    end = time + np.where(waits, 1, layers)
    kept = kept & (end < grid.periods) | waits
    tails = np.arange(grid.sink).repeat(kept.sum(axis=2).ravel())
    heads = np.minimum((end * grid.zones + np.arange(grid.zones))[kept], grid.sink)
    return tails, heads, np.broadcast_to(grid.cost * ~waits, kept.shape)[kept]


@compiled
def _unmatched(durations: Ints, cost: Ints) -> Bools:
    """Whether each direct move is needed: no route through a third zone is both as quick and as cheap.

    `durations` is by `[time, origin, destination]`, with a single time if they never change.
    """
    layers = len(durations)
    zones = len(cost)
    kept = np.ones((layers, zones, zones), np.bool_)
    for time in range(layers):
        for a in range(zones):
            direct = durations[time, a]
            keep = kept[time, a]
            for via in range(zones):
                onward = durations[min(time + direct[via], layers - 1), via]
                if via != a:
                    for b in range(zones):
                        keep[b] &= (direct[via] + onward[b] > direct[b]) | (cost[a, via] + cost[via, b] > cost[a, b])
    return kept


def _tidied(network: Network, is_empty: Bools, grid: Grid) -> Network:
    """Add to each empty move a charge so small that no cycle of them outweighs one unit of money."""
    nodes = len(network.supplies)
    if (
        int(np.abs(network.costs).max(initial=0)) * (nodes + 1) ** 2 * max(nodes, int(network.capacities.sum()))
        > _MOST_COST_RANGE
    ):
        return network
    waits = network.heads == np.minimum(network.tails + grid.zones, grid.sink)
    return replace(network, costs=network.costs * (nodes + 1) + (is_empty & ~waits))


def _paths(grid: Grid, drivers: Drivers, units: Moves, seed: Sequence[int] | None) -> Moves:
    """The units of flow, each given to a driver. At a node, the first in line get riders, then the shorter moves."""
    lots = None if seed is None else np.random.default_rng(seed)
    units = units.take(np.lexsort((units.end, ~units.carrying, units.origin, units.time)))
    zone = drivers.zone.copy()
    ready = drivers.time.copy()
    driver = np.empty(len(units), dtype=np.int64)
    bounds = units.time.searchsorted(np.arange(grid.periods + 1))
    for time in range(grid.periods):
        here = np.flatnonzero(ready == time)
        now = slice(bounds[time], bounds[time + 1])
        if lots is not None:
            # Drawn anew in each period: one order for the whole day would favour the same drivers at every node.
            lots.shuffle(here)
        driver[now] = here = here[np.argsort(zone[here], kind="stable")]
        zone[here] = units.destination[now]
        ready[here] = units.end[now]
    return replace(units, driver=driver)

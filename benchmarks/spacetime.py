"""The plan with all its prices and its certificate, beside HiGHS and beside OR-Tools on the unpruned network."""

from functools import partial

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.optimize import linprog
from scipy.sparse import coo_array

from benchmarks.measure import agreeing, in_turns, show_speedup
from ride.solvers.min_cost_flow import Network
from ride.solvers.spacetime.economy import Drivers, Economy, Grid, Riders
from ride.solvers.spacetime.plan import optimal_plan


def generated_economy(zones: int, minutes: int, riders: int = 45_000, drivers: int = 4_500) -> Economy:
    """Three hours in a city 20 km across, with values above a base payment, in cents."""
    rng = np.random.default_rng(0)
    periods = 180 // minutes
    places = rng.uniform(0, 20, (zones, 2))
    km = np.linalg.norm(places[:, None] - places, axis=2)
    duration = np.maximum(np.rint((4 + 2.2 * km) / minutes), 1).astype(np.int64)
    size = rng.lognormal(0, 1, zones)
    odds = np.outer(size, size * rng.lognormal(0, 0.5, zones)) * np.exp(-km / 4)
    origin, destination = np.divmod(rng.choice(odds.size, riders, p=odds.ravel() / odds.sum()), zones)
    time = rng.integers(0, periods - duration[origin, destination] + 1)
    value = np.rint(rng.exponential(100 * (4 + 2.2 * km[origin, destination]))).astype(np.int64)
    starts = Drivers(rng.choice(zones, drivers, p=size / size.sum()), np.zeros(drivers, dtype=np.int64))
    return Economy(Grid(periods, duration, np.zeros_like(duration)), starts, Riders(origin, destination, time, value))


def unpruned(economy: Economy) -> Network:
    grid = economy.grid
    drivers = economy.drivers
    riders = economy.riders
    time, origin, destination = np.indices(grid.durations.shape).reshape(3, -1)
    end, cost = grid.empty_move(origin, destination, time)
    fits = end <= grid.periods
    trip = (riders.origin, riders.destination)
    tails = np.append(grid.node(riders.origin, riders.time), grid.node(origin, time)[fits])
    heads = np.append(
        grid.node(riders.destination, riders.time + grid.durations[riders.time, *trip]),
        grid.node(destination, end)[fits],
    )
    supplies = np.bincount(grid.node(drivers.zone, drivers.time), minlength=grid.sink + 1)
    supplies[grid.sink] -= len(drivers)
    capacities = np.where(np.arange(len(tails)) < len(riders), 1, len(drivers) + 1)
    return Network(tails, heads, capacities, np.append(grid.cost[trip] - riders.value, cost[fits]), supplies)


def by_highs(network: Network) -> float:
    arcs = np.arange(len(network.tails))
    incidence = coo_array((np.repeat([1, -1], len(arcs)), (np.append(network.tails, network.heads), np.tile(arcs, 2))))
    bounds = np.column_stack([np.zeros(len(arcs)), network.capacities])
    return -float(linprog(network.costs, A_eq=incidence, b_eq=network.supplies, bounds=bounds).fun)


def by_ortools(network: Network) -> float:
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(network.tails, network.heads, network.capacities, network.costs)
    solver.set_nodes_supplies(np.arange(len(network.supplies)), network.supplies)
    solver.solve()
    return -float(solver.optimal_cost())


def run() -> None:
    cases = [
        (77, "HiGHS", by_highs, 2, 10),
        (77, "bare OR-Tools", by_ortools, 9, 1),
        (300, "bare OR-Tools", by_ortools, 3, 2),
    ]
    for zones, name, solve, rounds, least in cases:
        economy = generated_economy(zones, 5)
        peer = agreeing(partial(solve, unpruned(economy)), optimal_plan(economy).welfare)
        ours, theirs = in_turns(partial(optimal_plan, economy), peer, rounds)
        show_speedup(f"{zones} zones, 5-minute periods", ours, name, theirs, least)

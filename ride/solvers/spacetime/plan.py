"""The optimal plan and its prices: a trip's price is the fall in its driver's value, plus the cost of driving.

A driver's value at a node is the welfare that one more driver there would add, which gives the paper's driver-pessimal
prices; or the welfare that one fewer would lose, which gives the driver-optimal ones.
"""

from dataclasses import replace

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Ints
from ride.solvers.residual import gain_from_one_more, loss_from_one_fewer
from ride.solvers.spacetime.economy import Economy, Grid, Outcome
from ride.solvers.spacetime.routing import route


def optimal_plan(economy: Economy, driver_optimal: bool = False, tidy: bool = False) -> Outcome:
    """The outcome with the most welfare, checked by `certify`. `tidy` is as in `route`.

    Prices are driver-pessimal (Definition 10) unless `driver_optimal`.
    """
    grid = economy.grid
    riders = economy.riders
    routing = route(grid, economy.drivers, riders, tidy)
    by_node = (loss_from_one_fewer if driver_optimal else gain_from_one_more)(routing.network, routing.flow, grid.sink)
    values = np.append(by_node[:-1], np.zeros(grid.zones, dtype=np.int64)).reshape(-1, grid.zones)
    prices = trip_prices(grid, values, riders.origin, riders.destination, riders.time)
    return certify(Outcome(economy, routing.moves, prices, values))


def trip_prices(grid: Grid, values: Ints, origin: Ints | int, destination: Ints | int, time: Ints | int) -> Ints:
    """The price of each trip, given a driver's value as `values[time, zone]`. The last three arguments broadcast."""
    end = np.minimum(time + grid.durations[time, origin, destination], grid.periods)
    return np.asarray(values[time, origin] - values[end, destination] + grid.cost[origin, destination])


def vcg_price(plan: Outcome, rider: int) -> int:
    """A rider's Vickrey-Clarke-Groves price: the welfare that serving them takes from everyone else, or 0 if unserved.

    For a served rider it is the least price of their trip in any equilibrium.
    """
    if not plan.served[rider]:
        return 0
    riders = plan.economy.riders
    without = optimal_plan(replace(plan.economy, riders=riders.take(np.arange(len(riders)) != rider)))
    return without.welfare - (plan.welfare - int(riders.value[rider]))


def certify(plan: Outcome) -> Outcome:
    """Return `plan` if it is a competitive equilibrium, which makes it optimal, or raise `SolverError`.

    That is, at its prices no rider or driver would rather do otherwise. The solver's flow is not consulted.
    """
    economy = plan.economy
    moves = plan.moves
    grid = economy.grid
    drivers = economy.drivers
    riders = economy.riders
    fall = plan.values[moves.time, moves.origin] - plan.values[moves.end, moves.destination]
    best = best_responses(grid, plan.values)
    starts = grid.node(drivers.zone, drivers.time)
    by_start = np.zeros(grid.sink + 1, dtype=np.int64)
    by_start[starts] = plan.net
    faults = {
        "a driver's path is broken, or carries a rider elsewhere": not is_feasible(plan),
        "a price is negative": best is None,
        "a rider is charged above their value": (plan.prices > riders.value)[plan.served].any(),
        "a rider who would pay the price is left": (plan.prices < riders.value)[~plan.served].any(),
        "an empty move has a price": (fall + moves.cost)[~moves.carrying].any(),
        "the budget does not balance": plan.prices[plan.served].sum() != (fall + moves.cost).sum(),
        "a driver envies one who starts alongside": (by_start[starts] != plan.net).any(),
        "a driver has a better path": best is not None and (best[drivers.time, drivers.zone] > plan.net).any(),
    }
    if broken := [fault for fault, holds in faults.items() if holds]:
        raise SolverError(f"The plan failed its check: {'; '.join(broken)}.")
    return plan


def best_responses(grid: Grid, values: Ints) -> Ints | None:
    """The most that a driver could net from each `[time, zone]` if every trip had a rider.

    None if `values` gives any trip a negative price.
    """
    best = np.zeros_like(values)
    zones = np.arange(grid.zones)
    for time in reversed(range(grid.periods)):
        end = time + grid.durations[time]
        landing = np.minimum(end, grid.periods) * grid.zones + zones
        fall = values[time, :, None] - values.ravel()[landing]
        if ((fall + grid.cost < 0) & (end <= grid.periods)).any():
            return None
        by_trip = np.where(end <= grid.periods, fall + best.ravel()[landing], 0)
        best[time] = np.maximum(best[time + 1], by_trip.max(axis=1))
    return best


def is_feasible(outcome: Outcome) -> bool:
    """Whether each driver's moves join up to the horizon, have the right times and costs, and carry no rider twice."""
    grid = outcome.economy.grid
    drivers = outcome.economy.drivers
    riders = outcome.economy.riders
    moves = outcome.moves.take(np.argsort(outcome.moves.driver, kind="stable"))
    first = np.diff(moves.driver, prepend=-1) > 0
    last = np.diff(moves.driver, append=len(drivers)) > 0
    zone = np.where(first, drivers.zone[moves.driver], np.roll(moves.destination, 1))
    time = np.where(first, drivers.time[moves.driver], np.roll(moves.end, 1))
    trip = moves.origin, moves.destination
    end, cost = np.where(
        moves.carrying,
        (moves.time + grid.durations[moves.time, *trip], grid.cost[trip]),
        grid.empty_move(*trip, moves.time),
    )
    carried = moves.take(moves.carrying)
    asked = riders.take(moves.rider[moves.carrying])
    equal = [
        (zone, moves.origin),
        (time, moves.time),
        (end, moves.end),
        (cost, moves.cost),
        (moves.end[last], grid.periods),
    ]
    equal += [(getattr(carried, name), getattr(asked, name)) for name in ("origin", "destination", "time")]
    counts = first.sum() == (drivers.time < grid.periods).sum() and outcome.served.sum() == len(carried)
    return bool(counts and all(np.all(one == other) for one, other in equal))

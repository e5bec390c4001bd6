"""Each mechanism, carried into the common market.

All that it learns is in a `Forecast`. Money is in the grid's units.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ride.solvers.arena.simulator import Offer, Present, Pricing
from ride.solvers.arrays import Floats, Ints
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.demand.fleet import empty_flows
from ride.solvers.fair.gaussian import GaussianMarket
from ride.solvers.fair.pay import fair_pay
from ride.solvers.fair.revenue import Dispatch
from ride.solvers.flow.continuous import driving_costs, zone_surge
from ride.solvers.network.market import Outcome, Relocation
from ride.solvers.spacetime.economy import Drivers, Economy, Grid, Moves
from ride.solvers.spacetime.plan import optimal_plan, trip_prices
from ride.solvers.spacetime.sampling import Clock, draw_riders

_BISECTIONS = 24


@dataclass(frozen=True)
class Forecast:
    """The market of earlier weeks, with durations in whole periods."""

    market: FittedMarket
    clock: Clock
    periods: int
    drivers: Drivers

    @cached_property
    def grid(self) -> Grid:
        return self.clock.grid(self.market, self.periods)

    @property
    def period_hours(self) -> float:
        return self.clock.minutes / 60

    @cached_property
    def gaussian(self) -> GaussianMarket:
        grid = Grid(self.periods, self.grid.duration, self.grid.cost)
        return GaussianMarket.of(self.market, self.clock, grid, self.drivers)


@dataclass(frozen=True)
class Mechanism:
    pricing: Pricing
    potentials: Floats | None = None
    """By `[time, zone]`, where drivers are paid their fall in potential plus cost, and not their own fares."""


def price_table(forecast: Forecast, prices: Floats, expected: Floats) -> Mechanism:
    """Standing prices, with the quickest empty moves that balance the riders carried at the `expected` prices."""
    market = forecast.market
    riders = market.demand * np.exp(-expected / market.mean_value) + 1e-9
    empty = empty_flows(riders, market.duration)
    carried = min(market.fleet / float(np.vdot(riders + empty, market.duration)), 1)
    return _posted(forecast, prices / forecast.clock.unit, empty * carried * forecast.period_hours)


def steady_plan(forecast: Forecast, plan: Outcome) -> Mechanism:
    empty = np.maximum(plan.drivers - plan.riders, 0)
    return _posted(forecast, plan.prices / forecast.clock.unit, empty * forecast.period_hours)


def clearing_by_origin(forecast: Forecast, relocation: Relocation, adjustments: Floats) -> Mechanism:
    unit = forecast.clock.unit
    base = forecast.grid.cost + (adjustments[:, None] - adjustments) / unit
    in_a_period = Relocation(relocation.scale * forecast.period_hours, relocation.cutoff / unit)
    return Mechanism(partial(_clear_origins, base, forecast.grid.duration, in_a_period))


def spacetime_plan(forecast: Forecast, seed: Sequence[int]) -> Mechanism:
    """The prices and empty moves of the best plan for riders drawn from the forecast."""
    market, grid, periods = forecast.market, forecast.grid, forecast.periods
    riders = draw_riders(market, range(periods), forecast.clock, market.cost, np.random.default_rng(seed))
    plan = optimal_plan(Economy(grid, forecast.drivers, riders))
    time, origin, destination = np.indices((periods, grid.zones, grid.zones))
    prices = trip_prices(grid, plan.values, origin, destination, time).astype(float)
    return _posted(forecast, prices, _empty_counts(forecast, plan.moves))


def myopic(forecast: Forecast) -> Mechanism:
    return Mechanism(partial(_clear_zones, forecast.grid.cost))


def flow(forecast: Forecast) -> Mechanism:
    market, distance = forecast.market, driving_costs(forecast.grid.cost.astype(float))
    fares, demand = market.price / forecast.clock.unit, market.trips_per_hour.sum(axis=1)
    return Mechanism(partial(_move_toward_demand, fares, distance, demand))


def fair(forecast: Forecast, commission: float) -> Mechanism:
    plan = forecast.gaussian.plan()
    potentials = fair_pay(plan, commission).potentials[:-1].reshape(forecast.periods, -1)
    return Mechanism(_revenue_plan(forecast, plan).pricing, potentials)


def fixed(forecast: Forecast, prices: Floats) -> Mechanism:
    return _revenue_plan(forecast, forecast.gaussian.plan(prices / forecast.clock.unit))


def _revenue_plan(forecast: Forecast, plan: Dispatch) -> Mechanism:
    return _posted(forecast, plan.price.reshape(plan.grid.durations.shape), _empty_counts(forecast, plan.moves))


def _posted(forecast: Forecast, prices: Floats, moves: Floats) -> Mechanism:
    shape = (forecast.periods, *forecast.grid.cost.shape)
    return Mechanism(partial(_read_off, np.broadcast_to(prices, shape), np.broadcast_to(moves, shape)))


def _read_off(prices: Floats, moves: Floats, present: Present) -> Offer:
    return Offer(prices[present.time], moves[present.time])


def _empty_counts(forecast: Forecast, moves: Moves) -> Floats:
    empty = moves.take(~moves.carrying & (moves.time < forecast.periods))
    counts = np.zeros((forecast.periods, *forecast.grid.cost.shape))
    np.add.at(counts, (empty.time, empty.origin, empty.destination), 1)
    return counts


def _clear_origins(base: Floats, duration: Ints, relocation: Relocation, present: Present) -> Offer:
    """The lowest multiplier at each origin at which requests and empty moves need no more than its idle drivers."""
    riders, zones = present.riders, len(base)
    pair = riders.origin, riders.destination
    limit = (riders.value - base[pair]) / duration[pair]
    low, high = (-base / duration).max(axis=1), ((relocation.cutoff - base) / duration).max(axis=1)
    np.maximum.at(high, riders.origin, limit + 1)

    def offer_at(multipliers: Floats) -> Offer:
        prices = np.maximum(base + duration * multipliers[:, None], 0)
        return Offer(prices, relocation.scale * np.square(np.square(np.maximum(1 - prices / relocation.cutoff, 0))))

    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        requests = np.bincount(riders.origin[limit >= middle[riders.origin]], minlength=zones)
        short = requests + offer_at(middle).moves.sum(axis=1) > present.idle
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return offer_at(high)


def _clear_zones(cost: Ints, present: Present) -> Offer:
    """Cost, plus one unit more than the best rider who must be left would add to it."""
    riders = present.riders
    above = riders.value - cost[riders.origin, riders.destination]
    order = np.lexsort((-above, riders.origin))
    bounds = riders.origin[order].searchsorted(np.arange(len(cost) + 1))
    first_left = bounds[:-1] + present.idle
    surge = np.zeros(len(cost))
    short = first_left < bounds[1:]
    surge[short] = np.maximum(above[order[first_left[short]]] + 1, 0)
    return Offer(cost + surge[:, None], np.zeros(cost.shape))


def _move_toward_demand(fares: Floats, distance: Floats, demand: Floats, present: Present) -> Offer:
    if not present.idle.any():
        return Offer(fares, np.zeros_like(fares))
    found = zone_surge(distance, present.idle.astype(float), demand)
    return Offer(fares + found.prices[:, None], found.flow * present.idle.sum())

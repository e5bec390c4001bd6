"""The common rule. In each period a mechanism posts prices, and riders whose value reaches the price request.

Each zone's idle drivers take its requests in order of arrival. Those left make the mechanism's empty moves, or wait.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.spacetime.economy import EMPTY, Economy, Moves, Riders


@dataclass(frozen=True)
class Present:
    """All that a mechanism may see of the market."""

    time: int
    idle: Ints
    """Drivers, by zone."""
    riders: Riders


@dataclass(frozen=True)
class Offer:
    """By pair: the price, and the empty moves that are wanted, which need not be whole."""

    prices: Floats
    moves: Floats


Pricing = Callable[[Present], Offer]


@dataclass(frozen=True)
class Played:
    moves: Moves
    prices: Floats
    """By `[time, origin, destination]`."""

    @property
    def fares(self) -> Floats:
        return np.asarray(self.prices[self.moves.time, self.moves.origin, self.moves.destination] * self.moves.carrying)


def play(economy: Economy, periods: int, pricing: Pricing, seed: Sequence[int]) -> Played:
    grid, riders = economy.grid, economy.riders
    zone, ready = economy.drivers.zone.copy(), economy.drivers.time.copy()
    # Drawn before any rider is seen, so that later riders cannot change an earlier draw.
    rng = np.random.default_rng(seed)
    turns, offsets = rng.random((periods, len(zone))), rng.random((periods, grid.zones, 1))
    log, prices = [], []
    for time in range(periods):
        cars, here = np.flatnonzero(ready == time), np.flatnonzero(riders.time == time)
        cars = cars[np.lexsort((turns[time, cars], zone[cars]))]
        origin, idle = zone[cars], np.bincount(zone[cars], minlength=grid.zones)
        present = riders.take(here)
        offer = pricing(Present(time, idle, present))
        asking = here[present.value >= offer.prices[present.origin, present.destination]]
        asking = asking[np.argsort(riders.origin[asking], kind="stable")]
        served = asking[_place_in_zone(riders.origin[asking]) < idle[riders.origin[asking]]]
        busy = np.bincount(riders.origin[served], minlength=grid.zones)
        sent = _whole_moves(offer.moves, idle - busy, offsets[time])
        turn = _place_in_zone(origin) - busy[origin]
        carrying, moving = turn < 0, (turn >= 0) & (turn < sent.sum(axis=1)[origin])
        rider, destination = np.full(len(cars), EMPTY), origin.copy()
        rider[carrying], destination[carrying] = served, riders.destination[served]
        destination[moving] = np.tile(np.arange(grid.zones), grid.zones).repeat(sent.ravel())
        trip = time + grid.durations[time, origin, destination], grid.cost[origin, destination]
        end, cost = np.where(carrying, trip, grid.empty_move(origin, destination, time))
        zone[cars], ready[cars] = destination, end
        log.append(Moves(cars, origin, destination, np.full(len(cars), time), end, rider, cost))
        prices.append(offer.prices)
    return Played(reduce(Moves.joined, log), np.array(prices))


def _place_in_zone(zones: Ints) -> Ints:
    """Each one's place in its zone's queue, given zones in rising order."""
    return np.asarray(np.arange(len(zones)) - zones.searchsorted(zones))


def _whole_moves(wanted: Floats, spare: Ints, offsets: Floats) -> Ints:
    """Rounded without bias, and cut back in proportion where a zone has too few drivers."""
    running = (wanted * ~np.eye(len(spare), dtype=bool)).cumsum(axis=1)
    running *= np.minimum(spare[:, None] / np.maximum(running[:, -1:], 1e-12), 1)
    whole = np.minimum(running + offsets, spare[:, None]).astype(np.int64)
    return np.asarray(np.diff(whole, axis=1, prepend=0))

"""The myopic mechanism (Definition 1): each zone and period on its own, at the lowest price that clears it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ride.solvers.arrays import Ints
from ride.solvers.compiled import compiled
from ride.solvers.spacetime.economy import EMPTY, Economy, Moves, Outcome

FOLLOW = -1


@dataclass(frozen=True)
class Deviation:
    """At `time` the driver ignores the dispatch, and drives empty to the zone `to` or waits there."""

    driver: int
    time: int
    to: int


@dataclass(frozen=True)
class Myopic:
    """The mechanism in one economy. A node's surge is the most above cost that a rider left there would pay, or 0."""

    economy: Economy
    wander_seed: Sequence[int] | None = None
    """With a seed, a driver who gets no rider moves to a random zone within reach, as in the paper. Else they wait."""

    def play(self, deviations: Sequence[Deviation] = ()) -> Outcome:
        """The outcome under these deviations. A trip's price is its cost plus the surge at its start."""
        grid = self.economy.grid
        riders = self.economy.riders
        log, surge = self._run(deviations)
        prices = surge[riders.time, riders.origin] + grid.cost[riders.origin, riders.destination]
        return Outcome(self.economy, Moves(*log[:, :-1].T), prices, surge)

    def net_after(self, deviation: Deviation) -> int:
        """The deviating driver's total fares less costs, if this is the only deviation."""
        log = self._run([deviation])[0]
        return int(log[log[:, 0] == deviation.driver, -1].sum())

    def _run(self, deviations: Sequence[Deviation]) -> tuple[Ints, Ints]:
        grid = self.economy.grid
        drivers = self.economy.drivers
        forced = np.full((grid.periods, len(drivers)), FOLLOW)
        for deviation in deviations:
            forced[deviation.time, deviation.driver] = deviation.to
        return _clear(drivers.zone.copy(), drivers.time.copy(), *self._queues, *self._roads, forced)

    @cached_property
    def _queues(self) -> tuple[Ints, Ints]:
        """Rows of (rider, destination, value above cost), by node and best first; and each node's first row."""
        grid = self.economy.grid
        riders = self.economy.riders
        surplus = riders.value - grid.cost[riders.origin, riders.destination]
        node = grid.node(riders.origin, riders.time)
        order = np.lexsort((-surplus, node))
        order = order[surplus[order] >= 0]
        queue = np.column_stack([order, riders.destination[order], surplus[order]])
        return queue, node[order].searchsorted(np.arange(grid.sink + 1))

    @cached_property
    def _roads(self) -> tuple[Ints, Ints, Ints]:
        grid = self.economy.grid
        shape = (self.economy.grid.periods, len(self.economy.drivers))
        draws = (
            np.full(shape, FOLLOW)
            if self.wander_seed is None
            else np.random.default_rng(self.wander_seed).integers(2**40, size=shape)
        )
        return np.array(grid.duration.reshape(-1, grid.zones, grid.zones), dtype=np.int64), np.array(grid.cost), draws


@compiled
def _clear(
    zone: Ints, ready: Ints, queue: Ints, begins: Ints, durations: Ints, cost: Ints, draws: Ints, forced: Ints
) -> tuple[Ints, Ints]:
    """Play every period. Returns a row for each move (the columns of `Moves`, then net pay), and each node's surge."""
    periods = len(forced)
    zones = len(cost)
    log = np.empty((periods * len(zone), 8), np.int64)
    surge = np.zeros((periods + 1, zones), np.int64)
    count = 0
    for time in range(periods):
        duration = durations[min(time, len(durations) - 1)]
        opened = count
        waiting = begins[time * zones : (time + 1) * zones].copy()
        for driver in range(len(zone)):
            if ready[driver] != time:
                continue
            here = zone[driver]
            to = forced[time, driver]
            rider = EMPTY
            if to == FOLLOW and waiting[here] < begins[time * zones + here + 1]:
                rider = queue[waiting[here], 0]
                to = queue[waiting[here], 1]
                waiting[here] += 1
            elif to == FOLLOW:
                to = (
                    here
                    if draws[time, driver] == FOLLOW
                    else _within_reach(duration, here, periods - time, draws[time, driver])
                )
            waits = rider == EMPTY and to == here
            zone[driver] = to
            ready[driver] = time + (1 if waits else duration[here, to])
            row = (driver, here, to, time, ready[driver], rider, 0 if waits else cost[here, to], 0)
            for column in range(8):
                log[count, column] = row[column]
            count += 1
        for here in range(zones):
            if waiting[here] < begins[time * zones + here + 1]:
                surge[time, here] = queue[waiting[here], 2]
        for move in range(opened, count):
            log[move, 7] = -log[move, 6] if log[move, 5] == EMPTY else surge[time, log[move, 1]]
    return log[:count], surge


@compiled
def _within_reach(duration: Ints, here: int, periods_left: int, draw: int) -> int:
    choices = [to for to in range(len(duration)) if to == here or duration[here, to] <= periods_left]
    return choices[draw % len(choices)]

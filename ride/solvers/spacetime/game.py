"""The mechanisms as a game, in which drivers may ignore their dispatch; and what they could gain by doing so."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ride.errors import InputError
from ride.solvers.arrays import Ints
from ride.solvers.spacetime.economy import EMPTY, Drivers, Economy, Grid, Moves, Outcome
from ride.solvers.spacetime.myopic import Deviation, Myopic
from ride.solvers.spacetime.plan import optimal_plan


class Game:
    """One mechanism in one economy. `followed` is the outcome when every driver follows their dispatch.

    `stp` and `driver-optimal` plan again after a deviation, and only then. `static` never does, and `myopic` has no
    plan.
    """

    def __init__(self, economy: Economy, mechanism: str, wander_seed: Sequence[int] | None = None) -> None:
        self.economy = economy
        self.mechanism = mechanism
        self._myopic = Myopic(economy, wander_seed) if mechanism == "myopic" else None
        self._plan = partial(optimal_plan, driver_optimal=mechanism == "driver-optimal", tidy=True)
        self.followed = self._myopic.play() if self._myopic else self._plan(economy)

    def play(self, deviations: Sequence[Deviation]) -> Outcome:
        """The outcome when drivers make these deviations and otherwise follow. Impossible ones raise `InputError`."""
        outcome = self.followed
        for time in sorted({deviation.time for deviation in deviations}):
            now = [deviation for deviation in deviations if deviation.time == time]
            moves = _with_deviations(outcome, now, deviations)
            if self._myopic:
                outcome = self._myopic.play([deviation for deviation in deviations if deviation.time <= time])
            elif moves is not None:
                outcome = (self._rejoin if self.mechanism == "static" else self._replan)(outcome, moves, time)
        return outcome

    def net_after(self, deviation: Deviation) -> int:
        """The deviating driver's total fares less costs, if this is the only deviation."""
        return self._myopic.net_after(deviation) if self._myopic else int(self.play([deviation]).net[deviation.driver])

    def _replan(self, before: Outcome, moves: Moves, time: int) -> Outcome:
        past = moves.take(moves.time <= time)
        riders = self.economy.riders
        later = np.flatnonzero(riders.time > time)
        plan = self._plan(Economy(self.economy.grid, _positions(self.economy.drivers, past), riders.take(later)))
        future = replace(plan.moves, rider=np.append(later, EMPTY)[plan.moves.rider])
        prices = before.prices.copy()
        prices[later] = plan.prices
        values = np.concatenate([before.values[: time + 1], plan.values[time + 1 :]])
        return Outcome(self.economy, past.joined(future), prices, values)

    def _rejoin(self, before: Outcome, moves: Moves, time: int) -> Outcome:
        """A driver who is off their planned path waits, and takes it up again if it passes through where they are."""
        done = moves.take(moves.time <= time)
        planned = self.followed.moves
        for now in range(time + 1, self.economy.grid.periods):
            at = _positions(self.economy.drivers, done)
            due = planned.take(planned.time == now)
            due = due.take((at.time[due.driver] == now) & (at.zone[due.driver] == due.origin))
            astray = np.setdiff1d(np.flatnonzero(at.time == now), due.driver)
            done = done.joined(due).joined(
                _empty_moves(self.economy.grid, astray, at.zone[astray], at.zone[astray], now)
            )
        return replace(before, moves=done)


def single_deviations(
    outcome: Outcome, driver: int, shortlist: Callable[[int, int], Ints] | None = None
) -> Iterator[Deviation]:
    """Each way for a driver to deviate once. `shortlist`, given a zone and a time, narrows where they might go."""
    grid = outcome.economy.grid
    own = outcome.moves.take(outcome.moves.driver == driver)
    for zone, time in zip(own.origin.tolist(), own.time.tolist(), strict=True):
        targets = shortlist(zone, time) if shortlist else np.arange(grid.zones)
        for to in targets[grid.empty_move(zone, targets, time)[0] <= grid.periods].tolist():
            yield Deviation(driver, time, to)


def regret(game: Game, drivers: Sequence[int], shortlist: Callable[[int, int], Ints] | None = None) -> Ints:
    """The most money that each of these drivers gains by deviating once while the others follow, or 0."""
    net = game.followed.net
    best = [
        max(map(game.net_after, single_deviations(game.followed, driver, shortlist)), default=0) for driver in drivers
    ]
    return np.asarray(np.maximum(np.array(best, dtype=np.int64) - net[list(drivers)], 0))


def _with_deviations(outcome: Outcome, now: list[Deviation], listed: Sequence[Deviation]) -> Moves | None:
    """The moves with those of one period replaced. None if each driver was to make that very move anyway."""
    grid = outcome.economy.grid
    moves = outcome.moves
    rows = []
    for deviation in now:
        where = f"deviations[{listed.index(deviation)}]"
        (found,) = np.nonzero((moves.driver == deviation.driver) & (moves.time == deviation.time))
        if not len(found):
            raise InputError(
                f"{where}: driver {deviation.driver} is on the road at time {deviation.time}, or has not started. "
                f"Choose a time at which they are free: {moves.time[moves.driver == deviation.driver].tolist()}."
            )
        if found[0] in rows:
            raise InputError(f"{where}: driver {deviation.driver} deviates twice at time {deviation.time}. Keep one.")
        if (end := grid.empty_move(moves.origin[found[0]], deviation.to, deviation.time)[0]) > grid.periods:
            raise InputError(
                f"{where} would end at time {end}, past the horizon of {grid.periods}. Choose a nearer zone."
            )
        rows.append(found[0])
    planned = moves.take(np.array(rows))
    taken = _empty_moves(grid, planned.driver, planned.origin, np.array([one.to for one in now]), now[0].time)
    if not (planned.carrying | (planned.destination != taken.destination)).any():
        return None
    moves = moves.take(np.delete(np.arange(len(moves)), rows)).joined(taken)
    return moves.take(np.argsort(moves.time, kind="stable"))


def _empty_moves(grid: Grid, drivers: Ints, origin: Ints, destination: Ints, time: int) -> Moves:
    end, cost = grid.empty_move(origin, destination, time)
    return Moves(drivers, origin, destination, np.full_like(drivers, time), end, np.full_like(drivers, EMPTY), cost)


def _positions(drivers: Drivers, past: Moves) -> Drivers:
    """Where and when each driver is next free."""
    zone = drivers.zone.copy()
    time = drivers.time.copy()
    np.maximum.at(time, past.driver, past.end)
    latest = past.take(past.end == time[past.driver])
    zone[latest.driver] = latest.destination
    return Drivers(zone, time)

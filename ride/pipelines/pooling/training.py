"""Each dispatch policy as it stands on each day, having learnt from the days before it and from no other."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.options.pooling import DispatchOptions
from ride.pipelines.pooling.shifts import Scene
from ride.solvers.arrays import Floats
from ride.solvers.pooling.city import Rules, Shift
from ride.solvers.pooling.dispatchers import GroupDispatcher
from ride.solvers.pooling.lookahead import Lookahead
from ride.solvers.pooling.policies import BackwardInduction, FixedInterval, Policy, one_over_e
from ride.solvers.pooling.simulator import Ledger, Rhythm, simulate

LEARNING = ("best-uniform", "backward-induction", "lookahead")
_MOST_INTERVALS_TRIED = 10
_OPTIMISMS = (0.5, 2.0)
"""The weights that `lookahead` tries on its expected gain from waiting."""
_DAYS_REMEMBERED = 28
_DAYS_TRIED = 7
"""Side runs take most of the time, so they are made on only the first week of every four."""
T = TypeVar("T")
_SideRun = Callable[[Shift, Rules, Rhythm, GroupDispatcher], T]


class Trainer:
    """Makes the built-in policies for one window at one step and longest interval."""

    def __init__(self, scene: Scene, rhythm: Rhythm, dispatcher: GroupDispatcher, options: DispatchOptions) -> None:
        self.scene = scene
        self.rhythm = rhythm
        self.dispatcher = dispatcher
        self.options = options
        self.played: dict[tuple[str, int], Ledger] = {}
        """By policy and day, the runs under the first seed that tuning has already made."""

    def by_day(self, name: str) -> list[Policy]:
        """The policy for each scored day."""
        scene = self.scene
        match name:
            case "best-uniform":
                tried = np.unique(np.linspace(1, self.rhythm.longest, _MOST_INTERVALS_TRIED).round())
                return self._tuned(name, lambda day: [FixedInterval(int(steps)) for steps in tried])
            case "lookahead":
                return self._tuned(name, self._lookaheads)
            case "backward-induction":
                samples = dict(self._side_runs(name, lambda day: _increments))
                return [BackwardInduction.learnt(np.concatenate(_before(day, samples))) for day in scene.scored]
        return [FixedInterval(1) if name == "uniform" else one_over_e] * len(scene.scored)

    def _tuned(self, name: str, candidates: Callable[[int], list[Policy]]) -> list[Policy]:
        """Each day, the candidate that would have earned the most on the days before."""
        profits: dict[int, list[float]] = {}

        def best(day: int) -> int:
            return int(np.sum(_before(day, profits), axis=0).argmax())

        for day, ledgers in self._side_runs(name, lambda day: partial(_ledgers, candidates(day))):
            if day:
                self.played[name, day] = ledgers[best(day)]
            if name == "best-uniform":
                self.played["uniform", day] = ledgers[0]
            profits[day] = [ledger.profit for ledger in ledgers]
        return [candidates(day)[best(day)] for day in self.scene.scored]

    def _lookaheads(self, day: int) -> list[Policy]:
        # The first day is only ever practice for the second, so it may be its own past.
        past = [earlier.orders for earlier in _before(max(day, 1), dict(enumerate(self.scene.days)))]
        weights = _OPTIMISMS[:1] if self.scene.rules.in_trip else _OPTIMISMS
        policy = Lookahead.learnt(past, self.scene.rules, self.scene.patience)
        return [replace(policy, optimism=weight) for weight in weights]

    def _side_runs(self, name: str, side_run: Callable[[int], _SideRun[T]]) -> Iterator[tuple[int, T]]:
        scene = self.scene
        seed = self.options["seed"]
        days = [day for day in range(len(scene.days) - 1) if day % _DAYS_REMEMBERED < _DAYS_TRIED]
        tasks = (
            partial(side_run(day), scene.shift(day, seed), scene.rules, self.rhythm, self.dispatcher) for day in days
        )
        return zip(days, run_tasks(tasks, len(days), f"Learning: {name}", self.options, scene.is_long), strict=True)


def _before(day: int, by_day: dict[int, T]) -> list[T]:
    """What is known on `day`: the entries of the days before it that are still remembered."""
    return [entry for earlier, entry in by_day.items() if day - _DAYS_REMEMBERED <= earlier < day]


def _ledgers(
    tried: list[Policy], shift: Shift, rules: Rules, rhythm: Rhythm, dispatcher: GroupDispatcher
) -> list[Ledger]:
    return [simulate(shift, rules, rhythm, policy, dispatcher) for policy in tried]


def _increments(shift: Shift, rules: Rules, rhythm: Rhythm, dispatcher: GroupDispatcher) -> Floats:
    """The gain from each further step of waiting, by interval and cluster. Waiting to the limit shows them all."""
    ledger = simulate(shift, rules, rhythm, FixedInterval(rhythm.longest, needs_increments=True), dispatcher)
    return np.array(ledger.intervals).reshape(-1, shift.clusters, rhythm.longest)

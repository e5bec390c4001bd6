"""Each dispatch policy as it stands on each day, having learnt from the days before it and from no other."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.options.pooling import DispatchOptions
from ride.pipelines.pooling.shifts import Scene
from ride.solvers.arrays import Floats
from ride.solvers.pooling.city import Rules, Shift
from ride.solvers.pooling.dispatchers import GroupDispatcher
from ride.solvers.pooling.lookahead import Lookahead
from ride.solvers.pooling.policies import BackwardInduction, FixedInterval, Policy, one_over_e
from ride.solvers.pooling.simulator import Rhythm, simulate

LEARNING = ("best-uniform", "backward-induction", "lookahead")
_MOST_INTERVALS_TRIED = 10
_OPTIMISMS = (0.5, 2.0)
"""The weights that `lookahead` tries on its expected gain from waiting."""
_DAYS_REMEMBERED = 28
_Trial = Callable[[Shift, Rules, Rhythm, GroupDispatcher], Floats]


class Trainer:
    """Makes the built-in policies for one window at one step and longest interval."""

    def __init__(self, scene: Scene, rhythm: Rhythm, dispatcher: GroupDispatcher, options: DispatchOptions) -> None:
        self.scene, self.rhythm, self.dispatcher, self.options = scene, rhythm, dispatcher, options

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
                samples = list(self._on_past_days(name, lambda day: _increments))
                return [BackwardInduction.learnt(np.concatenate(samples[_past(day)])) for day in scene.scored]
        return [FixedInterval(1) if name == "uniform" else one_over_e] * len(scene.scored)

    def _tuned(self, name: str, candidates: Callable[[int], list[Policy]]) -> list[Policy]:
        """Each day, the candidate that would have earned the most on the days before."""
        profits = np.array(list(self._on_past_days(name, lambda day: partial(_profits, candidates(day)))))
        return [candidates(day)[profits[_past(day)].sum(axis=0).argmax()] for day in self.scene.scored]

    def _lookaheads(self, day: int) -> list[Policy]:
        # The first day is only ever a trial for the second, so it may be its own past.
        past = [earlier.orders for earlier in self.scene.days[_past(max(day, 1))]]
        weights = _OPTIMISMS[:1] if self.scene.rules.in_trip else _OPTIMISMS
        return [Lookahead.learnt(past, self.scene.rules, self.scene.patience, weight) for weight in weights]

    def _on_past_days(self, name: str, trial: Callable[[int], _Trial]) -> Iterator[Floats]:
        scene, seed, past = self.scene, self.options["seed"], range(len(self.scene.days) - 1)
        tasks = (partial(trial(day), scene.shift(day, seed), scene.rules, self.rhythm, self.dispatcher) for day in past)
        return run_tasks(tasks, len(past), f"Learning: {name}", self.options)


def _past(day: int) -> slice:
    return slice(max(day - _DAYS_REMEMBERED, 0), day)


def _profits(tried: list[Policy], shift: Shift, rules: Rules, rhythm: Rhythm, dispatcher: GroupDispatcher) -> Floats:
    return np.array([simulate(shift, rules, rhythm, policy, dispatcher).profit for policy in tried])


def _increments(shift: Shift, rules: Rules, rhythm: Rhythm, dispatcher: GroupDispatcher) -> Floats:
    """The gain from each further step of waiting, by interval and cluster. Waiting to the limit shows them all."""
    ledger = simulate(shift, rules, rhythm, FixedInterval(rhythm.longest, needs_increments=True), dispatcher)
    return np.array(ledger.intervals).reshape(-1, shift.clusters, rhythm.longest)

"""Each dispatch policy as it stands on each day, having learnt from the days before it and from no other."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ride.pipelines.executor import run_tasks
from ride.pipelines.option import Values
from ride.pipelines.shifts import Scene
from ride.solvers.arrays import Floats
from ride.solvers.pooling.city import Rules, Shift
from ride.solvers.pooling.dispatchers import GroupDispatcher
from ride.solvers.pooling.lookahead import Lookahead
from ride.solvers.pooling.policies import BackwardInduction, FixedInterval, Policy, one_over_e
from ride.solvers.pooling.simulator import Rhythm, simulate

LEARNING = ("best-uniform", "backward-induction", "lookahead")
_MOST_INTERVALS_TRIED = 10
_DAYS_REMEMBERED = 28


class Trainer:
    def __init__(self, scene: Scene, rhythm: Rhythm, dispatcher: GroupDispatcher, options: Values) -> None:
        self.scene, self.rhythm, self.dispatcher, self.options = scene, rhythm, dispatcher, options

    def by_day(self, name: str) -> list[Policy]:
        """The policy for each scored day."""
        scene = self.scene
        match name:
            case "best-uniform":
                tried = np.unique(np.linspace(1, self.rhythm.longest, _MOST_INTERVALS_TRIED).round()).astype(int)
                profits = np.array(list(self._on_past_days(name, partial(_profits, tried.tolist()))))
                return [FixedInterval(int(tried[profits[_past(day)].sum(axis=0).argmax()])) for day in scene.scored]
            case "backward-induction":
                samples = list(self._on_past_days(name, _increments))
                return [BackwardInduction.learnt(np.concatenate(samples[_past(day)])) for day in scene.scored]
            case "lookahead":
                orders = [day.orders for day in scene.days]
                return [Lookahead.learnt(orders[_past(day)], scene.rules, scene.patience) for day in scene.scored]
        return [FixedInterval(1) if name == "uniform" else one_over_e] * len(scene.scored)

    def _on_past_days(
        self, name: str, trial: Callable[[Shift, Rules, Rhythm, GroupDispatcher], Floats]
    ) -> Iterator[Floats]:
        past = range(len(self.scene.days) - 1)
        shifts = (self.scene.shift(day, self.options["seed"]) for day in past)
        tasks = (partial(trial, shift, self.scene.rules, self.rhythm, self.dispatcher) for shift in shifts)
        return run_tasks(tasks, len(past), f"Learning: {name}", self.options)


def _past(day: int) -> slice:
    return slice(max(day - _DAYS_REMEMBERED, 0), day)


def _profits(tried: list[int], shift: Shift, rules: Rules, rhythm: Rhythm, dispatcher: GroupDispatcher) -> Floats:
    return np.array([simulate(shift, rules, rhythm, FixedInterval(steps), dispatcher).profit for steps in tried])


def _increments(shift: Shift, rules: Rules, rhythm: Rhythm, dispatcher: GroupDispatcher) -> Floats:
    """Only by waiting to the limit are an interval's increments all seen."""
    ledger = simulate(shift, rules, rhythm, FixedInterval(rhythm.longest, needs_increments=True), dispatcher)
    return np.array(ledger.intervals).reshape(-1, shift.clusters, rhythm.longest)

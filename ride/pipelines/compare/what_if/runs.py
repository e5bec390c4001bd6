"""Plays the same prices under several scenarios, and lets the fleet follow drivers' income."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ride.errors import InputError, SolverError
from ride.pipelines.demand.scenario import Fee, Scenario
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.options.compare import DayOptions
from ride.pipelines.street.figures import Runs, figures, total
from ride.pipelines.street.trials import Trial
from ride.solvers.arrays import Floats
from ride.solvers.street.accounts import Sums, settle, trips_by_zone
from ride.solvers.street.behaviour import Behaviour
from ride.solvers.street.play import play

_AGREEMENT, _NEAR_AGREEMENT, _MOST_ROUNDS = 0.002, 0.02, 14
_FLEET_RANGE = (0.05, 5.0)


class Case(NamedTuple):
    """A scenario, and the seeds under which to play it."""

    scenario: Scenario
    seeds: range


@dataclass(frozen=True)
class Outcomes:
    """What one case came to."""

    runs: Runs
    by_zone: Floats
    """By origin, as means over seeds: the trips, what riders paid, their minutes of waiting, and the trips charged."""
    trips_by_run: Floats
    """By run, which is a stretch under a seed, and origin."""

    @property
    def hourly_income(self) -> float:
        """Drivers' net income for each hour on duty."""
        return figures(total(self.runs), total(self.runs))["driver_hourly"]


@dataclass(frozen=True)
class Player:
    """Plays cases in every trial. `behaviours` has for each a function that returns the prices, and can be pickled."""

    trials: list[Trial]
    behaviours: list[Callable[[], Behaviour]]
    fee: Fee | None
    """Its trips are counted in every case, charged or not."""
    options: DayOptions
    long: bool

    def play(self, cases: list[Case]) -> dict[Case, Outcomes]:
        """Each case's outcomes."""
        cases = list(dict.fromkeys(cases))
        tasks = (
            partial(_play_trial, trial, behaviour, cases, self.fee)
            for trial, behaviour in zip(self.trials, self.behaviours, strict=True)
        )
        done = list(run_tasks(tasks, len(self.trials), "Simulating", self.options, self.long))
        outcomes = {}
        for case in cases:
            by_zone = np.array([trial[case][1] for trial in done])
            trips = by_zone[:, :, 0].reshape(-1, by_zone.shape[-1])
            outcomes[case] = Outcomes([trial[case][0] for trial in done], by_zone.mean(axis=1).sum(axis=0), trips)
        return outcomes


def settled_fleet(
    player: Player, case: Case, first: Outcomes, before: Outcomes, elasticity: float
) -> tuple[Case, Outcomes]:
    """The case with the fleet at which the drivers on duty are those whom its income draws, and its outcomes.

    That fleet is the case's own, times the ratio of hourly incomes after and `before` to the power of `elasticity`.
    """
    if before.hourly_income <= 0:
        raise InputError(
            "Drivers net nothing before the change, so the fleet cannot follow their income. Drop --supply-elasticity."
        )
    base = math.log(case.scenario.fleet_factor)

    def surplus(size: float, outcomes: Outcomes) -> float:
        """The log of the fleet over the fleet that would come. It is large where drivers net nothing."""
        if outcomes.hourly_income <= 0:  # Nobody would come, so this must never pass for agreement.
            return max(size - base - elasticity * math.log(0.01), 1.0)
        return size - base - elasticity * math.log(outcomes.hourly_income / before.hourly_income)

    tried = {base: (surplus(base, first), case, first)}
    for _ in range(_MOST_ROUNDS):
        if min(abs(gap) for gap, *_ in tried.values()) < _AGREEMENT:
            break
        size = _next_size({size: gap for size, (gap, *_) in tried.items()}, elasticity)
        if size in tried:
            break
        sized = Case(replace(case.scenario, fleet_factor=math.exp(size)), case.seeds)
        outcomes = player.play([sized])[sized]
        tried[size] = surplus(size, outcomes), sized, outcomes
    gap, case, outcomes = min(tried.values(), key=lambda one: abs(one[0]))
    # A small fleet's income jumps with each driver. It is enough that the fleet, or else the income, is near.
    if abs(gap) > _NEAR_AGREEMENT * max(elasticity, 1):
        factor = case.scenario.elasticity_factor
        where = "" if factor == 1 else f" at {factor:g} times riders' assumed elasticity"
        why = (
            f"their income would still draw {math.exp(-gap):.0%} as many"
            if outcomes.hourly_income > 0
            else "they would still net nothing"
        )
        jumps = outcomes.hourly_income > 0 and len({one[0] > 0 for one in tried.values()}) > 1
        advice = "Income jumps with each driver here: try more --days or --seeds" if jumps else "Try a smaller change"
        raise SolverError(
            f"The search for the fleet did not settle{where}: with {case.scenario.fleet_factor:.0%} of today's "
            f"drivers, {why}. {advice}, or a lower --supply-elasticity."
        )
    return case, outcomes


def _next_size(gaps: dict[float, float], elasticity: float) -> float:
    """Between the nearest sizes on each side of agreement, or else a step as if income fell in step with the fleet."""
    under, over = (sorted(size for size, gap in gaps.items() if (gap > 0) == side) for side in (False, True))
    if under and over:
        low, high = under[-1], over[0]
        share = gaps[low] / (gaps[low] - gaps[high])
        return low + (high - low) * min(max(share, 0.1), 0.9)
    size = under[-1] if under else over[0]
    step = -gaps[size] / (1 + 0.7 * elasticity) * len(gaps)
    return float(np.clip(size + np.clip(step, -0.7, 0.7), *np.log(_FLEET_RANGE)))


def _play_trial(
    trial: Trial, behaviour_for: Callable[[], Behaviour], cases: list[Case], fee: Fee | None
) -> dict[Case, tuple[list[Sums], Floats]]:
    behaviour, done = behaviour_for(), {}
    charged = (fee or Fee(0)).applies(trial.stretch.slots, trial.street.zones)
    for case in cases:
        sums, by_zone = [], []
        for seed in case.seeds:
            world = trial.world(seed, case.scenario)
            played = play(world, behaviour)
            sums.append(settle(world, played))
            by_zone.append(trips_by_zone(world, played, charged))
        done[case] = sums, np.array(by_zone)
    return done

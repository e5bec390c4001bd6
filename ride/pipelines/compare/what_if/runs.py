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
from ride.pipelines.street.figures import DailySums, figures, total
from ride.pipelines.street.simulated_day import SimulatedDay
from ride.solvers.arrays import Floats
from ride.solvers.street.accounts import Sums, ZoneSums, settle, trips_by_zone
from ride.solvers.street.behaviour import Behaviour
from ride.solvers.street.play import play

_AGREEMENT = 0.002
_NEAR_AGREEMENT = 0.02
_MOST_ROUNDS = 14
_FLEET_RANGE = (0.05, 5.0)


class Case(NamedTuple):
    """A scenario, and the seeds under which to play it."""

    scenario: Scenario
    seeds: range


class _Played(NamedTuple):
    """One day under one case and seed."""

    sums: Sums
    by_zone: ZoneSums


@dataclass(frozen=True)
class Outcomes:
    """What one case came to."""

    runs: DailySums
    by_zone: ZoneSums
    """As means over seeds."""
    trips_by_run: Floats
    """By run, which is a day under a seed, and origin."""

    @classmethod
    def of(cls, days: list[list[_Played]]) -> "Outcomes":
        """From what was played, by day and then by seed."""
        runs = [[played.sums for played in by_seed] for by_seed in days]
        by_zone = np.array([[played.by_zone for played in by_seed] for by_seed in days])
        trips = np.array([played.by_zone.trips for by_seed in days for played in by_seed])
        return cls(runs, ZoneSums(*by_zone.mean(axis=1).sum(axis=0)), trips)

    @property
    def hourly_income(self) -> float:
        """Drivers' net income for each hour on duty."""
        return figures(total(self.runs), total(self.runs))["driver_hourly"]


@dataclass(frozen=True)
class Simulation:
    """Plays cases on every day. `behaviours` has for each a function that returns the prices, and can be pickled."""

    days: list[SimulatedDay]
    behaviours: list[Callable[[], Behaviour]]
    fee: Fee | None
    """Its trips are counted in every case, charged or not."""
    options: DayOptions
    long: bool

    def play(self, cases: list[Case]) -> dict[Case, Outcomes]:
        """Each case's outcomes."""
        cases = list(dict.fromkeys(cases))
        tasks = (
            partial(_play_day, day, behaviour, cases, self.fee)
            for day, behaviour in zip(self.days, self.behaviours, strict=True)
        )
        done = list(run_tasks(tasks, len(self.days), "Simulating", self.options, self.long))
        return {case: Outcomes.of([by_case[case] for by_case in done]) for case in cases}


class _Fleet(NamedTuple):
    """One size of fleet that was tried."""

    gap: float
    """The log of that fleet over the one that its income would draw."""
    case: Case
    outcomes: Outcomes


def settled_fleet(
    simulation: Simulation, case: Case, first: Outcomes, before: Outcomes, elasticity: float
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

    tried = {base: _Fleet(surplus(base, first), case, first)}
    for _ in range(_MOST_ROUNDS):
        if min(abs(fleet.gap) for fleet in tried.values()) < _AGREEMENT:
            break
        size = _next_size({size: fleet.gap for size, fleet in tried.items()}, elasticity)
        if size in tried:
            break
        sized = Case(replace(case.scenario, fleet_factor=math.exp(size)), case.seeds)
        outcomes = simulation.play([sized])[sized]
        tried[size] = _Fleet(surplus(size, outcomes), sized, outcomes)
    gap, case, outcomes = min(tried.values(), key=lambda fleet: abs(fleet.gap))
    # A small fleet's income jumps with each driver. It is enough that the fleet, or else the income, is near.
    if abs(gap) > _NEAR_AGREEMENT * max(elasticity, 1):
        factor = case.scenario.elasticity_factor
        where = "" if factor == 1 else f" at {factor:g} times riders' assumed elasticity"
        why = (
            f"their income would still draw {math.exp(-gap):.0%} as many"
            if outcomes.hourly_income > 0
            else "they would still net nothing"
        )
        jumps = outcomes.hourly_income > 0 and len({fleet.gap > 0 for fleet in tried.values()}) > 1
        advice = "Income jumps with each driver here: try more --days or --seeds" if jumps else "Try a smaller change"
        raise SolverError(
            f"The search for the fleet did not settle{where}: with {case.scenario.fleet_factor:.0%} of today's "
            f"drivers, {why}. {advice}, or a lower --supply-elasticity."
        )
    return case, outcomes


def _next_size(gaps: dict[float, float], elasticity: float) -> float:
    """Between the nearest sizes on each side of agreement, or else a step as if income fell in step with the fleet."""
    under = sorted(size for size, gap in gaps.items() if gap <= 0)
    over = sorted(size for size, gap in gaps.items() if gap > 0)
    if under and over:
        low, high = under[-1], over[0]
        share = gaps[low] / (gaps[low] - gaps[high])
        return low + (high - low) * min(max(share, 0.1), 0.9)
    size = under[-1] if under else over[0]
    step = -gaps[size] / (1 + 0.7 * elasticity) * len(gaps)
    return float(np.clip(size + np.clip(step, -0.7, 0.7), *np.log(_FLEET_RANGE)))


def _play_day(
    day: SimulatedDay, behaviour_for: Callable[[], Behaviour], cases: list[Case], fee: Fee | None
) -> dict[Case, list[_Played]]:
    behaviour = behaviour_for()
    charged = (fee or Fee(0)).applies(day.span.slots, day.street.zones)
    by_case: dict[Case, list[_Played]] = {case: [] for case in cases}
    for case in cases:
        for seed in case.seeds:
            world = day.world(seed, case.scenario)
            played = play(world, behaviour)
            by_case[case].append(_Played(settle(world, played), trips_by_zone(world, played, charged)))
    return by_case

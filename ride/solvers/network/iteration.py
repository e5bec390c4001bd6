"""Iterative Network Pricing in a market that stays the same from week to week (Definition 4)."""

from dataclasses import dataclass

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Floats
from ride.solvers.network.clearing import Clearing, clear_market
from ride.solvers.network.market import Market
from ride.solvers.network.update import Observation, Step, StepRule, next_step

MAX_WEEKS = 1000
AGREEMENT = 1e-5
"""The multipliers agree when the root of `Observation.spread` is under this share of what riders pay for an hour."""
_MOST_SHRINKS = 60


@dataclass(frozen=True)
class Backtracking:
    """When to take back a step that lowered the multipliers' spread too little, and how much to shorten it."""

    shrink: float = 0.5
    """The factor by which such a step is shortened: the paper's beta."""
    progress: float = 1e-3
    """The paper's sigma: the share of the expected fall in the spread that a step must bring."""


@dataclass(frozen=True)
class Week:
    """One week's result. `spread` and `bound` are `Observation.spread` and `Observation.loss_bound`.

    `backtracked` says that this week retried the previous step, shortened.
    """

    adjustments: Floats
    multipliers: Floats
    welfare: float
    dual_objective: float
    spread: float
    bound: float
    backtracked: bool


@dataclass(frozen=True)
class Path:
    """Every week of an iteration from week 0, the last week's clearing, and whether its multipliers agree."""

    weeks: list[Week]
    last: Clearing
    converged: bool


def observe(clearing: Clearing) -> Observation:
    """What a platform could see of a cleared market: prices, flows and slopes, but not the demand curves."""
    seen = clearing.outcome
    flows = seen.prices, seen.riders, seen.drivers
    return Observation(seen.market.duration, *flows, seen.multipliers, seen.adjustments, clearing.slopes)


def iterate(
    market: Market,
    rule: StepRule,
    backtracking: Backtracking | None,
    weeks: int | None = None,
    start: Floats | None = None,
) -> Path:
    """Update the adjustments week by week, from `start` or from zeros, until the multipliers agree.

    Given `weeks`, stop after at most that many updates, agreed or not. Otherwise raise `SolverError` after `MAX_WEEKS`.
    """
    base = now = clear_market(market, start)
    history = [_week(now, False)]
    step = None
    while not (converged := _agree(observe(now))) and len(history) <= (MAX_WEEKS if weeks is None else weeks):
        # The simple direction need not lower the spread, so no step along it is ever taken back.
        if step and backtracking and rule.direction != "simple" and not _progressed(base, now, step, backtracking):
            step = step.shrunk(backtracking.shrink)
            backtracked = True
        else:
            base = now
            step = next_step(observe(now), rule)
            backtracked = False
        now, step = _clear_after(base, step, backtracking)
        history.append(_week(now, backtracked))
    if not converged and weeks is None:
        raise SolverError(
            f"Iterative pricing did not converge in {MAX_WEEKS:,} weeks: the spread is still {history[-1].spread:.3g}. "
            "The newton direction with backtracking is the surest. To see the path as far as it gets, give --weeks N."
        )
    return Path(history, now, converged)


def _clear_after(base: Clearing, step: Step, backtracking: Backtracking | None) -> tuple[Clearing, Step]:
    """The clearing after a step, and the step taken. With backtracking, it is shortened until the market clears.

    Attempts that do not clear are not counted as weeks.
    """
    for _ in range(_MOST_SHRINKS if backtracking else 0):
        try:
            return _cleared(base, step), step
        except SolverError:
            assert backtracking
            step = step.shrunk(backtracking.shrink)
    return _cleared(base, step), step


def _cleared(base: Clearing, step: Step) -> Clearing:
    return clear_market(base.outcome.market, base.outcome.adjustments + step.change, base.outcome)


def _progressed(base: Clearing, now: Clearing, step: Step, backtracking: Backtracking) -> bool:
    before = observe(base)
    assert step.expected is not None
    slope = 2 * (before.multipliers - before.multipliers.mean()) @ step.expected
    return bool(observe(now).spread < before.spread + backtracking.progress * slope)


def _agree(seen: Observation) -> bool:
    return bool(np.sqrt(seen.spread) <= AGREEMENT * max(seen.price_rate, float(np.abs(seen.multipliers).min())))


def _week(clearing: Clearing, backtracked: bool) -> Week:
    outcome = clearing.outcome
    seen = observe(clearing)
    figures = outcome.welfare, outcome.dual_objective, seen.spread, seen.loss_bound
    return Week(outcome.adjustments, outcome.multipliers, *figures, backtracked)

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
"""The multipliers agree when the root of their spread is under this share of what riders pay for a unit of time."""
_MOST_SHRINKS = 60


@dataclass(frozen=True)
class Backtracking:
    shrink: float = 0.5
    """The paper's beta."""
    progress: float = 1e-3
    """The paper's sigma: the share of the expected fall in the spread that a step must bring."""


@dataclass(frozen=True)
class Week:
    adjustments: Floats
    multipliers: Floats
    welfare: float
    dual_objective: float
    spread: float
    bound: float
    backtracked: bool


@dataclass(frozen=True)
class Path:
    weeks: list[Week]
    last: Clearing
    converged: bool


def observe(clearing: Clearing) -> Observation:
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
    """Update until the multipliers agree, or fail. Given a number of `weeks`, stop after them, agreed or not."""
    base = now = clear_market(market, start)
    history, step = [_week(now, False)], None
    while not (converged := _agree(observe(now))) and len(history) <= (MAX_WEEKS if weeks is None else weeks):
        # The simple direction need not lower the spread, so no step along it is ever taken back.
        if step and backtracking and rule.direction != "simple" and not _progressed(base, now, step, backtracking):
            step, backtracked = step.shrunk(backtracking.shrink), True
        else:
            base, step, backtracked = now, next_step(observe(now), rule), False
        now, step = _clear_after(base, step, backtracking)
        history.append(_week(now, backtracked))
    if not converged and weeks is None:
        raise SolverError(
            f"Iterative pricing did not converge in {MAX_WEEKS:,} weeks: the spread is still {history[-1].spread:.3g}. "
            "The newton direction with backtracking is the surest. To see the path as far as it gets, give --weeks N."
        )
    return Path(history, now, converged)


def _clear_after(base: Clearing, step: Step, backtracking: Backtracking | None) -> tuple[Clearing, Step]:
    """A wild step can leave a market that does not clear. That is no week's outcome, and counts as no week."""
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
    outcome, seen = clearing.outcome, observe(clearing)
    figures = outcome.welfare, outcome.dual_objective, seen.spread, seen.loss_bound
    return Week(outcome.adjustments, outcome.multipliers, *figures, backtracked)

"""Estimates whose intervals come from the tosses of the schedule, and assume no distribution of the noise.

An effect is ruled out if, once it is taken off the new arm, the arms still differ by more than other tosses would have
made them. Each toss's part in that difference is linear in the effect. So the effects that are not ruled out lie
between quantiles of the estimates from random halves of the tosses.
"""

from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Floats, sums_by
from ride.solvers.experiment.schedule import Schedule

FEWEST_DRAWS = 6
"""With fewer tosses, even the most extreme outcome has a chance of over 5%."""
_HALVES = 2000


class Estimate(NamedTuple):
    """A value, and its 95% interval if there were tosses enough."""

    value: float
    interval: list[float] | None

    @property
    def margin(self) -> float | None:
        """Half the interval's width."""
        return (self.interval[1] - self.interval[0]) / 2 if self.interval else None

    def times(self, factor: float) -> "Estimate":
        """The estimate of `factor` times the value."""
        return Estimate(factor * self.value, sorted(factor * end for end in self.interval) if self.interval else None)


def relative_change(schedule: Schedule, amounts: Floats, expected: Floats) -> Estimate | None:
    """By what share the new arm's `amounts` differ from today's, each over what was `expected` in its blocks."""
    inverse = _solved(schedule, amounts * ~schedule.is_new, amounts * schedule.is_new, expected)
    if inverse is None or inverse.value <= 0:
        return None
    ends = inverse.interval
    interval = [1 / ends[1] - 1, 1 / ends[0] - 1] if ends and ends[0] > 0 else None
    return Estimate(1 / inverse.value - 1, interval)


def fall_in_slope(schedule: Schedule, slopes: Floats, information: Floats) -> Estimate | None:
    """By how much the blocks' `slopes`, weighed by their `information`, are lower in the new arm than in today's."""
    return _solved(schedule, slopes * information, information * schedule.is_new, information)


def _solved(schedule: Schedule, fixed: Floats, moved: Floats, size: Floats) -> Estimate | None:
    """The `x` at which `fixed + x * moved` is the same share of `size` in both arms. None if either has nothing."""
    if not (size[schedule.is_new].sum() > 0 and size[~schedule.is_new].sum() > 0 and moved.sum() > 0):
        return None
    sign = np.where(schedule.is_new, 1.0, -1.0)
    present = sums_by(schedule.draw, size) > 0

    def by_draw(values: Floats) -> Floats:
        return sums_by(schedule.draw, sign * (values - size * values.sum() / size.sum()))[present]

    gaps = -by_draw(fixed)
    slopes = by_draw(moved)
    value = float(gaps.sum() / slopes.sum())
    if len(gaps) < FEWEST_DRAWS:
        return Estimate(value, None)
    halves = np.random.default_rng(0).integers(2, size=(_HALVES, len(gaps)))
    weights = halves @ slopes
    values = np.divide(halves @ gaps, weights, out=np.zeros(_HALVES), where=weights > 0)
    # A half that has no say rules out nothing on either side.
    low = np.quantile(np.where(weights > 0, values, -np.inf), 0.025, method="lower")
    high = np.quantile(np.where(weights > 0, values, np.inf), 0.975, method="higher")
    return Estimate(value, [float(low), float(high)] if np.isfinite([low, high]).all() else None)

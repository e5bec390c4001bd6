"""A daily index of fares: what was paid, over what the same trips usually cost. A lasting step is a change of fare."""

from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Bools, Floats, Ints, robust_deviation

_ROUNDS = 8
_LEAST_STEP = 0.03
_LEAST_DEVIATIONS = 5
_DAYS_AROUND = 14
_FEWEST_DAYS = 3
_LASTING_SHARE = 0.8
_SUDDEN_SHARE = 0.6
_LEAST_NOISE = 0.002


class DailyPairs(NamedTuple):
    """Sums of trips, with a row for each day and pair of zones that has any."""

    day: Ints
    """A position among the days, from 0."""
    pair: Ints
    trips: Floats
    priced: Floats
    paid: Floats


class Step(NamedTuple):
    """A change of fare."""

    at: int
    """The position of its first day."""
    change: float
    """As a share of the fares before."""


def fare_index(pairs: DailyPairs, days: Ints) -> Floats:
    """The logarithm of each day's index, less its weekday's usual one. NaN for a day with no fare to compare.

    The pairs' usual prices and the days' levels are found in turn, so that a change in the mix of trips moves neither.
    """
    on_several_days = np.bincount(pairs.pair, pairs.priced > 0)[pairs.pair] > 1
    priced = pairs.priced * on_several_days
    paid = pairs.paid * on_several_days
    paid_by_day = np.bincount(pairs.day, paid, len(days))
    paid_by_pair = np.bincount(pairs.pair, paid)
    level = np.ones(len(days))
    for _ in range(_ROUNDS):
        usual_price = paid_by_pair / np.maximum(np.bincount(pairs.pair, priced * level[pairs.day]), 1e-12)
        usual_cost = np.bincount(pairs.day, priced * usual_price[pairs.pair], len(days))
        level = paid_by_day / np.maximum(usual_cost, 1e-12)
    index = np.log(np.where(level > 0, level, np.nan))
    return index - _weekday_effects(index, days)[days % 7]


def fare_steps(index: Floats, ordinary: Bools) -> list[Step]:
    """The steps in a daily index that are large, sudden, lasting and beyond chance, in order."""
    known = np.flatnonzero(np.isfinite(index))
    values = index[known]
    noise = max(robust_deviation(np.diff(values)) / 2**0.5, _LEAST_NOISE)
    cuts = [0, len(values)]
    while True:
        evidence = {
            at: _evidence(*_sides(values, cuts, at), noise)
            for at in range(1, len(values))
            if at not in cuts and _can_last(ordinary[known[at:]])
        }
        best = max(evidence, key=lambda at: evidence[at], default=None)
        if best is None or not evidence[best]:
            break
        cuts = sorted([*cuts, best])
    steps = []
    for at in cuts[1:-1]:
        before, after = _sides(values, cuts, at)
        steps.append(Step(int(known[at]), float(np.expm1(np.median(after) - np.median(before)))))
    return steps


def _weekday_effects(index: Floats, days: Ints) -> Floats:
    """A weekday's median distance from its week's median. With under two weeks it cannot be told from a step."""
    known = np.isfinite(index)
    distances: list[list[float]] = [[] for _ in range(7)]
    for week in np.unique(days[known] // 7):
        own = known & (days // 7 == week)
        for day, value in zip(days[own], index[own] - np.median(index[own]), strict=True):
            distances[day % 7].append(value)
    return np.array([_nearest_to_none(own) for own in distances])


def _nearest_to_none(distances: list[float]) -> float:
    """Their median. Of two middle values it takes the smaller, since a step within a week enlarges that week's."""
    if len(distances) < 2:
        return 0.0
    ranked = sorted(distances)
    return min(ranked[(len(ranked) - 1) // 2], ranked[len(ranked) // 2], key=abs)


def _can_last(ordinary_after: Bools) -> bool:
    """A storm or a holiday at the end of the data must not pass for a step."""
    return bool(ordinary_after.sum() >= _FEWEST_DAYS or len(ordinary_after) >= 7)


def _sides(values: Floats, cuts: list[int], at: int) -> tuple[Floats, Floats]:
    """The values just before and from `at`, as far as the next steps."""
    first = max(cut for cut in cuts if cut < at)
    end = min(cut for cut in cuts if cut > at)
    return values[max(first, at - _DAYS_AROUND) : at], values[at : min(end, at + _DAYS_AROUND)]


def _evidence(before: Floats, after: Floats, noise: float) -> float:
    """How much better two levels fit these days than one. 0 if what lies between them is no step."""
    if min(len(before), len(after)) < _FEWEST_DAYS or len(before) + len(after) < 10:
        return 0.0
    low, high = np.median(before), np.median(after)
    size = high - low
    error = noise * (1 / len(before) + 1 / len(after)) ** 0.5
    if abs(size) < max(_LEAST_STEP, _LEAST_DEVIATIONS * error):
        return 0.0
    middle = (low + high) / 2
    lasting = min(np.mean((after - middle) / size > 0), np.mean((middle - before) / size > 0)) >= _LASTING_SHARE
    sudden = (np.median(after[:_FEWEST_DAYS]) - np.median(before[-_FEWEST_DAYS:])) / size >= _SUDDEN_SHARE
    begins_here = (after[0] - middle) / size > 0 > (before[-1] - middle) / size
    if not (lasting and sudden and begins_here):
        return 0.0
    both = np.concatenate([before, after])
    return float(np.abs(both - np.median(both)).sum() - np.abs(before - low).sum() - np.abs(after - high).sum())

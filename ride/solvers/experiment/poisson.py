"""Poisson regression on one variable, with an effect for each group that is solved in closed form.

    expected count = offset * exp(effect[group] + slope * x)

Only differences of `x` within a group tell the slope.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Floats, Ints, sums_by

_MOST_STEPS = 60
_TOLERANCE = 1e-7
_LARGEST_STEP = 1.0
"""In standard deviations of `x`, by which a step may move the logarithm of a count."""


class Moments(NamedTuple):
    """The first two derivatives of the likelihood in the slope, the second with its sign changed."""

    score: float
    information: float


def dense_moments(counts: Floats, offset: Floats, x: Floats, slope: float) -> Moments:
    """For arrays whose last axis holds the members of one group."""
    weight = offset * np.exp(slope * x)
    total = np.maximum(weight.sum(axis=-1), 1e-300)
    weight *= x
    mean = weight.sum(axis=-1) / total
    variance = np.maximum(np.einsum("...j,...j->...", weight, x) / total - mean**2, 0)
    size = counts.sum(axis=-1)
    return Moments(float(np.vdot(counts, x) - np.vdot(size, mean)), float(np.vdot(size, variance)))


def best_slope(moments: Callable[[float], Moments], count: float) -> float | None:
    """The slope of greatest likelihood for `count` events, by Newton's method. None if `x` does not vary in a group."""
    slope = 0.0
    score, information = moments(slope)
    if information <= 1e-10 * count:
        return None
    reach = _LARGEST_STEP * (count / information) ** 0.5
    low, high = -np.inf, np.inf
    for _ in range(_MOST_STEPS):
        if score**2 <= _TOLERANCE * information:
            return slope + score / information
        low, high = (slope, high) if score > 0 else (low, slope)
        slope += float(np.clip(score / information, -reach, reach))
        if not low < slope < high:
            slope = (low + high) / 2
        score, information = moments(slope)
        if information <= 1e-10 * count:
            break
    raise SolverError("The Poisson regression did not converge. There are too few trips or offers to tell a response.")


def grouped_slope(group: Ints, counts: Floats, x: Floats) -> tuple[float, float] | None:
    """The slope from single observations with equal offsets, and its standard error, which allows any variance."""
    size = sums_by(group, counts)

    def fitted(slope: float) -> tuple[Floats, Floats]:
        weight = np.exp(slope * x)
        share = weight / sums_by(group, weight)[group]
        return size[group] * share, x - sums_by(group, share * x)[group]

    def moments(slope: float) -> Moments:
        expected, centred = fitted(slope)
        return Moments(float(counts @ centred), float(expected @ centred**2))

    slope = best_slope(moments, float(counts.sum()))
    if slope is None:
        return None
    expected, centred = fitted(slope)
    members = np.bincount(group)[group]
    terms = (counts - expected) * centred
    # A small group's terms sum to its score, and are far from independent. A large one's are nearly so.
    is_small = members < 30
    variance = (sums_by(group, terms * is_small) ** 2).sum() + (terms[~is_small] ** 2).sum()
    return slope, float(variance**0.5 / moments(slope).information)

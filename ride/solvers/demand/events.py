"""Weeks in which far more trips than usual end in some zone, as when it holds a convention."""

import numpy as np

from ride.solvers.arrays import Floats

_LEAST_RATIO = 1.5
_LEAST_DEVIATIONS = 5
_FEWEST_WEEKS = 3
_NEAREST_WEEKS = 9


def unusual_inflows(arrivals: Floats) -> list[tuple[int, int, float]]:
    """A (week, zone, usual arrivals) for each count in `arrivals[week, zone]` that is far above the usual.

    What is usual is the zone's median share of the trips in the nearest weeks, so neither a change in the whole city
    nor a lasting one is flagged.
    """
    if len(arrivals) < _FEWEST_WEEKS:
        return []
    totals = arrivals.sum(axis=1, keepdims=True)
    shares = arrivals / np.maximum(totals, 1)
    firsts = np.clip(np.arange(len(shares)) - _NEAREST_WEEKS // 2, 0, max(len(shares) - _NEAREST_WEEKS, 0))
    usual = totals * np.array([np.median(shares[first : first + _NEAREST_WEEKS], axis=0) for first in firsts])
    # The square root of a Poisson count has a standard deviation near 1/2. The 1 allows for a median of 0.
    deviations = 2 * (np.sqrt(arrivals) - np.sqrt(usual + 1))
    flagged = (arrivals > _LEAST_RATIO * usual) & (deviations > _LEAST_DEVIATIONS)
    return [(week, zone, float(usual[week, zone])) for week, zone in np.argwhere(flagged).tolist()]

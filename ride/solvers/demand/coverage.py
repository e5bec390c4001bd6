"""Which quarter hours a set of trips covers. A rate is trips over covered time, which no trip file states.

Times are counted in quarter hours from a midnight. The data falls into stretches of continuous recording. A stretch
ends at a day with no trips, or at a silence: a gap far too long for the traffic around it.
"""

import numpy as np

from ride.solvers.arrays import Bools, Ints

HOUR = 4
DAY = 96
_STRAY_SHARE = 0.02
_REMOTE_DAYS = 31
_REMOTE_SHARE = 0.25
_FAINT_SHARE = 0.05
_SILENCE_TRIPS = 250
_CHANCE_TRIPS = 10


def covered_quarters(quarters: Ints, trips: Ints) -> Ints:
    """Every covered quarter hour, given those that have trips (in order) and how many each has."""
    if not (quarters % HOUR).any():  # Times are rounded to the hour, so share each hour's trips among its quarters.
        quarters = (quarters[:, None] + np.arange(HOUR)).ravel()
        trips = np.repeat(np.ceil(trips / HOUR).astype(np.int64), HOUR)
    genuine = ~_strays(quarters, trips)
    quarters = quarters[genuine]
    trips = trips[genuine]
    cuts = np.flatnonzero(_silences(quarters, trips) | (np.diff(quarters // DAY) > 1)) + 1
    stretches = zip(np.split(quarters, cuts), np.split(trips, cuts), strict=True)
    return np.unique(np.concatenate([_span(*stretch) for stretch in stretches]))


def _silences(quarters: Ints, trips: Ints) -> Bools:
    """For each gap between quarters with trips, whether the traffic on its busier side implies hundreds in it."""
    total = np.append(0, trips.cumsum())
    before = total[1:-1] - total[quarters.searchsorted(quarters[:-1] - 2 * HOUR, "right")]
    after = total[quarters.searchsorted(quarters[1:] + 2 * HOUR)] - total[1:-1]
    empty = np.diff(quarters) - 1
    return np.asarray((empty >= HOUR) & (empty * np.maximum(before, after) / (2 * HOUR) > _SILENCE_TRIPS))


def _strays(quarters: Ints, trips: Ints) -> Bools:
    """Whether each quarter is in a piece with a tiny share of the usual trips. Pieces end at midnights and silences."""
    piece = np.append(0, (_silences(quarters, trips) | (np.diff(quarters // DAY) > 0)).cumsum())
    sizes = np.bincount(piece, trips)
    ranked = np.sort(sizes)
    usual = ranked[ranked.cumsum().searchsorted(ranked.sum() / 2)]
    # Small pieces are real data if together they hold enough of the trips, as a sample beside a full file does.
    trace = sizes < ranked[ranked.cumsum().searchsorted(_STRAY_SHARE * ranked.sum(), "right")]
    days = quarters[np.append(True, np.diff(piece) > 0)] // DAY
    solid = np.append(days[~trace], np.inf)
    remote = solid[solid.searchsorted(days - _REMOTE_DAYS)] > days + _REMOTE_DAYS
    return np.asarray((trace & (sizes < usual * np.where(remote, _REMOTE_SHARE, _STRAY_SHARE)))[piece])


def _span(quarters: Ints, trips: Ints) -> Ints:
    # Time is mirrored, so that one rule finds both ends.
    return np.arange(_opening(quarters, trips), -_opening(-quarters[::-1] - 1, trips[::-1]))


def _opening(quarters: Ints, trips: Ints) -> int:
    """The quarter at which a stretch begins, ignoring first quarters that have far fewer trips than the next.

    It is moved back to the hour, or to midnight, if so few trips were expected in between that none is plausible.
    """
    first = 0
    while trips[first] < _FAINT_SHARE * trips[first : quarters.searchsorted(quarters[first] + 2 * HOUR)].max():
        first += 1
    start = int(quarters[first])
    daily_rate = trips.sum() / (quarters[-1] // DAY - start // DAY + 1) / DAY
    hourly_rate = trips[first : quarters.searchsorted(start + HOUR)].sum() / HOUR
    if start % HOUR * hourly_rate >= _CHANCE_TRIPS:
        return start
    return start - start % (DAY if start % DAY * daily_rate < _CHANCE_TRIPS else HOUR)

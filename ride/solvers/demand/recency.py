"""Next week's level, from recent weeks': for the whole city, and for each zone. Age 0 is the last seven days."""

import numpy as np

from ride.solvers.arrays import Floats, Ints, sums_by
from ride.solvers.demand.fare_index import DailyPairs

_TREND_WEEKS = 8
_FEWEST_TREND_WEEKS = 3
_LEAST_WEEKLY_NOISE = 0.02
_TREND_DEVIATIONS = 3.5
_STEEPEST_TREND = 0.3
_BALANCING_ROUNDS = 10


def fading(ages: Ints, half_life: float) -> Floats:
    """Weights that halve every `half_life` weeks, from 1 for the youngest."""
    return np.asarray(0.5 ** ((ages - ages.min()) / half_life))


def weekly_trend(ages: Ints, levels: Floats, trips: Floats) -> float:
    """The weekly growth, in logarithms, of the last weeks' levels. It is 0 unless it stands well out from chance."""
    recent = (ages < ages.min() + _TREND_WEEKS) & (levels > 0)
    if recent.sum() < _FEWEST_TREND_WEEKS:
        return 0.0
    time = ages[recent].mean() - ages[recent]
    logs = np.log(levels[recent])
    slope = float(time @ logs / (time @ time))
    residuals = logs - logs.mean() - slope * time
    noise = max(residuals @ residuals / (len(logs) - 2), _LEAST_WEEKLY_NOISE**2 + float(np.mean(1 / trips[recent])))
    variance = noise / (time @ time)
    if slope**2 <= _TREND_DEVIATIONS**2 * variance:
        return 0.0
    return float(np.clip(slope * (1 - variance / slope**2), -_STEEPEST_TREND, _STEEPEST_TREND))


def next_level(ages: Ints, levels: Floats, sizes: Floats, half_life: float, trend: float = 0.0) -> float:
    """The mean of the weeks' levels, each carried forward by the `trend`, and weighed by its size and its youth."""
    carried = levels * np.exp(trend * np.minimum(ages + 1, _TREND_WEEKS + 1))
    return float(np.average(carried, weights=sizes * fading(ages, half_life)))


def zone_drift(pairs: DailyPairs, zones: int, recent: Floats, lasting: Floats) -> Floats:
    """For each pair, the factor that takes its share of trips from that of many weeks to that of recent ones.

    `recent` and `lasting` weigh the days. The factor is the product of one for the origin and one for the destination,
    each shrunk by how little zones differ beyond chance. So in a city that does not change, it is near 1.
    """
    by_day = sums_by(pairs.day, pairs.trips, len(recent))
    recent = recent / (recent @ by_day)
    lasting = lasting / (lasting @ by_day)

    def matrix(weights: Floats) -> Floats:
        return sums_by(pairs.pair, pairs.trips * weights[pairs.day], zones**2).reshape(zones, zones)

    usual = matrix(lasting)
    now = matrix(recent)
    chance = float((recent - lasting) ** 2 @ by_day)
    departures, arrivals = (_believed(now.sum(axis), usual.sum(axis), chance) for axis in (1, 0))
    push = np.ones(zones)
    pull = np.ones(zones)
    for _ in range(_BALANCING_ROUNDS):
        push = _ratio(departures, usual @ pull)
        pull = _ratio(arrivals, push @ usual)
    return np.outer(push, pull).ravel()


def _believed(now: Floats, usual: Floats, chance: float) -> Floats:
    """Zones' shares, between `usual` and `now`. By chance alone, their difference has the variance `chance * usual`."""
    difference = now - usual
    relative = _ratio(difference**2, usual, 0.0)
    true_variance = max(float(relative.sum() - chance * np.count_nonzero(usual)), 0.0)
    shares = usual + difference * _ratio(true_variance * usual, true_variance * usual + chance, 0.0)
    return np.asarray(shares / shares.sum())


def _ratio(part: Floats, whole: Floats, otherwise: float = 1.0) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.full(len(whole), otherwise), where=whole > 0))

"""Where trips go, how long they take and what they pay, when most pairs of zones have few trips or none.

An estimate is refined level by level: a gravity model, the whole week, hours like the window's, the window, and
perhaps one week of it. At each level a count `n` that was expected to be `e` becomes `e * (n + k) / (e + k)`, the
posterior mean of a Poisson rate with a gamma prior. So a busy pair follows its own trips, and a thin one the level
above. Every `k` is multiplied by `smoothing`, and at 0 only the last level's raw counts and means remain.
"""

from dataclasses import dataclass, replace

import numpy as np

from ride.solvers.arrays import Floats


@dataclass(frozen=True)
class Strengths:
    """The `k` of one level, for a zone's departures or arrivals and for a pair's trips: the prior's weight in trips."""

    zone: float
    pair: float


# Chosen by the likelihood of held-out trips; see docs/methods/demand.md.
WEEK = Strengths(zone=2, pair=2)
HOURS = Strengths(zone=10, pair=16)
WINDOW = Strengths(zone=20, pair=30)
_MOST_FLOOR_SHARE = 0.02
_LEAST_SCATTER = 0.05
_MOST_TAX = 0.5
_TRIPS_BEHIND_A_MEAN = 8
_TRIPS_BEHIND_A_LEVEL = 20


@dataclass(frozen=True)
class Tally:
    """Sums over recorded trips, each origins by destinations.

    Of the `trips`, `priced` have a price: `paid` is the sum of those prices, and `paid_squared` that of their squares.
    `fees` is the part of `paid` that was not the fare. `timed` have a duration, and `hours` is the sum of those.
    """

    trips: Floats
    priced: Floats
    paid: Floats
    timed: Floats
    hours: Floats
    paid_squared: Floats
    fees: Floats


@dataclass(frozen=True)
class Pattern:
    """For each pair: its share of all trips, its mean duration in hours and its mean price."""

    share: Floats
    duration: Floats
    price: Floats
    scatter: Floats
    """The standard deviation of its prices, as a share of their mean. It is taken over the whole week."""
    fees: Floats
    """The taxes, tolls and fees within its price."""


def weekly_pattern(tally: Tally, km: Floats | None, smoothing: float) -> Pattern:
    """The pattern of all hours together. `km` is the distance between the zones' centres, if they are known."""
    weight = smoothing * _TRIPS_BEHIND_A_MEAN
    duration = _shrink_mean(tally.hours, tally.timed, _expected_duration(tally, km, smoothing), weight)
    price = _shrink_mean(tally.paid, tally.priced, _line(duration, tally.paid, tally.priced), weight)
    share = tally.trips
    if smoothing:
        share = _shrink_counts(tally.trips, _gravity(tally.trips, duration, smoothing), smoothing * WEEK.pair)
    fees = _shrink_mean(tally.fees, tally.priced, _expected_fees(tally, price), weight)
    return Pattern(share / share.sum(), duration, price, _scatter(tally, weight), fees)


def refine(prior: Pattern, tally: Tally, smoothing: float, strengths: Strengths) -> Pattern:
    """The pattern of the tallied trips, shrunk toward `prior`."""
    total = tally.trips.sum()
    if not total:
        return prior
    share = tally.trips
    if smoothing:
        departures, arrivals = (
            _shrink_counts(tally.trips.sum(axis), total * prior.share.sum(axis), smoothing * strengths.zone)
            for axis in (1, 0)
        )
        share = _shrink_counts(tally.trips, _balance(prior.share, departures, arrivals), smoothing * strengths.pair)
    duration = _refine_mean(tally.hours, tally.timed, prior.duration, smoothing)
    price = _refine_mean(tally.paid, tally.priced, prior.price, smoothing)
    return Pattern(share / share.sum(), duration, price, prior.scatter, _refine_fees(tally, prior.fees, smoothing))


def at_fares_of(pattern: Pattern, weekly: Pattern, tally: Tally) -> Pattern:
    """The pattern, with its prices and fees moved as the tallied trips' differ from those of the `weekly` one."""
    trips = tally.priced.sum()
    if not trips:
        return pattern
    level = tally.paid.sum() / np.vdot(tally.priced, weekly.price)
    surcharge = (tally.fees.sum() - np.vdot(tally.priced, weekly.fees)) / trips
    return replace(pattern, price=level * pattern.price, fees=pattern.fees + surcharge)


def shrink_count(count: float, expected: float, smoothing: float) -> float:
    """One week's count of trips in a window, shrunk toward the count `expected` from the typical week."""
    strength = smoothing * WINDOW.zone
    return expected * (count + strength) / (expected + strength) if smoothing else count


def _shrink_counts(counts: Floats, expected: Floats, strength: float) -> Floats:
    shrunk = expected * (counts + strength) / (expected + strength)
    return np.asarray(shrunk * (counts.sum() / shrunk.sum()))


def _shrink_mean(total: Floats, count: Floats, prior: Floats, weight: float) -> Floats:
    return np.asarray(np.divide(total + weight * prior, count + weight, out=prior.copy(), where=count + weight > 0))


def _refine_mean(total: Floats, count: Floats, prior: Floats, smoothing: float) -> Floats:
    """The whole city is slower or dearer in some hours, so the prior is first moved to this tally's level."""
    trips = count.sum()
    if not trips:
        return prior
    level = 1 + (total.sum() / np.vdot(count, prior) - 1) * trips / (trips + smoothing * _TRIPS_BEHIND_A_LEVEL)
    return _shrink_mean(total, count, prior * level, smoothing * _TRIPS_BEHIND_A_MEAN)


def _refine_fees(tally: Tally, prior: Floats, smoothing: float) -> Floats:
    """As `_refine_mean`, but the level is added, since a rush-hour surcharge is the same on every trip."""
    trips = tally.priced.sum()
    if not trips:
        return prior
    surcharge = (tally.fees.sum() - np.vdot(tally.priced, prior)) / (trips + smoothing * _TRIPS_BEHIND_A_LEVEL)
    return _shrink_mean(tally.fees, tally.priced, prior + surcharge, smoothing * _TRIPS_BEHIND_A_MEAN)


def _expected_fees(tally: Tally, price: Floats) -> Floats:
    """Prior fees by pair: a flat charge, a tax on the price, and a charge for each end, such as an airport's."""
    trips = tally.priced.sum()
    above_mean = price - np.vdot(tally.priced, price) / trips
    variance = np.vdot(tally.priced, above_mean**2)
    tax = np.vdot(tally.fees, above_mean) / variance if variance > 1e-9 * trips * price.mean() ** 2 else 0.0
    expected = tally.fees.sum() / trips + np.clip(tax, 0, _MOST_TAX) * above_mean
    for axis in (1, 0):
        unexplained = (tally.fees - tally.priced * expected).sum(axis, keepdims=True)
        expected = expected + unexplained / (tally.priced.sum(axis, keepdims=True) + _TRIPS_BEHIND_A_MEAN)
    return np.asarray(expected)


def _scatter(tally: Tally, weight: float) -> Floats:
    """Each pair's standard deviation of price over its mean, shrunk toward that of all pairs together.

    The floor keeps it above 0 where all fares are equal.
    """
    freedom = np.maximum(tally.priced - 1, 0)
    squares = np.divide(
        tally.paid_squared * tally.priced**2, tally.paid**2, out=tally.priced.copy(), where=tally.paid > 0
    )
    squares = np.maximum(squares - tally.priced, 0)
    pooled = np.full_like(squares, squares.sum() / max(freedom.sum(), 1))
    return np.maximum(np.sqrt(_shrink_mean(squares, freedom, pooled, weight)), _LEAST_SCATTER)


def _expected_duration(tally: Tally, km: Floats | None, smoothing: float) -> Floats:
    """Prior hours by pair: linear in distance or, unsmoothed or without `km`, the shortest path over recorded pairs."""
    line = _line(np.zeros_like(tally.hours) if km is None else km, tally.hours, tally.timed)
    if smoothing and km is not None:
        return line
    from scipy.sparse.csgraph import floyd_warshall  # It is slow to load, and pricing a stored fit does not need it.

    recorded = _shrink_mean(tally.hours, tally.timed, np.zeros_like(line), 0)
    path = floyd_warshall(recorded)
    path = np.where(np.isfinite(path), path, path.T)
    within = recorded.diagonal()[recorded.diagonal() > 0]
    np.fill_diagonal(path, np.median(within) if within.size else line.diagonal())
    return np.where(np.isfinite(path), path, line)


def _line(x: Floats, total: Floats, count: Floats) -> Floats:
    """The least-squares line through the pairs' means, at `x`. It is clipped so that it never falls or reaches 0."""
    trips = count.sum()
    mean_x, mean_y = np.vdot(count, x) / trips, total.sum() / trips
    variance = np.vdot(count, (x - mean_x) ** 2)
    if variance <= 1e-12 * trips * mean_x**2:
        slope = 0.5 * mean_y / mean_x if mean_x else 0.0
    else:
        slope = np.clip(np.vdot(total, x - mean_x) / variance, 0, 0.9 * mean_y / mean_x)
    return np.asarray(mean_y + slope * (x - mean_x))


def _gravity(trips: Floats, duration: Floats, smoothing: float) -> Floats:
    """A gravity model: trips in proportion to both zones' traffic, and to the best-fitting power of the duration."""
    floor = smoothing * min(WEEK.zone, _MOST_FLOOR_SHARE * trips.sum() / len(trips))
    departures, arrivals = (trips.sum(axis) + floor for axis in (1, 0))
    relative = duration / duration.mean()
    models = (_balance(relative**-power, departures, arrivals) for power in np.arange(0, 4.1, 0.5))
    best = max(models, key=lambda model: float(np.vdot(trips, np.log(model))))
    return np.asarray(best * (trips.sum() / best.sum()))


def _balance(affinity: Floats, departures: Floats, arrivals: Floats) -> Floats:
    """Scale rows and columns toward these sums (iterative proportional fitting). Twenty rounds do for a prior."""
    pull = np.ones_like(arrivals)
    for _ in range(20):
        push = departures / (affinity @ pull)
        pull = arrivals / (push @ affinity)
    return np.asarray(push[:, None] * affinity * pull)

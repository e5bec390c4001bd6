"""Brings older trips to the fares in force, where a change of fare was not the same share of every price.

A new tariff may raise the flag fall, the rate and a rush-hour surcharge by different shares. So what newer trips pay
beyond older ones like them is fitted as a line in the old price, plus a sum for the hour, plus one for the pair.
"""

from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Floats, Ints

_TRIPS_BEHIND_A_SHIFT = 20
_KINDS_OF_HOUR = 48


class Cells(NamedTuple):
    """Sums of trips by hour of the week and pair of zones. `money` is of the `priced` ones."""

    slot: Ints
    pair: Ints
    priced: Floats
    money: Floats

    @property
    def kind_of_hour(self) -> Ints:
        """The hour of the day, with the weekend's apart."""
        return self.slot % 24 + 24 * (self.slot >= 5 * 24)


def shift_of_each_trip(old: Cells, new: Cells, old_price: Floats) -> Floats:
    """What to add to each trip in the `old` cells for it to match the `new`. `old_price` is every pair's mean price."""
    pairs = len(old_price)
    old_trips = np.bincount(old.pair, old.priced, pairs)
    pair_mean = _means(old.pair, old.money, old.priced, pairs, 1e-9)
    unexplained = old.money - old.priced * pair_mean[old.pair]
    hour_effect = _means(old.kind_of_hour, unexplained, old.priced, _KINDS_OF_HOUR, _TRIPS_BEHIND_A_SHIFT)

    # A pair with few old trips has a noisy mean, which would pass for a flatter tariff.
    trust = (old_trips / (old_trips + _TRIPS_BEHIND_A_SHIFT))[new.pair]
    trips = trust * new.priced
    excess = trust * (new.money - new.priced * (pair_mean[new.pair] + hour_effect[new.kind_of_hour]))
    if not trips.sum():
        return np.zeros(len(old.pair))
    above_mean = old_price - trips @ old_price[new.pair] / trips.sum()
    variance = trips @ above_mean[new.pair] ** 2
    slope = excess @ above_mean[new.pair] / (variance * (1 + _TRIPS_BEHIND_A_SHIFT / trips.sum()) + 1e-9)
    by_pair = excess.sum() / (trips.sum() + 1) + slope * above_mean
    excess = excess - trips * by_pair[new.pair]
    by_hour = _means(new.kind_of_hour, excess, trips, _KINDS_OF_HOUR, _TRIPS_BEHIND_A_SHIFT)
    excess = excess - trips * by_hour[new.kind_of_hour]
    by_pair = by_pair + _means(new.pair, excess, trips, pairs, _TRIPS_BEHIND_A_SHIFT)
    return np.asarray(by_pair[old.pair] + by_hour[old.kind_of_hour])


def _means(group: Ints, total: Floats, count: Floats, groups: int, prior_count: float) -> Floats:
    """Each group's mean, shrunk toward 0."""
    return np.bincount(group, total, groups) / (np.bincount(group, count, groups) + prior_count)

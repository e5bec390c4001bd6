"""What a run of days says of the week after it: which days to set aside, the fares in force, and how busy it is."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ride.pipelines.windows import SLOTS
from ride.solvers.arrays import Bools, Floats, Ints, sums_by
from ride.solvers.demand.fare_index import DailyPairs, Step, fare_index, fare_steps
from ride.solvers.demand.recency import fading, next_level, weekly_trend, zone_drift
from ride.solvers.demand.unusual import unusual_days

WEIGHT_STEPS = 2**14
"""Weights are whole numbers of one part in this many, so that weighted sums are exact."""
LEVEL_SHARE_OF_HALF_LIFE = 1 / 6
"""Levels follow recent weeks six times as quickly as the pattern does."""


@dataclass(frozen=True)
class Days:
    """The usable trips of the days that the data covers."""

    numbers: Ints
    """Counted from a Monday, in order."""
    trips: Floats
    """By day and hour."""
    covered: Floats
    """The share of each of those hours that the data covers."""
    pairs: DailyPairs
    zones: int

    @property
    def slots(self) -> Ints:
        """Each of those hours' place in the week."""
        return 24 * (self.numbers[:, None] % 7) + np.arange(24)

    def by_slot(self, values: Floats) -> Floats:
        """Values by day and hour, summed for each hour of the week."""
        return sums_by(self.slots.ravel(), values.ravel(), SLOTS)

    def only(self, kept: Bools) -> "Days":
        """Some of the days."""
        rows = kept[self.pairs.day]
        pairs = DailyPairs._make(column[rows] for column in self.pairs)
        pairs = pairs._replace(day=(kept.cumsum() - 1)[pairs.day])
        return Days(self.numbers[kept], self.trips[kept], self.covered[kept], pairs, self.zones)


@dataclass(frozen=True)
class Outlook:
    """Weighs some days for a forecast. With an infinite `half_life`, in weeks, all count alike and as they were."""

    days: Days
    half_life: float
    keep_unusual: bool = False

    @property
    def is_flat(self) -> bool:
        """Whether all days count alike."""
        return math.isinf(self.half_life) or not self.days.trips.any()

    @cached_property
    def unusual(self) -> dict[int, float]:
        """The usual trips of each unusual day, by its number. The days since a change of fare cannot all be unusual."""
        since = self.days.numbers[self.steps[-1].at :].tolist() if self.steps else []
        if since and self._far_from_usual.keys() >= set(since):
            return {day: usual for day, usual in self._far_from_usual.items() if day not in since}
        return self._far_from_usual

    @cached_property
    def kept(self) -> Bools:
        """Whether each day is fitted."""
        set_aside = [] if self.keep_unusual or self.is_flat else list(self.unusual)
        return ~np.isin(self.days.numbers, set_aside)

    @cached_property
    def steps(self) -> list[Step]:
        """The changes of fare."""
        return fare_steps(self._index, ~np.isin(self.days.numbers, list(self._far_from_usual)))

    @cached_property
    def weights(self) -> Floats:
        """Each day's weight in the pattern. They are scaled so that weighted trips vary as a count of that size would.

        A gap in the data ages nothing: a pattern from before it is better than none.
        """
        if self.is_flat:
            return self.kept.astype(float)
        weights = self.kept * fading(self._week, self.half_life)
        trips = self.days.trips.sum(axis=1)
        scaled = weights * (weights @ trips) / (weights**2 @ trips)
        return np.asarray(np.ceil(scaled * WEIGHT_STEPS) / WEIGHT_STEPS)

    @cached_property
    def exposure(self) -> Floats:
        """For each hour of the week, the hours at next week's level that would bring its weighted trips."""
        if self.is_flat:
            return self.days.by_slot(self.days.covered * self.weights[:, None])
        levels, sizes = self._weekly_levels
        coming = next_level(self._ages, levels, sizes, self._level_half_life, self.trend)
        return self.days.by_slot(self.days.covered * (self.weights * levels[self._week] / coming)[:, None])

    @cached_property
    def rates(self) -> Floats:
        """Next week's recorded trips in each hour of the week. 0 where nothing is known."""
        return _ratio(self.days.by_slot(self.days.trips * self.weights[:, None]), self.exposure)

    @cached_property
    def trend(self) -> float:
        """The weekly growth in trips that is carried forward, in logarithms."""
        if self.is_flat:
            return 0.0
        levels, sizes = self._weekly_levels
        ample = sizes >= sizes.max() / 2
        return weekly_trend(self._ages[ample], levels[ample], (levels * sizes)[ample])

    @cached_property
    def fare_factors(self) -> Floats:
        """For each day, today's level of fares over that of its week."""
        known = np.isfinite(self._index) & self.kept
        tariff = np.searchsorted([step.at for step in self.steps], np.arange(len(known)), "right")
        in_force = known & (tariff == len(self.steps))
        if self.is_flat or not in_force.any():
            return np.ones(len(known))
        priced = sums_by(self.days.pairs.day, self.days.pairs.priced, len(known)) * known
        index = np.exp(np.where(known, self._index, 0))
        ages = self._age_of_day
        today = next_level(ages[in_force], index[in_force], priced[in_force], self._level_half_life)
        stretch = self._week * (len(self.steps) + 1) + tariff
        level = _ratio(sums_by(stretch, priced * index), sums_by(stretch, priced))[stretch]
        by_tariff = _ratio(sums_by(tariff, priced * index), sums_by(tariff, priced))[tariff]
        level = np.where(level > 0, level, by_tariff)
        return np.asarray(today / np.where(level > 0, level, today))

    @property
    def before_last_step(self) -> Bools:
        """Whether each day's trips must be brought to a later tariff."""
        first = self.steps[-1].at if self.steps and not self.is_flat else 0
        return np.arange(len(self.days.numbers)) < first

    @cached_property
    def pair_factors(self) -> Floats:
        """For each pair, the factor that takes its weighted trips to its zones' recent levels."""
        if self.is_flat:
            return np.ones(self.days.zones**2)
        recent = self.kept * fading(self._age_of_day, self._level_half_life)
        return zone_drift(self.days.pairs, self.days.zones, recent, self.weights)

    @property
    def _level_half_life(self) -> float:
        return LEVEL_SHARE_OF_HALF_LIFE * self.half_life

    @property
    def _age_of_day(self) -> Ints:
        return np.asarray((self.days.numbers[-1] - self.days.numbers) // 7)

    @cached_property
    def _ages(self) -> Ints:
        """Of each run of seven days that has any, counted back from the last day."""
        return np.unique(self._age_of_day)

    @cached_property
    def _week(self) -> Ints:
        """Each day's position among `_ages`."""
        return self._ages.searchsorted(self._age_of_day)

    @cached_property
    def _weekly_levels(self) -> tuple[Floats, Floats]:
        """Each week's trips over those expected in its fitted hours, and the expected ones."""
        days = self.days
        trips = days.trips * self.kept[:, None]
        covered = days.covered * self.kept[:, None]
        levels = np.ones(len(self._ages))
        for _ in range(5):  # A week that covers other hours than the rest needs a few rounds.
            profile = _ratio(days.by_slot(trips), days.by_slot(covered * levels[self._week, None]))
            expected = sums_by(self._week, (covered * profile[days.slots]).sum(axis=1))
            levels = _ratio(sums_by(self._week, trips.sum(axis=1)), expected)
        return levels, expected

    @cached_property
    def _expected(self) -> Floats:
        """Each day's trips, if all weeks were alike."""
        days = self.days
        profile = _ratio(days.by_slot(days.trips), days.by_slot(days.covered))
        return np.asarray((days.covered * profile[days.slots]).sum(axis=1))

    @cached_property
    def _far_from_usual(self) -> dict[int, float]:
        return unusual_days(self.days.numbers, self.days.trips.sum(axis=1), self._expected)

    @cached_property
    def _index(self) -> Floats:
        """A day of which little is covered has none, since fares differ by the hour."""
        if not self.days.pairs.priced.any():
            return np.full(len(self.days.numbers), np.nan)
        hours = self.days.covered.sum(axis=1)
        return np.where(hours >= np.median(hours) / 2, fare_index(self.days.pairs, self.days.numbers), np.nan)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0))

"""Which week is held out, and which runs of its hours are simulated."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np

from ride.errors import InputError
from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import SLOTS, Window, monday_of

WARM_UP_HOURS = 2
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Stretch:
    """Consecutive hours that are simulated together: `warm_up` that are not scored, and then `hours` that are."""

    start: datetime
    """The first scored hour."""
    hours: int
    warm_up: int = 0

    @property
    def opening(self) -> datetime:
        """When the warm-up begins."""
        return self.start - timedelta(hours=self.warm_up)

    @property
    def slots(self) -> list[int]:
        """Its hours of the week, with the warm-up."""
        return [(slot_of(self.opening) + hour) % SLOTS for hour in range(self.warm_up + self.hours)]

    @property
    def window(self) -> Window:
        """Its scored hours."""
        return Window((self.start.weekday(),), self.start.hour, self.hours)


@dataclass(frozen=True)
class HeldOut:
    """A week to score, and an estimator that knows only the weeks before it. With no such week, it knows this one."""

    monday: date
    known: Estimator
    in_sample: bool
    hours: frozenset[datetime]
    """Those of the week, and next to it, that the data covers and that `known` can forecast."""

    def stretches(self, windows: list[Window], hours: int | None = None) -> list[Stretch]:
        """A stretch for each unbroken run of covered hours, on each day of each window.

        It lasts `hours` if those are given, and otherwise as long as its window. No hour is scored twice.
        """
        stretches, left = [], set(self.hours)
        for window in sorted(windows, key=lambda window: len(window.slots)):
            for day in window.days:
                first = datetime.combine(self.monday + timedelta(days=day), time(window.first_hour))
                wanted = [first + timedelta(hours=hour) for hour in range(hours or window.hours)]
                stretches += [self._warmed(run) for run in _unbroken([hour for hour in wanted if hour in left])]
                left -= set(wanted)
        return sorted(stretches, key=lambda stretch: stretch.start)

    def whole_days(self) -> list[Stretch]:
        """A stretch for each day, or for each covered part of one."""
        return self.stretches([Window.parse("all")])

    def _warmed(self, run: list[datetime]) -> Stretch:
        before = (run[0] - timedelta(hours=back + 1) in self.hours for back in range(WARM_UP_HOURS))
        return Stretch(run[0], len(run), [*before, False].index(False))


def hold_out(estimator: Estimator, windows: list[Window], day: date | None = None) -> HeldOut:
    """The week of `day`, or else the last of the fit's fullest weeks with these hours."""
    weeks = estimator.usable.weeks(DateRange() if day else estimator.dates)
    named = monday_of(day) if day else None
    if named and named not in weeks:
        raise InputError(f"The week of {named} has no trips. Give --week one from {min(weeks)} to {max(weeks)}.")
    fitted, wanted = estimator.usable.weeks(estimator.dates), {slot for window in windows for slot in window.slots}
    seen_before = {
        monday: len(slots & wanted & set().union(*(fitted[earlier] for earlier in fitted if earlier < monday)))
        for monday, slots in weeks.items()
    }
    monday = named or max(
        weeks,
        key=lambda one: (seen_before[one], len(weeks[one] & wanted), len({slot // 24 for slot in weeks[one]}), one),
    )
    known = estimator.during(estimator.dates.within(DateRange(last=monday - timedelta(days=1))))
    in_sample = not (seen_before[monday] and known.has_prices_and_times)
    if named and in_sample:
        raise InputError(f"No week before that of {named} has these hours to learn from. Give a later --week, or none.")
    known = estimator if in_sample else known
    around = DateRange(monday - timedelta(days=1), monday + timedelta(days=7))
    covered = estimator.usable.covered_hours(around if day else around.within(estimator.dates))
    return HeldOut(monday, known, in_sample, frozenset(hour for hour in covered if known.history.hours[slot_of(hour)]))


def some_days(stretches: list[Stretch], most: int | None) -> list[Stretch]:
    """The stretches of up to `most` days, spread evenly over the week."""
    days = sorted({stretch.start.date() for stretch in stretches})
    parts = np.array_split(np.arange(len(days)), min(most or len(days), len(days)) or 1)
    taken = {days[part[len(part) // 2]] for part in parts if len(part)}
    return [stretch for stretch in stretches if stretch.start.date() in taken]


def some_windows(windows: list[Window], most: int) -> list[Window]:
    """Up to `most` windows, evenly spaced by hour and varied by weekday."""
    by_hour = sorted(windows, key=lambda window: (window.first_hour, window.days[0]))
    parts = np.array_split(np.arange(len(windows)), min(most, len(windows)))
    taken = {by_hour[part[int((1 / 3 + at * _GOLDEN) % 1 * len(part))]] for at, part in enumerate(parts)}
    return [window for window in windows if window in taken]


def slot_of(moment: datetime) -> int:
    """The hour of the week in which a moment lies."""
    return 24 * moment.weekday() + moment.hour


def _unbroken(hours: list[datetime]) -> list[list[datetime]]:
    runs: list[list[datetime]] = []
    for hour in hours:
        if not runs or hour - runs[-1][-1] > timedelta(hours=1):
            runs.append([])
        runs[-1].append(hour)
    return runs

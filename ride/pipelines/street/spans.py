"""Which spans of the held-out weeks' hours are simulated."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property

import numpy as np

from ride.errors import InputError
from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.held_out import held_out_weeks
from ride.pipelines.demand.history import History
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import SLOTS, Window, monday_of

WARM_UP_HOURS = 2
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class TimeSpan:
    """Consecutive hours that are simulated together: `warm_up` that are not scored, and then `hours` that are.

    It is usually one whole day.
    """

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

    @cached_property
    def actual(self) -> History | None:
        """The trips of the week itself. None if `known` has them."""
        return None if self.in_sample else self.known.usable.history(DateRange.week_of(self.monday))

    def sum_trips_now(self, needs_actual: bool) -> None:
        """Make the sums that its days need, and free the trips that are held in memory for making them."""
        _ = self.known.history
        if needs_actual:
            _ = self.actual
        self.known.usable.forget()

    def forget(self) -> None:
        """Free the memory of those sums."""
        vars(self).pop("actual", None)
        self.known.forget_history()

    def spans(self, windows: list[Window], hours: int | None = None) -> list[TimeSpan]:
        """A span for each unbroken run of covered hours, on each day of each window.

        It lasts `hours` if those are given, and otherwise as long as its window. No hour is scored twice.
        """
        spans = []
        left = set(self.hours)
        for window in sorted(windows, key=lambda window: len(window.slots)):
            for day in window.days:
                first = datetime.combine(self.monday + timedelta(days=day), time(window.first_hour))
                wanted = [first + timedelta(hours=hour) for hour in range(hours or window.hours)]
                spans += [self._warmed(run) for run in _unbroken([hour for hour in wanted if hour in left])]
                left -= set(wanted)
        return sorted(spans, key=lambda span: span.start)

    def _warmed(self, run: list[datetime]) -> TimeSpan:
        warm_up = 0
        while warm_up < WARM_UP_HOURS and run[0] - timedelta(hours=warm_up + 1) in self.hours:
            warm_up += 1
        return TimeSpan(run[0], len(run), warm_up)


def hold_out(estimator: Estimator, windows: list[Window], day: date | None = None, most: int = 1) -> list[HeldOut]:
    """The week of `day` with all of its days, or else up to `most` held-out weeks without their unusual ones."""
    if day:
        return [_named_week(estimator, windows, monday_of(day))]
    mondays = [one for one in held_out_weeks(estimator, windows, most) if estimator.before(one).has_prices_and_times]
    ordinary = replace(estimator.dates, without=estimator.set_aside)
    if mondays:
        return [_held(monday, estimator.before(monday), False, ordinary) for monday in mondays]
    weeks = estimator.usable.weeks(estimator.dates)
    wanted = {slot for window in windows for slot in window.slots}
    fullest = max(weeks, key=lambda one: (len(weeks[one] & wanted), len({slot // 24 for slot in weeks[one]}), one))
    return [_held(fullest, estimator, True, ordinary)]


def _named_week(estimator: Estimator, windows: list[Window], monday: date) -> HeldOut:
    weeks = estimator.usable.weeks(DateRange())
    if monday not in weeks:
        raise InputError(f"The week of {monday} has no trips. Give --week one from {min(weeks)} to {max(weeks)}.")
    known = estimator.before(monday)
    wanted = {slot for window in windows for slot in window.slots}
    if not (known.history.hours[sorted(weeks[monday] & wanted)].any() and known.has_prices_and_times):
        raise InputError(
            f"No week before that of {monday} has these hours to learn from. Give a later --week, or none."
        )
    return _held(monday, known, False, DateRange())


def _held(monday: date, known: Estimator, in_sample: bool, allowed: DateRange) -> HeldOut:
    around = DateRange(monday - timedelta(days=1), monday + timedelta(days=7))
    covered = known.usable.covered_hours(around.within(allowed))
    return HeldOut(monday, known, in_sample, frozenset(hour for hour in covered if known.history.hours[slot_of(hour)]))


def across_weeks(by_week: list[list[TimeSpan]], most: int) -> list[list[TimeSpan]]:
    """The spans of up to `most` days in all. The weeks take turns, and no weekday is repeated needlessly.

    `by_week` is in order of time, and the latest week has the first turn.
    """
    left = {(week, span.start.weekday()) for week, spans in enumerate(by_week) for span in spans}
    taken: list[tuple[int, int]] = []

    def claim(day: tuple[int, int]) -> tuple[int, int, int, int]:
        week, weekday = day
        same_weekday = sum(other == weekday for _, other in taken)
        same_week = sum(other == week for other, _ in taken)
        return same_weekday, same_week, -week, weekday

    while left and len(taken) < most:
        taken.append(min(left, key=claim))
        left.remove(taken[-1])
    return [[one for one in spans if (week, one.start.weekday()) in taken] for week, spans in enumerate(by_week)]


def some_days(spans: list[TimeSpan], most: int | None) -> list[TimeSpan]:
    """The spans of up to `most` days, spread evenly over the week."""
    days = sorted({span.start.date() for span in spans})
    parts = np.array_split(np.arange(len(days)), min(most or len(days), len(days)) or 1)
    taken = {days[part[len(part) // 2]] for part in parts if len(part)}
    return [span for span in spans if span.start.date() in taken]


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

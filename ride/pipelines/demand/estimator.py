"""From usable trips to the market of any window, in the typical week or in one week."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, partial

import numpy as np

from ride.errors import InputError
from ride.pipelines.demand.history import History, Period, UsableTrips
from ride.pipelines.engine.stage import Summary
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.declare import Values
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import SLOTS, Window
from ride.pipelines.zones.zone_map import Zoning
from ride.solvers.demand import smoothing
from ride.solvers.demand.exponential import Assumptions, FittedMarket, fit_market
from ride.solvers.demand.smoothing import Pattern

CHICAGO_VALUE_PER_HOUR = 60.0
DEFAULT_ELASTICITY = -0.8
FEWEST_TRIPS = 5
THIN_TRIPS = 100
_LEAST_FILL = 0.5


@dataclass(frozen=True)
class WindowMarket:
    window: str
    market: FittedMarket
    recorded_trips: int
    covered_slots: list[int]

    @property
    def thin(self) -> bool:
        return self.recorded_trips < THIN_TRIPS


MarketTask = Callable[[], WindowMarket]


@dataclass(frozen=True)
class Fitter:
    usable: UsableTrips
    period: Period
    options: Values
    assumptions: Assumptions
    known: History | None = None
    """The trips to fit, where they are not simply those of the period."""

    @classmethod
    def of(cls, workspace: Workspace, options: Values) -> "Fitter":
        value = options["value_per_hour"]
        if value is None and options["elasticity"] is None and provenance(workspace)["city"] == "Chicago":
            value = CHICAGO_VALUE_PER_HOUR
        elasticity = options["elasticity"] or DEFAULT_ELASTICITY
        assumptions = Assumptions(elasticity, value, options["cost_per_hour"], options["fleet"])
        return cls(UsableTrips(workspace, Zoning.load(workspace)), Period.of(options), options, assumptions)

    def during(self, period: Period) -> "Fitter":
        return replace(self, period=period)

    def knowing(self, history: History) -> "Fitter":
        return replace(self, known=history)

    @cached_property
    def history(self) -> History:
        return self.known or self.usable.history(self.period)

    @property
    def has_prices_and_times(self) -> bool:
        return bool(self.history.sums["priced"].sum() and self.history.sums["timed"].sum())

    def require_trips(self) -> None:
        if not self.has_prices_and_times:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.history.left_out.items())
            raise InputError(
                f"No trip with a zone at both ends, a fare and a duration is left to fit "
                f"(left out: {reasons or 'none'}). "
                f"{self._extent()} If the zones are at fault, choose others with ride zones."
            )

    def default_windows(self) -> tuple[list[Window], list[Summary]]:
        """Each hour of the week that can be fitted, and the covered hours that cannot."""
        windows, skipped = [], []
        for slot in np.flatnonzero(self.history.hours):
            window, trips = Window.of_slot(int(slot)), int(self.history.trips[slot])
            if trips >= FEWEST_TRIPS and self.history.fill[slot] >= _LEAST_FILL:
                windows.append(window)
            else:
                reason = "too_few_trips" if trips < FEWEST_TRIPS else "edge_of_data"
                skipped.append({"window": str(window), "reason": reason, "recorded_trips": trips})
        return windows, skipped

    def require_window(self, window: Window, history: History | None = None, when: str = "") -> None:
        trips = (history or self.history).trips
        if not trips[window.slots].any():
            busiest = Window.of_slot(int(trips.argmax()))
            raise InputError(
                f'The window "{window}" has no usable trips{when}. {self._extent()} Give --window hours that have '
                f'trips, such as "{busiest}"; prices keep their windows until ride price is run again.'
            )

    def pattern(self, window: Window) -> Pattern:
        pattern, strength = self._weekly_pattern, self.options["smoothing"]
        if strength:
            pattern = smoothing.refine(pattern, self.history.tally(window.similar_slots), strength, smoothing.HOURS)
        return smoothing.refine(pattern, self.history.tally(window.slots), strength, smoothing.WINDOW)

    def rate(self, window: Window) -> float:
        """Recorded trips for each covered hour."""
        return float(self.history.trips[window.slots].sum() / self.history.hours[window.slots].sum())

    def typical(self, window: Window) -> MarketTask:
        self.require_window(window)
        return self._task(window, self.pattern(window), self.rate(window), self.history)

    def in_week(self, window: Window, week: History) -> MarketTask:
        """One week's own market, shrunk toward the typical one at that week's overall level."""
        self.require_window(window)
        both = (week.hours > 0) & (self.history.hours > 0)
        usual = np.vdot(self.history.trips[both] / self.history.hours[both], week.hours[both])
        hours, strength = float(week.hours[window.slots].sum()), self.options["smoothing"]
        expected = self.rate(window) * hours * (week.trips[both].sum() / usual if usual else 1)
        trips = smoothing.shrink_count(float(week.trips[window.slots].sum()), expected, strength)
        return self._task(window, self.pattern_in(window, week, window.slots), trips / hours, week)

    def pattern_in(self, window: Window, week: History, slots: list[int]) -> Pattern:
        return smoothing.refine(self.pattern(window), week.tally(slots), self.options["smoothing"], smoothing.WINDOW)

    def held_out(self, windows: list[Window]) -> "Split | None":
        """The last of the weeks that cover most of these hours, and the rest. None if no hour is seen twice."""
        weeks, wanted = self.usable.weeks(self.period), {slot for window in windows for slot in window.slots}
        seen_twice = {slot for slot in wanted if sum(slot in slots for slots in weeks.values()) > 1}
        if not seen_twice:
            return None
        monday = max(weeks, key=lambda day: (len(weeks[day] & seen_twice), day))
        others = replace(self.period, without=tuple(monday + timedelta(days=day) for day in range(7)))
        return self.split(monday, others, windows)

    def split(self, monday: date, others: Period, windows: list[Window]) -> "Split | None":
        """One week, and a fitter of other days. None if they have no window in common."""
        week = self.usable.history(Period.week_of(monday).within(self.period), count_outside=False)
        rest = self.during(others)
        windows = [
            window for window in windows if week.hours[window.slots].any() and rest.history.trips[window.slots].any()
        ]
        usable = rest.has_prices_and_times and any(week.trips[window.slots].any() for window in windows)
        return Split(monday, week, rest, windows) if usable else None

    def covers(self, window: Window, week: History) -> bool:
        """Whether a week says enough to have a market in this window. Smoothed, it need not have a trip there."""
        covered = week.fill[window.slots].max() >= _LEAST_FILL
        return bool(covered and (self.options["smoothing"] or week.trips[window.slots].sum() >= FEWEST_TRIPS))

    def week_history(self, monday: date) -> History:
        week = self.usable.history(Period.week_of(monday), count_outside=False)
        if not week.trips.any():
            raise InputError(f"The week of {monday} has no usable trips. {self._extent()} Give --week another day.")
        return week

    def _task(self, window: Window, pattern: Pattern, rate: float, history: History) -> MarketTask:
        recorded = int(history.trips[window.slots].sum())
        covered = [slot for slot in window.slots if history.hours[slot]]
        fit = partial(fit_market, pattern, rate * self.options["scale"], self.assumptions)
        return partial(_labelled, str(window), fit, recorded, covered)

    @cached_property
    def _weekly_pattern(self) -> Pattern:
        self.require_trips()
        tally = self.history.tally(list(range(SLOTS)))
        return smoothing.weekly_pattern(tally, self.usable.zoning.km, self.options["smoothing"])

    def _extent(self) -> str:
        first, last = self.usable.extent(Period())
        ends = (("--from", self.period.first), ("--to", self.period.last))
        limits = " ".join(f"{flag} {day}" for flag, day in ends if day)
        return f"The data covers {first} to {last}" + (f", but the fit is limited by {limits}." if limits else ".")


@dataclass(frozen=True)
class Split:
    monday: date
    week: History
    rest: Fitter
    windows: list[Window]
    """Those that both sides have."""


def _labelled(window: str, fit: Callable[[], FittedMarket], recorded: int, covered: list[int]) -> WindowMarket:
    return WindowMarket(window, fit(), recorded, covered)

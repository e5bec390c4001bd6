"""From usable trips to the market of any window, in the typical week or in one week."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property, partial

import numpy as np

from ride.data.cities import City
from ride.errors import InputError
from ride.pipelines.demand.history import History
from ride.pipelines.demand.measured import Measured
from ride.pipelines.demand.outlook import Outlook
from ride.pipelines.demand.pay_and_waits import Recorded
from ride.pipelines.demand.usable import UsableTrips
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.common import Jobs
from ride.pipelines.options.declare import declared
from ride.pipelines.options.demand import FitOptions
from ride.pipelines.results.demand import ElasticityBasis, SkippedWindow
from ride.pipelines.trips.dates import DateRange, day_numbered
from ride.pipelines.trips.table import city_of
from ride.pipelines.windows import Window
from ride.pipelines.zones.command import ZONES, load_zone_map
from ride.solvers.demand import smoothing
from ride.solvers.demand.exponential import Assumptions, FittedMarket, fit_market, value_at_elasticity
from ride.solvers.demand.smoothing import Pattern

DEFAULT_ELASTICITY = -0.8
COST_SHARE_OF_VALUE = 1 / 3
FEWEST_TRIPS = 5
THIN_TRIPS = 100
_LEAST_FILL = 0.5
"""An hour counts as covered if the data of some one day covers this share of it."""


@dataclass(frozen=True)
class WindowMarket:
    """One window's market, and how much data lies behind it."""

    window: Window
    market: FittedMarket
    recorded_trips: int
    covered_slots: list[int]

    @property
    def thin(self) -> bool:
        """Whether so few trips were recorded that the market leans on the rest of the week."""
        return self.recorded_trips < THIN_TRIPS


MarketTask = Callable[[], WindowMarket]
"""Fits or loads one market when called, which may be in another process."""


@dataclass(frozen=True)
class Estimator:
    """Fits the market of any window to the trips of some days."""

    usable: UsableTrips
    dates: DateRange
    options: FitOptions
    city: City
    measured: Measured
    known: History | None = None
    """The trips to fit, where they are not simply those of `dates`."""
    _others: dict[DateRange, "Estimator"] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, workspace: Workspace, options: FitOptions) -> "Estimator":
        """An estimator for the workspace's trips and zones."""
        shaping = {name: value for name, value in options.items() if name not in declared(Jobs)}
        measured = Measured.of(workspace)
        key = ("estimator", ZONES.fingerprint(workspace), measured, repr(sorted(shaping.items())))
        if key not in workspace.remembered:
            usable = UsableTrips(workspace, load_zone_map(workspace), measured.new_price_hours)
            whole = cls(usable, DateRange.of(options), options, city_of(workspace), measured)
            whole._others[whole.dates] = whole
            workspace.remembered[key] = whole
        estimator: Estimator = workspace.remembered[key]
        return estimator

    @property
    def whole(self) -> "Estimator":
        """The same estimator, on all of the fit's days."""
        return self.during(DateRange.of(self.options))

    @cached_property
    def assumptions(self) -> Assumptions:
        """The options' assumptions, else the city's. Each cost is one figure for the week, whatever the elasticity."""
        options = self.options
        given_value = options["value_per_hour"]
        usual_value = given_value or value_at_elasticity(self._weekly_pattern, DEFAULT_ELASTICITY)
        derived_cost = COST_SHARE_OF_VALUE * usual_value
        cost = options["cost_per_hour"]
        if cost is None:
            cost = derived_cost if given_value else self.city.cost_per_hour or derived_cost
        waiting = options["value_of_waiting"]
        if waiting is None:
            waiting = self.city.value_of_waiting or derived_cost
        elasticity = options["elasticity"] or self.measured.elasticity
        return Assumptions(
            elasticity=elasticity or DEFAULT_ELASTICITY,
            cost_per_hour=cost,
            value_of_waiting=waiting,
            value_per_hour=given_value or (None if elasticity else self.city.value_per_hour),
            fleet=options["fleet"],
        )

    @property
    def elasticity_from(self) -> ElasticityBasis:
        """Where riders' response to price comes from."""
        if self.options["elasticity"] or self.options["value_per_hour"]:
            return "given"
        return "experiment" if self.measured.elasticity else "assumed"

    @property
    def measured_interval(self) -> tuple[float, float] | None:
        """That of the elasticity, if the one in use was measured."""
        return self.measured.interval if self.elasticity_from == "experiment" else None

    @cached_property
    def recorded(self) -> Recorded:
        """The commission and the mean wait that its trips record."""
        return self.usable.recorded(self.dates)

    def during(self, dates: DateRange) -> "Estimator":
        """The same estimator, on other days. Asking twice gives the same one, with all that it has worked out."""
        if dates not in self._others:
            self._others[dates] = replace(self, dates=dates, known=None)
        return self._others[dates]

    def before(self, monday: date) -> "Estimator":
        """The same estimator, on those of its days that come before this one."""
        return self.during(self.dates.within(DateRange(last=monday - timedelta(days=1))))

    def forget(self) -> None:
        """Free the memory that earlier weeks' forecasts took. What is needed again is worked out again."""
        self.usable.forget()
        for other in self._others.values():
            other.forget_history()

    def forget_history(self) -> None:
        """Free the memory of its own sums, unless they are those of all the fit's days."""
        if self is not self.whole:
            vars(self).pop("history", None)

    def knowing(self, history: History) -> "Estimator":
        """The same estimator, on these trips."""
        return replace(self, known=history)

    @cached_property
    def outlook(self) -> Outlook:
        """How its days are weighed, for a forecast of the week after them."""
        return Outlook(self.usable.days(self.dates), self.options["half_life"], self.options["keep_unusual"])

    @cached_property
    def history(self) -> History:
        """The trips that it fits."""
        return self.known or self.usable.weighed(self.outlook)

    @cached_property
    def set_aside(self) -> tuple[date, ...]:
        """The unusual days that it does not fit."""
        return tuple(map(day_numbered, self.outlook.days.numbers[~self.outlook.kept].tolist()))

    @property
    def left_out(self) -> dict[str, int]:
        """The stored trips that it does not fit, by reason."""
        unusual = int(self.outlook.days.trips[~self.outlook.kept].sum())
        return self.usable.left_out(self.dates) | ({"unusual_day": unusual} if unusual else {})

    @property
    def has_prices_and_times(self) -> bool:
        """Whether some trip has a price and some trip has a duration."""
        return bool(self.history.whole.priced.any() and self.history.whole.timed.any())

    def require_trips(self) -> None:
        """Refuse to go on with nothing to fit."""
        if not self.has_prices_and_times:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.left_out.items())
            raise InputError(
                f"No trip with a zone at both ends, a fare and a duration is left to fit "
                f"(left out: {reasons or 'none'}). "
                f"{self._extent()} If the zones are at fault, choose others with ride zones."
            )

    def default_windows(self) -> tuple[list[Window], list[SkippedWindow]]:
        """Each hour of the week that can be fitted, and the covered hours that cannot."""
        windows = list[Window]()
        skipped = list[SkippedWindow]()
        for slot in np.flatnonzero(self.history.hours):
            window = Window.of_slot(int(slot))
            trips = int(self.history.trips[slot])
            if trips >= FEWEST_TRIPS and self.history.fill[slot] >= _LEAST_FILL:
                windows.append(window)
            else:
                reason = "too_few_trips" if trips < FEWEST_TRIPS else "edge_of_data"
                skipped.append({"window": str(window), "reason": reason, "recorded_trips": trips})
        return windows, skipped

    def require_window(self, window: Window, history: History | None = None, when: str = "") -> None:
        """Refuse a window that has no usable trips, in `history` if one is given."""
        trips = (history or self.history).trips
        if not trips[window.slots].any():
            busiest = Window.of_slot(int(trips.argmax()))
            raise InputError(
                f'The window "{window}" has no usable trips{when}. {self._extent()} Give --window hours that have '
                f'trips, such as "{busiest}"; prices keep their windows until ride price is run again.'
            )

    def pattern(self, window: Window) -> Pattern:
        """Each pair's share of trips, price and duration: the week's, refined by similar hours and then by these."""
        pattern = self._weekly_pattern
        strength = self.options["smoothing"]
        if strength:
            pattern = smoothing.refine(pattern, self.history.tally(window.similar_slots), strength, smoothing.HOURS)
        return smoothing.refine(pattern, self.history.tally(window.slots), strength, smoothing.WINDOW)

    def rate(self, window: Window) -> float:
        """The trips that would be recorded in each of its hours."""
        return self.history.rate(window.slots)

    def typical(self, window: Window) -> MarketTask:
        """A task that fits the window's market in the typical week."""
        self.require_window(window)
        return self._task(window, self.pattern(window), self.rate(window), self.history)

    def typical_or_quiet(self, window: Window) -> MarketTask:
        """As `typical`, but a covered window with no trip gets the pattern of similar hours, and half a trip."""
        hours = float(self.history.hours[window.slots].sum())
        return self._task(window, self.pattern(window), self.rate(window) or 0.5 / hours, self.history)

    def in_week(self, window: Window, week: History) -> MarketTask:
        """A task that fits one week's own market, shrunk toward the typical one at that week's overall level."""
        self.require_window(window)
        both = (week.hours > 0) & (self.history.hours > 0)
        usual = sum(self.history.rate([slot]) * week.hours[slot] for slot in np.flatnonzero(both).tolist())
        hours = float(week.hours[window.slots].sum())
        strength = self.options["smoothing"]
        expected = self.rate(window) * hours * (week.trips[both].sum() / usual if usual else 1)
        trips = smoothing.shrink_count(float(week.trips[window.slots].sum()), expected, strength)
        return self._task(window, self.pattern_in(window, week, window.slots), trips / hours, week)

    def pattern_in(self, window: Window, week: History, slots: list[int]) -> Pattern:
        """The window's typical pattern at one week's level of fares, refined by that week's trips in these slots."""
        typical = self.pattern(window)
        if not (self.known or self.outlook.is_flat):
            typical = smoothing.at_fares_of(typical, self._weekly_pattern, week.whole)
        return smoothing.refine(typical, week.tally(slots), self.options["smoothing"], smoothing.WINDOW)

    def covers(self, window: Window, week: History) -> bool:
        """Whether a week says enough to have a market in this window. Smoothed, it need not have a trip there."""
        covered = week.fill[window.slots].max() >= _LEAST_FILL
        return bool(covered and (self.options["smoothing"] or week.trips[window.slots].sum() >= FEWEST_TRIPS))

    def week_history(self, monday: date) -> History:
        """One week's usable trips. A week with none is refused."""
        week = self.usable.history(DateRange.week_of(monday))
        if not week.trips.any():
            raise InputError(f"The week of {monday} has no usable trips. {self._extent()} Give --week another day.")
        return week

    def _task(self, window: Window, pattern: Pattern, rate: float, history: History) -> MarketTask:
        recorded = int(history.trips[window.slots].sum())
        covered = [slot for slot in window.slots if history.hours[slot]]
        fit = partial(fit_market, pattern, rate * self.options["scale"], self.assumptions)
        return partial(_labelled, window, fit, recorded, covered)

    @cached_property
    def _weekly_pattern(self) -> Pattern:
        self.require_trips()
        return smoothing.weekly_pattern(self.history.whole, self.usable.zone_map.km, self.options["smoothing"])

    def _extent(self) -> str:
        first, last = self.usable.extent(DateRange())
        ends = (("--from", self.dates.first), ("--to", self.dates.last))
        limits = " ".join(f"{flag} {day}" for flag, day in ends if day)
        return f"The data covers {first} to {last}" + (f", but the fit is limited by {limits}." if limits else ".")


def _labelled(window: Window, fit: Callable[[], FittedMarket], recorded: int, covered: list[int]) -> WindowMarket:
    return WindowMarket(window, fit(), recorded, covered)

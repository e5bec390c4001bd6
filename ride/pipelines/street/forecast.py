"""What earlier weeks say of coming hours: each one's market, and the drivers who will be on duty."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ride.pipelines.demand.estimator import Estimator, MarketTask
from ride.pipelines.demand.history import History
from ride.pipelines.engine.executor import run_threaded
from ride.pipelines.engine.progress import tracked
from ride.pipelines.options.compare import StreetOptions
from ride.pipelines.street.recorded import names_drivers, usual_fleet
from ride.pipelines.windows import SLOTS, Window, window_of_each_slot
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket

DEFAULT_UTILISATION = 0.6


@dataclass(frozen=True)
class Forecast:
    """Consecutive hours: `before` that lead up to those of a span, the span's own, and `after` that follow."""

    markets: list[FittedMarket]
    fleet: Floats
    """The drivers on duty in each."""
    before: int = 0
    after: int = 0
    warm_up: int = 0
    """How many of the span's first hours are not scored."""

    @property
    def hours(self) -> list[FittedMarket]:
        """The markets of the span's own hours."""
        return self.markets[self.before : len(self.markets) - self.after]


class Load(NamedTuple):
    """An hour's cars: those that have a rider, and the fewest that could carry its trips."""

    aboard: float
    fleet: float

    @classmethod
    def of(cls, market: FittedMarket) -> "Load":
        """That of this market."""
        return cls(float(np.vdot(market.trips_per_hour, market.duration)), market.fleet)


class Forecaster:
    """Forecasts from an estimator's days. An hour takes the market of the named window around it, or else its own."""

    def __init__(
        self,
        known: Estimator,
        windows: list[Window],
        slots: Iterable[int],
        options: StreetOptions,
        week: History | None = None,
        stored: Mapping[Window, MarketTask] | None = None,
    ) -> None:
        """`slots` are the hours over which the fleet's utilisation is set. `week` replaces the typical one.

        `stored` loads the markets that need not be fitted again.
        """
        self._stored = stored or {}
        self.known = known
        self.options = options
        self.slots = list(slots)
        self.windows = windows
        self.week = week
        self._owner = window_of_each_slot(window for window in windows if known.history.trips[window.slots].any())
        self._markets: dict[Window, FittedMarket] = {}

    @cached_property
    def uses_recorded_drivers(self) -> bool:
        """Whether the fleet is the files' own drivers, and not one sized to the trips."""
        sized = self.options["utilisation"] or self.known.assumptions.fleet
        return not sized and names_drivers(self.known)

    def window_of(self, slot: int) -> Window:
        """The window whose market holds in this hour of the week."""
        return self._owner.get(slot) or Window.of_slot(slot)

    def hour_by_hour(self, slots: list[int]) -> "Forecaster":
        """A forecaster in which each of these hours has its own market, and not the mean of a wider window."""
        if all(self.window_of(slot) == Window.of_slot(slot) for slot in slots):
            return self
        return Forecaster(self.known, [], self.slots, self.options)

    def markets(self, slots: list[int], week: History | None = None) -> list[FittedMarket]:
        """Each hour's market in the forecaster's own week, or else in this `week`."""
        markets = self._markets if week is None else {}
        missing = [window for window in dict.fromkeys(map(self.window_of, slots)) if window not in markets]
        if missing:
            tasks = (self._task(window, week or self.week) for window in missing)
            fitted = tracked(run_threaded(tasks, {"jobs": self.options["jobs"]}), "Forecasting", len(missing))
            markets |= {one.window: one.market for one in fitted}
        return [markets[self.window_of(slot)] for slot in slots]

    def forget_all_but(self, slots: Iterable[int]) -> None:
        """Free the memory of other hours' markets. One that is needed again is fitted again."""
        kept = set(map(self.window_of, slots))
        self._markets = {window: market for window, market in self._markets.items() if window in kept}

    def forecast(self, slots: list[int], before: int = 0, after: int = 0) -> Forecast:
        """The forecast of these consecutive hours, and of up to so many on each side as the data covers."""
        before = self._covered(slots[0], -1, before)
        after = self._covered(slots[-1], 1, after)
        hours = [(slots[0] + hour) % SLOTS for hour in range(-before, len(slots) + after)]
        markets = self.markets(hours)
        fleet = self._usual_factor * np.array([market.fleet for market in markets])
        if self.uses_recorded_drivers:
            fleet = np.where(self._recorded_fleet[hours] >= 1, self._recorded_fleet[hours], fleet)
        return Forecast(markets, fleet, before, after)

    def fleet_factor(self, loads: list[Load]) -> float:
        """The multiple of these hours' least fleets at which drivers have a rider for `--utilisation` of the time."""
        if self.known.assumptions.fleet and not self.options["utilisation"]:
            return 1.0
        aboard = sum(load.aboard for load in loads)
        return aboard / (self.options["utilisation"] or DEFAULT_UTILISATION) / sum(load.fleet for load in loads)

    @cached_property
    def _usual_factor(self) -> float:
        return self.fleet_factor([Load.of(market) for market in self.markets(self.slots)])

    @cached_property
    def _recorded_fleet(self) -> Floats:
        return usual_fleet(self.known)

    def _covered(self, slot: int, side: int, most: int) -> int:
        """How many hours in a row the data covers on one `side` of a slot: -1 is before it, and 1 after."""
        hours = 0
        while hours < most and self.known.history.hours[(slot + side * (hours + 1)) % SLOTS]:
            hours += 1
        return hours

    def _task(self, window: Window, week: History | None) -> MarketTask:
        if week is None or not (week.hours[window.slots].any() and self.known.history.trips[window.slots].any()):
            return self._stored.get(window) or self.known.typical_or_quiet(window)
        return self.known.in_week(window, week)

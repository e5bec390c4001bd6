"""The windows that a plan publishes, and the parts of the week in which it solves them."""

from dataclasses import dataclass, field
from datetime import date
from itertools import cycle

import numpy as np

from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import Estimator, WindowMarket
from ride.pipelines.demand.history import History
from ride.pipelines.demand.markets import requested_markets, stored_estimator, stored_markets
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.planning.day import HOURS_AROUND
from ride.pipelines.options.common import windows_of
from ride.pipelines.options.planned import PlannedOptions
from ride.pipelines.street.forecast import Forecast, Forecaster
from ride.pipelines.windows import Window, window_of_each_slot


@dataclass
class WeekPart:
    """Consecutive hours of the week that are planned together. They may go on from Sunday into Monday."""

    slots: list[int]
    windows: dict[Window, range]
    """The windows that it publishes, each with its hours counted from the start of the part."""
    published_hours: dict[int, int] = field(default_factory=dict)
    """For each hour of the week in which one of its windows holds, the hour of the part whose prices those are."""

    def can_take(self, first: int) -> bool:
        """Whether a window from this hour on overlaps the part, or follows it directly on the same day."""
        offset = first - self.slots[0]
        return offset < len(self.slots) or (offset == len(self.slots) and first % 24 > 0)

    def take(self, window: Window, hours: list[int]) -> None:
        """Add a window that starts no earlier than the part, and lengthen the part to hold it."""
        offset = hours[0] - self.slots[0]
        self.slots += hours[len(self.slots) - offset :]
        self.windows[window] = range(offset, offset + len(hours))


@dataclass(frozen=True)
class WeekAhead:
    """The typical week, or the week of `monday`."""

    monday: date | None
    windows: dict[Window, list[int]]
    """The hours for which each window is planned. A window of several days is planned for one of them."""
    named: list[Window]
    """The windows, if they were asked for or fitted by name, and are not simply the hours of the week."""
    forecaster: Forecaster
    earlier: Estimator
    """It knows no day of the week of `monday`, unless there are no others."""

    @classmethod
    def of(cls, workspace: Workspace, options: PlannedOptions) -> "WeekAhead":
        """The week and the windows that `--week` and `--window` ask for."""
        markets = requested_markets(workspace, options)
        estimator = stored_estimator(workspace)
        named = windows_of(options) or windows_of(FIT.stored_options(workspace))
        week = None
        earlier = estimator
        if markets.week:
            week = estimator.week_history(markets.week)
            before = estimator.before(markets.week)
            earlier = before if before.has_prices_and_times else estimator
        owner = window_of_each_slot(markets.windows)
        windows = {window: _best_day(window, owner, week or estimator.history) for window in markets.windows}
        slots = sorted({slot for hours in windows.values() for slot in hours})
        forecaster = Forecaster(estimator, named, slots, options, week, {} if week else stored_markets(workspace))
        return cls(markets.week, windows, named, forecaster, earlier)

    @classmethod
    def known_to(cls, forecaster: Forecaster) -> "WeekAhead":
        """The typical week of a forecaster's earlier weeks: its named windows, or else every hour that it knows."""
        history = forecaster.known.history
        hourly = [Window.of_slot(slot) for slot in np.flatnonzero(history.hours).tolist()]
        named = [window for window in forecaster.windows if history.trips[window.slots].any()]
        owner = window_of_each_slot(named or hourly)
        windows = {window: _best_day(window, owner, history) for window in named or hourly}
        return cls(None, windows, forecaster.windows, forecaster, forecaster.known)

    def parts(self) -> list[WeekPart]:
        """Its parts, in order. Each window lies in one. They end at midnight where they can."""
        parts: list[WeekPart] = []
        for window, hours in sorted(self.windows.items(), key=lambda item: (item[1][0], len(item[1]))):
            if not (parts and parts[-1].can_take(hours[0])):
                parts.append(WeekPart(list(hours), {}))
            parts[-1].take(window, hours)
        owner = window_of_each_slot(self.windows)
        for part in parts:
            for window, own_hours in part.windows.items():
                pairs = zip(window.slots, cycle(own_hours), strict=False)
                part.published_hours |= {slot: hour for slot, hour in pairs if owner[slot] == window}
        return parts

    def forecast(self, part: WeekPart) -> Forecast:
        """The forecast of a part, and of the hours around it that its plan needs."""
        return self.forecaster.forecast(part.slots, HOURS_AROUND, HOURS_AROUND)

    def market_of(self, window: Window) -> WindowMarket:
        """The window's first hour's market, and the data behind the window."""
        history = self.forecaster.week or self.forecaster.known.history
        market = self.forecaster.markets(self.windows[window][:1])[0]
        covered = history.hours[window.slots] > 0
        slots = [slot for slot, has in zip(window.slots, covered, strict=True) if has]
        return WindowMarket(window, market, int(history.trips[window.slots].sum()), slots)


def _best_day(window: Window, owner: dict[int, Window], history: History) -> list[int]:
    """The hours of the day that narrower windows cut into least, since those bring their own markets.

    Among equals, it is the first that the data covers best.
    """
    days = (Window((day,), window.first_hour, window.hours).slots for day in window.days)
    return max(
        days, key=lambda slots: (sum(owner[slot] == window for slot in slots), int((history.hours[slots] > 0).sum()))
    )

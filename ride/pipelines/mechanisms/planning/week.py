"""The windows that a plan publishes, and the stretches of hours in which it solves them."""

from dataclasses import dataclass
from datetime import date, timedelta

from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import Estimator, WindowMarket
from ride.pipelines.demand.history import History
from ride.pipelines.demand.markets import requested_markets, stored_estimator
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.common import windows_of
from ride.pipelines.options.planned import PlannedOptions
from ride.pipelines.street.forecast import Forecaster
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import Window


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
        markets, estimator = requested_markets(workspace, options), stored_estimator(workspace)
        named = windows_of(options) or windows_of(FIT.stored_options(workspace))
        windows = {window: _best_covered_day(window, estimator.history) for window in markets.windows}
        week, earlier = None, estimator
        if markets.week:
            week = estimator.week_history(markets.week)
            before = estimator.during(estimator.dates.within(DateRange(last=markets.week - timedelta(days=1))))
            earlier = before if before.has_prices_and_times else estimator
        slots = sorted({slot for hours in windows.values() for slot in hours})
        return cls(markets.week, windows, named, Forecaster(estimator, named, slots, options, week), earlier)

    def days(self) -> list[list[int]]:
        """Runs of consecutive hours, in order. Each window lies in one. They end at midnight where they can."""
        runs: list[list[int]] = []
        for hours in sorted(self.windows.values()):
            if runs and hours[0] in runs[-1]:
                runs[-1] += hours[len(runs[-1]) - runs[-1].index(hours[0]) :]
            elif runs and hours[0] == runs[-1][-1] + 1 and hours[0] % 24:
                runs[-1] += hours
            else:
                runs.append(list(hours))
        return runs

    def windows_in(self, slots: list[int]) -> list[tuple[Window, range]]:
        """The windows that start in one of `days`, each with its hours counted from the start of that run."""
        first_run = {
            hours[0]: next(run for run in reversed(self.days()) if hours[0] in run) for hours in self.windows.values()
        }
        return [
            (window, range(slots.index(hours[0]), slots.index(hours[0]) + len(hours)))
            for window, hours in self.windows.items()
            if first_run[hours[0]] == slots
        ]

    def market_of(self, window: Window) -> WindowMarket:
        """The window's first hour's market, and the data behind the window."""
        history = self.forecaster.week or self.forecaster.known.history
        market, covered = self.forecaster.markets(self.windows[window][:1])[0], history.hours[window.slots] > 0
        slots = [slot for slot, has in zip(window.slots, covered, strict=True) if has]
        return WindowMarket(window, market, int(history.trips[window.slots].sum()), slots)


def _best_covered_day(window: Window, history: History) -> list[int]:
    days = (Window((day,), window.first_hour, window.hours).slots for day in window.days)
    return max(days, key=lambda slots: int((history.hours[slots] > 0).sum()))

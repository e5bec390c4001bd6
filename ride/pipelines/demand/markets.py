"""The markets that a mechanism is asked to price: stored ones where the fit has them, else fitted on the spot."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Literal

from ride.errors import InputError
from ride.pipelines.demand.command import FIT, fitted_windows, load_market, require_windows
from ride.pipelines.demand.estimator import Estimator, MarketTask, WindowMarket
from ride.pipelines.engine.executor import run_threaded
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.common import Windows, date_of, windows_of
from ride.pipelines.options.demand import MarketOptions
from ride.pipelines.windows import SLOTS, Window, monday_of
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket


@dataclass(frozen=True)
class Markets:
    """Some windows, and for each in turn a task that gives its market."""

    windows: list[Window]
    tasks: Iterator[MarketTask]
    week: date | None = None
    """The Monday of the week, or None for the typical week."""


def requested_markets(workspace: Workspace, options: MarketOptions) -> Markets:
    """The markets of `--window` and `--week`. Without `--window`, those of the windows last fitted."""
    windows = requested_windows(workspace, options)
    if day := date_of(options["week"]):
        return _one_week(stored_estimator(workspace), windows, monday_of(day), named=bool(options["window"]))
    stored = fitted_windows(workspace)
    missing = [window for window in windows if window not in stored]
    estimator = stored_estimator(workspace) if missing else None
    for window in missing:
        assert estimator
        estimator.require_window(window)

    loads = (partial(load_market, workspace, window, stored[window]) for window in windows if window in stored)
    loaded = run_threaded(loads, {"jobs": 1})  # One is read while the one before is priced.

    def task(window: Window) -> MarketTask:
        if estimator and window not in stored:
            return estimator.typical(window)
        return partial(_ready, next(loaded))

    return Markets(windows, map(task, windows))


def usual_trips(workspace: Workspace, options: MarketOptions) -> Iterator[tuple[Window, Floats]]:
    """For each requested window, its trips an hour at today's fares, in the order of `ZoneMap.pairs`."""
    for task in requested_markets(workspace, options).tasks:
        fitted = task()
        yield fitted.window, fitted.market.trips_per_hour.ravel()


def requested_windows(workspace: Workspace, options: Windows) -> list[Window]:
    """The windows of `--window`, or else those last fitted."""
    if options["window"]:
        return windows_of(options)
    require_windows(FIT.stored_result(workspace))
    return list(fitted_windows(workspace))


def neighbouring_markets(workspace: Workspace, side: Literal[-1, 1]) -> Callable[[Window], FittedMarket | None]:
    """A function that gives the typical market of the hour before (-1) or after (+1) a window.

    It gives None where the fit lacks that hour, and for a window of several days.
    """
    stored = fitted_windows(workspace)

    def neighbour(window: Window) -> FittedMarket | None:
        hour = Window.of_slot((window.slots[0 if side < 0 else -1] + side) % SLOTS)
        return load_market(workspace, hour, stored[hour]).market if hour in stored and len(window.days) == 1 else None

    return neighbour


def stored_markets(workspace: Workspace) -> dict[Window, MarketTask]:
    """For each fitted window, a task that loads its market."""
    return {
        window: partial(load_market, workspace, window, entry) for window, entry in fitted_windows(workspace).items()
    }


def stored_estimator(workspace: Workspace) -> Estimator:
    """An estimator with the options of the stored fit."""
    return Estimator.of(workspace, FIT.stored_options(workspace))


def _one_week(estimator: Estimator, windows: list[Window], monday: date, named: bool) -> Markets:
    """A window that was named must have trips in that week. Others are left out where the week does not cover them."""
    week = estimator.week_history(monday)
    for window in windows if named else []:
        estimator.require_window(window, week, f" in the week of {monday}")
    windows = [window for window in windows if named or estimator.covers(window, week)]
    if not windows:
        raise InputError(f"The week of {monday} covers none of the fitted windows. Choose another --week or --window.")
    return Markets(windows, (estimator.in_week(window, week) for window in windows), monday)


def _ready(market: WindowMarket) -> WindowMarket:
    return market

"""The markets that a mechanism is asked to price: stored ones where the fit has them, else fitted on the spot."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

from ride.errors import InputError
from ride.pipelines.demand.command import FIT, load_market, require_windows
from ride.pipelines.demand.estimator import Fitter, MarketTask, WindowMarket
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.declare import Values
from ride.pipelines.windows import Window, monday_of


@dataclass(frozen=True)
class Markets:
    windows: list[str]
    tasks: Iterator[MarketTask]
    week: str | None = None
    """The Monday of the week, or None for the typical week."""


def requested_markets(workspace: Workspace, options: Values) -> Markets:
    """The markets of `--window` and `--week`. Without `--window`, those of the windows last fitted."""
    names = window_names(workspace, options)
    if options["week"]:
        return _one_week(
            fitter_of(workspace), names, monday_of(date.fromisoformat(options["week"])), bool(options["window"])
        )
    stored = {entry["window"]: entry for entry in workspace.stages[FIT.name]["summary"]["windows"]}
    missing = [Window.parse(name) for name in names if name not in stored]
    fitter = fitter_of(workspace) if missing else None
    for window in missing:
        assert fitter
        fitter.require_window(window)

    def task(name: str) -> MarketTask:
        if fitter and name not in stored:
            return fitter.typical(Window.parse(name))
        return partial(_ready, load_market(workspace, stored[name]))

    return Markets(names, map(task, names))


def window_names(workspace: Workspace, options: Values) -> list[str]:
    if options["window"]:
        return list(options["window"])
    summary = workspace.stages[FIT.name]["summary"]
    require_windows(summary)
    return [entry["window"] for entry in summary["windows"]]


def fitter_of(workspace: Workspace) -> Fitter:
    """A fitter with the options of the stored fit."""
    return Fitter.of(workspace, workspace.stages[FIT.name]["options"])


def _one_week(fitter: Fitter, names: list[str], monday: date, named: bool) -> Markets:
    week, windows = fitter.week_history(monday), [Window.parse(name) for name in names]
    for window in windows if named else []:
        fitter.require_window(window, week, f" in the week of {monday}")
    windows = [window for window in windows if named or fitter.covers(window, week)]
    if not windows:
        raise InputError(f"The week of {monday} covers none of the fitted windows. Choose another --week or --window.")
    return Markets(list(map(str, windows)), (fitter.in_week(window, week) for window in windows), str(monday))


def _ready(market: WindowMarket) -> WindowMarket:
    return market

"""`ride fit`: a market for each window of the typical week, and how well it foretells a week that it has not seen."""

from typing import Unpack

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.demand.estimator import FEWEST_TRIPS, Fitter, WindowMarket
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Stage, Summary, warned
from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.declare import Values, checked
from ride.pipelines.options.prices import FitOptions
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import SLOTS, Window
from ride.pipelines.zones.command import ZONES
from ride.solvers.demand.exponential import FittedMarket

_MATRICES = ("trips_per_hour", "price", "price_deviation", "duration", "mean_value")
_GAUSSIAN = {"arrivals": "trips_per_hour", "mu": "price", "sigma": "price_deviation"}
FLOOR_NOTE = "Gaussian-Poisson values are fitted to the fares that were paid, which are only a floor on them."
_SCALARS = ("value_per_hour", "cost_per_hour", "fleet")


def fit(workspace: Folder = None, **options: Unpack[FitOptions]) -> Summary:
    """Fit demand, durations, costs and the fleet for each window."""
    with open_workspace(workspace) as opened:
        summary = FIT.run(opened, checked(FitOptions, options))
        require_windows(summary)
        return warned(summary)


def require_windows(summary: Summary) -> None:
    """The stage itself allows no windows, so that a wide window can still be priced on data too thin for hours."""
    if not summary["windows"]:
        raise InputError(
            f"No hour of the week is well covered and has {FEWEST_TRIPS} usable trips. Pool hours into one market "
            'with a wide window, such as --window "all 00-24", or ingest more trips.'
        )


def load_market(workspace: Workspace, entry: Summary) -> WindowMarket:
    """A stored market, given its entry in the fit's summary."""
    table = read_table(workspace, _market_file(entry["window"]))
    size = round(len(table) ** 0.5)
    matrices: Values = {name: table[name].to_numpy().reshape(size, size) for name in _MATRICES}
    market = FittedMarket(**matrices, **{name: entry[name] for name in _SCALARS})
    slots = [slot for slot in Window.parse(entry["window"]).slots if slot not in entry["uncovered_slots"]]
    return WindowMarket(entry["window"], market, entry["recorded_trips"], slots)


def neighbouring_market(workspace: Workspace, name: str, side: int) -> FittedMarket | None:
    """The typical market of the hour before (-1) or after (+1) a window of one day, where the fit has it."""
    window = Window.parse(name)
    hour = str(Window.of_slot((window.slots[0 if side < 0 else -1] + side) % SLOTS))
    entry = next((entry for entry in workspace.stages[FIT.name]["summary"]["windows"] if entry["window"] == hour), None)
    return load_market(workspace, entry).market if entry and len(window.days) == 1 else None


def _build(workspace: Workspace, options: Values) -> Summary:
    fitter = Fitter.of(workspace, options)
    fitter.require_trips()
    windows, skipped = (
        ([Window.parse(name) for name in options["window"]], []) if options["window"] else fitter.default_windows()
    )
    for window in windows:
        fitter.require_window(window)
    pairs, entries = fitter.usable.zoning.pairs(), []
    for fitted in run_tasks(map(fitter.typical, windows), len(windows), "Fitting", options):
        columns = {name: getattr(fitted.market, name).ravel() for name in (*_MATRICES, "cost", "demand")}
        if options["model"] == "gaussian-poisson":
            columns |= {name: columns[source] for name, source in _GAUSSIAN.items()}
        table = pairs.select(pl.lit(fitted.window).alias("window"), pl.all(), **columns)
        table.write_parquet(workspace.create(_market_file(fitted.window)), compression="lz4")
        entries.append(_entry(fitted))
    used = int(fitter.history.trips[list({slot for window in windows for slot in window.slots})].sum())
    left_out = fitter.history.left_out | {"outside_windows": int(fitter.history.trips.sum()) - used}
    first, last = fitter.usable.extent(fitter.period)
    return {
        "model": options["model"],
        "warnings": [FLOOR_NOTE] if options["model"] == "gaussian-poisson" else [],
        "zones": fitter.history.zones,
        "trips_used": used,
        "trips_left_out": {reason: count for reason, count in left_out.items() if count},
        "first_day": str(first),
        "last_day": str(last),
        "windows": entries,
        "skipped": skipped,
        "held_out": _held_out_error(fitter, windows),
        **provenance(workspace),
    }


def _entry(fitted: WindowMarket) -> Summary:
    return {
        "window": fitted.window,
        "trips_per_hour": float(fitted.market.trips_per_hour.sum()),
        **{name: getattr(fitted.market, name) for name in (*_SCALARS, "elasticity", "mean_price")},
        "price_deviation": float(np.average(fitted.market.price_deviation, weights=fitted.market.trips_per_hour)),
        "recorded_trips": fitted.recorded_trips,
        "thin": fitted.thin,
        "uncovered_slots": sorted(set(Window.parse(fitted.window).slots) - set(fitted.covered_slots)),
    }


def _market_file(window: str) -> str:
    return f"demand/{window.replace(' ', '_').replace(',', '+')}.parquet"


def _held_out_error(fitter: Fitter, windows: list[Window]) -> Summary | None:
    """Foretell the held-out week's count for each pair in each window."""
    if not (split := fitter.held_out(windows)):
        return None
    held, rest, windows = split.week, split.rest, split.windows
    squares, trips, unforeseen = np.zeros(2), 0.0, 0.0
    for window in windows:
        actual, hours = held.tally(window.slots).trips, held.hours[window.slots].sum()
        raw = rest.history.tally(window.slots).trips * hours / rest.history.hours[window.slots].sum()
        squares += [((guess - actual) ** 2).mean() for guess in (rest.pattern(window).share * raw.sum(), raw)]
        trips, unforeseen = trips + actual.sum(), unforeseen + actual[raw == 0].sum()
    error, raw_error = np.sqrt(squares / len(windows)).tolist()
    return {
        "week": str(split.monday),
        "error": error,
        "raw_error": raw_error,
        "raw_unforeseen_share": float(unforeseen / trips),
    }


FIT = Stage("fit", FitOptions, _build, after=ZONES)

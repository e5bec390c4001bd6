"""`ride fit`: a market for each window of the typical week, which is a forecast of the next one."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Unpack

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.demand.accuracy import forecast_error, held_out_error
from ride.pipelines.demand.estimator import FEWEST_TRIPS, Estimator, WindowMarket
from ride.pipelines.demand.measured import Measured
from ride.pipelines.demand.outlook import Outlook
from ride.pipelines.engine.disk import minding_the_disk
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.parquet import read_numbers, table_writer, with_window
from ride.pipelines.engine.stage import Stage, warn
from ride.pipelines.engine.stored_inputs import recorded_scale
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.common import windows_of
from ride.pipelines.options.declare import checked
from ride.pipelines.options.demand import FitOptions
from ride.pipelines.results.demand import FareChange, FitResult, FittedWindow, UnusualDay
from ride.pipelines.results.prices import MechanismResult, WindowResult
from ride.pipelines.trips.dates import day_numbered
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import Window
from ride.pipelines.wording.common import count
from ride.pipelines.zones.command import ZONES
from ride.solvers.demand.exponential import FittedMarket

_MATRICES = ("trips_per_hour", "price", "price_deviation", "duration", "mean_value", "fees")
_GAUSSIAN = {"arrivals": "trips_per_hour", "mu": "price", "sigma": "price_deviation"}
_TRIPS_FOR_A_ZONE = 10
_DAMAGED = "The experiment {} is damaged, so its hours under new prices count as today's. Restore it from a copy."
_UNCHECKED = (
    "The experiment {} has not been read, so the fit trusts that new prices were charged only in the scheduled hours. "
    "Check that with: ride experiment read"
)
FLOOR_NOTE = "Gaussian-Poisson values are fitted to the fares that were paid, which are only a floor on them."


def fit(workspace: Folder = None, **options: Unpack[FitOptions]) -> FitResult:
    """Fit demand, durations, costs and the fleet for each window.

    Returns each window's trips an hour, fleet and mean price, the changes of fare, the unusual days, and the
    forecast's errors on weeks that it had not seen.
    """
    with open_workspace(workspace) as opened:
        result = FIT.run(opened, checked(FitOptions, options))
        require_windows(result)
        warn(result["warnings"])
        return result


def require_windows(result: FitResult) -> None:
    """Refuse a fit with no windows. The stage allows one, so that data too thin for hours can price a wide window."""
    if not result["windows"]:
        raise InputError(
            f"No hour of the week is well covered and has {FEWEST_TRIPS} usable trips. Pool hours into one market "
            'with a wide window, such as --window "all 00-24", or ingest more trips.'
        )


def thin_city_warnings(fit: FitResult, priced: MechanismResult) -> list[str]:
    """The warning of thin data for these prices. One week's lean on all weeks' trips, so the fit's windows count."""
    return _thin_warnings(fit["zones"], fit["windows"] if priced["week"] else priced["results"])


def _thin_warnings(zones: int, windows: Sequence[FittedWindow | WindowResult]) -> list[str]:
    """One line of warning if the usual window has so few trips for each zone that smoothing decides its prices."""
    trips = median(window["recorded_trips"] for window in windows) if windows else math.inf
    if trips >= _TRIPS_FOR_A_ZONE * zones:
        return []
    fewer = f"Use fewer zones (ride zones --max-zones {max(int(trips / _TRIPS_FOR_A_ZONE), 1)})"
    return [
        f"The data is thin: a typical window has {trips:,.0f} recorded trips for {count(zones, 'zone')}, so most "
        f"prices come from smoothing and not from trips. {fewer if zones > 1 else 'Ingest more trips'} or wider "
        'windows (such as ride fit --window "mon-fri 07-10").'
    ]


def fitted_windows(workspace: Workspace) -> dict[Window, FittedWindow]:
    """The windows whose markets are stored, each with its entry in the fit's result."""
    return {Window.parse(entry["window"]): entry for entry in FIT.stored_result(workspace)["windows"]}


def load_market(workspace: Workspace, window: Window, entry: FittedWindow) -> WindowMarket:
    """A stored market."""
    columns = read_numbers(workspace.path(_market_file(window)), _MATRICES)
    size = math.isqrt(len(columns[0]))
    market = FittedMarket(
        **{name: column.reshape(size, size) for name, column in zip(_MATRICES, columns, strict=True)},
        value_per_hour=entry["value_per_hour"],
        cost_per_hour=entry["cost_per_hour"],
        fleet=entry["fleet"],
        value_of_waiting=entry["value_of_waiting"],
    )
    slots = [slot for slot in window.slots if slot not in entry["uncovered_slots"]]
    return WindowMarket(window, market, entry["recorded_trips"], slots)


def _build(workspace: Workspace, options: FitOptions) -> FitResult:
    estimator = Estimator.of(workspace, options)
    estimator.require_trips()
    windows, skipped = (windows_of(options), []) if options["window"] else estimator.default_windows()
    for window in windows:
        estimator.require_window(window)
    zone_map = estimator.usable.zone_map
    entries = []
    pairs = zone_map.pairs().cast(zone_map.codes.dtype)
    markets = run_tasks(map(estimator.typical, windows), len(windows), "Fitting", options)
    with table_writer(workspace, len(zone_map.ids), file_each=True) as write:
        for fitted in minding_the_disk(workspace, "The fit", markets, len(windows)):
            columns = {name: getattr(fitted.market, name).ravel() for name in (*_MATRICES, "cost", "demand")}
            if options["model"] == "gaussian-poisson":
                columns |= {name: columns[source] for name, source in _GAUSSIAN.items()}
            write(_market_file(fitted.window), with_window(str(fitted.window), pairs.hstack(pl.DataFrame(columns))))
            entries.append(_entry(fitted))
    used = int(estimator.history.trips[list({slot for window in windows for slot in window.slots})].sum())
    left_out = estimator.left_out | {"outside_windows": int(estimator.history.trips.sum()) - used}
    first, last = estimator.usable.extent(estimator.dates)
    return {
        "model": options["model"],
        "warnings": [
            *_thin_warnings(estimator.history.zones, entries),
            *([FLOOR_NOTE] if options["model"] == "gaussian-poisson" else []),
            *estimator.recorded.warnings,
            *_fare_warnings(estimator.outlook),
            *(_DAMAGED.format(name) for name in estimator.measured.damaged),
            *(_UNCHECKED.format(name) for name in estimator.measured.unchecked),
        ],
        "zones": estimator.history.zones,
        "trips_used": used,
        "trips_left_out": {reason: count for reason, count in left_out.items() if count},
        "first_day": str(first),
        "last_day": str(last),
        "elasticity_from": estimator.elasticity_from,
        "elasticity_interval": list(interval) if (interval := estimator.measured_interval) else None,
        "measured_by": list(estimator.measured.sources) if interval else [],
        "commission": estimator.recorded.commission,
        "mean_wait": estimator.recorded.mean_wait,
        "windows": entries,
        "skipped": skipped,
        "held_out": held_out_error(estimator, windows),
        "forecast": forecast_error(estimator, windows),
        "weekly_growth": math.expm1(estimator.outlook.trend),
        "fare_changes": fare_changes(estimator.outlook),
        "unusual_days": unusual_days(estimator.outlook),
        **provenance(workspace),
    }


def _entry(fitted: WindowMarket) -> FittedWindow:
    market = fitted.market
    return {
        "window": str(fitted.window),
        "trips_per_hour": float(market.trips_per_hour.sum()),
        "value_per_hour": market.value_per_hour,
        "cost_per_hour": market.cost_per_hour,
        "value_of_waiting": market.value_of_waiting,
        "fleet": market.fleet,
        "elasticity": market.elasticity,
        "mean_price": market.mean_price,
        "mean_fees": float(np.average(market.fees, weights=market.trips_per_hour)),
        "price_deviation": float(np.average(market.price_deviation, weights=market.trips_per_hour)),
        "recorded_trips": fitted.recorded_trips,
        "thin": fitted.thin,
        "uncovered_slots": sorted(set(fitted.window.slots) - set(fitted.covered_slots)),
    }


def _market_file(window: Window) -> str:
    return f"demand/{str(window).replace(' ', '_').replace(',', '+')}.parquet"


def fare_changes(outlook: Outlook) -> list[FareChange]:
    """The steps in fares among its days."""
    days = outlook.days.numbers.tolist()
    return [{"date": str(day_numbered(days[step.at])), "change": step.change} for step in outlook.steps]


def unusual_days(outlook: Outlook) -> list[UnusualDay]:
    """Those of its days whose trips are far from the usual."""
    trips = dict(zip(outlook.days.numbers.tolist(), outlook.days.trips.sum(axis=1).tolist(), strict=True))
    return [
        {"date": str(day_numbered(day)), "trips": int(trips[day]), "usual": round(usual)}
        for day, usual in sorted(outlook.unusual.items())
    ]


def _fare_warnings(outlook: Outlook) -> list[str]:
    if not outlook.steps:
        return []
    day = fare_changes(outlook)[-1]["date"]
    if outlook.is_flat:
        return [f"Fares changed on {day}, and --half-life inf takes the mean of those before and after as today's."]
    days = outlook.days.numbers
    since = int(days[-1] - days[outlook.steps[-1].at]) + 1
    return (
        [f"Today's fares are uncertain: they changed on {day}, only {since} days before the data ends."]
        if since < 7
        else []
    )


FIT = Stage(
    "fit",
    FitOptions,
    _build,
    modules=(__name__,),
    after=ZONES,
    borrows=lambda workspace: Measured.of(workspace).digests,
    defaults=lambda workspace: {"scale": recorded_scale(workspace)},
)

"""For mechanisms that solve each window on its own: the windows are priced in parallel, and join one table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from ride.errors import SolverError
from ride.pipelines.demand.estimator import MarketTask, WindowMarket
from ride.pipelines.demand.markets import requested_markets
from ride.pipelines.engine.disk import minding_the_disk
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.parquet import table_writer, with_window
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import price_file
from ride.pipelines.options.demand import MarketOptions
from ride.pipelines.results.prices import FailedWindow, Figures, MechanismResult, WindowResult
from ride.pipelines.windows import Window
from ride.pipelines.zones.command import ZONES, load_zone_map
from ride.pipelines.zones.zone_map import ZoneMap


@dataclass(frozen=True)
class PricedWindow:
    """What a mechanism makes of one window."""

    figures: Figures
    rows: pl.DataFrame
    """`origin` and `destination` as the zones' positions, then the mechanism's columns."""
    details: dict[str, pl.DataFrame] = field(default_factory=dict)
    """Rows of further tables, by file."""


Done = tuple[WindowResult, dict[str, pl.DataFrame]] | FailedWindow
"""A window's figures and its rows by file, or why it has none."""
Pricer = Callable[[WindowMarket, ZoneMap], PricedWindow]
"""Prices one window. It must be picklable, since it may run in another process."""
_PARALLEL_FROM_ROWS = 5_000_000


def price_each_window(
    workspace: Workspace, name: str, options: MarketOptions, pricer_for: Callable[[Window], Pricer]
) -> MechanismResult:
    """Write the tables of the mechanism `name`, and return its figures for each requested window."""
    markets = requested_markets(workspace, options)
    zone_map = load_zone_map(workspace)
    tasks = (
        partial(_price_window, name, pricer_for(window), task, zone_map)
        for window, task in zip(markets.windows, markets.tasks, strict=True)
    )
    is_long = len(markets.windows) * len(zone_map.ids) ** 2 > _PARALLEL_FROM_ROWS
    priced = run_tasks(tasks, len(markets.windows), f"Pricing: {name}", options, is_long)
    return write_prices(workspace, name, markets.week, priced, len(markets.windows))


def write_prices(
    workspace: Workspace, name: str, week: date | None, priced: Iterable[Done], count: int
) -> MechanismResult:
    """Write the tables of `count` windows as they come, and return their figures."""
    run: MechanismResult = {"week": str(week) if week else None, "results": [], "failed": []}
    with table_writer(workspace, ZONES.stored_result(workspace)["zones"]) as append:
        for done in minding_the_disk(workspace, f"The prices of {name}", priced, count):
            if not isinstance(done, tuple):
                run["failed"].append(done)
                continue
            result, tables = done
            run["results"].append(result)
            for file, rows in tables.items():
                append(file, with_window(result["window"], rows))
    return run


def _price_window(name: str, pricer: Pricer, task: MarketTask, zone_map: ZoneMap) -> Done:
    fitted = task()
    try:
        return labelled(name, fitted, pricer(fitted, zone_map), zone_map)
    except SolverError as error:
        return {"mechanism": name, "window": str(fitted.window), "reason": str(error)}


def labelled(name: str, fitted: WindowMarket, priced: PricedWindow, zone_map: ZoneMap) -> Done:
    """A priced window with its names: those of its mechanism, its window and its zones."""
    result: WindowResult = {
        "mechanism": name,
        "window": str(fitted.window),
        **priced.figures,
        "recorded_trips": fitted.recorded_trips,
        "thin": fitted.thin,
        "slots": fitted.covered_slots,
    }
    ends = {end: zone_map.codes.gather(priced.rows[end]) for end in ("origin", "destination")}
    return result, {
        price_file(name): pl.DataFrame(priced.rows.to_dict() | ends | {"thin": np.full(len(priced.rows), fitted.thin)}),
        **priced.details,
    }

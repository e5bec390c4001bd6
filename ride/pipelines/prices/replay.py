"""`ride price --replay`: Iterative Network Pricing through the weeks of the data, each its own market.

A week's market is smoothed toward the weeks up to it and no further, so nothing later can reach its adjustments.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import cast

import numpy as np
import polars as pl

from ride.errors import InputError, SolverError
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import Estimator, MarketTask
from ride.pipelines.demand.history import History
from ride.pipelines.demand.markets import requested_windows, stored_estimator
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Stage
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.failures import describe_failures
from ride.pipelines.mechanisms.steady import naming_zones, network_market, surpluses
from ride.pipelines.options.common import dates_of
from ride.pipelines.options.prices import ReplayOptions
from ride.pipelines.results.prices import (
    FailedWindow,
    ReplayedWeek,
    ReplayedWindow,
    ReplayRun,
    TripOutcome,
    UnusualInflow,
)
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import Window, window_of_each_slot
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats
from ride.solvers.demand.events import unusual_inflows
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.iteration import observe
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.network.update import StepRule, next_step

REPLAY_FILE = "details/replay.parquet"
REPLAY_ZONES_FILE = "details/replay_zones.parquet"
_GAIN = 0.02


@dataclass(frozen=True)
class _Replayed:
    rows: list[dict[str, object]]
    zones: pl.DataFrame
    following: Floats
    """The next week's adjustments."""


def _build(workspace: Workspace, options: ReplayOptions) -> ReplayRun:
    estimator = stored_estimator(workspace)
    zone_map = estimator.usable.zone_map
    windows = requested_windows(workspace, options)
    adjustments = {window: np.zeros(len(zone_map.ids)) for window in windows}
    rows = []
    zones = []
    arrivals = defaultdict[Window, dict[date, Floats]](dict)
    failed: list[FailedWindow] = []
    for window in windows:
        estimator.require_window(window)
    for monday, week, so_far in _weeks(estimator, options):
        present = [
            window for window in windows if so_far.covers(window, week) and so_far.history.trips[window.slots].any()
        ]
        tasks = (
            partial(_replay_week, so_far.in_week(w, week), monday, adjustments[w], zone_map, options) for w in present
        )
        for window, done in zip(present, run_tasks(tasks, len(present), f"Week of {monday}", options), strict=True):
            if not isinstance(done, _Replayed):
                failed.append(done)
                continue
            adjustments[window] = done.following
            arrivals[window][monday] = week.tally(window.slots).trips.sum(axis=0)
            rows += done.rows
            zones.append(done.zones)
    if not any(len(weeks) > 1 for weeks in arrivals.values()):
        if failed:
            raise SolverError(describe_failures(failed))
        raise InputError(
            "--replay needs the same hours of two or more weeks. Ingest more weeks, or exclude fewer dates."
        )
    table = _with_hours(pl.DataFrame(rows), windows)
    table.write_parquet(workspace.create(REPLAY_FILE))
    pl.concat(zones).write_parquet(workspace.create(REPLAY_ZONES_FILE))
    return {
        "results": _means(table),
        "totals": _sums(table),
        "weeks": [_week(rows) for rows in table.partition_by("week")],
        "direction": _rule(options).direction,
        "failed": failed,
        "flagged": _flagged(arrivals, zone_map),
        "excluded": [str(day) for day in dates_of(options["exclude"])],
    }


def _weeks(estimator: Estimator, options: ReplayOptions) -> Iterator[tuple[date, History, Estimator]]:
    """Each week's Monday, its trips, and an estimator that knows the weeks up to it."""
    dates = replace(estimator.dates, without=tuple(dates_of(options["exclude"])))
    so_far = None
    for monday in estimator.usable.weeks(dates):
        week = estimator.usable.history(DateRange.week_of(monday).within(dates))
        so_far = week if so_far is None else so_far.joined(week)
        if (known := estimator.knowing(so_far)).has_prices_and_times and week.trips.any():
            yield monday, week, known


def _replay_week(
    task: MarketTask, monday: date, adjustments: Floats, zone_map: ZoneMap, options: ReplayOptions
) -> _Replayed | FailedWindow:
    fitted = task()
    market = network_market(fitted.market, options)
    try:
        with naming_zones(zone_map):
            surge = clear_market(market).outcome
            cleared = clear_market(market, adjustments, surge)
        outcomes = {"inp": cleared.outcome, "surge": surge, "optimal": solve_optimum(market)}
        step = next_step(seen := observe(cleared), _rule(options))
    except SolverError as error:
        return {"mechanism": "inp", "window": str(fitted.window), "reason": f"In the week of {monday}: {error}"}
    labels = {"window": str(fitted.window), "week": monday}
    facts = {"thin": fitted.thin, "slots": fitted.covered_slots}
    rows: list[dict[str, object]] = [
        {
            "mechanism": name,
            **labels,
            **surpluses(outcome),
            "working_drivers": outcome.working_drivers,
            "riders": float(outcome.riders.sum()),
            **facts,
        }
        for name, outcome in outcomes.items()
    ]
    rows[0] |= {"spread": seen.spread, "bound": seen.loss_bound, "dual_objective": cleared.outcome.dual_objective}
    by_zone = {"zone": zone_map.ids, "adjustment": adjustments, "multiplier": seen.multipliers}
    return _Replayed(
        rows,
        pl.DataFrame({**labels, **by_zone, "next_adjustment": adjustments + step.change}),
        adjustments + step.change,
    )


def _rule(options: ReplayOptions) -> StepRule:
    """The default is a small simple step. Noise in thin zones' multipliers would shorten Newton's to nearly nothing."""
    direction = options["direction"] or ("newton" if options["max_step"] else "simple")
    return StepRule.of(direction, options["max_step"], options["gain"] or _GAIN)


def _with_hours(table: pl.DataFrame, windows: list[Window]) -> pl.DataFrame:
    """Each row's covered slots become the hours that it stands for. An hour in several windows counts once."""
    named = {str(window): window for window in windows}
    owner = window_of_each_slot(named[name] for name in table["window"])
    rows = table.select("window", "slots").rows()
    hours = [sum(owner[slot] == named[name] for slot in slots) for name, slots in rows]
    return table.drop("slots").with_columns(hours=pl.Series(hours))


def _combined(rows: pl.DataFrame, combine: Callable[[Floats], float]) -> TripOutcome:
    return cast(TripOutcome, {key: float(combine(rows[key].to_numpy())) for key in TripOutcome.__annotations__})


def _sums(rows: pl.DataFrame) -> dict[str, TripOutcome]:
    """Each mechanism's figures, summed over the hours of these rows."""
    return {own["mechanism"][0]: _combined(own, own["hours"].to_numpy().dot) for own in rows.partition_by("mechanism")}


def _week(rows: pl.DataFrame) -> ReplayedWeek:
    sums = _sums(rows)
    return {"week": str(rows["week"][0]), "inp": sums["inp"], "surge": sums["surge"], "optimal": sums["optimal"]}


def _means(table: pl.DataFrame) -> list[ReplayedWindow]:
    return [
        {
            "mechanism": own["mechanism"][0],
            "window": own["window"][0],
            "thin": bool(own["thin"].any()),
            **_combined(own, np.mean),
        }
        for own in table.sort("mechanism", maintain_order=True).partition_by("mechanism", "window")
    ]


def _flagged(arrivals: dict[Window, dict[date, Floats]], zone_map: ZoneMap) -> list[UnusualInflow]:
    flagged: list[UnusualInflow] = []
    for window, by_week in arrivals.items():
        mondays = list(by_week)
        counts = np.array(list(by_week.values()))
        for week, zone, usual in unusual_inflows(counts):
            flagged.append(
                {
                    "week": str(mondays[week]),
                    "window": str(window),
                    "zone": zone_map.ids[zone],
                    "name": zone_map.table["name"][zone],
                    "arrivals": int(counts[week, zone]),
                    "usual": usual,
                }
            )
    return sorted(flagged, key=lambda flag: flag["usual"] - flag["arrivals"])


REPLAY = Stage("price:replay", ReplayOptions, _build, modules=(__name__,), after=FIT)

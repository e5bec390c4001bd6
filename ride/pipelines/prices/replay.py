"""`ride price --replay`: Iterative Network Pricing through the weeks of the data, each its own market.

A week's market is smoothed toward the weeks up to it and no further, so nothing later can reach its adjustments.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from ride.errors import InputError, SolverError
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import Fitter, MarketTask
from ride.pipelines.demand.history import History, Period
from ride.pipelines.demand.markets import fitter_of, window_names
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Stage, Summary
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.steady import naming_zones, network_market, totals
from ride.pipelines.options.declare import Values
from ride.pipelines.options.prices import ReplayOptions
from ride.pipelines.windows import Window, window_of_each_slot
from ride.pipelines.zones.zone_map import Zoning
from ride.solvers.arrays import Floats
from ride.solvers.demand.events import unusual_inflows
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.iteration import observe
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.network.update import StepRule, next_step

REPLAY_FILE, REPLAY_ZONES_FILE = "details/replay.parquet", "details/replay_zones.parquet"
_GAIN = 0.02
_SUMS = ("welfare", "rider_surplus", "driver_surplus", "revenue", "riders")


@dataclass(frozen=True)
class _Replayed:
    rows: list[Summary]
    zones: pl.DataFrame
    following: Floats


def _build(workspace: Workspace, options: Values) -> Summary:
    fitter = fitter_of(workspace)
    zoning, windows = fitter.usable.zoning, [Window.parse(name) for name in window_names(workspace, options)]
    adjustments = {window: np.zeros(len(zoning.ids)) for window in windows}
    rows, zones, arrivals = [], [], defaultdict[Window, dict[date, Floats]](dict)
    for window in windows:
        fitter.require_window(window)
    for monday, week, so_far in _weeks(fitter, options):
        present = [
            window for window in windows if so_far.covers(window, week) and so_far.history.trips[window.slots].any()
        ]
        tasks = (
            partial(_replay_week, so_far.in_week(w, week), monday, adjustments[w], zoning, options) for w in present
        )
        for window, done in zip(present, run_tasks(tasks, len(present), f"Week of {monday}", options), strict=True):
            adjustments[window], arrivals[window][monday] = done.following, week.tally(window.slots).trips.sum(axis=0)
            rows += done.rows
            zones.append(done.zones)
    if not any(len(weeks) > 1 for weeks in arrivals.values()):
        raise InputError(
            "--replay needs the same hours of two or more weeks. Ingest more weeks, or exclude fewer dates."
        )
    table = _with_hours(pl.DataFrame(rows))
    table.write_parquet(workspace.create(REPLAY_FILE))
    pl.concat(zones).write_parquet(workspace.create(REPLAY_ZONES_FILE))
    return {
        **_summary(table),
        "direction": _rule(options).direction,
        "flagged": _flagged(arrivals, zoning),
        "excluded": options["exclude"] or [],
    }


def _weeks(fitter: Fitter, options: Values) -> Iterator[tuple[date, History, Fitter]]:
    """Each week's Monday, its trips, and a fitter that knows the weeks up to it."""
    period = replace(fitter.period, without=tuple(map(date.fromisoformat, options["exclude"] or ())))
    so_far = None
    for monday in fitter.usable.weeks(period):
        week = fitter.usable.history(Period.week_of(monday).within(period), count_outside=False)
        so_far = week if so_far is None else so_far.joined(week)
        if (known := fitter.knowing(so_far)).has_prices_and_times and week.trips.any():
            yield monday, week, known


def _replay_week(task: MarketTask, monday: date, adjustments: Floats, zoning: Zoning, options: Values) -> _Replayed:
    fitted = task()
    market = network_market(fitted.market, options)
    try:
        with naming_zones(zoning):
            surge = clear_market(market).outcome
            cleared = clear_market(market, adjustments, surge)
        outcomes = {"inp": cleared.outcome, "surge": surge, "optimal": solve_optimum(market)}
        step = next_step(seen := observe(cleared), _rule(options))
    except SolverError as error:
        raise SolverError(f'In the window "{fitted.window}" of the week of {monday}: {error}') from error
    labels = {"window": fitted.window, "week": monday}
    facts = {"thin": fitted.thin, "slots": fitted.covered_slots}
    rows = [
        {"mechanism": name, **labels, **totals(outcome), "riders": float(outcome.riders.sum()), **facts}
        for name, outcome in outcomes.items()
    ]
    rows[0] |= {"spread": seen.spread, "bound": seen.loss_bound, "dual_objective": cleared.outcome.dual_objective}
    by_zone = {"zone": zoning.ids, "adjustment": adjustments, "multiplier": seen.multipliers}
    return _Replayed(
        rows,
        pl.DataFrame({**labels, **by_zone, "next_adjustment": adjustments + step.change}),
        adjustments + step.change,
    )


def _rule(options: Values) -> StepRule:
    """Newton's steps are cut short by the chance multipliers of thin zones, so the default is a gentle simple step."""
    direction = options["direction"] or ("newton" if options["max_step"] else "simple")
    return StepRule.of(direction, options["max_step"], options["gain"] or _GAIN)


def _with_hours(table: pl.DataFrame) -> pl.DataFrame:
    owner = window_of_each_slot(table["window"].unique(maintain_order=True))
    hours = [sum(owner[slot] == window for slot in slots) for window, slots in table.select("window", "slots").rows()]
    return table.drop("slots").with_columns(hours=pl.Series(hours))


def _summary(table: pl.DataFrame) -> Summary:
    def sums(rows: pl.DataFrame) -> dict[str, Summary]:
        return {
            str(mechanism): {name: float(own[name].to_numpy() @ own["hours"].to_numpy()) for name in _SUMS}
            for (mechanism,), own in rows.partition_by("mechanism", as_dict=True).items()
        }

    means = [
        {"mechanism": own["mechanism"][0], "window": own["window"][0], "thin": bool(own["thin"].any())}
        | {name: float(own[name].to_numpy().mean()) for name in _SUMS}
        for own in table.sort("mechanism", maintain_order=True).partition_by("mechanism", "window")
    ]
    weeks = [{"week": str(rows["week"][0]), **sums(rows)} for rows in table.partition_by("week")]
    return {"results": means, "totals": sums(table), "weeks": weeks}


def _flagged(arrivals: dict[Window, dict[date, Floats]], zoning: Zoning) -> list[Summary]:
    flagged = []
    for window, by_week in arrivals.items():
        mondays, counts = list(by_week), np.array(list(by_week.values()))
        for week, zone, usual in unusual_inflows(counts):
            place = zoning.table.select("zone", "name").row(zone, named=True)
            flagged.append(
                {
                    "week": str(mondays[week]),
                    "window": str(window),
                    **place,
                    "arrivals": int(counts[week, zone]),
                    "usual": usual,
                }
            )
    return sorted(flagged, key=lambda flag: flag["usual"] - flag["arrivals"])


REPLAY = Stage("price:replay", ReplayOptions, _build, after=FIT)

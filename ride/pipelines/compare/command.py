"""`ride compare`: every mechanism in one simulated market, on riders from a week that none has learnt from."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import polars as pl

from ride.data.files.records import Reading
from ride.errors import InputError
from ride.pipelines.compare.scoreboard import scoreboard
from ride.pipelines.compare.sensitivity import sensitivity
from ride.pipelines.compare.simulation import Contest
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import THIN_TRIPS, Estimator, Split
from ride.pipelines.demand.markets import requested_windows, stored_estimator
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Stage, warn
from ride.pipelines.engine.stored_inputs import file_digest
from ride.pipelines.engine.tables import Output, export, output_path
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import module_of
from ride.pipelines.mechanisms.fair import tune_rate
from ride.pipelines.mechanisms.horizons import require_whole_periods
from ride.pipelines.mechanisms.user_table import read_price_table
from ride.pipelines.options.common import date_of, names_of
from ride.pipelines.options.compare import CONTESTANTS, CompareOptions
from ride.pipelines.options.declare import checked
from ride.pipelines.options.mechanism_table import MECHANISMS
from ride.pipelines.results.compare import CompareResult
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import Window, monday_of, window_of_each_slot
from ride.solvers.arena.scores import HINDSIGHT

_GOLDEN = (5**0.5 - 1) / 2
_TUNING_WINDOWS = 3
_FEW_DRIVERS, _MOST_STRETCH = 5, 1.25
_IN_SAMPLE = "No week has these hours in an earlier one too, so the scores are in-sample: they flatter plans."


def compare(workspace: Folder = None, output: Output = None, **options: Unpack[CompareOptions]) -> CompareResult:
    """Score every mechanism on the same riders and drivers. `output` is a CSV or Parquet file for the scoreboard.

    Returns each mechanism's welfare and its split, in the city's currency over the hours simulated, best first.
    """
    flags = checked(CompareOptions, options)
    with open_workspace(workspace) as opened:
        path = output_path(output, opened, (".csv", ".parquet"))
        result = COMPARE.run(opened, flags)
        warn(result["warnings"])
        if path:
            rows = [{key: value for key, value in row.items() if key != "intervals"} for row in result["results"]]
            export(pl.LazyFrame(rows).with_columns(generated=result["generated"]), path)
        return {**result, "output": str(path) if path else None}


def _build(workspace: Workspace, options: CompareOptions) -> CompareResult:
    require_whole_periods(options)
    estimator = stored_estimator(workspace)
    windows = requested_windows(workspace, options)
    split = _split(estimator, windows, options)
    contests = _contests(estimator, split, split.windows if split else windows, options)
    runs = list(run_tasks((partial(Contest.run, one) for one in contests), len(contests), "Comparing", options))
    return {
        **scoreboard(runs),
        "held_out_week": str(split.monday) if split else None,
        "in_sample": split is None,
        "windows": [str(contest.window) for contest in contests],
        "windows_available": len(split.windows if split else windows),
        "hours": sum(contest.hours for contest in contests),
        "seeds": options["seeds"],
        "period": options["period"],
        "horizon": options["horizon"],
        "commission": options["commission"],
        "price_per_km": contests[0].options["price_per_km"],
        "sensitivity": sensitivity(contests, options),
        "warnings": _warnings(contests, split),
        **provenance(workspace),
    }


def _warnings(contests: list[Contest], split: Split | None) -> list[str]:
    warnings = [] if split else [_IN_SAMPLE]
    recorded = np.median([split.week.trips[one.window.slots].sum() for one in contests]) if split else np.inf
    if recorded < THIN_TRIPS:
        warnings.append(
            f"The held-out week has only about {recorded:.0f} recorded trips in a window, so its pattern is mostly "
            "that "
            "of earlier weeks, which flatters plans. Wider windows are a harder test."
        )
    if np.mean([one.learnt.fleet / len(one.zone_map.ids) for one in contests]) < _FEW_DRIVERS:
        warnings.append(
            f"There are under {_FEW_DRIVERS} drivers to a zone, and each takes only that zone's riders. So thin a "
            "market "
            "favours mechanisms that react. Try fewer zones (ride zones --max-zones N), or ride fit --scale N."
        )
    if (stretch := float(np.mean([one.stretch for one in contests]))) > _MOST_STRETCH:
        warnings.append(f"Whole periods make trips {stretch:.1f} times as long as they were. Give a shorter --period.")
    if split and contests[0].tables:
        warnings.append(f"A table made with knowledge of the week of {split.monday} has an edge that other rows lack.")
    return warnings


def _split(estimator: Estimator, windows: list[Window], options: CompareOptions) -> Split | None:
    """The week to score, and the weeks before it to learn from: `--week`, or else the last of the fullest weeks."""
    weeks, wanted = estimator.usable.weeks(estimator.dates), {slot for window in windows for slot in window.slots}
    named = monday_of(asked) if (asked := date_of(options["week"])) else None
    if named and named not in weeks:
        raise InputError(f"The week of {named} has no trips. Give --week one from {min(weeks)} to {max(weeks)}.")
    seen_before = {
        monday: len(slots & wanted & set().union(*(weeks[day] for day in weeks if day < monday)))
        for monday, slots in weeks.items()
    }
    monday = named or max(weeks, key=lambda day: (seen_before[day], len({slot // 24 for slot in weeks[day]}), day))
    earlier = estimator.dates.within(DateRange(last=monday - timedelta(days=1)))
    split = estimator.split(monday, earlier, windows) if seen_before[monday] else None
    if named and not split:
        raise InputError(f"No week before that of {named} has these hours to learn from. Give a later --week, or none.")
    if split and options["window"] and (lost := [str(window) for window in windows if window not in split.windows]):
        raise InputError(
            f"The week of {monday}, or the weeks before it, have no trips in {', '.join(lost)}. Choose another "
            "--window or --week."
        )
    return split


def _contests(
    estimator: Estimator, split: Split | None, windows: list[Window], options: CompareOptions
) -> list[Contest]:
    owners = [window for slot, window in window_of_each_slot(windows).items() if estimator.history.hours[slot]]
    windows = [window for window in windows if window in owners]
    windows = windows if options["window"] else _sample(windows, options["max_windows"])
    known, zone_map = split.rest if split else estimator, estimator.usable.zone_map
    tables = {
        name: read_price_table(Path(path), windows, zone_map, Reading.of(options))
        for name, path in _table_names(names_of(options["prices"])).items()
    }
    learnt = {window: known.typical(window)().market for window in windows}
    shared: CompareOptions = {**options, "mechanism": options["mechanism"] or list(CONTESTANTS)}
    if "fixed" in names_of(shared["mechanism"]) and not options["price_per_km"]:
        sample = [learnt[window] for window in _sample(windows, _TUNING_WINDOWS)]
        shared["price_per_km"] = tune_rate(sample, zone_map, options)
    return [
        Contest(
            window,
            owners.count(window),
            market,
            _valuing(known, market.value_per_hour).in_week(window, split.week)().market if split else market,
            {label: table[window] for label, table in tables.items()},
            zone_map,
            shared,
            estimator.assumptions.fleet,
        )
        for window, market in learnt.items()
    ]


def _valuing(estimator: Estimator, value_per_hour: float) -> Estimator:
    """Riders of the held-out week value their time as those of earlier weeks did."""
    assumptions = replace(estimator.assumptions, value_per_hour=value_per_hour)
    return replace(estimator, assumptions=assumptions, known=estimator.history)


def _sample(windows: list[Window], most: int) -> list[Window]:
    """Up to `most` windows, evenly spaced by hour and varied by weekday."""
    by_hour = sorted(windows, key=lambda window: (window.first_hour, window.days[0]))
    stretches = np.array_split(np.arange(len(windows)), min(most, len(windows)))
    taken = {by_hour[part[int((1 / 3 + at * _GOLDEN) % 1 * len(part))]] for at, part in enumerate(stretches)}
    return [window for window in windows if window in taken]


def _table_names(paths: list[str]) -> dict[str, str]:
    """A table goes by its file's stem, or by its path where that would be mistaken for another row."""
    stems = [*(Path(path).stem for path in paths), *CONTESTANTS, HINDSIGHT]
    return {Path(path).stem if stems.count(Path(path).stem) == 1 else f"{path} (table)": path for path in paths}


def _tables_digest(options: CompareOptions) -> str | None:
    """A table that is no longer to be found has not changed."""
    digests = [file_digest(path) for path in names_of(options["prices"])]
    return "".join(filter(None, digests)) if all(digests) else None


COMPARE = Stage(
    "compare",
    CompareOptions,
    _build,
    modules=(__name__, *map(module_of, MECHANISMS)),
    after=FIT,
    outside=_tables_digest,
)

"""`ride compare`: every mechanism in one simulated market, on riders from a week that none has learnt from."""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import polars as pl

from ride.data.files.records import Reading
from ride.errors import InputError
from ride.pipelines.compare.sensitivity import sensitivity
from ride.pipelines.compare.simulation import Contest, scoreboard
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import THIN_TRIPS, Fitter, Split
from ride.pipelines.demand.history import Period
from ride.pipelines.demand.markets import fitter_of, window_names
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Stage, Summary, file_digest, warned
from ride.pipelines.engine.tables import Output, export, output_path
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.fair import tune_rate
from ride.pipelines.mechanisms.spacetime import require_whole_periods
from ride.pipelines.mechanisms.user_table import read_price_table
from ride.pipelines.options.declare import Values, checked
from ride.pipelines.options.prices import CONTESTANTS, CompareOptions
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import Window, monday_of, window_of_each_slot
from ride.solvers.arena.scores import HINDSIGHT

_GOLDEN = (5**0.5 - 1) / 2
_TUNING_WINDOWS = 3
_FEW_DRIVERS, _MOST_STRETCH = 5, 1.25
_IN_SAMPLE = "No week has these hours in an earlier one too, so the scores are in-sample: they flatter plans."


def compare(workspace: Folder = None, output: Output = None, **options: Unpack[CompareOptions]) -> Summary:
    """Score every mechanism on the same riders and drivers. `output` is a CSV or Parquet file for the scoreboard."""
    flags = checked(CompareOptions, options)
    with open_workspace(workspace) as opened:
        path = output_path(output, opened, (".csv", ".parquet"))
        summary = warned(COMPARE.run(opened, flags))
        if path:
            rows = [{key: row[key] for key in row if key != "intervals"} for row in summary["results"]]
            export(pl.LazyFrame(rows).with_columns(generated=summary["generated"]), path)
        return summary | {"output": path and str(path)}


def _build(workspace: Workspace, options: Values) -> Summary:
    require_whole_periods(options)
    fitter = fitter_of(workspace)
    windows = [Window.parse(name) for name in window_names(workspace, options)]
    split = _split(fitter, windows, options)
    contests = _contests(fitter, split, split.windows if split else windows, options)
    runs = list(run_tasks((partial(Contest.run, one) for one in contests), len(contests), "Comparing", options))
    return {
        **scoreboard(runs),
        "held_out_week": split and str(split.monday),
        "in_sample": split is None,
        "windows": [contest.window for contest in contests],
        "windows_available": len(split.windows if split else windows),
        "hours": sum(contest.hours for contest in contests),
        **{key: contests[0].options[key] for key in ("seeds", "period", "horizon", "commission", "price_per_km")},
        "sensitivity": sensitivity(contests, options),
        "warnings": _warnings(contests, split),
        **provenance(workspace),
    }


def _warnings(contests: list[Contest], split: Split | None) -> list[str]:
    warnings = [] if split else [_IN_SAMPLE]
    recorded = (
        np.median([split.week.trips[Window.parse(one.window).slots].sum() for one in contests]) if split else np.inf
    )
    if recorded < THIN_TRIPS:
        warnings.append(
            f"The held-out week has only about {recorded:.0f} recorded trips in a window, so its pattern is mostly "
            "that "
            "of earlier weeks, which flatters plans. Wider windows are a harder test."
        )
    if np.mean([one.learnt.fleet / len(one.zoning.ids) for one in contests]) < _FEW_DRIVERS:
        warnings.append(
            f"There are under {_FEW_DRIVERS} drivers to a zone, and each takes only that zone's riders. So thin a "
            "market "
            "favours mechanisms that react. Try fewer zones (ride zones --max-zones N), or --scale in the fit."
        )
    if (stretch := float(np.mean([one.stretch for one in contests]))) > _MOST_STRETCH:
        warnings.append(f"Whole periods make trips {stretch:.1f} times as long as they were. Give a shorter --period.")
    if split and contests[0].tables:
        warnings.append(f"A table made with knowledge of the week of {split.monday} has an edge that other rows lack.")
    return warnings


def _split(fitter: Fitter, windows: list[Window], options: Values) -> Split | None:
    """`--week`, or else the last of the fullest weeks with these hours.

    Only the weeks before it are learnt from.
    """
    weeks, wanted = fitter.usable.weeks(fitter.period), {slot for window in windows for slot in window.slots}
    named = options["week"] and monday_of(date.fromisoformat(options["week"]))
    if named and named not in weeks:
        raise InputError(f"The week of {named} has no trips. Give --week one from {min(weeks)} to {max(weeks)}.")
    seen_before = {
        monday: len(slots & wanted & set().union(*(weeks[day] for day in weeks if day < monday)))
        for monday, slots in weeks.items()
    }
    monday = named or max(weeks, key=lambda day: (seen_before[day], len({slot // 24 for slot in weeks[day]}), day))
    earlier = fitter.period.within(Period(last=monday - timedelta(days=1)))
    split = fitter.split(monday, earlier, windows) if seen_before[monday] else None
    if named and not split:
        raise InputError(f"No week before that of {named} has these hours to learn from. Give a later --week, or none.")
    if split and options["window"] and (lost := [str(window) for window in windows if window not in split.windows]):
        raise InputError(
            f"The week of {monday}, or the weeks before it, have no trips in {', '.join(lost)}. Choose another "
            "--window or --week."
        )
    return split


def _contests(fitter: Fitter, split: Split | None, windows: list[Window], options: Values) -> list[Contest]:
    names = [str(window) for window in windows]
    owners = [name for slot, name in window_of_each_slot(names).items() if fitter.history.hours[slot]]
    names = [name for name in names if name in owners]
    names = names if options["window"] else _spread(names, options["max_windows"])
    known, zoning = split.rest if split else fitter, fitter.usable.zoning
    tables = {
        name: read_price_table(Path(path), names, zoning, Reading.of(options))
        for name, path in _table_names(options["prices"] or []).items()
    }
    learnt = {name: known.typical(Window.parse(name))().market for name in names}
    shared: Values = options | {"mechanism": options["mechanism"] or list(CONTESTANTS), "fleet_factor": 1.0}
    shared["given_fleet"] = fitter.assumptions.fleet
    if "fixed" in shared["mechanism"] and not options["price_per_km"]:
        sample = [learnt[name] for name in _spread(names, _TUNING_WINDOWS)]
        shared["price_per_km"] = tune_rate(sample, zoning, options)
    return [
        Contest(
            name,
            owners.count(name),
            market,
            _valuing(known, market.value_per_hour).in_week(Window.parse(name), split.week)().market
            if split
            else market,
            {label: table[name] for label, table in tables.items()},
            zoning,
            shared,
        )
        for name, market in learnt.items()
    ]


def _valuing(fitter: Fitter, value_per_hour: float) -> Fitter:
    """Riders of the held-out week value their time as those of earlier weeks did."""
    assumptions = replace(fitter.assumptions, value_per_hour=value_per_hour)
    return replace(fitter, assumptions=assumptions, known=fitter.history)


def _spread(names: list[str], most: int) -> list[str]:
    """One from each equal stretch of the day. Golden steps within them keep the days of the week from repeating."""
    by_hour = sorted(names, key=lambda name: divmod(Window.parse(name).slots[0], 24)[::-1])
    stretches = np.array_split(np.array(by_hour), min(most, len(names)))
    taken = {str(part[int((1 / 3 + at * _GOLDEN) % 1 * len(part))]) for at, part in enumerate(stretches)}
    return [name for name in names if name in taken]


def _table_names(paths: list[str]) -> dict[str, str]:
    """A table goes by its file's stem, or by its path where that would be mistaken for another row."""
    stems = [*(Path(path).stem for path in paths), *CONTESTANTS, HINDSIGHT]
    return {Path(path).stem if stems.count(Path(path).stem) == 1 else f"{path} (table)": path for path in paths}


def _tables_digest(options: Values) -> str | None:
    """A table that is no longer to be found has not changed."""
    digests = [file_digest(path) for path in options["prices"] or []]
    return "".join(filter(None, digests)) if all(digests) else None


COMPARE = Stage("compare", CompareOptions, _build, after=FIT, outside=_tables_digest)

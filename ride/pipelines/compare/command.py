"""`ride compare`: every mechanism in one simulated market, on weeks that none has learnt from."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

import polars as pl

from ride.data.files.records import Reading
from ride.errors import RideError
from ride.pipelines.compare.plan_score import speaks_for_the_plan
from ride.pipelines.compare.sensitivity import sensitivity, simulated_scenarios
from ride.pipelines.compare.simulation import DayScores, score_day
from ride.pipelines.compare.stress import stress_cases, stress_scenarios
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.held_out import MOST_WEEKS
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Stage, warn
from ride.pipelines.engine.stored_inputs import require_files
from ride.pipelines.engine.tables import Output, export, output_path
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import PricingInputs, contestant_named, module_of
from ride.pipelines.mechanisms.horizons import require_whole_periods
from ride.pipelines.mechanisms.rules import price_rules, rules_in, unable_to_keep_rules
from ride.pipelines.mechanisms.user_table import read_price_table
from ride.pipelines.options.common import names_of
from ride.pipelines.options.compare import CARD, CONTESTANTS, PLANNED, TODAY, CompareOptions
from ride.pipelines.options.declare import checked
from ride.pipelines.options.mechanisms import period_of
from ride.pipelines.plan_defaults import DEFAULT_WITHIN
from ride.pipelines.results.compare import CompareResult, ScoreboardRow, WeekGains
from ride.pipelines.results.prices import WholeWeek
from ride.pipelines.street.figures import DailySums, figures, intervals, joined_by, margins_over_days, total
from ride.pipelines.street.scored_days import ScoredDays, days_to_score, scope_of
from ride.pipelines.street.simulated_day import SimulatedDay
from ride.pipelines.windows import monday_of
from ride.pipelines.zones.command import load_zone_map


def compare(workspace: Folder = None, output: Output = None, **options: Unpack[CompareOptions]) -> CompareResult:
    """Score every mechanism on the same riders and drivers. `output` is a CSV or Parquet file for the scoreboard.

    Returns each mechanism's gain over today's fares, its welfare and that welfare's split, best first. Money is in the
    city's currency, summed over the hours simulated.
    """
    flags = checked(CompareOptions, options)
    with open_workspace(workspace) as opened:
        path = output_path(output, opened, (".csv", ".parquet"))
        require_files(names_of(COMPARE.resolve(opened, flags)["prices"]))
        result = run_comparison(opened, flags)
        warn(result["warnings"])
        if path:
            schema = pl.Schema({"mechanism": pl.String()} | dict.fromkeys(result["calibration"], pl.Float64()))
            export(pl.LazyFrame(result["results"], schema).with_columns(generated=result["generated"]), path)
        return {**result, "output": str(path) if path else None}


def run_comparison(workspace: Workspace, flags: CompareOptions) -> CompareResult:
    """Run `COMPARE`, without losing the plan's score to a comparison that was about something else."""
    keep_plan_score(workspace, overwrite=False)
    result = COMPARE.run(workspace, flags)
    keep_plan_score(workspace, overwrite=not COMPARE.stored_options(workspace)["prices"])
    return result


def keep_plan_score(workspace: Workspace, overwrite: bool) -> None:
    """Keep the latest comparison as the plan's score if it is one, and there is none or it may be overwritten."""
    if speaks_for_the_plan(workspace, COMPARE) and (overwrite or not speaks_for_the_plan(workspace, PLAN_SCORE)):
        PLAN_SCORE.copy_from(workspace, COMPARE)


def _build(workspace: Workspace, options: CompareOptions) -> CompareResult:
    require_whole_periods(options)
    unruled = unable_to_keep_rules(names_of(options["mechanism"]) or CONTESTANTS, options, bool(options["prices"]))
    scored_days = days_to_score(workspace, options, options, _most_weeks(options))
    zone_map = load_zone_map(workspace)
    tables = {
        name: read_price_table(Path(path), scored_days.slots, zone_map, Reading.of(options))
        for name, path in _table_names(names_of(options["prices"])).items()
    }
    _require_room_to_round(scored_days, options)
    prepared, failed = _prepare(scored_days, options)
    names = [name for name in (*(names_of(options["mechanism"]) or CONTESTANTS), *tables) if name not in failed]
    shippable = [name for name in names if name == PLANNED or name in tables]
    doubts = stress_scenarios(scored_days.calibration, scored_days.held.known.measured_interval) if shippable else {}
    whole_board = [Scenario(), *(simulated_scenarios() if options["sensitivity"] else [])]
    rows = dict.fromkeys(whole_board, names)
    for scenario in doubts.values():
        if scenario:
            rows.setdefault(scenario, shippable)

    def task(day: SimulatedDay) -> Callable[[], DayScores]:
        inputs = PricingInputs(day.forecast, day.span.slots, zone_map, options, prepared)
        own = {name: table.behaviour(day.span.slots, replace(day).today) for name, table in tables.items()}
        return partial(score_day, day, inputs, own, rows)

    tasks = map(task, scored_days.calibration.days())
    by_day = list(run_tasks(tasks, len(scored_days.spans), "Simulating", options, long=scored_days.is_large))
    for scores in reversed(by_day):  # The first day's reason is the one that is kept.
        failed |= scores.failed
    runs = {
        (scenario, name): [scores.sums[scenario, name] for scores in by_day]
        for scenario, name in by_day[0].sums
        if name not in failed
    }
    today = runs[Scenario(), TODAY]
    results = [_row(name, runs[Scenario(), name], today, scored_days) for name in names if name not in failed]
    scope = scope_of(workspace, scored_days, options, figures(total(today), total(today)))
    if unruled := [*unruled, *(tables if rules_in(options) else ())]:
        scope["warnings"].append(f"These rows cannot keep the rules, and are scored without: {', '.join(unruled)}.")
    for name, table in tables.items():
        scope["warnings"] += table.notes(name, dict(zip(scored_days.slots, scored_days.markets(), strict=True)))
    if tables and not scored_days.held.in_sample:
        monday = scored_days.weeks[0].held.monday
        scope["warnings"].append(
            f"A table made with knowledge of the week of {monday} has an edge that other rows lack."
        )
    return {
        "results": sorted(results, key=lambda row: -row["welfare"]),
        "failed": [{"mechanism": name, "reason": reason} for name, reason in failed.items()],
        "hindsight": {"welfare": total(today).hindsight, "served": total(today).hindsight_served},
        "period": period_of(options),
        "horizon": max(span.hours for span in scored_days.spans),
        "price_per_km": prepared.get("price_per_km", options["price_per_km"]),
        "tuning": prepared.get("tuning"),
        "card": prepared.get("card"),
        "sensitivity": sensitivity(scored_days, runs, names, options),
        "stress": stress_cases(doubts, runs, [name for name in shippable if name not in failed]),
        "weeks": _weeks(scored_days, {name: runs[Scenario(), name] for name in names if name not in failed}, today),
        **scope,
    }


def _most_weeks(options: CompareOptions) -> int:
    chooses_hours = options["days"] or options["window"] or options["max_windows"] or options["horizon"]
    return options["weeks"] or (1 if chooses_hours else MOST_WEEKS)


def _require_room_to_round(scored_days: ScoredDays, options: CompareOptions) -> None:
    """Refuse a step that has no multiple near one of today's prices, before the long work."""
    plans = {PLANNED, CARD, "live"} & {*(names_of(options["mechanism"]) or CONTESTANTS)}
    rules = price_rules(options, DEFAULT_WITHIN if plans else math.inf)
    for market in scored_days.markets() if rules.step else ():
        rules.bounds(market.price)


def _prepare(scored_days: ScoredDays, options: CompareOptions) -> tuple[WholeWeek, dict[str, str]]:
    """What the mechanisms learn once for all days, and why any could not."""
    prepared: WholeWeek = {}
    failed = {}
    for name in names_of(options["mechanism"]) or CONTESTANTS:
        try:
            prepared.update(contestant_named(name).prepare(scored_days.forecaster, options, prepared))
        except RideError as error:
            failed[name] = str(error)
    return prepared, failed


def _row(name: str, runs: DailySums, today: DailySums, scored_days: ScoredDays) -> ScoreboardRow:
    own = figures(total(runs), total(today))
    days = [span.start.date() for span in scored_days.spans]
    return {"mechanism": name, **own, "intervals": intervals(own, margins_over_days(runs, today, days))}


def _weeks(scored_days: ScoredDays, rows: dict[str, DailySums], today: DailySums) -> list[WeekGains]:
    mondays = [monday_of(span.start.date()) for span in scored_days.spans]
    before = joined_by(today, mondays)
    after = {name: joined_by(runs, mondays) for name, runs in rows.items()}
    return [
        {
            "week": str(week.held.monday),
            "days": len({span.start.date() for span in week.spans}),
            "gains": {name: figures(total([runs[at]]), total([before[at]]))["gain"] for name, runs in after.items()},
        }
        for at, week in enumerate(scored_days.weeks)
    ]


def _table_names(paths: list[str]) -> dict[str, str]:
    """A table goes by its file's stem, or by its path where that would be mistaken for another row."""
    stems = [*(Path(path).stem for path in paths), *CONTESTANTS, "hindsight"]
    return {Path(path).stem if stems.count(Path(path).stem) == 1 else f"{path} (table)": path for path in paths}


COMPARE = Stage(
    "compare",
    CompareOptions,
    _build,
    modules=(__name__, *map(module_of, CONTESTANTS)),
    after=FIT,
    outside=lambda options: names_of(options["prices"]),
)
PLAN_SCORE = replace(COMPARE, name="compare:plan", outside=lambda options: ())
"""The comparison on which the recommendation rests. It outlasts later ones of other prices, and changes to tables."""

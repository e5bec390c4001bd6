"""`ride experiment plan`: freezes the prices, draws the schedule, and says what the experiment can detect."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Unpack

import numpy as np

from ride.errors import InputError
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.markets import stored_estimator
from ride.pipelines.demand.stored_schedule import SCHEDULE_TEXT_FILE, schedule_table
from ride.pipelines.engine.stage import warn
from ride.pipelines.engine.stored_experiments import experiment_file, experiments, overlapping
from ride.pipelines.engine.tables import Output, export, output_path
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.experiment.frozen import PRICES_FILE, Frozen
from ride.pipelines.experiment.measures import QUARTER_MINUTES
from ride.pipelines.experiment.prospects import Past, prospects
from ride.pipelines.experiment.simulated import days_over
from ride.pipelines.experiment.tested_prices import Tested
from ride.pipelines.options.common import Jobs, date_of
from ride.pipelines.options.declare import checked, layered, only
from ride.pipelines.options.experiment import ExperimentPlanOptions
from ride.pipelines.results.experiment import Design, ExperimentPlanResult, Measure
from ride.pipelines.street.calibration import Calibration
from ride.pipelines.street.recorded import names_drivers
from ride.pipelines.trips.dates import DateRange, hour_number
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import SLOTS, monday_of
from ride.pipelines.wording.common import count
from ride.solvers.demand.coverage import HOUR
from ride.solvers.experiment.randomisation import FEWEST_DRAWS
from ride.solvers.experiment.schedule import Schedule

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}")


def experiment_plan(
    workspace: Folder = None, output: Output = None, **options: Unpack[ExperimentPlanOptions]
) -> ExperimentPlanResult:
    """Freeze some prices, and draw a schedule that alternates them with today's. `output` is a file for the schedule.

    Returns, for each effect and for the elasticity, the likely margin of its interval and the weeks that it needs.
    """
    flags = checked(ExperimentPlanOptions, options)
    with open_workspace(workspace) as opened:
        settings = layered(ExperimentPlanOptions, *opened.config["experiment"], flags)
        path = output_path(output, opened, (".csv", ".parquet"))
        _require_time_to_count(settings)
        FIT.refresh(opened, only(Jobs, settings))
        estimator = stored_estimator(opened)
        last_trip = estimator.usable.extent(DateRange())[1]
        start = date_of(settings["start"]) or monday_of(last_trip) + timedelta(weeks=1)
        end = start + timedelta(weeks=settings["weeks"], days=-1)
        name = settings["name"] or str(start)
        _require_room(opened, name, start, end)

        tested = Tested.of(opened, estimator, settings)
        past = Past.of(estimator, names_drivers(estimator))
        frozen = _frozen(tested, estimator, past, _schedule(start, list(tested.table.by_slot), settings))
        design: Design = {
            "name": name,
            "prices": tested.source,
            "start": str(start),
            "end": str(end),
            "weeks": settings["weeks"],
            "block": settings["block"],
            "washout": settings["washout"],
            "seed": settings["seed"],
            "blocks": len(frozen.schedule),
            **prospects(frozen, past, settings),
        }
        frozen.store(opened, design)
        opened.commit()  # A schedule must never be written out unless the workspace has it too.
        if path:
            export(schedule_table(frozen.schedule, as_text=path.suffix == ".csv").lazy(), path)
        warnings = [*tested.notes, *_warnings(design, frozen, estimator, past)]
        warn(warnings)
        return {
            **design,
            "prices_file": str(opened.root / experiment_file(name, PRICES_FILE)),
            "schedule_file": str(opened.root / experiment_file(name, SCHEDULE_TEXT_FILE)),
            "warnings": warnings,
            "output": str(path) if path else None,
            **provenance(opened),
        }


def _require_time_to_count(settings: ExperimentPlanOptions) -> None:
    washout = settings["washout"]
    if washout % QUARTER_MINUTES or washout >= 60 * settings["block"]:
        raise InputError(f"--washout {washout} must be a multiple of 15 minutes, and shorter than --block. Try 15.")


def _require_room(workspace: Workspace, name: str, start: date, end: date) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(f"--name {name!r} will name a folder. Give up to 60 letters, digits, dashes and underscores.")
    for other in overlapping(workspace, str(start), str(end)):
        raise InputError(
            f"These dates overlap the experiment {other['name']}, of {other['start']} to {other['end']}. Give a later "
            f"--start or, if that one will not be run: ride experiment cancel --name {other['name']}. If it was "
            "stopped early, add --after DATE."
        )
    if name.lower() in (other["name"].lower() for other in experiments(workspace)):
        raise InputError(f"The name {name} is taken by an earlier experiment, which is kept. Give another --name.")


def _schedule(start: date, slots: list[int], settings: ExperimentPlanOptions) -> Schedule:
    week = hour_number(datetime.combine(start, time())) + np.arange(SLOTS)
    rng = np.random.default_rng([settings["seed"], start.toordinal()])
    schedule = Schedule.drawn(week[np.isin(week % SLOTS, slots)], settings["block"], settings["weeks"], rng)
    if len(schedule) < 2:
        raise InputError("These hours make one block, and so one arm. Give more --weeks, or a shorter --block.")
    return schedule


def _frozen(tested: Tested, estimator: Estimator, past: Past, schedule: Schedule) -> Frozen:
    scale = estimator.options["scale"]
    usual: dict[Measure, list[float]] = {
        measure: past.observed.by_slot(measure).tolist() for measure in past.observed.rates
    }
    for slot, market in tested.markets.items():
        usual["trips"][slot] = float(market.trips_per_hour.sum()) / scale / HOUR
        usual["revenue"][slot] = usual["trips"][slot] * market.mean_price
        usual["mean_price"][slot] = market.mean_price
    uncalibrated = Frozen(
        schedule=schedule,
        zone_map=estimator.usable.zone_map,
        markets=tested.markets,
        prices=tested.table.by_slot,
        period=tested.table.period,
        usual=usual,
        commission=0.0,
        fixed_pickup=0.0,
        scale=scale,
        names_drivers="driver_hourly" in usual,
    )
    first_week = schedule.hours[schedule.hours < schedule.start[0] + SLOTS]
    terms = Calibration(days_over(uncalibrated, first_week), estimator.recorded, tested.street).terms
    return replace(uncalibrated, commission=terms["commission"], fixed_pickup=terms["fixed_pickup"])


def _warnings(design: Design, frozen: Frozen, estimator: Estimator, past: Past) -> Iterator[str]:
    days = DateRange(date.fromisoformat(design["start"]), date.fromisoformat(design["end"]))
    if len(estimator.usable.covered_in(days.within(estimator.dates))):
        yield (
            "The fit has already seen trips of these dates, and will now leave out those of the new arm. If this is "
            f"only a placebo, undo that with: ride experiment cancel --name {design['name']}"
        )
    draws = frozen.schedule.draws
    elasticity = design["elasticity"]
    if draws < FEWEST_DRAWS:
        yield (
            f"The schedule rests on {count(draws, 'random choice')}, and an interval needs {FEWEST_DRAWS}. Give more "
            "--weeks, or a shorter --block."
        )
    elif elasticity["margin"] is None or elasticity["margin"] > -elasticity["assumed"] / 2:
        yield (
            "The elasticity's interval will be wide, or there will be none: there are few trips, or the new prices "
            "hardly vary among the destinations of one origin. More weeks, or prices that vary more, would narrow it."
        )
    if not past.age.any():
        yield "There is only one past week to take the noise from, so the margins are rough."

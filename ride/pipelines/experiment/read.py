"""`ride experiment read`: whether the prices were charged, what they did, and the elasticity."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Unpack
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.measured import precise_enough
from ride.pipelines.demand.usable import UsableTrips
from ride.pipelines.engine.stage import warn
from ride.pipelines.engine.stored_experiments import overlapping, record_reading
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.experiment.frozen import Frozen, chosen_experiment, design_of
from ride.pipelines.experiment.measures import QUARTER_MINUTES, REQUEST_MINUTE, Observed, is_counted
from ride.pipelines.experiment.response import Response
from ride.pipelines.options.declare import checked, layered
from ride.pipelines.options.experiment import ExperimentReadOptions
from ride.pipelines.results.experiment import Design, ExperimentReadResult, MeasuredEffect, Reading
from ride.pipelines.trips.dates import DateRange, hour_numbered
from ride.pipelines.trips.table import provenance, time_zone_of
from ride.pipelines.windows import SLOTS
from ride.pipelines.wording.common import count
from ride.pipelines.wording.experiment import reading_finding
from ride.solvers.arrays import Ints
from ride.solvers.demand.coverage import HOUR
from ride.solvers.experiment.compliance import Charges
from ride.solvers.experiment.schedule import Schedule

_LEAST_COMPLIANCE = 0.5
_FULL_COMPLIANCE = (0.9, 1.1)
"""Within these, the difference from 1 is taken for noise in the fares."""
_TRIPS_IN_A_QUIET_SPELL = 10
_TELLING_GAIN = 0.2
"""A shifted schedule that explains so much more of what was paid is the one that was applied."""


def experiment_read(workspace: Folder = None, **options: Unpack[ExperimentReadOptions]) -> ExperimentReadResult:
    """Read an experiment from the stored trips of its dates. One whose prices were not charged is refused.

    Returns each effect and the elasticity, with their intervals. The reading is kept for the fit and the report.
    """
    flags = checked(ExperimentReadOptions, options)
    with open_workspace(workspace) as opened:
        settings = layered(ExperimentReadOptions, *opened.config["experiment"], flags)
        experiment = chosen_experiment(opened, settings["name"], ("running", "read", "planned"))
        design = design_of(opened, experiment)
        if experiment["state"] == "cancelled" and not settings["skip_check"]:
            _require_its_dates(opened, design)
        frozen = Frozen.load(opened, design)
        reading = _read(opened, design, frozen, settings["skip_check"])
        if not settings["skip_check"]:
            record_reading(opened, reading)
        warn(reading["warnings"])
        fit = FIT.resolve(opened, FIT.last_flags(opened))
        is_free = not (fit["elasticity"] or fit["value_per_hour"] or settings["skip_check"] or reading["interim"])
        return {
            "finding": reading_finding(reading),
            **reading,
            "used_by_fit": is_free and precise_enough(reading["elasticity"]),
            "rehearsal": design.get("rehearsal"),
            **provenance(opened),
        }


def _require_its_dates(workspace: Workspace, cancelled: Design) -> None:
    """A cancelled experiment that proves to have run is taken up again, unless its trips are now another's."""
    for other in overlapping(workspace, cancelled["start"], cancelled["end"]):
        raise InputError(
            f"The experiment {cancelled['name']} was cancelled, and its dates went to {other['name']}. Read that one, "
            "or cancel it first."
        )


def _read(workspace: Workspace, design: Design, frozen: Frozen, skip_check: bool) -> Reading:
    schedule = frozen.schedule
    days = DateRange(date.fromisoformat(design["start"]), date.fromisoformat(design["end"]))
    usable = UsableTrips(workspace, frozen.zone_map)
    # A shift, or a trip requested just before midnight, reaches into the days on each side.
    around = DateRange(days.first and days.first - timedelta(days=1), days.last and days.last + timedelta(days=1))
    trips = usable.rows(around).collect()
    quarters = usable.covered_in(days)
    quarters = quarters[is_counted(quarters, schedule, design["washout"])]
    quarters = quarters[~np.isin(quarters // HOUR, _clock_changes(workspace, schedule.hours))]
    quarter = REQUEST_MINUTE // QUARTER_MINUTES
    counted = trips.filter(quarter.is_in(pl.Series(quarters).implode()))
    response = Response(frozen, counted)
    _require_both_arms(design, schedule, response.hours)
    charges = response.charges()
    compliance = charges.compliance(schedule)
    if not skip_check:
        _require_compliance(design, schedule, charges)

    observed = Observed.of(trips, quarters, frozen.names_drivers)
    multiple = response.multiple(schedule)
    is_partial = not skip_check and not _FULL_COMPLIANCE[0] <= compliance <= _FULL_COMPLIANCE[1]
    elasticity = multiple.times(frozen.elasticity / (compliance if is_partial else 1)) if multiple else None
    read_blocks = np.unique(schedule.block_of(quarters // HOUR))
    interim = _awaits_trips(frozen, int(usable.covered[-1]))
    due_blocks = int((HOUR * schedule.end <= usable.covered[-1] + 1).sum()) if interim else len(schedule)
    left_out = {reason: number for reason, number in usable.left_out(days).items() if reason != "outside_dates"}
    within_dates = trips.filter(days.holds(quarter)).height
    reading: Reading = {
        "name": design["name"],
        "interim": interim,
        "compliance": compliance,
        "effects": list(_effects(design, frozen, observed)),
        "elasticity": {
            "estimate": elasticity.value if elasticity else None,
            "interval": elasticity.interval if elasticity else None,
        },
        "assumed_elasticity": frozen.elasticity,
        "trips": len(counted),
        "trips_left_out": {**left_out, "washout_or_outside_blocks": within_dates - len(counted)},
        "blocks": len(read_blocks),
        "missing_blocks": due_blocks - int((read_blocks < due_blocks).sum()),
        "warnings": [],
    }
    if interim:
        last_hour = hour_numbered(int(usable.covered[-1]) // HOUR)
        reading["warnings"].append(
            f"The trips end in the hour from {last_hour:%Y-%m-%d %H:%M}, and the experiment runs to {design['end']}. "
            "Ingest the rest or, if it was stopped early, run: ride experiment cancel --after DATE"
        )
    if is_partial:
        reading["warnings"].append(
            f"{compliance:.0%} of the planned change in prices was charged. The effects are those of what was charged, "
            "and the elasticity allows for it."
        )
    return reading


def _awaits_trips(frozen: Frozen, last_quarter: int) -> bool:
    """Whether more of the schedule lies after the last trip than a quiet spell would explain."""
    hours = frozen.schedule.hours
    later = hours[hours > last_quarter // HOUR]
    return bool(HOUR * np.array(frozen.usual["trips"])[later % SLOTS].sum() > _TRIPS_IN_A_QUIET_SPELL)


def _effects(design: Design, frozen: Frozen, observed: Observed) -> Iterator[MeasuredEffect]:
    predicted = design["predicted"]
    for measure in observed.rates:
        if change := observed.change(measure, frozen.schedule, frozen.usual.get(measure), design["washout"]):
            yield {
                "measure": measure,
                "change": change.value,
                "interval": change.interval,
                "predicted": predicted.get(measure),
            }


def _clock_changes(workspace: Workspace, hours: Ints) -> list[int]:
    """Those of these hours that the city's clocks skip or repeat. They hold no trips, or twice the forecast's."""
    name = time_zone_of(workspace)
    if not name:
        return []
    moments = {hour: hour_numbered(hour).replace(minute=30, tzinfo=ZoneInfo(name)) for hour in hours.tolist()}
    return [hour for hour, moment in moments.items() if moment.utcoffset() != moment.replace(fold=1).utcoffset()]


def _require_both_arms(design: Design, schedule: Schedule, hours: Ints) -> None:
    dates = f"{design['start']} to {design['end']}"
    if not len(hours):
        raise InputError(
            f"There are no trips in the hours of the experiment {design['name']}, {dates}. Add them with ride ingest "
            "FILE, or rehearse it with ride experiment play."
        )
    is_new = schedule.charges_new(hours)
    if is_new.all() or not is_new.any():
        present = "the new prices" if is_new.all() else "today's prices"
        raise InputError(
            f"Only one arm of the experiment {design['name']} has trips, that of {present}, so there is nothing to "
            f"compare. Ingest all trips of {dates}."
        )


def _require_compliance(design: Design, schedule: Schedule, charges: Charges) -> None:
    compliance = charges.compliance(schedule)
    delay = charges.likeliest_delay(schedule)
    shifted = charges.compliance(schedule, delay)
    was_shifted = shifted >= _LEAST_COMPLIANCE and shifted >= compliance + _TELLING_GAIN
    if compliance >= _LEAST_COMPLIANCE and not was_shifted:
        return
    overall = charges.slope(schedule.block_of(charges.hours) >= 0)
    was_not_run = overall < 0.25 and abs(compliance) < 0.2 and not was_shifted
    if -compliance > max(shifted, _LEAST_COMPLIANCE):
        cause = "The two arms seem to have been exchanged. Check how the schedule's column arm was applied"
    elif was_shifted:
        cause = (
            f"They fit a schedule that was applied {count(abs(delay), 'hour')} {'late' if delay > 0 else 'early'}, as "
            "if in another time zone. If it is the trips' times that are not local, run: ride ingest FILE --again "
            "--timezone ZONE"
        )
    elif overall > 0.75:
        cause = "The new prices seem to have been charged in both arms"
    elif was_not_run:
        cause = (
            "The trips were charged today's fares, so it was not run. To count its hours as today's market, run: "
            f"ride experiment cancel --name {design['name']}"
        )
    else:
        cause = (
            "Check that the frozen prices were the ones charged, in these zones, and on every trip. If it was stopped "
            "early, run: ride experiment cancel --after DATE"
        )
    if not was_not_run:
        day_before = date.fromisoformat(design["start"]) - timedelta(days=1)
        cause += f". Until it can be read, keep its days out of today's market with: ride fit --to {day_before}"
    raise InputError(
        f"The experiment {design['name']} cannot be read: only {compliance:z.0%} of the planned change in prices shows "
        f"in what its trips paid. {cause}"
    )

"""The experiment's estimator on San Francisco, against planted and simulated truths, and the time of its commands."""

import os
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl

import ride as toolkit
from benchmarks.measure import ride, scratch, show
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.demand.usable import UsableTrips
from ride.pipelines.engine.workspace import open_workspace
from ride.pipelines.experiment.frozen import Frozen
from ride.pipelines.experiment.measures import (
    QUARTER_MINUTES,
    REQUEST_MINUTE,
    Observed,
    is_counted,
    overall_changes,
    quarters_of,
)
from ride.pipelines.experiment.response import Response
from ride.pipelines.experiment.simulated import played_trips
from ride.pipelines.results.experiment import Design
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import SLOTS
from ride.solvers.arrays import Ints
from ride.solvers.experiment.randomisation import Estimate
from ride.solvers.experiment.schedule import Schedule

_START = date(2008, 6, 2)
_SCHEDULES = 100
_SIMULATED_SCHEDULES = 100
_WASHOUT = 15
_SCARCE = 0.7


def run() -> None:
    if not (real := os.environ.get("RIDE_REAL_DATA")):
        print("  The experiment's figures need RIDE_REAL_DATA, so they are left out.")
        return
    with scratch() as folder:
        trips = pl.read_parquet(Path(real, "san_francisco/trips.parquet"))
        is_earlier = pl.col("start") < datetime.combine(_START, datetime.min.time())
        workspace = folder / "workspace"
        toolkit.ingest(trips.filter(is_earlier), workspace)
        toolkit.price(workspace, mechanism="planned")
        _time("plan", "--start", _START, "-w", workspace)
        ride("experiment", "play", "--elasticity", -0.4, "--into", folder / "rehearsal", "-w", workspace)
        _time("read", "-w", folder / "rehearsal")

        toolkit.ingest(trips.filter(~is_earlier), workspace)
        design = toolkit.status(workspace)["experiments"][0]["design"]
        assert design
        with open_workspace(workspace) as opened:
            frozen = Frozen.load(opened, design)
            week = UsableTrips(opened, frozen.zone_map).rows(DateRange.week_of(_START)).collect()
    _placebos(frozen, design, week)
    for truth in (-0.3, -1.0):
        _planted(frozen, week, truth)
        _with_scarce_cars(frozen, truth)
    _carry_over(frozen)


def _time(*words: object) -> None:
    seconds = ride("experiment", *words).seconds
    show(f"ride experiment {words[0]}", f"{seconds:.3g} s", "30 s", seconds <= 30)


def _schedule(frozen: Frozen, seed: int, block: int = 2) -> Schedule:
    return Schedule.drawn(frozen.schedule.hours, block, 1, np.random.default_rng(seed))


def _elasticity(frozen: Frozen, trips: pl.DataFrame, schedule: Schedule) -> Estimate:
    quarters = quarters_of(schedule.hours)
    counted = quarters[is_counted(quarters, schedule, _WASHOUT)].tolist()
    multiple = Response(frozen, trips.filter((REQUEST_MINUTE // QUARTER_MINUTES).is_in(counted))).multiple(schedule)
    assert multiple
    return multiple.times(frozen.elasticity)


def _show_estimates(what: str, estimates: list[Estimate], truth: float) -> None:
    mean = np.mean([one.value for one in estimates])
    margin = np.mean([one.margin for one in estimates])
    covered = np.mean([one.interval[0] <= truth <= one.interval[1] for one in estimates if one.interval])
    figure = f"mean {mean:.3f}, margin {margin:.3f}, covered {covered:.0%} of {len(estimates)} times"
    met = abs(mean - truth) <= 0.05 and margin <= 0.15 and covered >= 0.88
    show(f"{what}, truly {truth}", figure, "within 0.05, 0.15 and 88%", bool(met))


def _placebos(frozen: Frozen, design: Design, week: pl.DataFrame) -> None:
    observed = Observed.of(week, quarters_of(frozen.schedule.hours), frozen.names_drivers)
    for effect in design["effects"]:
        measure = effect["measure"]
        schedules = (_schedule(frozen, seed) for seed in range(_SCHEDULES))
        changes = [observed.change(measure, one, frozen.usual[measure], _WASHOUT) for one in schedules]
        intervals = np.array([change.interval for change in changes if change])
        false = int(((intervals[:, 0] > 0) | (intervals[:, 1] < 0)).sum())
        margin = float(np.diff(intervals).mean() / 2)
        foretold = effect["placebo_margin"] or 0
        figure = f"{false} of {_SCHEDULES} exclude zero; margin {margin:.2%}, foretold {foretold:.2%}"
        show(
            f"Placebos, {measure}", figure, "10, and a factor of 1.5", false <= 10 and 1 / 1.5 < foretold / margin < 1.5
        )


def _planted(frozen: Frozen, week: pl.DataFrame, truth: float) -> None:
    """Each real trip of the new arm is repeated a whole number of times, whose mean is the demand curve's."""
    minute, origin, destination = week.select(REQUEST_MINUTE, "origin", "destination").to_numpy().T
    cell = (minute // 60 % SLOTS, origin, destination)
    today = np.array([frozen.markets[slot].price for slot in range(SLOTS)])[cell]
    mean_value = np.array([frozen.markets[slot].mean_value for slot in range(SLOTS)])[cell]
    new = np.array([frozen.prices[slot] for slot in range(SLOTS)])[cell[0], minute % 60 // frozen.period, *cell[1:]]
    factor = np.exp(-truth / frozen.elasticity * (new - today) / mean_value)
    estimates = []
    for seed in range(_SCHEDULES):
        schedule = _schedule(frozen, seed)
        expected = np.where(schedule.charges_new(minute // 60), factor, 1)
        copies = (expected + np.random.default_rng([seed, 1]).random(len(week))).astype(int)
        estimates.append(_elasticity(frozen, week[np.arange(len(week)).repeat(copies)], schedule))
    _show_estimates("Planted on the real week", estimates, truth)


def _played(frozen: Frozen, arms: list[Ints], seed: int, scenario: Scenario) -> list[pl.DataFrame]:
    by_day = played_trips(frozen, frozen.schedule.hours, arms, seed, scenario, {})
    return [pl.concat(days) for days in zip(*by_day, strict=True)]


def _new_hours(schedule: Schedule) -> Ints:
    return schedule.hours[schedule.charges_new(schedule.hours)]


def _with_scarce_cars(frozen: Frozen, truth: float) -> None:
    """Ten draws of the riders, each under ten schedules."""
    scenario = Scenario(elasticity_factor=truth / frozen.elasticity, fleet_factor=_SCARCE)
    estimates = []
    naive = []
    for seed in range(_SIMULATED_SCHEDULES // 10):
        schedules = [_schedule(frozen, 10 * seed + number) for number in range(10)]
        for schedule, trips in zip(
            schedules, _played(frozen, list(map(_new_hours, schedules)), seed, scenario), strict=True
        ):
            estimates.append(_elasticity(frozen, trips, schedule))
            observed = Observed.of(trips, quarters_of(schedule.hours), False)
            count, price = (
                observed.change(one, schedule, frozen.usual[one], _WASHOUT) for one in ("trips", "mean_price")
            )
            assert count and price
            naive.append(np.log1p(count.value) / np.log1p(price.value))
    _show_estimates(f"Simulated with {_SCARCE:.0%} of the cars", estimates, truth)
    show("  The change in all trips over that in the mean price", f"{np.median(naive):.2f}")


def _carry_over(frozen: Frozen) -> None:
    """A schedule and its mirror image meet the same riders, so together they have little chance in them."""
    hours = frozen.schedule.hours
    blocks = (1, 2, 4, 12)
    measures = ("trips", "revenue", "mean_wait")
    truths = []
    readings: dict[tuple[int, int], list[list[float]]] = {}
    for seed in range(4):
        drawn = [_schedule(frozen, seed, block) for block in blocks]
        schedules = [own for one in drawn for own in (one, replace(one, is_new=~one.is_new))]
        arms = [hours[:0], np.arange(hours[0] - 2, hours[-1] + 1), *map(_new_hours, schedules)]
        today, new, *switched = (
            Observed.of(one, quarters_of(hours), False) for one in _played(frozen, arms, seed, Scenario())
        )
        truths.append([overall_changes(today, new)[measure] for measure in measures])
        for at, block in enumerate(blocks):
            for washout in (0, 15, 30):
                pair = zip(schedules[2 * at : 2 * at + 2], switched[2 * at : 2 * at + 2], strict=True)
                readings.setdefault((block, washout), []).append(_joined_changes(list(pair), washout, measures))
    show(
        "All week at the new prices",
        ", ".join(f"{m} {v:+.2%}" for m, v in zip(measures, np.mean(truths, 0), strict=True)),
    )
    for (block, washout), values in readings.items():
        bias = np.mean(values, axis=0) - np.mean(truths, axis=0)
        show(f"Bias with blocks of {block} h, less {washout} min", ", ".join(f"{value:+.2%}" for value in bias))


def _joined_changes(runs: list[tuple[Schedule, Observed]], washout: int, measures: tuple) -> list[float]:
    changes = []
    for measure in measures:
        sums = np.zeros((2, 2))
        for schedule, observed in runs:
            counted = is_counted(observed.quarters, schedule, washout)
            is_new = schedule.charges_new(observed.quarters // 4)
            for arm in (False, True):
                sums[int(arm)] += [part[counted & (is_new == arm)].sum() for part in observed.rates[measure]]
        today, new = sums[:, 0] / sums[:, 1]
        changes.append(new / today - 1)
    return changes

"""What an experiment can detect: the simulation's predictions, and the noise of placebo schedules on past weeks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl

from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.experiment.frozen import Frozen
from ride.pipelines.experiment.measures import (
    QUARTER_MINUTES,
    REQUEST_MINUTE,
    Observed,
    Rate,
    overall_changes,
    quarters_of,
)
from ride.pipelines.experiment.response import Response, multiple_from
from ride.pipelines.experiment.simulated import played_trips
from ride.pipelines.options.common import Jobs
from ride.pipelines.options.experiment import ExperimentPlanOptions
from ride.pipelines.results.experiment import ElasticityProspect, Measure, Prospect, Prospects
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import SLOTS
from ride.solvers.arrays import Floats, Ints
from ride.solvers.demand.coverage import DAY, HOUR
from ride.solvers.experiment.randomisation import FEWEST_DRAWS, Estimate
from ride.solvers.experiment.schedule import Schedule

_PAST_WEEKS = 4
_PLACEBOS = 12
_POWER = (1.96 + 0.84) / 1.96
"""An effect of this many margins is told from none four times in five."""
_WANTED_SHARE_OF_ELASTICITY = 0.2
_MOST_WEEKS = 520
_FEW_TOSSES_DEVIATIONS = 2.4
"""A margin in standard deviations, as Student's t has it for about eight tosses."""


@dataclass(frozen=True)
class Past:
    """The last few weeks' ordinary days, on which placebos are tried."""

    trips: pl.DataFrame
    observed: Observed

    @classmethod
    def of(cls, estimator: Estimator, names_drivers: bool) -> "Past":
        """Those of the fit."""
        last = estimator.usable.extent(estimator.dates)[1]
        recent = DateRange(last - timedelta(weeks=_PAST_WEEKS) + timedelta(days=1), last, estimator.set_aside)
        dates = estimator.dates.within(recent)
        trips = estimator.usable.rows(dates).collect()
        return cls(trips, Observed.of(trips, estimator.usable.covered_in(dates), names_drivers))

    @property
    def age(self) -> Ints:
        """For each quarter hour, the whole weeks from its day to the last."""
        day = self.observed.quarters // DAY
        return np.asarray((day[-1] - day) // 7)


@dataclass(frozen=True)
class _Placebos:
    """Draws schedules like the experiment's, for one week each."""

    slots: list[int]
    block: int
    rng: np.random.Generator

    def over(self, quarters: Ints) -> Iterator[Schedule]:
        """Some schedules for the seven days that end with these quarter hours."""
        end = 24 * (int(quarters[-1]) // DAY + 1)
        week = np.arange(end - SLOTS, end)
        for _ in range(_PLACEBOS):
            yield Schedule.drawn(week[np.isin(week % SLOTS, self.slots)], self.block, 1, self.rng)


@dataclass(frozen=True)
class _Length:
    """Turns one week's margin into that of the whole experiment."""

    weeks: int
    draws_in_a_week: int

    @property
    def fewest_weeks(self) -> int:
        """For any interval. Every second week mirrors the one before, and adds no toss."""
        return 2 * math.ceil(FEWEST_DRAWS / self.draws_in_a_week) - 1

    def margin(self, in_a_week: float | None) -> float | None:
        """None if there will be no interval."""
        return None if in_a_week is None or self.weeks < self.fewest_weeks else in_a_week / math.sqrt(self.weeks)

    def weeks_until(self, in_a_week: float | None, wanted: float) -> int | None:
        """None if no number of weeks that anyone would run is enough."""
        if in_a_week is None or in_a_week > wanted * math.sqrt(_MOST_WEEKS) or not wanted:
            return None
        return max(math.ceil((in_a_week / wanted) ** 2), self.fewest_weeks)


def prospects(frozen: Frozen, past: Past, options: ExperimentPlanOptions) -> Prospects:
    """What the experiment is likely to show of each measure, and of the elasticity."""
    length = _Length(options["weeks"], frozen.schedule.until(frozen.schedule.start[0] + SLOTS).draws)
    washout = options["washout"]
    today, new = _simulated_week(frozen, options["seed"], options)
    predicted = overall_changes(today, new)
    placebos = _Placebos(list(frozen.prices), options["block"], np.random.default_rng([options["seed"], 1]))
    effects: list[Prospect] = []
    for measure in past.observed.rates:
        by_slot = np.ones(SLOTS)
        if measure in predicted:
            by_slot = new.by_slot(measure) / today.by_slot(measure)
        margin = _margin_in_a_week(past, measure, by_slot, placebos, washout)
        placebo_margin = _margin_in_a_week(past, measure, np.ones(SLOTS), placebos, washout)
        change = predicted.get(measure)
        effects.append(
            {
                "measure": measure,
                "predicted": change,
                "margin": length.margin(margin),
                "placebo_margin": length.margin(placebo_margin),
                "weeks_needed": length.weeks_until(margin, abs(change or 0) / _POWER),
            }
        )
    assumed = frozen.elasticity
    multiple = _margin_of_the_multiple(frozen, past, placebos, washout)
    elasticity: ElasticityProspect = {
        "assumed": assumed,
        "margin": length.margin(None if multiple is None else -assumed * multiple),
        "weeks_needed": length.weeks_until(multiple, _WANTED_SHARE_OF_ELASTICITY),
    }
    return {"predicted": dict(predicted), "effects": effects, "elasticity": elasticity}


def _simulated_week(frozen: Frozen, seed: int, jobs: Jobs) -> tuple[Observed, Observed]:
    """The experiment's first week at today's prices throughout, and at the new ones."""
    hours = frozen.schedule.hours
    hours = hours[hours < hours[0] + SLOTS]
    always = np.arange(hours[0] - SLOTS, hours[-1] + 1)
    by_day = list(played_trips(frozen, hours, [hours[:0], always], seed, Scenario(), jobs))
    today, new = (
        Observed.of(pl.concat(days), quarters_of(hours), frozen.names_drivers) for days in zip(*by_day, strict=True)
    )
    return today, new


def _margin_in_a_week(past: Past, measure: Measure, effect: Floats, placebos: _Placebos, washout: int) -> float | None:
    """The mean margin of placebos whose new arm has this `effect`, as a factor in each hour of the week.

    Each week is forecast from the others, since a forecast that had seen it would hide half of its noise.
    """
    estimates = []
    for age in np.unique(past.age):
        week = past.observed.only(past.age == age)
        others = past.observed.only(past.age != age)
        if len(others.quarters):
            week = week.only(np.isin(week.slots, others.slots))
        if len(week.quarters) < 0.7 * np.bincount(past.age).max():
            continue
        usual = others.by_slot(measure) if len(others.quarters) else _by_hour_of_other_days(week, measure)
        amount, units = week.rates[measure]
        for schedule in placebos.over(week.quarters):
            factor = np.where(schedule.charges_new(week.quarters // HOUR), effect[week.slots], 1)
            moved = replace(week, rates={measure: Rate(amount * factor, units)})
            estimates.append(moved.change(measure, schedule, usual.tolist(), washout))
    margin = _mean_margin(estimates)
    weeks = len(np.unique(past.age))
    if margin is None or weeks == 1:
        return margin
    # The frozen forecast has a week more behind it than these had, and so less noise of its own.
    return margin * math.sqrt((1 + 1 / weeks) / (1 + 1 / (weeks - 1)))


def _by_hour_of_other_days(week: Observed, measure: Measure) -> Floats:
    """With a single week, the same hour of its other days stands in for a forecast, and a poor one."""
    by_day = week.by_slot(measure).reshape(7, 24)
    return np.asarray(((by_day.sum(axis=0) - by_day) / 6).ravel())


def _margin_of_the_multiple(frozen: Frozen, past: Past, placebos: _Placebos, washout: int) -> float | None:
    """From the latest of the fullest weeks. It is at least what counting gives, since the forecast has seen them."""
    is_tested = np.isin(past.observed.slots, placebos.slots)
    in_week = past.age == np.bincount(past.age, is_tested).argmax()
    quarters = past.observed.quarters[in_week]
    covered_share = min((in_week & is_tested).sum() / (HOUR * len(placebos.slots)), 1)
    response = Response(frozen, past.trips.filter((REQUEST_MINUTE // QUARTER_MINUTES).is_in(quarters.tolist())))
    score, information = response.moments_at_no_response()
    if information.sum() <= 1e-6:
        return None
    placebo = _mean_margin(multiple_from(one, response.hours, score, information) for one in placebos.over(quarters))
    if placebo is None:
        return None
    counted_share = 1 - washout / (60 * placebos.block)
    return float(max(placebo, 1.96 * (4 / information.sum()) ** 0.5) * (covered_share / counted_share) ** 0.5)


def _mean_margin(estimates: Iterable[Estimate | None]) -> float | None:
    """Where a week has too few tosses for intervals, the placebos' own scatter gives it."""
    made = [estimate for estimate in estimates if estimate]
    if margins := [estimate.margin for estimate in made if estimate.margin is not None]:
        return float(np.mean(margins))
    return _FEW_TOSSES_DEVIATIONS * float(np.std([estimate.value for estimate in made])) if len(made) > 1 else None

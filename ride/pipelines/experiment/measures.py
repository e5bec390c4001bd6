"""Trips, real or simulated, summed by the quarter hour of their request, and the change in each measure between arms.

A table of trips here has the columns of `UsableTrips.rows`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from ride.pipelines.demand.pay_and_waits import WAIT
from ride.pipelines.results.experiment import Measure
from ride.pipelines.street.recorded import duty_spans
from ride.pipelines.trips.dates import FIRST_MONDAY
from ride.pipelines.windows import SLOTS
from ride.solvers.arrays import Bools, Floats, Ints, sums_by
from ride.solvers.demand.coverage import HOUR
from ride.solvers.experiment.randomisation import Estimate, relative_change
from ride.solvers.experiment.schedule import Schedule

QUARTER_MINUTES = 15


def minute_number(moment: pl.Expr) -> pl.Expr:
    """The minutes from the start of `FIRST_MONDAY`, with their fraction."""
    return (moment - pl.lit(FIRST_MONDAY).cast(pl.Datetime("us"))).dt.total_seconds() / 60


REQUEST_MINUTE = (minute_number(pl.col("start")) - WAIT.fill_null(0) / 60).floor().cast(pl.Int64)
"""A trip is priced when it is requested, which is known where its wait is."""


class Rate(NamedTuple):
    """A measure is an amount for each unit: trips for each quarter hour, say, or money for each trip."""

    amount: Floats
    units: Floats


@dataclass(frozen=True)
class Observed:
    """Each measure that the trips record, in some quarter hours."""

    quarters: Ints
    rates: dict[Measure, Rate]

    @classmethod
    def of(cls, trips: pl.DataFrame, quarters: Ints, names_drivers: bool) -> "Observed":
        """The trips that were requested in these quarter hours, which are in order."""
        quarter = trips.select(REQUEST_MINUTE // QUARTER_MINUTES).to_series().to_numpy()
        position = np.minimum(quarters.searchsorted(quarter), len(quarters) - 1)
        inside = quarters[position] == quarter

        def rate(value: pl.Expr) -> Rate:
            values = trips.select(value.cast(pl.Float64)).to_series().to_numpy()
            known = inside & ~np.isnan(values)
            return Rate(*(sums_by(position[known], own[known], len(quarters)) for own in (values, np.ones(len(known)))))

        count = np.bincount(position[inside], minlength=len(quarters)).astype(float)
        each_quarter = np.ones(len(quarters))
        prices = rate(pl.col("price"))
        mean_price = prices.amount.sum() / max(prices.units.sum(), 1)
        rates: dict[Measure, Rate] = {
            "trips": Rate(count, each_quarter),
            "revenue": Rate(prices.amount + mean_price * (count - prices.units), each_quarter),
            "mean_price": prices,
        }
        if 2 * (waits := rate(WAIT)).units.sum() > count.sum():
            rates["mean_wait"] = waits
        if names_drivers and 2 * trips["driver_id"].count() > len(trips):
            income = pl.col("driver_pay" if 2 * trips["driver_pay"].count() > len(trips) else "fare")
            rates["driver_hourly"] = Rate(rate(income).amount, _hours_on_duty(trips, quarters))
        return cls(quarters, rates)

    @property
    def slots(self) -> Ints:
        """Each quarter hour's hour of the week."""
        return self.quarters // HOUR % SLOTS

    def only(self, kept: Bools) -> "Observed":
        """Some of its quarter hours."""
        rates = {measure: Rate(rate.amount[kept], rate.units[kept]) for measure, rate in self.rates.items()}
        return Observed(self.quarters[kept], rates)

    def by_slot(self, measure: Measure) -> Floats:
        """The measure in each hour of the week, drawn toward its mean where little was seen."""
        amount, units = self.rates[measure]
        prior_units = 0.01 * units.sum() / len(np.unique(self.slots)) + 1e-9
        mean = amount.sum() / max(units.sum(), 1e-9)
        amounts = sums_by(self.slots, amount, SLOTS) + prior_units * mean
        return np.asarray(amounts / (sums_by(self.slots, units, SLOTS) + prior_units))

    def change(
        self, measure: Measure, schedule: Schedule, usual: Sequence[float] | None, washout: int
    ) -> Estimate | None:
        """What the new prices did to a measure, against its `usual` value in each hour of the week."""
        amount, units = self.rates[measure]
        counted = is_counted(self.quarters, schedule, washout)
        block = schedule.block_of(self.quarters // HOUR)[counted]
        expected = units if usual is None else units * np.asarray(usual)[self.slots]
        return relative_change(
            schedule, sums_by(block, amount[counted], len(schedule)), sums_by(block, expected[counted], len(schedule))
        )


def is_counted(quarters: Ints, schedule: Schedule, washout: int) -> Bools:
    """Whether each quarter hour lies in a block, and after its first `washout` minutes.

    Those are left out of every block, switch or none, so that what is counted does not depend on the tosses.
    """
    block = schedule.block_of(quarters // HOUR)
    return np.asarray((block >= 0) & ((quarters - HOUR * schedule.start[block]) * QUARTER_MINUTES >= washout))


def quarters_of(hours: Ints) -> Ints:
    """The quarter hours of these hours."""
    return np.asarray((HOUR * hours[:, None] + np.arange(HOUR)).ravel())


def overall_changes(today: Observed, new: Observed) -> Mapping[Measure, float]:
    """The change in each measure between two runs of the same hours."""
    changes = {}
    for measure, before in today.rates.items():
        after = new.rates.get(measure)
        if after and before.amount.sum() > 0 and after.units.sum() > 0:
            changes[measure] = float(
                after.amount.sum() / after.units.sum() / (before.amount.sum() / before.units.sum()) - 1
            )
    return changes


def _hours_on_duty(trips: pl.DataFrame, quarters: Ints) -> Floats:
    spans = duty_spans(trips.lazy()).select(minute_number(pl.col("start")), minute_number(pl.col("end")))
    starts, ends = (np.sort(column.to_numpy()) for column in spans)

    def minutes_until(moments: Floats) -> Floats:
        """The minutes on duty of all drivers together, up to each moment."""
        total = np.zeros(len(moments))
        for sign, times in ((1, starts), (-1, ends)):
            passed = times.searchsorted(moments)
            total += sign * (passed * (moments - starts[0]) - np.append(0, (times - starts[0]).cumsum())[passed])
        return total

    opening = QUARTER_MINUTES * quarters.astype(float)
    return np.maximum(minutes_until(opening + QUARTER_MINUTES) - minutes_until(opening), 0) / 60

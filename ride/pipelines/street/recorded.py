"""The trips that were recorded in a span of hours, and the shifts that their drivers worked."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
from polars.lazyframe.group_by import LazyGroupBy

from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.trips.dates import FIRST_MONDAY, DateRange
from ride.pipelines.trips.table import START
from ride.pipelines.windows import SLOTS
from ride.solvers.arrays import Floats
from ride.solvers.street.riders import Trips
from ride.solvers.street.world import Shifts

_FLEET_SPAN = timedelta(days=27)
_LONGEST_BREAK = timedelta(hours=1)
LEAST_SHARE_WITH_DRIVER = 0.9
_ROUNDINGS = (3600, 1800, 900, 600, 300)
_END = START + pl.duration(seconds=pl.col("seconds").fill_null(0))


def names_drivers(estimator: Estimator) -> bool:
    """Whether the files hold every trip, and nearly all of those with a driver's id."""
    trips = estimator.usable.trips.select(pl.col("driver_id").is_not_null().mean()).collect().item()
    return estimator.options["scale"] == 1 and trips >= LEAST_SHARE_WITH_DRIVER


def rounding_minutes(trips: pl.DataFrame) -> float:
    """The slot to which the publisher rounded these trips' starts. 0 if they are not rounded."""
    seconds = trips["start"].dt.epoch("s").to_numpy()
    return next((slot / 60 for slot in _ROUNDINGS if not (seconds % slot).any()), 0.0)


def trips_within(trips: pl.DataFrame, opening: datetime, travel: Floats) -> Trips:
    """Those that start in the hours from `opening`. One with no duration takes its pair's minutes of `travel`."""
    start = _minutes(trips["start"], opening)
    trips = trips.filter(within := (start >= 0) & (start < 60 * len(travel)))
    start = start[within]
    origin, destination = (trips[end].to_numpy().astype(np.int64) for end in ("origin", "destination"))
    own = trips["seconds"].to_numpy() / 60
    usual = travel[(start // 60).astype(np.int64), origin, destination]
    return Trips(start, origin, destination, np.where(np.isnan(own), usual, own))


def shifts_within(trips: pl.DataFrame, opening: datetime, minutes: int) -> Shifts:
    """Each driver's shifts in the `minutes` from `opening`. One who is on duty then starts at the next pickup."""
    spans = (
        _by_shift(trips.lazy())
        .agg(START.min(), end=_END.max(), zone=pl.col("origin").filter(opening < _END).first())
        .filter(pl.col("end") > opening, opening + timedelta(minutes=minutes) > START)
        .sort("start", "driver_id")
        .collect()
    )
    start = np.maximum(_minutes(spans["start"], opening), 0).astype(np.int64)
    end = np.ceil(_minutes(spans["end"], opening) + rounding_minutes(trips)).astype(np.int64)
    return Shifts(start, np.maximum(end, start + 1), spans["zone"].to_numpy().astype(np.int64))


def usual_fleet(estimator: Estimator) -> Floats:
    """The mean drivers on duty in each hour of the week, over the ordinary days of the last few weeks."""
    dates = estimator.dates
    if not estimator.outlook.is_flat:
        last = estimator.usable.extent(dates)[1]
        dates = dates.within(DateRange(last - _FLEET_SPAN, last, estimator.set_aside))
    days = estimator.usable.days(dates)
    spans = duty_spans(estimator.usable.rows(dates))
    monday = datetime.combine(FIRST_MONDAY, datetime.min.time())
    start, end = (_minutes(spans[name], monday).astype(np.int64) for name in ("start", "end"))
    week = 60 * SLOTS
    changes = np.bincount(start % week, minlength=week) - np.bincount(end % week, minlength=week)
    on_duty = changes.cumsum() + (end // week - start // week).sum()
    return np.asarray(on_duty.reshape(SLOTS, 60).mean(axis=1) / np.maximum(days.by_slot(days.covered), 0.25))


def duty_spans(trips: pl.LazyFrame) -> pl.DataFrame:
    """The `start` and `end` of each shift of these trips' drivers."""
    return _by_shift(trips).agg(START.min(), end=_END.max()).collect()


def _by_shift(trips: pl.LazyFrame) -> LazyGroupBy:
    """A driver is on duty during trips, and between two that are under an hour apart."""
    rested = (START - _END.cum_max().shift() >= _LONGEST_BREAK).fill_null(True).over("driver_id")
    ordered = trips.drop_nulls("driver_id").sort("driver_id", "start", "origin")
    return ordered.with_columns(shift=rested.cum_sum()).group_by("driver_id", "shift")


def _minutes(times: pl.Series, opening: datetime) -> Floats:
    return np.asarray((times - opening).dt.total_seconds().to_numpy() / 60)

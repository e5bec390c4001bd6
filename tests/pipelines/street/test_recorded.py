"""Shifts and rounded times, from recorded trips."""

from datetime import timedelta

import polars as pl

from ride.pipelines.street.recorded import rounding_minutes, shifts_within
from support.samples import MONDAY


def trips(*rows):
    """Each row is a driver, the minute after midnight, and the zone. Every trip takes ten minutes."""
    rows = [(driver, MONDAY + timedelta(minutes=minute), zone, 600.0) for driver, minute, zone in rows]
    return pl.DataFrame(rows, ["driver_id", "start", "origin", "seconds"], orient="row")


def test_a_driver_is_on_duty_between_trips_that_are_under_an_hour_apart():
    table = trips(("a", -21, 0), ("a", 11, 1), ("a", 80, 2), ("a", 160, 3), ("b", -50, 0), ("c", 180, 0), (None, 5, 0))
    shifts = shifts_within(table, MONDAY, 180)
    assert list(zip(shifts.start, shifts.end, shifts.zone, strict=True)) == [(0, 90, 1), (160, 170, 3)]
    assert len(shifts_within(table.clear(), MONDAY, 180)) == 0


def test_rounding_is_the_longest_slot_that_every_start_lies_on():
    assert [rounding_minutes(trips(("a", 0, 0), ("a", minute, 0))) for minute in (45, 30, 7)] == [15, 30, 0]

"""Ranges of days, and the count of quarter hours by which trips are placed in them."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import polars as pl

from ride.errors import InputError
from ride.pipelines.options.common import Dates, date_of
from ride.pipelines.trips.table import START

FIRST_MONDAY = date(1970, 1, 5)
QUARTER = ((START.dt.epoch("s") - (FIRST_MONDAY - date(1970, 1, 1)).days * 86_400) // 900).alias("quarter")
"""The quarter hour in which a trip starts, counted from `FIRST_MONDAY`."""
_QUARTERS_A_DAY = 96


@dataclass(frozen=True)
class DateRange:
    """Whole days, both ends included, less those `without`. None is no limit."""

    first: date | None = None
    last: date | None = None
    without: tuple[date, ...] = ()

    @classmethod
    def of(cls, options: Dates) -> "DateRange":
        """The days from `--from` to `--to`."""
        first = date_of(options["from_date"])
        last = date_of(options["to_date"])
        if first and last and first > last:
            raise InputError(f"--from {first} is after --to {last}. Swap them.")
        return cls(first, last)

    @classmethod
    def week_of(cls, monday: date) -> "DateRange":
        """The seven days from this Monday."""
        return cls(monday, monday + timedelta(days=6))

    def within(self, other: "DateRange") -> "DateRange":
        """The days that are in both ranges."""
        first = max(self.first or date.min, other.first or date.min)
        return DateRange(first, min(self.last or date.max, other.last or date.max), self.without + other.without)

    def holds(self, quarter: pl.Expr) -> pl.Expr:
        """Whether a `QUARTER` lies on one of these days."""
        day = quarter // _QUARTERS_A_DAY
        within = day.is_between(_day_number(self.first or date.min), _day_number(self.last or date.max))
        return within & ~day.is_in(list(map(_day_number, self.without))) if self.without else within


def _day_number(day: date) -> int:
    return (day - FIRST_MONDAY).days


def day_numbered(number: int) -> date:
    """The day that comes so many after `FIRST_MONDAY`."""
    return FIRST_MONDAY + timedelta(days=number)


def hour_number(moment: datetime) -> int:
    """The hours from the start of `FIRST_MONDAY` to that of this moment's hour."""
    return 24 * _day_number(moment.date()) + moment.hour


def hour_numbered(number: int) -> datetime:
    """The start of the hour that comes so many after that of `FIRST_MONDAY`."""
    return datetime.combine(FIRST_MONDAY, time()) + timedelta(hours=number)

"""The time that passed between a trip's start and its end, which differs from the wall clock's when clocks change."""

from datetime import timedelta

import polars as pl

from ride.data.files.values import ValueReader
from ride.data.sources import Source

_START = pl.col("start")
_END = pl.col("end")


def elapsed_seconds(cells: pl.DataFrame, times: pl.DataFrame, source: Source, reader: ValueReader) -> pl.Series:
    """The seconds from each `start` to its `end`. `times` has both in local time, and `cells` as they were written."""
    seconds = times.select(_seconds(_END - _START)).to_series()
    zone = source.clock_zone
    if not (zone or {"offset", "absolute"} & reader.examples.keys()):
        return seconds
    rows = (_near_clock_change(times["start"], zone) if zone else seconds.is_not_null()).arg_true()
    if rows.is_empty():
        return seconds
    start, end = (
        ValueReader(reader.spelling).instants(cells[name].gather(rows), zone, source.time_zone != "UTC")
        for name in ("start", "end")
    )
    exact = pl.select(_seconds(pl.lit(end - start))).to_series()
    if zone:
        exact = exact.fill_null(times[rows].select(_shortest(zone)).to_series())
    return seconds.scatter(rows, exact.fill_null(seconds.gather(rows)))


def _seconds(span: pl.Expr) -> pl.Expr:
    return span.dt.total_seconds().cast(pl.Float64)


def _near_clock_change(starts: pl.Series, zone: str) -> pl.Series:
    """Whether each start is within a day or so of a change. Only these rows are worth a second reading."""
    days = starts.dt.date()
    distinct = days.unique().drop_nulls()
    before, after = (
        (distinct + timedelta(days=shift)).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone).dt.to_string("%z")
        for shift in (-1, 3)
    )
    return days.is_in(distinct.filter(before != after).implode())


def _shortest(zone: str) -> pl.Expr:
    """A time in the repeated hour of autumn has two readings. Take those that give the shortest possible trip."""
    starts, ends = (
        [
            time.dt.replace_time_zone(zone, ambiguous=pl.lit(which), non_existent="null")
            for which in ("earliest", "latest")
        ]
        for time in (_START, _END)
    )
    return pl.min_horizontal(pl.when(end >= start).then(_seconds(end - start)) for start in starts for end in ends)

"""Cells to numbers, times, flags and ids, however the program that saved them spelt them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import polars as pl

MISSING = ["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n", "-"]
_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "accepted"], True) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0", "refused"], False
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = (
    r"(?i)^(?<first>\d{1,4}|[a-z]{3,9})(?<mark>[-/.年 ])\s*(?<second>\d{1,2}|[a-z]{3,9})[-/.月, ]+(?<third>\d{1,4})日?"
    r"(?:[T ,]+(?<hour>\d{1,2}):(?<minute>\d\d?)(?::(?<sec>\d\d?)(?:[.,]\d+)?)?\s*(?:(?<half>[ap])\.?m\.?)?)?"
    r"\s*(?<zone>z|utc|gmt|c[sd]t|e[sd]t|[+-]\d\d(?::?\d\d)?)?$"
)
_EXCEL_DAY_OF_UNIX_EPOCH = 25569
_EARLIEST, _LATEST = datetime(1900, 1, 1), datetime(2200, 1, 1)
_TEXT = pl.col("text")


@dataclass(frozen=True)
class Spelling:
    """The two conventions that a single cell cannot settle."""

    day_first: bool = False
    decimal_comma: bool = False


@dataclass
class ValueReader:
    """Reads columns under one spelling. It counts what it cannot read, and the cells that prove a spelling."""

    spelling: Spelling = field(default_factory=Spelling)
    unreadable: Counter[str] = field(default_factory=Counter)
    evidence: Counter[str] = field(default_factory=Counter)

    def numbers(self, cells: pl.Series) -> pl.Series:
        numbers = cells.cast(pl.Float64, strict=False)
        if cells.dtype == pl.String and (self.spelling.decimal_comma or numbers.null_count() > cells.null_count()):
            numbers = _by_distinct(cells, self._spelt_numbers)
        return self.counted(cells, numbers.set(~numbers.is_finite(), None))

    def times(self, cells: pl.Series, utc_offset_hours: int = 0) -> pl.Series:
        offset = timedelta(hours=utc_offset_hours)
        if isinstance(cells.dtype, pl.Datetime):
            times = cells.dt.replace_time_zone(None).dt.cast_time_unit("us")
            times = times + offset if cells.dtype.time_zone == "UTC" else times
        elif cells.dtype == pl.Date:
            times = cells.cast(pl.Datetime("us"))
        else:
            times = self._spelt_times(cells.cast(pl.String), offset)
        return self.counted(cells, times.set(~times.is_between(_EARLIEST, _LATEST, closed="left"), None))

    def flags(self, cells: pl.Series) -> pl.Series:
        word = _TEXT.str.to_lowercase().replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
        return self.counted(cells, _by_distinct(cells.cast(pl.String), lambda text: text.select(word).to_series()))

    def labels(self, cells: pl.Series) -> pl.Series:
        """Ids as text. A spreadsheet's `8.0` is `8`, and its `1.76E+13` has lost the id."""
        if cells.dtype.is_float():
            return self.counted(cells, cells.cast(pl.Int64, strict=False).cast(pl.String))
        text = cells.cast(pl.String)
        if not (text.str.contains(r"[^0-9a-f]") | (text == "")).any():
            return text
        bare = _TEXT.str.strip_chars().str.replace(r"^(\d+)[.,]0+$", "$1")
        usable = ~bare.str.to_lowercase().is_in(MISSING) & ~bare.str.contains(r"^\d[.,]\d+[eE]\+\d+$")
        return self.counted(cells, text.to_frame("text").select(pl.when(usable).then(bare)).to_series())

    def counted(self, cells: pl.Series, values: pl.Series) -> pl.Series:
        """Pass on `values`, counting each that is null although its cell held something."""
        if values.null_count() > cells.null_count():
            lost = cells.filter(values.is_null()).drop_nulls().cast(pl.String).str.strip_chars().str.to_lowercase()
            self.unreadable += Counter({cells.name: int((~lost.is_in(MISSING)).sum())})
        return values

    def _spelt_numbers(self, text: pl.DataFrame) -> pl.Series:
        bare = _TEXT.str.replace_all(r"[\s'$¥￥€£元]|USD|CNY|RMB", "").str.replace("\u2212", "-", literal=True)
        text = text.select(bare.str.replace(r"^\((.*)\)$", "-$1"))
        spelt = {}
        for name, group, point in (("decimal_point", ",", r"\."), ("decimal_comma", r"\.", ",")):
            valid = _TEXT.str.contains(rf"^[+-]?([1-9]\d{{0,2}}({group}\d{{3}})+|\d*)({point}\d*)?([eE][+-]?\d+)?$")
            digits = _TEXT.str.replace_all(group, "").str.replace(point, ".")
            spelt[name] = pl.when(valid).then(digits.cast(pl.Float64, strict=False))
        readings = text.select(**spelt)
        return self._choose(readings, "decimal_comma" if self.spelling.decimal_comma else "decimal_point")

    def _spelt_times(self, cells: pl.Series, offset: timedelta) -> pl.Series:
        if (cells.str.len_bytes() == 19).all() and cells.str.starts_with("20").all():
            plain = cells.str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="us", strict=False)
            if plain.null_count() == cells.null_count():
                return plain
        return _by_distinct(cells, lambda text: self._calendar_times(text, offset).fill_null(_counts(text, offset)))

    def _calendar_times(self, text: pl.DataFrame, offset: timedelta) -> pl.Series:
        parts = text.select(_TEXT.str.replace_all(r"\s", " ").str.extract_groups(_DATE)).unnest("text")
        readings = parts.select(month_first=_assemble(False, offset), day_first=_assemble(True, offset))
        return self._choose(readings, "day_first" if self.spelling.day_first else "month_first")

    def _choose(self, readings: pl.DataFrame, chosen: str) -> pl.Series:
        """One of two readings of the same cells. A cell that has only one of them is evidence for it."""
        for name, other in (readings.columns, readings.columns[::-1]):
            self.evidence[name] += int((readings[name].is_not_null() & readings[other].is_null()).sum())
        return readings[chosen]


def proven_spelling(evidence: Counter[str]) -> Spelling:
    return Spelling(
        evidence["day_first"] > evidence["month_first"], evidence["decimal_comma"] > evidence["decimal_point"]
    )


def _by_distinct(cells: pl.Series, read: Callable[[pl.DataFrame], pl.Series]) -> pl.Series:
    """Read each distinct cell once: a city's times and fares repeat thousands of times."""
    distinct = cells.unique().drop_nulls()
    values = read(distinct.str.strip_chars().to_frame("text"))
    if distinct.is_empty():
        return values.clear(len(cells))
    return cells.replace_strict(distinct, values, default=None, return_dtype=values.dtype)


def _assemble(day_first: bool, offset: timedelta) -> pl.Expr:
    """The time that the groups of `_DATE` spell. `day_first` matters only to a date such as 01/02/2019."""
    first, second, third, half = pl.col("first"), pl.col("second"), pl.col("third"), pl.col("half").str.to_lowercase()
    year_first = first.str.contains(r"^\d{4}")
    leading_day = second.str.contains(r"\D") | (~first.str.contains(r"\D") & ((pl.col("mark") == ".") | day_first))
    year = pl.when(year_first).then(first).otherwise(third).cast(pl.Int32, strict=False)
    year = pl.when(~year_first & (third.str.len_chars() == 2)).then(year + 2000).otherwise(year)
    month = pl.when(year_first | leading_day).then(second).otherwise(first).str.to_lowercase().str.head(3)
    month = month.replace(_MONTHS, [str(number) for number in range(1, 13)])
    day = pl.when(year_first).then(third).when(leading_day).then(first).otherwise(second)
    hour = pl.col("hour").cast(pl.Int32, strict=False).fill_null(0)
    hour = pl.when(half.is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * (half == "p").cast(pl.Int32))
    clock = pl.format("{}:{}:{}", hour, pl.col("minute").fill_null("0"), pl.col("sec").fill_null("0"))
    spelt = pl.format("{}-{}-{} {}", year, month, day, clock)
    time = spelt.str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="us", strict=False)
    return pl.when(pl.col("zone").str.contains(r"(?i)^(z|utc|gmt|\+00(:?00)?)$")).then(time + offset).otherwise(time)


def _counts(text: pl.DataFrame, offset: timedelta) -> pl.Series:
    """Times given as a number: Excel's days, or Unix time in seconds or any finer unit."""
    number = _TEXT.str.replace(r"^(\d{5}),(\d+)$", "$1.$2").str.replace_all(r"[,\s]", "").cast(pl.Float64, strict=False)
    seconds = pl.when(number.is_between(36_526, 73_050)).then((number - _EXCEL_DAY_OF_UNIX_EPOCH) * 86_400)
    for unit in (1, 1e3, 1e6, 1e9):
        seconds = seconds.when((number / unit).is_between(9e8, 5e9)).then(number / unit + offset.total_seconds())  # type: ignore[assignment]
    return text.select((seconds.round().cast(pl.Int64) * 1_000_000).cast(pl.Datetime("us"))).to_series()

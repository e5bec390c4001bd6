"""Cells to numbers, times, flags and ids, however the program that saved them spelt them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from string import ascii_letters
from typing import cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ride.data.files.clocks import EXCEL_DAY_ZERO, SECONDS_IN, UTC_NAMES, ZONE, is_utc, offset_minutes, spelt_seconds
from ride.data.files.spelling import Spelling

MISSING = ["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n", "-"]
_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "accepted"], True) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0", "refused"], False
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = (
    r"(?i)^(?<first>\d{1,4}|[a-z]{3,9})(?<mark>[-/.年 ])\s*(?<second>\d{1,2}|[a-z]{3,9})[-/.月, ]+(?<third>\d{1,4})日?"
    r"(?:[T ,]+(?<hour>\d{1,2}):(?<minute>\d\d?)(?::(?<sec>\d\d?)(?:[.,]\d+)?)?\s*(?:(?<half>[ap])\.?m\.?)?)?"
    rf"\s*(?:(?<zone>{ZONE})(?: [a-z]{{3,4}})?)?$"
)
_COMPACT_TIME = r"^20\d\d(0[1-9]|1[0-2])[0-3]\d[T ]?[0-2]\d([0-5]\d){0,2}$"
LONG_RUN = 200
_EXCEL_DAY_OF_UNIX_EPOCH = 25569
_EARLIEST, _LATEST = datetime(1900, 1, 1), datetime(2200, 1, 1)
_TEXT = pl.col("text")


@dataclass
class ValueReader:
    """Parses columns under one `Spelling`. A cell that cannot be read becomes null, and is counted by column."""

    spelling: Spelling = field(default_factory=Spelling)
    unreadable: Counter[str] = field(default_factory=Counter)
    evidence: Counter[str] = field(default_factory=Counter)
    """Counts of cells that read only one way: `day_first`, `month_first`, `decimal_comma` or `decimal_point`."""
    examples: dict[str, str] = field(default_factory=dict)
    """Where there are any: a `date` and a `number` that read either way, an `absolute` time, which is in UTC, a
    time with another `offset`, and a `non_ascii` id."""
    mended: Counter[str] = field(default_factory=Counter)
    """Counts of values that were put right, by their fault."""
    unreadable_runs: dict[str, int] = field(default_factory=dict)
    """For a column of numbers, the row where a long run of text begins."""

    def add(self, other: "ValueReader") -> None:
        """Add another reader's counts and examples to this one's."""
        self.unreadable += other.unreadable
        self.evidence += other.evidence
        self.mended += other.mended
        self.examples = other.examples | self.examples

    def numbers(self, cells: pl.Series, unit: str | None = None) -> pl.Series:
        """The cells as finite floats or nulls. Currency signs, thousands separators and (negatives) are understood.

        With a `unit` of seconds, minutes or hours, so are lengths of time such as 0:12:30, which come in that unit.
        """
        numbers = cells.cast(pl.Float64, strict=False)
        if cells.dtype == pl.String and (self.spelling.decimal_comma or numbers.null_count() > cells.null_count()):
            numbers = _by_distinct(cells, self._spelt_numbers)
            if unit and numbers.null_count() > cells.null_count():
                numbers = numbers.fill_null(_by_distinct(cells, partial(spelt_seconds, unit=unit)) / SECONDS_IN[unit])
            if numbers.null_count() >= cells.null_count() + LONG_RUN:
                lost = numbers.is_null() & ~cells.str.strip_chars().str.to_lowercase().is_in(MISSING)
                if (run := long_run(lost.arg_true().to_numpy())) is not None:
                    self.unreadable_runs[cells.name] = run
        elif cells.dtype == pl.String:
            self.evidence["decimal_point"] += int(cells.head(500).str.contains(r"\.(\d\d?|\d{4,})$|^-?0\.").sum())
        finite = numbers.is_finite()
        return self.counted(cells, numbers if finite.all() else numbers.set(~finite, None))

    def times(self, cells: pl.Series, zone: str = "UTC") -> pl.Series:
        """The cells as local times with no zone. Unix times and those with an offset are converted to `zone`.

        If `zone` is UTC, a time with an offset is kept as written.
        """
        if isinstance(cells.dtype, pl.Datetime):
            if cells.dtype.time_zone and len(first := cells.drop_nulls().head(1).cast(pl.String)):
                self.examples.setdefault("absolute" if is_utc(cells.dtype.time_zone) else "offset", first.item())
            moved = cells.dt.convert_time_zone(zone) if cells.dtype.time_zone and zone != "UTC" else cells
            times = moved.dt.replace_time_zone(None).dt.cast_time_unit("us")
        elif cells.dtype == pl.Date:
            times = cells.cast(pl.Datetime("us"))
        else:
            times = self._spelt_times(cells.cast(pl.String), zone)
        return self.counted(cells, times.set(~times.is_between(_EARLIEST, _LATEST, closed="left"), None))

    def instants(self, cells: pl.Series, zone: str | None, utc_is_true: bool) -> pl.Series:
        """The cells as times in UTC, with no zone. Null where a cell does not give its offset.

        Unix times and those labelled UTC count only if `utc_is_true`. `zone` settles an abbreviation such as CST.
        """
        if isinstance(cells.dtype, pl.Datetime):
            if not cells.dtype.time_zone or (is_utc(cells.dtype.time_zone) and not utc_is_true):
                return pl.Series(dtype=pl.Datetime("us")).clear(len(cells))
            return cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None).dt.cast_time_unit("us")

        def read(text: pl.DataFrame) -> pl.Series:
            text = _spelt_out(text)
            written = _assemble(bool(self.spelling.day_first), "UTC")
            instant = written - pl.duration(minutes=offset_minutes(pl.col("zone"), zone or "UTC"))
            if utc_is_true:
                return _date_parts(text).select(instant).to_series().fill_null(_counts(text, "UTC")[1])
            return _date_parts(text).select(pl.when(~pl.col("zone").str.contains(UTC_NAMES)).then(instant)).to_series()

        return _by_distinct(cells.cast(pl.String), read)

    def times_of_day(self, cells: pl.Series) -> pl.Series:
        """The cells as durations since midnight, or nulls: from text such as 20:05 or 8:05 PM, or from digits.

        Digits are a whole hour, unless the file has longer ones such as 0830. Then 7 is 00:07.
        """

        def read(text: pl.DataFrame) -> pl.Series:
            digits = text["text"].str.extract(r"^(\d{1,6})(?:[.,]0+)?$")
            self._weigh_clocks(digits.drop_nulls())
            padded = pl.lit(digits).str.zfill(self.spelling.clock_digits).str.pad_end(6, "0")
            day_share = pl.when(_TEXT.str.contains(r"^0?\.\d*[1-9]")).then(_TEXT.cast(pl.Float64, strict=False))
            clock = pl.coalesce(
                padded.str.replace(r"(\d\d)(\d\d)(\d\d)", "$1:$2:$3"),
                _TEXT.str.replace(EXCEL_DAY_ZERO, "").str.replace(r"(?i)^(\d\d??)[.h]?(\d\d)?(\s*[ap]m)$", "$1:$2$3"),
            )
            clock = clock.str.replace(r"(?i):(\s*[ap]m)$", ":00$1")
            dated = text.select(text=pl.when(clock.str.contains(":")).then("2000-01-01 " + clock))
            spelt = _date_parts(dated).select(_assemble(False, "UTC") - datetime(2000, 1, 1)).to_series()
            others = pl.coalesce(
                pl.when(clock.str.contains(r"^24:00(:00)?$")).then(pl.duration(days=1)),
                pl.duration(seconds=(86_400 * day_share).round().cast(pl.Int64)),
            )
            return spelt.fill_null(text.select(others).to_series())

        return _by_distinct(cells.cast(pl.String), read)

    def _weigh_clocks(self, digits: pl.Series) -> None:
        number = digits.cast(pl.Int64)
        is_long = (digits.str.len_chars() > 2) | (number > 24)
        self.evidence["clock_4"] += int(is_long.sum())
        self.evidence["clock_6"] += int((digits.str.len_chars() > 4).sum())
        self.evidence["no_clock"] += int((number % 100 >= 60).sum())

    def texts(self, cells: pl.Series) -> pl.Series:
        """The cells as text, just as they are."""
        return cells.cast(pl.String)

    def flags(self, cells: pl.Series) -> pl.Series:
        """The cells as booleans or nulls, from words such as true, yes, 1 and accepted, and their opposites."""
        if cells.dtype == pl.String and ((true := cells == "true") | (cells == "false")).all():
            return true
        word = _TEXT.str.to_lowercase().replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
        return self.counted(cells, _by_distinct(cells.cast(pl.String), lambda text: text.select(word).to_series()))

    def labels(self, cells: pl.Series) -> pl.Series:
        """The cells as ids in text. A spreadsheet's `8.0` becomes `8`, and `1.76E+13`, which has lost digits, null."""
        if cells.dtype.is_float():
            ids = cells.cast(pl.Int64, strict=False).cast(pl.String)
            if (fractional := ((cells != cells.floor()) & cells.is_finite()).fill_null(False)).any():
                ids = cells.cast(pl.String).zip_with(fractional, ids)
            return self.counted(cells, ids)
        text = cells.cast(pl.String)
        if _are_plain_ids(text):
            return text
        if len(foreign := text.filter(text.str.len_bytes() != text.str.len_chars())):
            self.examples.setdefault("non_ascii", foreign[0])
        bare = _TEXT.str.strip_chars().str.replace(r"^(\d+)[.,]0+$", "$1")
        bare = (
            pl.when(bare.str.contains(r"^\d{1,3}([,.\xa0\u202f]\d{3}){2,}$"))
            .then(bare.str.replace_all(r"\D", ""))
            .otherwise(bare)
        )
        # In exponent form an id survives only if every digit does.
        number = bare.str.replace(",", ".").cast(pl.Float64, strict=False)
        whole = bare.str.extract(r"^\d[.,](\d+)[eE]\+\d+$").str.len_chars() >= bare.str.extract(r"[eE]\+(\d+)$").cast(
            pl.Int64, strict=False
        )
        bare = (
            pl.when(whole | (bare.str.contains(r"^\d([.,]\d*)?[eE]\+0?[0-3]$")))
            .then(number.round().cast(pl.Int64, strict=False).cast(pl.String))
            .otherwise(bare)
        )
        usable = ~bare.str.to_lowercase().is_in(MISSING) & ~bare.str.contains(r"^\d[.,]\d+[eE]\+\d+$")
        return self.counted(cells, text.to_frame("text").select(pl.when(usable).then(bare)).to_series())

    def counted(self, cells: pl.Series, values: pl.Series) -> pl.Series:
        """Return `values`, adding to `unreadable` each that is null although its cell held something."""
        if values.null_count() > cells.null_count():
            lost = cells.filter(values.is_null()).drop_nulls().cast(pl.String).str.strip_chars().str.to_lowercase()
            self.unreadable += Counter({cells.name: int((~lost.is_in(MISSING)).sum())})
        return values

    def _spelt_numbers(self, text: pl.DataFrame) -> pl.Series:
        bare = _TEXT.str.normalize("NFKC").str.replace_all(r"[\s'$¥€£元]|USD|CNY|RMB", "").str.replace("\u2212", "-")
        cleaned = text.select(bare.str.replace(r"^\((.*)\)$", "-$1").str.replace(r"^(\d.*)-$", "-$1"))
        spelt = {}
        for name, group, point in (("decimal_point", ",", r"\."), ("decimal_comma", r"\.", ",")):
            valid = _TEXT.str.contains(rf"^[+-]?([1-9]\d{{0,2}}({group}\d{{3}})+|\d*)({point}\d*)?([eE][+-]?\d+)?$")
            digits = _TEXT.str.replace_all(group, "").str.replace(point, ".")
            spelt[name] = pl.when(valid).then(digits.cast(pl.Float64, strict=False))
        usual, other = self._weigh("number", text, cleaned.select(**spelt))
        return other.fill_null(usual) if self.spelling.decimal_comma else usual.fill_null(other)

    def _spelt_times(self, cells: pl.Series, zone: str) -> pl.Series:
        if (cells.str.len_bytes() == 19).all() and cells.str.starts_with("20").all():
            plain = cells.str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="us", strict=False)
            if plain.null_count() == cells.null_count():
                return plain
        return _by_distinct(cells, lambda text: self._distinct_times(text, zone))

    def _distinct_times(self, text: pl.DataFrame, zone: str) -> pl.Series:
        text = _spelt_out(text)
        parts = _date_parts(text)
        readings = parts.select(month_first=_assemble(False, zone), day_first=_assemble(True, zone))
        month_first, day_first = self._weigh("date", text, readings)
        dated = day_first if self.spelling.day_first else month_first
        if not dated.has_nulls() and not parts["zone"].count():
            return dated
        excel, unix = _counts(text, zone)
        absolute = text["text"].filter(unix.is_not_null() | parts["zone"].str.contains(UTC_NAMES))
        if len(absolute):
            self.examples.setdefault("absolute", str(absolute.min()))
        if len(zoned := text["text"].filter(~parts["zone"].str.contains(UTC_NAMES))):
            self.examples.setdefault("offset", str(zoned.min()))
        return dated.fill_null(excel).fill_null(unix)

    def _weigh(self, kind: str, text: pl.DataFrame, readings: pl.DataFrame) -> list[pl.Series]:
        """Return both readings of the same cells, counting a cell that has only one as evidence for that one."""
        one, other = readings.get_columns()
        for own, rival in ((one, other), (other, one)):
            self.evidence[own.name] += int((own.is_not_null() & rival.is_null()).sum())
        if len(either := text["text"].filter(one != other)):
            self.examples.setdefault(kind, str(either.min()))
        return [one, other]


def long_run(positions: NDArray[np.integer]) -> int | None:
    """Where the first run of `LONG_RUN` consecutive integers in the sorted `positions` begins, or None."""
    firsts = np.flatnonzero(
        positions[LONG_RUN - 1 :] - positions[: max(len(positions) - LONG_RUN + 1, 0)] == LONG_RUN - 1
    )
    return int(positions[firsts[0]]) if len(firsts) else None


def _are_plain_ids(text: pl.Series) -> bool:
    """Whether no cell needs mending or stands for a missing value, which is far quicker to tell than to mend."""
    if text.null_count() == len(text):
        return True
    joined: bytes = text.str.join("").cast(pl.Binary).item()
    shortest = cast(int, text.str.len_bytes().min())
    beyond_hex = joined.translate(None, b"0123456789abcdef")
    if not beyond_hex:
        return shortest > 0
    return shortest > max(map(len, MISSING)) and not beyond_hex.translate(None, f"{ascii_letters}-_".encode())


def _by_distinct(cells: pl.Series, read: Callable[[pl.DataFrame], pl.Series]) -> pl.Series:
    """Read each distinct cell once: a city's times and fares repeat thousands of times."""
    distinct = cells.unique().drop_nulls()
    values = read(distinct.str.strip_chars().to_frame("text"))
    if distinct.is_empty():
        return values.clear(len(cells))
    return values.gather(cells.cast(pl.Enum(distinct)).to_physical())


def _spelt_out(text: pl.DataFrame) -> pl.DataFrame:
    """A column of times such as 2019070108, with separators. One such number alone could be a Unix time."""
    is_compact = _TEXT.str.contains(_COMPACT_TIME)
    if not text.select((is_compact | ~_TEXT.str.contains(r"^\d{10}$")).all()).item():
        return text
    digits = _TEXT.str.replace(r"\D", "").str.pad_end(14, "0")
    spelt = digits.str.replace(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)", "$1-$2-$3 $4:$5:$6")
    return text.select(text=pl.when(is_compact).then(spelt).otherwise(_TEXT))


def _date_parts(text: pl.DataFrame) -> pl.DataFrame:
    return text.select(_TEXT.str.replace_all(r"\s", " ").str.extract_groups(_DATE)).unnest("text")


def _assemble(day_first: bool, zone: str) -> pl.Expr:
    """The time that the groups of `_DATE` spell. `day_first` matters only to a date such as 01/02/2019."""
    first = pl.col("first")
    second = pl.col("second")
    third = pl.col("third")
    half = pl.col("half").str.to_lowercase()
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
    if zone == "UTC":
        return time
    return _local(time - pl.duration(minutes=offset_minutes(pl.col("zone"), zone)), zone).fill_null(time)


def _counts(text: pl.DataFrame, zone: str) -> list[pl.Series]:
    """Times given as a number: Excel's days, which are local, and Unix time in seconds or any finer unit."""
    digits = _TEXT.str.replace(r"^(\d{5}|\d{10}),(\d+)$", "$1.$2").str.replace(r"^(\d)\.(\d{3})\.(\d{3})\.", "$1$2$3")
    number = digits.str.replace_all(r"[,\s]", "").cast(pl.Float64, strict=False)
    excel = pl.when(number.is_between(36_526, 73_050)).then((number - _EXCEL_DAY_OF_UNIX_EPOCH) * 86_400)
    unix = pl.coalesce(pl.when((number / unit).is_between(9e8, 5e9)).then(number / unit) for unit in (1, 1e3, 1e6, 1e9))
    local, instant = ((seconds.round().cast(pl.Int64) * 1_000_000).cast(pl.Datetime("us")) for seconds in (excel, unix))
    return text.select(excel=local, unix=_local(instant, zone)).get_columns()


def _local(utc: pl.Expr, zone: str) -> pl.Expr:
    return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)

"""Text that tells of the clock: a time's offset from UTC, and a length of time such as 0:12:30."""

import re
from datetime import datetime
from functools import cache

import polars as pl

from ride.errors import InputError

UTC_NAMES = r"(?i)^(z|utc|gmt|[+-]00(:?00)?)$"
_UTC_ZONES = re.compile(r"(Etc/)?(UTC|UCT|GMT([+-]?0)?|Greenwich|Universal|Zulu)|[+-]00:00")
# Hours east of UTC. An abbreviation with several meanings has its commonest here.
_ABBREVIATIONS = {
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "cst": -6,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
    "akdt": -8,
    "akst": -9,
    "hst": -10,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "msk": 3,
    "hkt": 8,
    "sgt": 8,
    "jst": 9,
    "kst": 9,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}
ZONE = "|".join(["z", "utc", "gmt", *_ABBREVIATIONS, r"[+-]\d\d(?::?\d\d)?"])
"""The pattern of what may follow a time to give its zone."""
EXCEL_DAY_ZERO = r"^1899-12-3[01][ T]"
"""The date that a workbook's cell has when it holds only a time."""
_AMOUNT = r"\d+(?:[.,]\d+)?"
_CLOCK = (
    r"(?i)^(?<minus>-)?(?:(?<days>\d+)\s*d(?:ays?)?,?\s*)?"
    r"(?:(?<hours>\d+):)?(?<minutes>\d+):(?<seconds>[0-5]?\d(?:[.,]\d+)?)$"
)
_WORDS = (
    rf"(?i)^(?<minus>-)?p?(?:(?<days>{_AMOUNT})\s*d(?:ays?)?,?\s*)?t?(?:(?<hours>{_AMOUNT})\s*h(?:ours?|rs?)?,?\s*)?"
    rf"(?:(?<minutes>{_AMOUNT})\s*m(?:in(?:ute)?s?)?,?\s*)?(?:(?<seconds>{_AMOUNT})\s*s(?:ec(?:ond)?s?)?)?$"
)
SECONDS_IN = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}


def is_utc(zone: str) -> bool:
    """Whether a column's time zone is UTC, under any of its names."""
    return bool(_UTC_ZONES.fullmatch(zone))


def known_time_zone(name: str | None) -> str | None:
    """The value of `--timezone`. An unknown one is refused."""
    try:
        pl.Series([0], dtype=pl.Datetime("us", "UTC")).dt.convert_time_zone(name or "UTC")
    except pl.exceptions.PolarsError:
        raise InputError(f"--timezone {name!r} is unknown. Give a name such as America/Chicago.") from None
    return name


def offset_minutes(written: pl.Expr, zone: str) -> pl.Expr:
    """The minutes east of UTC that a `ZONE` gives, or null. `zone` settles whether CST is Chicago's or China's."""
    spelt = written.str.to_lowercase().replace(_offsets(zone)).str.replace(UTC_NAMES, "+00")
    offset = spelt.str.replace(":", "").str.pad_end(5, "0").cast(pl.Int64, strict=False)
    return offset.sign() * (offset.abs() // 100 * 60 + offset.abs() % 100)


@cache
def _offsets(zone: str) -> dict[str, str]:
    seasons = pl.Series([datetime(2020, 1, 15), datetime(2020, 7, 15)]).dt.replace_time_zone(zone)
    own = zip(seasons.dt.to_string("%Z").str.to_lowercase(), seasons.dt.to_string("%z"), strict=True)
    return {name: f"{hours:+03}" for name, hours in _ABBREVIATIONS.items()} | dict(own)


def spelt_seconds(text: pl.DataFrame, unit: str) -> pl.Series:
    """The seconds in each `text` such as 0:12:30, 0 days 00:12:30, PT12M30S or 12.5 mins. Null for any other.

    12:30 is minutes and seconds, unless `unit` is hours.
    """
    bare = text["text"].str.replace(EXCEL_DAY_ZERO, "")
    clock, words = (bare.str.extract_groups(pattern).struct.unnest() for pattern in (_CLOCK, _WORDS))
    amounts = [
        pl.col(name).str.replace(",", ".").cast(pl.Float64, strict=False) * seconds
        for name, seconds in SECONDS_IN.items()
    ]
    sign = pl.when(pl.col("minus").is_null()).then(1).otherwise(-1)
    total = pl.when(pl.coalesce(amounts).is_not_null()).then(pl.sum_horizontal(amounts) * sign)
    scale = pl.when(pl.col("hours").is_null() & (unit == "hours")).then(60).otherwise(1)
    return clock.select(total * scale).to_series().fill_null(words.select(total).to_series())

"""The publishers' layouts, and how a table is recognised as one of them.

A source maps fields to the names that files give them. A field is a column of the trip table, or one from which
`ride.data.convert` derives such a column: `end`, `minutes`, `miles`, `metres`, `total`, `tip`, `combo_type`,
`origin_point`, `destination_point`, and charges named `fee_*`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ride.errors import InputError


@dataclass(frozen=True)
class Source:
    name: str
    city: str
    currency: str
    fields: dict[str, tuple[str, ...]]
    marks: tuple[str, ...] = ()
    """Names of which a file must have one, to tell this source from a later one with the same start column."""
    datum: str = "wgs84"
    utc_offset_hours: int = 0
    """Added to Unix times and to times labelled UTC. It is 0 where such values already hold local time."""


@dataclass(frozen=True)
class Layout:
    source: Source
    columns: dict[str, int]
    """The position in the file of each field that it has."""


def _both_ends(field: str, *patterns: str) -> dict[str, tuple[str, ...]]:
    return {
        f"{end}_{field}": tuple(pattern.format(word) for pattern in patterns)
        for end, word in (("origin", "pickup"), ("destination", "dropoff"))
    }


CHICAGO_TNP = Source(
    "chicago-tnp",
    "Chicago",
    "US dollars",
    {
        "trip_id": ("trip_id", "unique_key"),
        "driver_id": ("taxi_id",),
        "start": ("trip_start_timestamp",),
        "seconds": ("trip_seconds",),
        "miles": ("trip_miles",),
        "fare": ("fare",),
        "tip": ("tip", "tips"),
        "fee_additional": ("additional_charges",),
        "fee_tolls": ("tolls",),
        "fee_extras": ("extras",),
        "total": ("trip_total",),
        "shared": ("shared_trip_authorized",),
        **_both_ends("area", "{}_community_area"),
        **_both_ends("lat", "{}_centroid_latitude", "{}_latitude"),
        **_both_ends("lng", "{}_centroid_longitude", "{}_longitude"),
        **_both_ends("point", "{}_centroid_location", "{}_location"),
    },
)
CHICAGO_TAXI = replace(CHICAGO_TNP, name="chicago-taxi", marks=("taxi_id", "company", "payment_type", "tips", "extras"))
HAIKOU = Source(
    "didi-haikou",
    "Haikou",
    "yuan",
    {
        "trip_id": ("order_id",),
        "driver_id": ("driver_id",),
        "start": ("departure_time",),
        "minutes": ("normal_time",),
        "metres": ("start_dest_distance",),
        "fare": ("pre_total_fee",),
        "combo_type": ("combo_type",),
        "origin_lng": ("starting_lng",),
        "origin_lat": ("starting_lat",),
        "destination_lng": ("dest_lng",),
        "destination_lat": ("dest_lat",),
    },
    marks=("starting_lng", "pre_total_fee", "start_dest_distance"),
    datum="gcj02",
)
CHENGDU = Source(
    "didi-chengdu",
    "Chengdu",
    "the file's reward units",
    {
        "trip_id": ("order_id", "订单ID", "订单号"),
        "start": ("ride_start_time", "start_time", "start_timestamp", "begin_time", "开始计费时间"),
        "end": ("ride_stop_time", "ride_end_time", "end_time", "stop_time", "end_timestamp", "结束计费时间"),
        "origin_lng": ("pickup_longitude", "pickup_lng", "pickup_lon", "start_lng", "start_lon", "上车位置经度"),
        "origin_lat": ("pickup_latitude", "pickup_lat", "start_lat", "上车位置纬度"),
        "destination_lng": ("dropoff_longitude", "dropoff_lng", "dropoff_lon", "end_lng", "end_lon", "下车位置经度"),
        "destination_lat": ("dropoff_latitude", "dropoff_lat", "end_lat", "下车位置纬度"),
        "fare": ("reward", "reward_units", "reward_unit", "fare", "price"),
    },
    datum="gcj02",
    utc_offset_hours=8,
)
SOURCES = (CHICAGO_TAXI, CHICAGO_TNP, HAIKOU, CHENGDU)

_HAIKOU_PREFIX = re.compile(r"^\W*dwv.order.make.haikou.\d+\W*", re.IGNORECASE)
_CHENGDU_LNG, _CHENGDU_LAT = re.compile(r"10[2-5][.,]\d+"), re.compile(r"(29|3[01])[.,]\d+")


def squash(name: str) -> str:
    """A column name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", _HAIKOU_PREFIX.sub("", name)).casefold()


def recognise(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Layout | None:
    """The layout that has these column names, given the rows that follow them."""
    names = [squash(name) for name in header]
    for source in SOURCES:
        columns = _locate(source, names)
        marked = not source.marks or any(squash(mark) in names for mark in source.marks)
        if "start" not in columns or not marked:
            continue
        # Chengdu's names are common ones, and its clock and datum would corrupt another city's trips.
        if source is CHENGDU and not any(_starts_in_chengdu(row, columns) for row in rows):
            continue
        _refuse_repeated_columns(header, names, columns)
        return Layout(source, columns)
    return _recognise_by_position(header, rows) if not _is_chengdu_row(header) else None


def recognise_headless(rows: Sequence[Sequence[str]]) -> Layout | None:
    """Chengdu's own files have no header."""
    return _recognise_by_position(rows[0], rows) if rows and _is_chengdu_row(rows[0]) else None


def _recognise_by_position(first: Sequence[str], rows: Sequence[Sequence[str]]) -> Layout | None:
    """Chengdu's columns in their published order, under whatever names a copy gave them."""
    if not rows or len(first) != len(rows[0]) or not _is_chengdu_row(rows[0]):
        return None
    return Layout(CHENGDU, dict(zip(CHENGDU.fields, range(len(first)), strict=False)))


def _is_chengdu_row(row: Sequence[str]) -> bool:
    timed = len(row) in (7, 8) and all(re.match(r"\s*(\d{10}|\d+[-/.]\d+[-/.]\d+)", value) for value in row[1:3])
    return timed and _starts_in_chengdu(row, {"origin_lng": 3, "origin_lat": 4})


def _starts_in_chengdu(row: Sequence[str], columns: dict[str, int]) -> bool:
    lng, lat = columns.get("origin_lng", len(row)), columns.get("origin_lat", len(row))
    if max(lng, lat) >= len(row):
        return False
    return bool(_CHENGDU_LNG.fullmatch(row[lng].strip()) and _CHENGDU_LAT.fullmatch(row[lat].strip()))


def _locate(source: Source, names: list[str]) -> dict[str, int]:
    columns = {}
    for field, aliases in source.fields.items():
        present = [names.index(squash(alias)) for alias in aliases if squash(alias) in names]
        if present:
            columns[field] = present[0]
    return columns


def _refuse_repeated_columns(header: Sequence[str], names: list[str], columns: dict[str, int]) -> None:
    for position in columns.values():
        if names.count(names[position]) > 1:
            raise InputError(f"two columns are named {header[position]!r}. Delete or rename the one that is wrong.")

"""The publishers' layouts, and how a table is recognised as one of them.

A source maps fields to the names that files give them. A field is a column of the trip table, or one from which
`ride.data.convert` derives such a column: `end`, `minutes`, `hours`, `miles`, `metres`, `total`, `tip`, `combo_type`,
`origin_point`, `destination_point`, and charges named `fee_*`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ride.data.schema import TRIPS
from ride.errors import InputError


@dataclass(frozen=True)
class Source:
    """One publisher's format. `fields` gives, for each field, the column names to look for, best first."""

    name: str
    city: str
    currency: str
    fields: dict[str, tuple[str, ...]]
    marks: tuple[str, ...] = ()
    """Column names of which a file must have one, to tell this source from a later one with the same start column."""
    datum: str = "wgs84"
    """The coordinate system: `wgs84`, or China's `gcj02`."""
    time_zone: str | None = "UTC"
    """The zone to which Unix times and times with an offset are converted.

    UTC leaves them as written, for sources in which they already hold local time. None means that the user must say.
    """
    american: bool = False
    """Whether the publisher writes the month first, and a decimal point."""


@dataclass(frozen=True)
class Layout:
    """How one file is arranged: its source, where its columns are, and whether a header names them (`headed`)."""

    source: Source
    columns: dict[str, int]
    """The position in the file of each field that it has."""
    headed: bool = True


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
        **_both_ends("tract", "{}_census_tract"),
    },
    american=True,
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
    time_zone="Asia/Shanghai",
)
_NEW_YORK_FEES = (
    "mta_tax improvement_surcharge congestion_surcharge cbd_congestion_fee airport_fee ehail_fee bcf sales_tax"
)
NEW_YORK_TAXI = Source(
    "nyc-taxi",
    "New York",
    "US dollars",
    {
        "start": ("tpep_pickup_datetime", "lpep_pickup_datetime", "trip_pickup_datetime", "pickup_datetime"),
        "end": ("tpep_dropoff_datetime", "lpep_dropoff_datetime", "trip_dropoff_datetime", "dropoff_datetime"),
        "seconds": ("trip_time", "trip_time_in_secs"),
        "miles": ("trip_distance", "trip_miles"),
        "fare": ("fare_amount", "fare_amt", "base_passenger_fare"),
        "fee_extra": ("extra", "surcharge"),
        "fee_tolls": ("tolls_amount", "tolls_amt", "tolls"),
        **{f"fee_{name}": (name,) for name in _NEW_YORK_FEES.split()},
        "shared": ("shared_request_flag", "sr_flag"),
        "origin_area": ("pu_location_id", "pickup_location_id"),
        "destination_area": ("do_location_id", "dropoff_location_id"),
        "origin_lat": ("pickup_latitude", "start_lat"),
        "origin_lng": ("pickup_longitude", "start_lon"),
        "destination_lat": ("dropoff_latitude", "end_lat"),
        "destination_lng": ("dropoff_longitude", "end_lon"),
    },
    marks=("vendor_id", "vendor_name", "pu_location_id", "tpep_pickup_datetime", "lpep_pickup_datetime", "mta_tax"),
    american=True,
)
NEW_YORK_FHV = replace(
    NEW_YORK_TAXI, name="nyc-fhv", marks=("hvfhs_license_num", "dispatching_base_num", "base_passenger_fare")
)
OTHER = Source(
    "other",
    "your city",
    "the file's currency",
    {name: (name,) for name in TRIPS},
    ("origin_area", "origin_lat"),
    time_zone=None,
)
"""A table in the trip table's own names, or one that `--map` describes."""
SOURCES = (CHICAGO_TAXI, CHICAGO_TNP, HAIKOU, NEW_YORK_FHV, NEW_YORK_TAXI, CHENGDU, OTHER)

_HAIKOU_PREFIX = re.compile(r"^\W*dwv.order.make.haikou.\d+\W*", re.IGNORECASE)


@lru_cache(maxsize=4096)
def squash(name: str) -> str:
    """A column name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", _HAIKOU_PREFIX.sub("", name)).casefold()


def recognise(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Layout | None:
    """The layout of the first source that matches this header and the `rows` below it, or None."""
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
    return None


def recognise_by_position(row: Sequence[str]) -> Layout | None:
    """Chengdu's layout if this row of data has its columns in their published order, or None.

    Copies of that data have no header, or any names at all.
    """
    row = row[:-1] if row and not row[-1].strip() else row
    for index_columns in (0, 1):
        if _is_chengdu_row(row[index_columns:]):
            return Layout(
                CHENGDU, dict(zip(CHENGDU.fields, range(index_columns, len(row)), strict=False)), headed=False
            )
    return None


def _is_chengdu_row(row: Sequence[str]) -> bool:
    timed = len(row) in (7, 8) and all(
        re.match(r"\s*\d[\d,. \xa0]{8}|\s*\d+[-/.]\d+[-/.]\d+", value) for value in row[1:3]
    )
    return timed and _starts_in_chengdu(row, {"origin_lng": 3, "origin_lat": 4})


def _starts_in_chengdu(row: Sequence[str], columns: dict[str, int]) -> bool:
    try:
        lng, lat = (float(row[columns[name]].replace(",", ".")) for name in ("origin_lng", "origin_lat"))
    except (LookupError, ValueError):
        return False
    return 102 < lng < 106 and 29 < lat < 32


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

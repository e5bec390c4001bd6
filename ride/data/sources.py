"""The publishers' formats. `ride.data.layouts` recognises a table as one of them.

A source maps fields to the names that files give them. A field is a column of the trip table, or one from which
`ride.data.convert` derives such a column: `end`, `minutes`, `hours`, `miles`, `metres`, `total`, `tip`, `combo_type`,
`time_of_day`, `requested`, `wait_minutes`, `origin_point`, `destination_point`, and charges named `fee_*`.
"""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ride.data.cities import City, city_named
from ride.data.schema import TRIPS

TWIN = "#"
"""Joins a field's name to a number, for each further column that holds the same field."""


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
    common_names: bool = False
    """Whether other cities' files use its column names too. A file with no mark must then have points in the city."""
    utc_is_local: bool = False
    """Whether its Unix times and times labelled UTC are known to hold local time, so that they need no warning."""

    @property
    def facts(self) -> City:
        """What is known of its city."""
        return city_named(self.city)

    @property
    def clock_zone(self) -> str | None:
        """The zone whose clock the stored times follow. None if it is not known."""
        return self.facts.time_zone if self.time_zone in (None, "UTC") else self.time_zone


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
        "end": ("trip_end_timestamp",),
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
    utc_is_local=True,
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
    time_zone="Asia/Shanghai",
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
    common_names=True,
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
        "seconds": ("trip_time", "trip_time_in_secs", "trip_duration"),
        "miles": ("trip_distance", "trip_miles"),
        "fare": ("fare_amount", "fare_amt", "base_passenger_fare"),
        "tip": ("tip_amount", "tip_amt", "tips"),
        "total": ("total_amount", "total_amt"),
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
    common_names=True,
)
NEW_YORK_FHV = replace(
    NEW_YORK_TAXI,
    name="nyc-fhv",
    fields={**NEW_YORK_TAXI.fields, "requested": ("request_datetime",), "driver_pay": ("driver_pay",)},
    marks=("hvfhs_license_num", "dispatching_base_num", "base_passenger_fare"),
    common_names=False,
)
OTHER = Source(
    "other",
    "your city",
    "the file's currency",
    {
        **{name: (name,) for name in TRIPS},
        "end": ("end", "end_time", "dropoff_time", "dropoff_datetime"),
        "requested": ("requested", "requested_at", "request_time", "request_datetime"),
        "wait_minutes": ("wait_minutes",),
        "tip": ("tip", "tips", "tip_amount"),
        "total": ("total", "total_amount"),
    },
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


def field_of(column: str) -> str:
    """The field that a column of a layout holds: `fare` for both `fare` and `fare#2`."""
    return column.partition(TWIN)[0]

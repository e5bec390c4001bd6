"""Generated rows in each publisher's layout."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

MONDAY = datetime(2019, 7, 1)
WEDNESDAY_7 = MONDAY + timedelta(days=2, hours=7)
PORTAL_HEADER = (
    "Trip ID,Trip Start Timestamp,Trip Seconds,Trip Miles,Pickup Community Area,Dropoff Community Area,"
    "Fare,Tip,Additional Charges,Trip Total,Shared Trip Authorized"
)


def portal_row(trip_id="a1", start="07/03/2019 07:15:00 AM", seconds=600, miles=2, origin=8, destination=32, fare=10):
    total = "" if isinstance(fare, str) else round(fare + 3.55, 2)
    return f"{trip_id},{start},{seconds},{miles},{origin},{destination},{fare},1,2.55,{total},false"


def write(name, *lines):
    path = Path(name)
    path.write_text("".join(line + "\n" for line in lines), encoding="utf-8")
    return path


def portal_file(name, starts, **columns):
    """A trip at each start, among areas 6, 8 and 32."""
    rows = [
        portal_row(f"{Path(name).stem}-{n}", start, **({"origin": (6, 8, 32)[n % 3]} | columns))
        for n, start in enumerate(starts)
    ]
    return write(name, PORTAL_HEADER, *rows)


def evenly(first, hours, per_hour):
    return [first + timedelta(seconds=int(n * 3600 / per_hour)) for n in range(round(hours * per_hour))]


def orders(seed, count, first, hours, centre, days=1):
    """DiDi-like orders around a centre, in the same hours of each day."""
    rng = np.random.default_rng(seed)
    seconds = np.sort(rng.integers(0, days, count) * 86_400 + rng.integers(0, hours * 3600, count))
    lat, lng = (middle + rng.normal(0, spread, (2, count)) for middle, spread in zip(centre, (0.01, 0.02), strict=True))
    km = 0.5 + 140 * np.hypot(lat[0] - lat[1], lng[0] - lng[1])
    return pl.DataFrame(
        {
            "id": 17_000_000_000_000 + seed * 1_000_000 + np.arange(count),
            "start": [first + timedelta(seconds=int(second)) for second in seconds],
            "minutes": np.round(3 + 2.2 * km),
            "metres": np.round(km * 1000),
            "fare": np.round(6 + 2.1 * km),
            **{
                name: values.round(5)
                for name, values in zip(("lat0", "lat1", "lng0", "lng1"), (*lat, *lng), strict=True)
            },
        }
    )


def haikou_file(name, count=600, seed=0, days=1, fares=True):
    table = orders(seed, count, datetime(2017, 5, 1, 8), 1, (20.02, 110.33), days).select(
        order_id="id",
        combo_type=pl.when(pl.col("id") % 10 == 0).then(4).otherwise(0),
        start_dest_distance="metres",
        arrive_time=pl.lit("0000-00-00 00:00:00"),
        departure_time=pl.col("start").dt.to_string("%F %T"),
        pre_total_fee="fare",
        normal_time="minutes",
        dest_lng="lng1",
        dest_lat="lat1",
        starting_lng="lng0",
        starting_lat="lat0",
    )
    table = table if fares else table.drop("pre_total_fee", "normal_time", "start_dest_distance")
    table.rename(lambda column: f"dwv_order_make_haikou_2.{column}").write_csv(name, separator="\t")
    return Path(name)


def chengdu_row(order="f00d", local=datetime(2016, 11, 2, 9, 30), lng=104.09464, lat=30.703971):
    start = int((local - timedelta(hours=8)).replace(tzinfo=UTC).timestamp())
    return f"{order},{start},{start + 900},{lng},{lat},104.07,30.66,4.25"


def stored_trips(workspace="ride-workspace"):
    return pl.read_parquet(sorted(Path(workspace).glob("trips/**/*.parquet")))

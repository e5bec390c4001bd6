"""The pair search beside a DuckDB self-join, its growth with days, and the simulator beside real time."""

import os
from datetime import datetime
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import shapely

from benchmarks.measure import ride, scratch, seconds, show, show_memory, show_speedup
from ride.data.cells import cell_of
from ride.geometry import EARTH_RADIUS_KM
from ride.pipelines.pooling.orders import PLACES
from ride.solvers.pooling.pairs import Sharing, count_pairs

_SHARING = Sharing(max_wait=300, speed=20, max_detour=0.3)
_DAY_ORDERS = 200_000
_SELF_JOIN = f"""
create or replace macro km(a, b, c, d) as 2 * {EARTH_RADIUS_KM} * asin(sqrt(
    pow(sin(radians(c - a) / 2), 2) + cos(radians(a)) * cos(radians(c)) * pow(sin(radians(d - b) / 2), 2)));
with o as (
    select *, floor(second / 300) as slot, km(origin_lat, origin_lng, destination_lat, destination_lng) as direct
    from orders
), near as (
    select a.cell as cell_a, b.cell as cell_b, a.direct as da, b.direct as db,
        km(a.origin_lat, a.origin_lng, b.origin_lat, b.origin_lng) as oo,
        km(a.destination_lat, a.destination_lng, b.destination_lat, b.destination_lng) as dd,
        km(b.origin_lat, b.origin_lng, a.destination_lat, a.destination_lng) as ba,
        km(a.origin_lat, a.origin_lng, b.destination_lat, b.destination_lng) as ab
    from (select * from o union all select * replace (slot + 1 as slot) from o) a join o b
        on a.slot = b.slot and a.id < b.id and b.second - a.second <= 300
    where abs(a.origin_lat - b.origin_lat) < 0.015 and abs(a.origin_lng - b.origin_lng) < 0.018
)
select cell_a, cell_b, count(*) as pairs from near
where oo <= {_SHARING.reach_km} and (
    (oo + db + dd <= 1.3 * da and oo + dd < da) or (oo + da + dd <= 1.3 * db and oo + dd < db)
    or (oo + ba <= 1.3 * da and ba + dd <= 1.3 * db and oo + ba + dd < da + db)
    or (oo + ab <= 1.3 * db and ab + dd <= 1.3 * da and oo + ab + dd < da + db))
group by all
"""


def generated_orders(count: int, days: int, hours: int) -> pl.DataFrame:
    """A city the size of Chengdu, from 06:00 each day."""
    rng = np.random.default_rng(0)
    second = np.sort(rng.integers(0, days, count) * 86_400 + 6 * 3600 + rng.integers(0, hours * 3600, count))
    lat = rng.normal(30.67, 0.035, (2, count))
    lng = rng.normal(104.07, 0.04, (2, count))
    places = dict(zip(PLACES, (lat[0], lng[0], lat[1], lng[1]), strict=True))
    return pl.DataFrame({"id": np.arange(count), "second": second.astype(float), **places})


def ingested(orders: pl.DataFrame, workspace: Path) -> Path:
    workspace.mkdir()
    start = (pl.col("second").cast(pl.Int64) + (datetime(2016, 11, 1) - datetime(1970, 1, 1, 8)).total_seconds()).cast(
        pl.Int64
    )
    columns = ["origin_lng", "origin_lat", "destination_lng", "destination_lat"]
    orders.select("id", start, (start + 900).alias("end"), *columns).write_csv(
        workspace / "orders", include_header=False
    )
    ride("ingest", workspace / "orders", "-w", workspace)
    return workspace


def run() -> None:
    _pair_search()
    _roads()
    _demo_city()
    with scratch() as folder:
        usage = {}
        for days in (6, 18):
            workspace = ingested(generated_orders(3_500_000 * days // 18, days, 18), folder / str(days))
            usage[days] = ride("cluster", "--window", "all 00-24", "--speed", 20, "-w", workspace)
        show_memory("ride cluster, 3.5 million orders in 18 days", usage[18], most_gigabytes=2)
        growth = usage[18].seconds / usage[6].seconds
        show("Its time against that of 6 days", f"{growth:.2f} times", "at most 3.3", growth <= 3.3)
        workspace = ingested(generated_orders(15_000, 1, 1), folder / "hour")
        ride("dispatch", "--policy", "one-over-e", "--step", 90, "--speed", 20, "-w", workspace)  # Compiles.
        for options in (["uniform"], ["one-over-e"], ["one-over-e", "--in-trip"]):
            took = ride("dispatch", "--policy", *options, "--step", 2, "--speed", 20, "-w", workspace).seconds
            show_speedup(f"15,000 orders at a 2 s step, {' '.join(options)}", took, "real time", 3600, least=60)


def _roads() -> None:
    """Haikou's mornings where RIDE_REAL_DATA has them, and otherwise a generated city of that size on a grid."""
    with scratch() as folder:
        real = Path(os.environ.get("RIDE_REAL_DATA", folder)) / "didi"
        if (roads := real / "haikou_roads.csv").exists():
            city = "Haikou"
            workspace = folder / "haikou"
            ride("ingest", real / "haikou_mornings.csv.gz", "--datum", "wgs84", "-w", workspace)
        else:
            city = "a generated city"
            roads = _grid_of_streets(folder / "roads.csv")
            workspace = ingested(generated_orders(63_000, 21, 1), folder / "generated")
        ride("cluster", "--roads", roads, "-w", workspace)
        ride("dispatch", "--step", 90, "-w", workspace)  # Compiles.
        straight, on_roads = (
            [ride("cluster", *flags, "-w", workspace), ride("dispatch", "-w", workspace)]
            for flags in ([], ["--roads", roads])
        )
        for command, plain, usage in zip(("cluster", "dispatch"), straight, on_roads, strict=True):
            show_memory(f"ride {command} --roads in {city}", usage, most_gigabytes=2)
            ratio = usage.seconds / plain.seconds
            show("Its time against that with straight lines", f"{ratio:.2f} times", "at most 3", ratio <= 3)


def _grid_of_streets(path: Path) -> Path:
    lngs = np.linspace(103.9, 104.24, 70)
    lats = np.linspace(30.52, 30.82, 70)
    lines = [[(lng, lat) for lat in lats] for lng in lngs] + [[(lng, lat) for lng in lngs] for lat in lats]
    pl.DataFrame({"geometry": shapely.to_wkt(shapely.linestrings(lines)).tolist(), "oneway": "no"}).write_csv(path)
    return path


def _demo_city() -> None:
    with scratch() as folder:
        ride("demo", "-w", folder / "demo")
        took = ride("dispatch", "-w", folder / "demo").seconds
        show("ride dispatch on the demo city", f"{took:.0f} s", "at most 60 s", took <= 60)


def _pair_search() -> None:
    orders = generated_orders(_DAY_ORDERS, 1, 18).with_columns(
        cell=cell_of("origin", 8).rank("dense").cast(pl.Int64) - 1
    )
    arrays = orders["second"].to_numpy(), orders.select(PLACES).to_numpy().T, orders["cell"].to_numpy()
    search = partial(count_pairs, *arrays, _SHARING, pl.thread_pool_size())
    connection = duckdb.connect()
    connection.register("orders", orders.to_arrow())
    joined = []
    peer = seconds(lambda: joined.extend(connection.execute(_SELF_JOIN).fetchall()))
    if (pairs := search()[:, 2].sum()) != sum(row[2] for row in joined):
        raise SystemExit("The two searches disagree.")
    show_speedup(f"{pairs:,} pairs among {_DAY_ORDERS:,} orders", seconds(search, 5), "DuckDB", peer, least=5)

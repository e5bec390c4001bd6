"""`ride describe` on New York's generated month, from trips that are only ingested."""

import os
import time
from pathlib import Path

import duckdb

from benchmarks.measure import python, ride, scratch, show

_BY_WEEK_AND_ROUTE = """
    SELECT date_trunc('week', start), origin_area, destination_area, count(*), sum(fare + fees), avg(wait)
    FROM read_parquet(?) GROUP BY ALL
"""


def run() -> None:
    if not (real := os.environ.get("RIDE_REAL_DATA")):
        print("  It needs RIDE_REAL_DATA, so it is left out.")
        return
    with scratch() as folder:
        python(Path(real, "nyc/app-trips"), folder / "new-york.parquet")
        ride("ingest", folder / "new-york.parquet", "-w", folder / "workspace")
        usage = ride("describe", "-w", folder / "workspace")
        started = time.perf_counter()
        duckdb.execute(_BY_WEEK_AND_ROUTE, [str(folder / "workspace/trips/*.parquet")]).fetchall()
        peer = time.perf_counter() - started
    figure = (
        f"{usage.seconds:.3g} s, {usage.gigabytes:.2f} GB, against {peer:.2g} s for DuckDB's sums by week and route"
    )
    show("ride describe, New York's generated month", figure, "20 s", usage.seconds <= 20)

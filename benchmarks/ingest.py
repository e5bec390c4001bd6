"""Ingest beside DuckDB's bare copy of the same columns, and its growth to 40 million rows. It needs 15 GB of disk."""

import gzip
import shutil
from datetime import timedelta
from pathlib import Path

import polars as pl

from benchmarks.measure import python, ride, scratch, show, show_memory, show_speedup
from ride.data.generated import FIRST_MONDAY, generate_city

_ENDS = [
    f"{end} {name}"
    for end in ("Pickup", "Dropoff")
    for name in ("Census Tract", "Community Area", "Centroid Latitude", "Centroid Longitude")
]
_COLUMNS = [
    "Trip ID",
    "Trip Start Timestamp",
    "Trip Seconds",
    "Trip Miles",
    "Fare",
    "Additional Charges",
    "Shared Trip Authorized",
    *_ENDS,
]
_COPY = """
import duckdb, sys
source = f"read_csv('{sys.argv[1]}', timestampformat='%m/%d/%Y %I:%M:%S %p')"
duckdb.connect().execute(f"copy (select {sys.argv[3]} from {source}) to '{sys.argv[2]}'")
"""


def _grow(path: Path, weeks: range) -> None:
    """Add weeks of 2 million generated trips, with ids and tracts as long as the portal's."""
    for week in weeks:
        trips = generate_city(week, [2e6], FIRST_MONDAY + timedelta(weeks=week))
        tracts = {
            f"{end} Census Tract": 17_031_000_000 + 100 * pl.col(f"{end} Community Area")
            for end in ("Pickup", "Dropoff")
        }
        ids = pl.concat_str(pl.col("Trip ID").hash(seed).cast(pl.String).str.zfill(20) for seed in (1, 2))
        with path.open("ab") as file:
            trips.with_columns(("a" + ids.str.tail(39)).alias("Trip ID"), **tracts).write_csv(
                file, include_header=not week
            )


def run() -> None:
    with scratch() as folder:
        _grow(path := folder / "trips.csv", range(2))
        columns = ", ".join(f'"{name}"' for name in _COLUMNS)
        turns = [
            (
                ride("ingest", path, "-w", folder / f"w{turn}").seconds,
                python("-c", _COPY, path, folder / "copy.parquet", columns).seconds,
            )
            for turn in range(2)
        ]
        ours = min(turn[0] for turn in turns)
        fitted = ride("fit", "-w", folder / "w0").seconds
        show_speedup(
            "ride ingest, 4 million rows", ours, "DuckDB's bare copy", min(turn[1] for turn in turns), least=1 / 1.2
        )
        with path.open() as plain, gzip.open(folder / "packed", "wt", 1, "utf-16") as packed:
            shutil.copyfileobj(plain, packed, 1 << 24)
        show_memory("The same, in UTF-16 and gzipped", ride("ingest", folder / "packed", "-w", folder / "packed-w"), 2)
        _grow(path, range(2, 20))
        for name, words, small in (("ingest", [path], ours), ("fit", [], fitted)):
            show_memory(f"ride {name}, 40 million rows", usage := ride(name, *words, "-w", folder / "large"), 2)
            show(
                "Its time against that of 4 million",
                f"{usage.seconds / small:.1f} times",
                "at most 11",
                usage.seconds <= 11 * small,
            )

"""What a large city and a new install take: time, disk, and the first demo."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import generated_city, python, ride, scratch, show

_ROOT = Path(__file__).parents[1]


def run() -> None:
    with scratch() as folder:
        green = sorted(Path(os.environ.get("RIDE_REAL_DATA", folder)).glob("nyc/green_tripdata_*.parquet"))
        if green:
            ride("ingest", *green, "-w", folder / "green")
            _week("The green taxis' week", folder / "green", most_seconds=30)
        else:
            _week("A generated week of 260 zones", _with_zones(folder, 260), most_seconds=30)
    with scratch() as folder:
        _week("A generated week of 500 zones", _with_zones(folder, 500))
    with scratch() as folder:
        took = python("-m", "ride", "demo", "-w", folder / "demo", NUMBA_CACHE_DIR=str(folder / "empty")).seconds
        show("ride demo, with nothing compiled", f"{took:.0f} s", "at most 75 s", took <= 75)
        took = python("-m", "ride", "demo", "-w", folder / "again", NUMBA_CACHE_DIR=str(folder / "empty")).seconds
        show("ride demo, again", f"{took:.0f} s")
    with scratch() as folder:
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "-q", "-c", _ROOT / "constraints.txt", _ROOT], check=True)
        size = int(subprocess.check_output(["du", "-sm", folder]).split()[0])
        show("A fresh install", f"{size:,} MB", "at most 1,500 MB", size <= 1500)


def _with_zones(folder: Path, zones: int) -> Path:
    workspace = generated_city(folder, [400_000] * 2)
    points = pl.read_parquet(workspace / "trips").select(lat="origin_lat", lng="origin_lng").unique().sort("lat", "lng")
    points[np.linspace(0, len(points) - 1, zones).astype(int)].with_row_index("zone").write_csv(folder / "centres.csv")
    ride("zones", "--centres", folder / "centres.csv", "-w", workspace)
    return workspace


def _week(what: str, workspace: Path, most_seconds: float | None = None) -> None:
    took = sum(ride(command, "-w", workspace).seconds for command in ("fit", "price"))
    target = f"at most {most_seconds:g} s" if most_seconds else ""
    show(f"{what}, fitted and priced", f"{took:.1f} s", target, took <= (most_seconds or took))
    files = [*workspace.glob("demand/*.parquet"), *workspace.glob("prices/*.parquet")]
    size = sum(file.stat().st_size for file in files)
    plain = sum(map(_as_plain_doubles, files))
    figure = f"{size / 1e9:.2f} GB against {plain / 1e9:.2f} GB as plain doubles, {size / plain:.0%}"
    show("Its tables", figure, "at most a third", size <= plain / 3)


def _as_plain_doubles(file: Path) -> int:
    """The bytes of the columns that differ from pair to pair, at 8 for each number. Whole doubles do not compress."""
    table = pl.scan_parquet(file)
    first = table.select(pl.col(pl.Float64)).head(100_000).collect()
    varied = sum(column.n_unique() > len(first) / 10 for column in first)
    return 8 * varied * table.select(pl.len()).collect().item()

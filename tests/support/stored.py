"""What commands have left on disk."""

import polars as pl


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*") if path.name != ".lock"}


def prices(mechanism):
    return pl.read_parquet(f"ride-workspace/prices/{mechanism}.parquet")

"""`ride describe --output`."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import polars as pl

from ride.errors import InputError
from ride.pipelines.engine.tables import export
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.results.describe import DescribeResult
from ride.pipelines.zones.command import load_zone_map
from ride.pipelines.zones.geometry import zone_geometry


def export_description(workspace: Workspace, result: DescribeResult, path: Path) -> None:
    """Write its tables into one file that names each row's `table`, or into a folder. GeoJSON has the zones alone."""
    rows: dict[str, Sequence[Mapping[str, object]]] = {
        "weeks": result["weeks"],
        "hours": result["hours"],
        "zones": result["zones"],
        "routes": result["routes"],
        "split": [result["split"]] if result["split"] else [],
        "fare_changes": result["fare_changes"],
        "unusual_days": result["unusual_days"],
    }
    tables = {name: pl.LazyFrame(own, infer_schema_length=None) for name, own in rows.items() if own}
    generated = pl.lit(result["generated"]).alias("generated")
    if path.suffix.lower() == ".geojson":
        if "zones" not in tables:
            raise InputError(f"These trips have no zones to write to {path}. Give --output a .csv file.")
        export(tables["zones"].with_columns(generated), path, partial(zone_geometry, load_zone_map(workspace)))
    elif path.suffix:
        named = [table.select(pl.lit(name).alias("table"), pl.all()) for name, table in tables.items()]
        export(pl.concat(named, how="diagonal_relaxed").with_columns(generated), path)
    else:
        path.mkdir(exist_ok=True)
        for name, table in tables.items():
            export(table.with_columns(generated), path / f"{name}.csv")

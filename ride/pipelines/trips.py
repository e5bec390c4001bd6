"""The workspace's trip table, and what is known of where it came from."""

from collections.abc import Iterable

import polars as pl

from ride.data.schema import TRIPS
from ride.errors import InputError
from ride.pipelines.stage import INGEST, Summary, damaged_outputs, require_trips
from ride.pipelines.workspace import Workspace

START = pl.col("start")
SLOT = ((START.dt.weekday() - 1).cast(pl.Int16) * 24 + START.dt.hour()).alias("slot")


def scan_trips(workspace: Workspace) -> pl.LazyFrame:
    require_whole_trips(workspace)
    return scan_parts(workspace, workspace.stages[INGEST]["outputs"])


def scan_parts(workspace: Workspace, names: Iterable[str]) -> pl.LazyFrame:
    paths = [workspace.path(name) for name in sorted(names) if name.startswith("trips/")]
    return pl.scan_parquet(paths, glob=False, hive_partitioning=False) if paths else TRIPS.to_frame().lazy()


def require_whole_trips(workspace: Workspace) -> None:
    require_trips(workspace)
    for damage in damaged_outputs(workspace, INGEST):
        if damage.startswith("trips/"):
            raise InputError(
                f"In {workspace.root}, {damage}. Restore it from a copy, or ingest the files into a new --workspace."
            )


def provenance(workspace: Workspace) -> Summary:
    """`city`, `currency`, and whether the trips are `generated`. Every result carries these."""
    require_trips(workspace)
    first = workspace.stages[INGEST]["files"][0]
    return {key: first[key] for key in ("city", "currency", "generated")}

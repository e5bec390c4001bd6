"""The workspace's trip table, and what is known of where it came from."""

from collections.abc import Iterable

import polars as pl

from ride.data.chicago import community_areas
from ride.data.schema import ENDS, TRIPS
from ride.errors import InputError
from ride.geometry import KM_PER_DEGREE
from ride.pipelines.engine.stage import INGEST, Summary, damaged_outputs, require_trips
from ride.pipelines.engine.workspace import Workspace

CITY_RADIUS_KM = 150
START = pl.col("start")
SLOT = ((START.dt.weekday() - 1).cast(pl.Int16) * 24 + START.dt.hour()).alias("slot")
PRICE = pl.when(pl.col("fare") != 0).then(pl.col("fare") + pl.col("fees").fill_null(0))
"""What the rider paid. A fare of zero is a trip whose price is not known."""
_NORTH = pl.col("destination_lat") - pl.col("origin_lat")
_EAST = (pl.col("destination_lng") - pl.col("origin_lng")) * pl.col("origin_lat").radians().cos()
STRAIGHT_KM = (_NORTH**2 + _EAST**2).sqrt() * KM_PER_DEGREE


def scan_trips(workspace: Workspace) -> pl.LazyFrame:
    require_whole_trips(workspace)
    return scan_parts(workspace, workspace.stages[INGEST]["outputs"])


def located_trips(workspace: Workspace) -> pl.LazyFrame:
    """The trips, with a known area's centre wherever an end has that area and no coordinates."""
    trips = scan_trips(workspace)
    if provenance(workspace)["city"] != "Chicago":
        return trips
    areas = community_areas()
    return trips.with_columns(
        pl.col(f"{end}_{axis}").fill_null(
            pl.col(f"{end}_area").replace_strict(areas["zone"], areas[axis], default=None)
        )
        for end in ENDS
        for axis in ("lat", "lng")
    )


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


def median(trips: pl.LazyFrame, value: pl.Expr) -> float:
    """The median of the positive values, from a histogram that stays small on any number of trips. 0 if none."""
    counts = trips.group_by(value=value.round_sig_figs(4)).len().filter(pl.col("value") > 0).sort("value")
    upper_half = counts.filter(pl.col("len").cum_sum() >= pl.col("len").sum() / 2).collect(engine="streaming")
    return float(upper_half["value"][0]) if len(upper_half) else 0.0

"""The workspace's trip table, and what is known of where it came from."""

import shlex
from collections.abc import Iterable

import polars as pl

from ride.data.cities import City, city_named
from ride.data.schema import ENDS, TRIPS
from ride.errors import InputError
from ride.geometry import KM_PER_DEGREE
from ride.pipelines.engine.manifest import INGEST
from ride.pipelines.engine.stored_inputs import ingested_files, record_rewritten, recorded_currency, require_trips
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.results.common import Provenance

CITY_RADIUS_KM = 150
FASTEST_KM_PER_HOUR = 130
PRICE_RATIOS = (1 / 20, 8)
"""The least and the most that a plausible price can be, as multiples of the usual one for such a trip."""
START = pl.col("start")
PRICE = pl.when(pl.col("fare") != 0).then(pl.col("fare") + pl.col("fees").fill_null(0))
"""What the rider paid. A fare of zero is a trip whose price is not known."""
_NORTH = pl.col("destination_lat") - pl.col("origin_lat")
_EAST = (pl.col("destination_lng") - pl.col("origin_lng")) * pl.col("origin_lat").radians().cos()
STRAIGHT_KM = (_NORTH**2 + _EAST**2).sqrt() * KM_PER_DEGREE


def scan_trips(workspace: Workspace) -> pl.LazyFrame:
    """All the stored trips, as they were ingested."""
    require_whole_trips(workspace)
    return scan_parts(workspace, workspace.outputs(INGEST))


def located_trips(workspace: Workspace) -> pl.LazyFrame:
    """The trips, with a known area's centre wherever an end has that area and no coordinates."""
    trips = scan_trips(workspace)
    known_areas = city_of(workspace).areas
    return at_centres(trips, known_areas()) if known_areas else trips


def at_centres(trips: pl.LazyFrame, areas: pl.DataFrame) -> pl.LazyFrame:
    """The trips, with the `lat` and `lng` of one of `areas` wherever an end has that `zone` and no coordinates."""
    return trips.with_columns(
        pl.col(f"{end}_{axis}").fill_null(
            pl.col(f"{end}_area").replace_strict(areas["zone"], areas[axis], default=None, return_dtype=pl.Float64)
        )
        for end in ENDS
        for axis in ("lat", "lng")
    )


def scan_parts(workspace: Workspace, names: Iterable[str]) -> pl.LazyFrame:
    """The trips in those of the workspace's files that are named."""
    paths = [workspace.path(name) for name in sorted(names) if name.startswith("trips/")]
    if not paths:
        return TRIPS.to_frame().lazy()
    return pl.scan_parquet(paths, glob=False, hive_partitioning=False, schema=TRIPS, missing_columns="insert")


def widen_stored_trips(workspace: Workspace) -> None:
    """Give the parts that an earlier release stored the columns that they lack, so that all read as one table."""
    parts = [name for name in workspace.outputs(INGEST) if name.startswith("trips/")]
    narrow = [name for name in parts if pl.read_parquet_schema(workspace.path(name)).keys() != TRIPS.keys()]
    for name in narrow:
        trips = scan_parts(workspace, [name]).collect()
        trips.write_parquet(workspace.create(name), compression="lz4")
    record_rewritten(workspace, narrow)


def require_whole_trips(workspace: Workspace) -> None:
    """Refuse a workspace that has no trips, or has lost some."""
    require_trips(workspace)
    for damage in workspace.damaged_outputs(INGEST):
        if damage.startswith("trips/"):
            raise InputError(
                f"In {workspace.root}, {damage}. Restore it from a copy, or ingest the files into a new --workspace."
            )


def provenance(workspace: Workspace) -> Provenance:
    """`city`, `currency`, and whether the trips are `generated`. Every result carries these."""
    require_trips(workspace)
    first = ingested_files(workspace)[0]
    currency = recorded_currency(workspace) or first["currency"]
    return {"city": first["city"], "currency": currency, "generated": first["generated"]}


def city_of(workspace: Workspace) -> City:
    """What is known of the city whose trips the workspace holds."""
    return city_named(provenance(workspace)["city"])


def time_zone_of(workspace: Workspace) -> str | None:
    """The zone whose clock the stored times follow: the one given when they were ingested, or else the city's."""
    for file in reversed(ingested_files(workspace)):
        flags = shlex.split(file.get("flags", ""))
        if "--timezone" in flags and (zone := flags[flags.index("--timezone") + 1]) != "UTC":
            return zone
    return city_of(workspace).time_zone


def median(trips: pl.LazyFrame, value: pl.Expr) -> float:
    """The median of the positive values, from a histogram that stays small on any number of trips. 0 if none."""
    counts = trips.group_by(value=value.round_sig_figs(4)).len().filter(pl.col("value") > 0).sort("value")
    upper_half = counts.filter(pl.col("len").cum_sum() >= pl.col("len").sum() / 2).collect(engine="streaming")
    return float(upper_half["value"][0]) if len(upper_half) else 0.0

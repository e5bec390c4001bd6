"""`ride cluster`: the graph of shareable pairs between cells, and its clusters."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, Unpack, cast

import h3
import numpy as np
import polars as pl

from ride.data.cells import cell_of, describe_cells
from ride.pipelines.engine.executor import run_threaded
from ride.pipelines.engine.progress import tracked
from ride.pipelines.engine.stage import Stage, warn
from ride.pipelines.engine.tables import Output, export, output_path, scan_table
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.common import windows_of
from ride.pipelines.options.declare import checked
from ride.pipelines.options.pooling import ClusterOptions
from ride.pipelines.pooling.orders import PLACES, NoOrdersError, OrderBook, require_orders
from ride.pipelines.results.pooling import ClusteredWindow, ClusterResult, LargeCluster
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import Window
from ride.pipelines.zones.centres import centres_used
from ride.solvers.pooling.clusters import cluster_graph, kept_share
from ride.solvers.pooling.pairs import Sharing, count_pairs

CLUSTERS_FILE = "clusters.parquet"
PEAKS = (Window.parse("all 07-10"), Window.parse("all 17-20"))
WHOLE_DAY = Window.parse("all 00-24")
_FEW_PAIRS_AN_ORDER = 0.1
_LARGEST = 5


def cluster(workspace: Folder = None, output: Output = None, **options: Unpack[ClusterOptions]) -> ClusterResult:
    """Cluster cells by how well their orders pool. `output` is a CSV, Parquet or GeoJSON file to copy them to.

    Returns for each window its orders, shareable pairs and clusters, and the share of pairs that those keep inside.
    """
    with open_workspace(workspace) as opened:
        path = output_path(output, opened)
        result = CLUSTER.run(opened, checked(ClusterOptions, options))
        warn(result["warnings"])
        if path:
            export(scan_table(opened, CLUSTERS_FILE).with_columns(generated=result["generated"]), path, _outline)
        return {**result, "output": str(path) if path else None}


@dataclass(frozen=True)
class Clustering:
    """One window's graph of shareable pairs, and its clusters."""

    graph: pl.DataFrame
    cells: pl.DataFrame
    """`cell`, `cluster`, `orders`, `lat` and `lng`."""
    result: ClusteredWindow


def cluster_window(
    book: OrderBook, window: Window, counts: pl.DataFrame, sharing: Sharing, options: ClusterOptions
) -> Clustering:
    """Count the window's shareable pairs on the days in `counts`, and return its graph and clusters."""
    days = tracked(book.days(window, counts), f"Pairs: {window}", int((counts["orders"] > 0).sum()))
    pairs, origins = _count(days, sharing, options)
    cells = describe_cells(origins["cell"]).rename({"place": "cell"}).with_columns(origins["orders"])
    between = pairs.filter(pl.col("a") != pl.col("b"))
    edges = np.column_stack([origins["cell"].search_sorted(between[end]) for end in "ab"]).astype(np.int64)
    weights = between["pairs"].to_numpy().astype(float)
    labels = cluster_graph(len(cells), edges, weights, options["max_variance"])
    cells = cells.select("cell", pl.Series("cluster", labels), "orders", "lat", "lng")
    ends = {"cell_a": cells["cell"].gather(edges[:, 0]), "cell_b": cells["cell"].gather(edges[:, 1])}
    inside = np.bincount(labels[edges[:, 0]], weights * (labels[edges[:, 0]] == labels[edges[:, 1]]), len(cells))
    result: ClusteredWindow = {
        "window": str(window),
        "orders": int(cells["orders"].sum()),
        "unplaced": int(counts["unplaced"].sum()),
        "shareable_pairs": int(pairs["pairs"].sum()),
        "pairs_between_cells": int(weights.sum()),
        "cells": len(cells),
        "clusters": int(labels.max()) + 1,
        "kept_share": kept_share(labels, edges, weights),
        "largest": _largest(cells, inside.tolist()),
    }
    return Clustering(pl.DataFrame({**ends, "pairs": between["pairs"]}), cells, result)


def resolution_of(options: ClusterOptions) -> int:
    """The H3 resolution of the cells. It has a default, though `--h3` has none where it chooses zones."""
    return cast(int, options["h3"])


def _build(workspace: Workspace, options: ClusterOptions) -> ClusterResult:
    book, warnings = OrderBook(workspace, options["seed"]), list[str]()
    windows = _windows(book, options, warnings)
    sharing = Sharing(options["max_wait"], options["speed"] or book.speed(), options["max_detour"])
    done = {window: cluster_window(book, window, counts, sharing, options) for window, counts in windows.items()}
    for name, part in (("graph.parquet", "graph"), (CLUSTERS_FILE, "cells")):
        tables = [
            getattr(one, part).select(pl.lit(str(window)).alias("window"), pl.all()) for window, one in done.items()
        ]
        pl.concat(tables).write_parquet(workspace.create(name))
    results = [one.result for one in done.values()]
    if sparse := [result for result in results if result["shareable_pairs"] < _FEW_PAIRS_AN_ORDER * result["orders"]]:
        warnings.append(
            f"There are too few shareable pairs for the clusters to mean much: {sparse[0]['shareable_pairs']:,} among "
            f'{sparse[0]["orders"]:,} orders in "{sparse[0]["window"]}". Pairs grow with the square of density, so a '
            "1-in-1,000 sample shows almost none. Use every trip of a few days instead."
        )
    return {
        "results": results,
        "speed": sharing.speed,
        "resolution": resolution_of(options),
        "spread": book.scatters,
        "warnings": warnings,
        **provenance(workspace),
    }


def _windows(book: OrderBook, options: ClusterOptions, warnings: list[str]) -> dict[Window, pl.DataFrame]:
    dates = DateRange.of(options)
    windows = {window: book.counts(window, dates) for window in windows_of(options) or PEAKS}
    if options["window"]:
        for window, counts in windows.items():
            require_orders(window, counts)
        return windows
    if peaks := {window: counts for window, counts in windows.items() if counts["orders"].sum()}:
        return peaks
    if not (counts := book.counts(WHOLE_DAY, dates))["orders"].sum():
        raise NoOrdersError(
            "No trip has coordinates or a known area at both ends. Ingest some that do, or check --from and --to."
        )
    warnings.append(f'The morning and evening peaks have no orders, so the window is "{WHOLE_DAY}".')
    return {WHOLE_DAY: counts}


def _count(
    days: Iterable[tuple[date, pl.DataFrame]], sharing: Sharing, options: ClusterOptions
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Pairs by their two cells `a <= b`, and orders by `cell`. Both are summed as they come, to stay small."""
    pairs = pl.DataFrame(schema={"a": pl.UInt64, "b": pl.UInt64, "pairs": pl.Int64})
    origins = pl.DataFrame(schema={"cell": pl.UInt64, "orders": pl.Int64})
    tasks = (
        partial(_count_day, *two, sharing) for two in _with_overlap(days, sharing.max_wait, resolution_of(options))
    )
    for found, ordered in run_threaded(tasks, options):
        pairs, origins = (
            pl.concat([pairs, found]).group_by("a", "b").sum(),
            pl.concat([origins, ordered]).group_by("cell").sum(),
        )
    return pairs.sort("a", "b"), origins.sort("cell")


def _count_day(earlier: pl.DataFrame, today: pl.DataFrame, sharing: Sharing) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A day's pairs and orders. Pairs among the `earlier` orders alone belong to the day before, so are taken off."""
    both, counted = _pairs(pl.concat([earlier, today]).sort("second"), sharing), _pairs(earlier, sharing)
    return pl.concat([both, counted.with_columns(-pl.col("pairs"))]), today.group_by("cell").agg(
        orders=pl.len().cast(pl.Int64)
    )


def _with_overlap(
    days: Iterable[tuple[date, pl.DataFrame]], max_wait: float, resolution: int
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Each day's orders, after those of the day before that are late enough to pair with them."""
    before = None
    for day, orders in days:
        clock = pl.col("second") + (day - date(2020, 1, 1)).days * 86_400
        today = orders.select(clock, *PLACES, cell=cell_of("origin", resolution))
        yield (
            today.clear() if before is None else before.filter(pl.col("second") >= today["second"][0] - max_wait),
            today,
        )
        before = today


def _pairs(orders: pl.DataFrame, sharing: Sharing) -> pl.DataFrame:
    cells, numbers = np.unique(orders["cell"].to_numpy(), return_inverse=True)
    found = count_pairs(
        orders["second"].to_numpy(), orders.select(PLACES).to_numpy().T, numbers, sharing, pl.thread_pool_size()
    )
    return pl.DataFrame(
        {"a": cells[found[:, :2].min(axis=1)], "b": cells[found[:, :2].max(axis=1)], "pairs": found[:, 2]}
    )


def _largest(cells: pl.DataFrame, pairs_inside: list[float]) -> list[LargeCluster]:
    centre = {
        axis: ((pl.col(axis) * pl.col("orders")).sum() / pl.col("orders").sum()).round(4) for axis in ("lat", "lng")
    }
    clusters = cells.filter(pl.col("cluster") < _LARGEST).group_by("cluster")
    rows = clusters.agg(cells=pl.len(), orders=pl.col("orders").sum(), **centre).sort("cluster").to_dicts()
    return [cast(LargeCluster, row | {"pairs_inside": int(pairs_inside[row["cluster"]])}) for row in rows]


def _outline(row: dict[str, Any]) -> dict[str, Any]:
    corners = [[lng, lat] for lat, lng in h3.cell_to_boundary(row["cell"])]
    return {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}


CLUSTER = Stage("cluster", ClusterOptions, _build, modules=(__name__,), borrows=centres_used)

"""`ride cluster`: the graph of shareable pairs between cells, and its clusters."""

from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import chain
from typing import Any, Unpack, cast

import h3
import numpy as np
import polars as pl

from ride.pipelines.engine.progress import tracked
from ride.pipelines.engine.stage import Stage, warn
from ride.pipelines.engine.tables import Output, export, output_path, scan_table
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.common import windows_of
from ride.pipelines.options.declare import checked
from ride.pipelines.options.pooling import ClusterOptions, implied_method, method_of
from ride.pipelines.pooling.graph import PairCounter, PairCounts
from ride.pipelines.pooling.orders import DEFAULT_SPEED, NoOrdersError, OrderBook, require_orders
from ride.pipelines.pooling.regions import Clustering, cluster_cells, held_out_kept_share, with_names
from ride.pipelines.pooling.roads import RoadMap, Roads, from_anywhere, off_road_warnings, require_on_roads
from ride.pipelines.results.pooling import ClusteredWindow, ClusterResult, LargeCluster
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import Window
from ride.pipelines.zones.centres import named_places, places_used
from ride.solvers.pooling.clusters import kept_share
from ride.solvers.pooling.pairs import Sharing
from ride.solvers.pooling.regions import largest_share

CLUSTERS_FILE = "clusters.parquet"
PEAKS = (Window.parse("all 07-10"), Window.parse("all 17-20"))
WHOLE_DAY = Window.parse("all 00-24")
_FEW_PAIRS_AN_ORDER = 0.1
_LISTED = {"communities": 40, "variance": 5}
_LEAST_HALF = 0.1


def cluster(workspace: Folder = None, output: Output = None, **options: Unpack[ClusterOptions]) -> ClusterResult:
    """Cluster cells by how well their orders pool. `output` is a CSV, Parquet or GeoJSON file to copy them to.

    Returns for each window its orders, shareable pairs and clusters, the share of pairs that those keep inside, and the
    share of orders in the largest.
    """
    flags = checked(ClusterOptions, options)
    flags = {**flags, **implied_method(flags)}
    if file := flags.get("roads"):
        flags["roads"] = from_anywhere(file)
    with open_workspace(workspace) as opened:
        path = output_path(output, opened)
        result = CLUSTER.run(opened, flags)
        warn(result["warnings"])
        if path:
            export(scan_table(opened, CLUSTERS_FILE).with_columns(generated=result["generated"]), path, _outline)
        return {**result, "output": str(path) if path else None}


def is_sparse(result: ClusteredWindow) -> bool:
    """Whether a window has too few shareable pairs for its clusters to mean much."""
    return result["shareable_pairs"] < _FEW_PAIRS_AN_ORDER * result["orders"]


def resolution_of(options: ClusterOptions) -> int:
    """The H3 resolution of the cells. It has a default, though `--h3` has none where it chooses zones."""
    return cast(int, options["h3"])


def _build(workspace: Workspace, options: ClusterOptions) -> ClusterResult:
    book = OrderBook(workspace, options["seed"])
    warnings = list[str]()
    windows = _windows(book, options, warnings)
    speed, roads = _travel(book, windows, options)
    sharing = Sharing(options["max_wait"], speed, options["max_detour"])
    counter = PairCounter(sharing, resolution_of(options), roads.table if roads else None)
    results = []
    graphs = []
    tables = []
    for window, days in windows.items():
        orders = tracked(book.days(window, days), f"Pairs: {window}", int((days["orders"] > 0).sum()))
        placed = ((day, roads.snapped(own) if roads else own) for day, own in orders)
        counts = counter.count(placed, _later_half(days), options)
        require_on_roads(window, len(counts.origins))
        found = cluster_cells(counts, options)
        cells = with_names(found.cells, counts.origins, named_places(workspace))
        results.append(result := _summary(window, days, counts, found, cells, options))
        warnings += off_road_warnings(str(window), result["off_road"], result["orders"])
        ends = {f"cell_{end}": cells["cell"].gather(found.edges[:, at]) for at, end in enumerate("ab")}
        graphs.append(pl.DataFrame({**ends, "pairs": found.pairs.astype(np.int64)}))
        tables.append(cells)
    for name, parts in (("graph.parquet", graphs), (CLUSTERS_FILE, tables)):
        labelled = [
            part.select(pl.lit(str(window)).alias("window"), pl.all())
            for window, part in zip(windows, parts, strict=True)
        ]
        pl.concat(labelled).write_parquet(workspace.create(name))
    return {
        "results": results,
        "method": method_of(options),
        "speed": speed,
        "roads": roads.facts if roads else None,
        "resolution": resolution_of(options),
        "spread": book.scatters,
        "warnings": warnings + _sparse_warnings(results),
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


def _travel(
    book: OrderBook, windows: dict[Window, pl.DataFrame], options: ClusterOptions
) -> tuple[float, Roads | None]:
    """The speed in km/h, and the roads if there are any."""
    last = DateRange.of(options).last
    straight = options["speed"] or (book.speed(datetime.combine(last, time.max)) if last else None) or book.speed()
    if not options["roads"]:
        return straight or DEFAULT_SPEED, None
    road_map = RoadMap(options["roads"], options["roads_layer"], options["roads_crs"])
    days: Iterator[pl.DataFrame] = (orders for window in windows.items() for _, orders in book.days(*window))
    first = next(days)
    speed = options["speed"] or road_map.speed(straight, first)
    return speed, road_map.between(chain([first], days), speed)


def _later_half(days: pl.DataFrame) -> date:
    """The first day of the later half of the orders, or a day after all if either half would be too small."""
    orders = pl.col("orders")
    later = days.filter(orders.cum_sum() - orders / 2 >= orders.sum() / 2)
    balanced = _LEAST_HALF <= int(later["orders"].sum()) / int(days["orders"].sum()) <= 1 - _LEAST_HALF
    return cast(date, later["day"][0]) if balanced else date.max


def _summary(
    window: Window,
    days: pl.DataFrame,
    counts: PairCounts,
    found: Clustering,
    cells: pl.DataFrame,
    options: ClusterOptions,
) -> ClusteredWindow:
    labels = found.labels
    orders = cells["orders"].to_numpy()
    busy = days.filter(pl.col("orders") > 0)["day"]
    return {
        "window": str(window),
        "orders": int(orders.sum()),
        "first_day": str(busy[0]),
        "last_day": str(busy[-1]),
        "unplaced": int(days["unplaced"].sum()),
        "off_road": int(days["orders"].sum()) - int(orders.sum()),
        "shareable_pairs": int(counts.pairs["pairs"].sum()),
        "pairs_between_cells": int(found.pairs.sum()),
        "cells": len(cells),
        "clusters": int(labels.max()) + 1,
        "kept_share": kept_share(labels, found.edges, found.pairs),
        "largest_share": largest_share(labels, orders),
        "held_out_kept_share": held_out_kept_share(counts, options),
        "largest": _largest(found, cells.filter(pl.col("cluster") < _LISTED[method_of(options)])),
    }


def _largest(found: Clustering, cells: pl.DataFrame) -> list[LargeCluster]:
    a, b = found.labels[found.edges].T
    inside = np.bincount(a, found.pairs * (a == b), len(found.labels))
    centre = {
        axis: ((pl.col(axis) * pl.col("orders")).sum() / pl.col("orders").sum()).round(4) for axis in ("lat", "lng")
    }
    sums = cells.group_by("cluster").agg(pl.first("name"), cells=pl.len(), orders=pl.col("orders").sum(), **centre)
    rows = sums.sort("cluster").to_dicts()
    return [cast(LargeCluster, row | {"pairs_inside": int(inside[row["cluster"]])}) for row in rows]


def _sparse_warnings(results: list[ClusteredWindow]) -> list[str]:
    return [
        f"There are too few shareable pairs for the clusters to mean much: {result['shareable_pairs']:,} among "
        f'{result["orders"]:,} orders in "{result["window"]}". Pairs grow with the square of density, so a '
        "1-in-1,000 sample shows almost none. Use every trip of a few days instead."
        for result in results
        if is_sparse(result)
    ][:1]


def _outline(row: dict[str, Any]) -> dict[str, object]:
    corners = [[lng, lat] for lat, lng in h3.cell_to_boundary(row["cell"])]
    return {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}


CLUSTER = Stage(
    "cluster",
    ClusterOptions,
    _build,
    modules=(__name__,),
    outside=lambda options: [options["roads"]],
    borrows=places_used,
)

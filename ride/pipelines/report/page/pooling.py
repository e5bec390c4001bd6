"""The page's sections on pooling."""

import polars as pl

from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.pooling.cluster import CLUSTERS_FILE, is_sparse
from ride.pipelines.report.page import maps
from ride.pipelines.report.page.section import Section
from ride.pipelines.report.page.shapes import cluster_outlines
from ride.pipelines.results.pooling import ClusterResult, DispatchResult
from ride.pipelines.wording.pooling import (
    POLICY_KEY,
    best_policy,
    cluster_label,
    describe_clusters,
    policy_table,
    taken_from,
    travel,
)

_TITLE = "Regions that pool well"
_MOST_WINDOWS = 2
_MOST_CELLS = 20_000


def regions_section(workspace: Workspace, summary: ClusterResult) -> Section:
    """A map of the clusters, for the windows that have the most shareable pairs."""
    windows = sorted(summary["results"], key=lambda result: -result["shareable_pairs"])[:_MOST_WINDOWS]
    if all(is_sparse(result) for result in windows):
        return Section("clusters", _TITLE, " ".join(summary["warnings"]))
    cells = read_table(workspace, CLUSTERS_FILE)
    figures = []
    for result in windows:
        own = cells.filter(window=pl.lit(result["window"])).sort(-pl.col("orders"), "cell").head(_MOST_CELLS)
        labels = [cluster_label(row) if row["name"] else f"Region {row['cluster']}" for row in result["largest"]]
        figures.append(maps.region_map(result["window"], cluster_outlines(own), labels))
    days = " to ".join(dict.fromkeys([windows[0]["first_day"], windows[0]["last_day"]]))
    return Section(
        "clusters",
        _TITLE,
        "Two trips are a shareable pair if one car could take both with little detour. A good region keeps most such "
        f"pairs inside it, without covering the city. Cars drive {travel(summary['speed'], summary['roads'])}.",
        points=[
            (result["window"], describe_clusters(result, summary["method"]).partition(": ")[2]) for result in windows
        ],
        figures=figures,
        notes=[
            f"From the trips of {days}. Region 0 is the largest. Remote cells are left off the map.",
            *summary["warnings"],
        ],
    )


def dispatch_section(summary: DispatchResult) -> Section:
    """Each dispatch policy's profit and service."""
    return Section(
        "dispatch",
        "When to dispatch",
        f"Waiting before a dispatch finds more pairs, and loses riders who cancel. {best_policy(summary)}",
        tables=[policy_table(summary["results"])],
        notes=[POLICY_KEY, *(f"{window['window']}: {taken_from(window)}" for window in summary["windows"])],
    )

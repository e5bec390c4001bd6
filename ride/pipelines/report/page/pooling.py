"""The page's sections on pooling."""

import polars as pl

from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.pooling.cluster import CLUSTER, CLUSTERS_FILE
from ride.pipelines.pooling.dispatch import DISPATCH
from ride.pipelines.report.page import charts
from ride.pipelines.report.page.section import Section, current
from ride.pipelines.report.page.shapes import cell_outlines
from ride.pipelines.results.report import ReportResult
from ride.pipelines.wording.common import amount, count

_MOST_CELLS = 5000


def clusters(workspace: Workspace, report: ReportResult) -> Section:
    """A map of the clusters, in the window that has the most shareable pairs."""
    summary = current(workspace, CLUSTER)
    busiest = max(summary["results"], key=lambda result: result["shareable_pairs"])
    every = read_table(workspace, CLUSTERS_FILE).filter(window=pl.lit(busiest["window"]))
    cells = every.sort("orders", descending=True, maintain_order=True).head(_MOST_CELLS)
    return Section(
        f"Cells of one colour have orders that could share a car. In “{busiest['window']}”, "
        f"{count(busiest['orders'], 'order')} make {count(busiest['shareable_pairs'], 'shareable pair')}. "
        "Remote cells are left off." + f" The {_MOST_CELLS:,} busiest cells are drawn." * (len(every) > _MOST_CELLS),
        [
            charts.cluster_map(
                cell_outlines(cells["cell"]),
                cells.select(
                    "cell",
                    "cluster",
                    "orders",
                    label=pl.concat_str("cluster", "name", separator=" ", ignore_nulls=True),
                ).to_dicts(),
            )
        ],
        notes=summary["warnings"],
    )


def dispatch(workspace: Workspace, report: ReportResult) -> Section:
    """Each dispatch policy's profit and service."""
    summary = current(workspace, DISPATCH)
    results = summary["results"]
    swept = len({(result["step"], result["max_interval"]) for result in results}) > 1
    names = [row["policy"] + f", {row['step']:g} to {row['max_interval']:g} s" * swept for row in results]
    bars = [{"name": name, "value": row["profit"]} for name, row in zip(names, results, strict=True)]
    rows = [
        [
            name,
            amount(row["profit"]),
            *(f"{row[key] / max(row['orders'], 1):.1%}" for key in ("served", "cancelled")),
            f"{row['pooled_share']:.1%}",
            f"{row['mean_wait']:.0f}",
        ]
        for name, row in zip(names, results, strict=True)
    ]
    return Section(
        "Waiting before a dispatch finds more pairs, and loses riders who cancel. Each policy was simulated on the "
        "same "
        f"{count(results[0]['orders'], 'order')}, in {count(results[0]['runs'], 'run')}.",
        [charts.bars(bars, f"Platform's profit ({report['currency']})", ",.0f")],
        [(["Policy", "Profit", "Served", "Cancelled", "Pooled", "Wait (s)"], rows)],
        summary["warnings"],
    )

"""`ride report`: the welfare report, and the page that shows it beside every other stored result."""

from pathlib import Path

from ride.pipelines.compare.command import COMPARE
from ride.pipelines.demand.history import NoFaresError
from ride.pipelines.engine.stage import Summary
from ride.pipelines.engine.tables import Output, output_path, replacing
from ride.pipelines.engine.workspace import REPORT_FILE, Folder, Workspace, open_workspace
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.report.page.render import render
from ride.pipelines.report.welfare import welfare_report
from ride.pipelines.trips.table import provenance
from ride.pipelines.wording import verdict


def report(workspace: Folder = None, output: Output = None) -> Summary:
    """Set the optimum beside surge pricing, and write `report.html`. `output` is a further place for that page."""
    with open_workspace(workspace) as opened:
        return write_report(opened, output_path(output, opened, (".html",)))


def write_report(workspace: Workspace, copy: Path | None = None) -> Summary:
    try:
        summary = _on_prices(workspace)
    except NoFaresError:
        if CLUSTER.name not in workspace.stages:
            raise
        finding = "These trips have no fares, so they cannot be priced. This report covers pooling alone."
        summary = {**provenance(workspace), "priced": False, "finding": finding}
    page = render(workspace, summary).encode(errors="replace")
    for path in filter(None, [workspace.root / REPORT_FILE, copy]):
        with replacing(path) as draft:
            draft.write_bytes(page)
    return summary | {"page": str(copy or workspace.root / REPORT_FILE)}


def _on_prices(workspace: Workspace) -> Summary:
    summary = welfare_report(workspace) | {"priced": True, "comparison": None}
    if COMPARE.name in workspace.stages and not COMPARE.staleness(workspace):
        comparison = workspace.stages[COMPARE.name]["summary"]
        summary |= {"comparison": comparison, "finding": f"{summary['finding']} {verdict(comparison)}"}
    return summary

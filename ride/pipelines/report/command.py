"""`ride report`: the welfare report, and the page that shows it beside every other stored result."""

from pathlib import Path

from ride.pipelines.compare.command import COMPARE
from ride.pipelines.compare.what_if.command import WHAT_IF
from ride.pipelines.demand.history import NoFaresError
from ride.pipelines.engine.tables import Output, output_path, replacing
from ride.pipelines.engine.workspace import REPORT_FILE, Folder, Workspace, open_workspace
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.report.page.render import render
from ride.pipelines.report.welfare import welfare_report
from ride.pipelines.results.report import ReportResult
from ride.pipelines.trips.table import provenance
from ride.pipelines.wording.compare import verdict


def report(workspace: Folder = None, output: Output = None) -> ReportResult:
    """Set the optimum beside surge pricing, and write `report.html`. `output` is a further place for that page.

    Returns the finding in a sentence, and the figures behind it, in the city's currency over the hours priced.
    """
    with open_workspace(workspace) as opened:
        return write_report(opened, output_path(output, opened, (".html",)))


def write_report(workspace: Workspace, copy: Path | None = None) -> ReportResult:
    """Write the page into the workspace, and to `copy`. Returns the report's figures."""
    try:
        result = _on_prices(workspace)
    except NoFaresError:
        if not CLUSTER.has_run(workspace):
            raise
        finding = "These trips have no fares, so they cannot be priced. This report covers pooling alone."
        result = {**provenance(workspace), "priced": False, "finding": finding}
    page = render(workspace, result).encode(errors="replace")
    for path in filter(None, [workspace.root / REPORT_FILE, copy]):
        with replacing(path) as draft:
            draft.write_bytes(page)
    return {**result, "page": str(copy or workspace.root / REPORT_FILE)}


def _on_prices(workspace: Workspace) -> ReportResult:
    result = welfare_report(workspace)
    current = WHAT_IF.has_run(workspace) and not WHAT_IF.staleness(workspace)
    result["whatif"] = WHAT_IF.stored_result(workspace) if current else None
    if COMPARE.has_run(workspace) and not COMPARE.staleness(workspace):
        comparison = COMPARE.stored_result(workspace)
        return {**result, "comparison": comparison, "finding": f"{result['finding']} {verdict(comparison)}"}
    return {**result, "comparison": None}

"""What is kept of earlier reports: the last two recommendations, and the figures of the last page."""

import json
from typing import cast

from ride.pipelines.engine.checksums import checksum
from ride.pipelines.engine.manifest import RECOMMENDATIONS, REPORT, fingerprint
from ride.pipelines.engine.shapes import conforms
from ride.pipelines.engine.workspace import REPORT_FILE, Workspace
from ride.pipelines.results.report import PastRecommendation, ReportResult

_FIGURES_FILE = "details/report.json"


def remember_recommendation(workspace: Workspace, now: PastRecommendation) -> PastRecommendation | None:
    """Note it, and return the last one that differed from it, if any did."""
    stored = workspace.records.get(RECOMMENDATIONS, {}).get("summary", {})
    if stored.get("latest") != now:
        stored = {"latest": now, "earlier": stored.get("latest")}
        workspace.records[RECOMMENDATIONS] = {"summary": stored, "outputs": {}}
    earlier = stored.get("earlier")
    return cast(PastRecommendation, earlier) if conforms(earlier, PastRecommendation) else None


def remember_report(workspace: Workspace, result: ReportResult, circumstances: object) -> None:
    """Keep the figures of the page that was just written. `circumstances` are all else that decided them."""
    workspace.create(_FIGURES_FILE).write_text(json.dumps(result, allow_nan=False))
    summary = {"key": _key(workspace, circumstances)}
    workspace.records[REPORT] = {"summary": summary, "outputs": workspace.stamps([_FIGURES_FILE])}


def remembered_report(workspace: Workspace, circumstances: object) -> ReportResult | None:
    """Those figures, if no stored result has changed since, nor the page, nor the `circumstances`."""
    is_same = workspace.records.get(REPORT, {}).get("summary") == {"key": _key(workspace, circumstances)}
    if not is_same or workspace.outputs(REPORT) != [_FIGURES_FILE] or workspace.damaged_outputs(REPORT):
        return None
    return cast(ReportResult, json.loads(workspace.path(_FIGURES_FILE).read_bytes()))


def _key(workspace: Workspace, circumstances: object) -> str:
    parts = ("fingerprint", "flags", "summary", "files", "scale")
    records = {
        name: [record.get(part) for part in parts] for name, record in workspace.records.items() if name != REPORT
    }
    page = workspace.root / REPORT_FILE
    return fingerprint([records, checksum(page) if page.is_file() else None, circumstances])

"""The page's sections on what its figures rest on."""

import shlex

from ride.pipelines.engine.stage import INGEST, Summary
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.report.page.section import Section
from ride.pipelines.status import STAGES, command_of
from ride.pipelines.wording import by_reason, count

_LISTED_FILES = 40


def data_quality(workspace: Workspace, report: Summary) -> Section:
    files = workspace.stages[INGEST]["files"]
    rows = [
        [
            file["file"],
            *(f"{file[key]:,}" for key in ("rows_read", "rows_kept")),
            *(by_reason(file[key]) or "none" for key in ("reasons", "unreadable")),
        ]
        for file in files[:_LISTED_FILES]
    ]
    return Section(
        _fit_quality(report) if report["priced"] else "",
        tables=[(["File", "Rows", "Kept", "Rejected", "Unreadable values"], rows)],
        notes=[f"ride status --json lists all {len(files):,} files."] * (len(files) > _LISTED_FILES),
    )


def _fit_quality(report: Summary) -> str:
    return (
        f"The fit used {count(report['trips_used'], 'trip')}. Left out: "
        f"{by_reason(report['trips_left_out']) or 'none'}. "
        f"Windows with under 100 recorded trips lean on the rest of the week: {report['thin_windows']} of "
        f"{report['windows']}."
    )


def assumptions(workspace: Workspace, report: Summary) -> Section:
    rows = [[entry["text"], entry["option"] or ""] for entry in report["assumptions"]]
    return Section(tables=[(["Assumption", "To change it"], rows)])


def commands(workspace: Workspace, report: Summary) -> Section:
    files: dict[str, list[str]] = {}
    for file in workspace.stages[INGEST]["files"]:
        files.setdefault(file["flags"], []).append(file["file"])
    ingests = [f"ride ingest {shlex.join(names)} {flags}".strip() for flags, names in files.items()]
    stages = {stage.name: stage for stage in STAGES}
    order = [*(name for name in ("zones", "fit", "cluster") if name in workspace.stages), *workspace.stages]
    later = [command_of(workspace, stages[name]) for name in dict.fromkeys(order) if name in stages]
    settings = ["The workspace's ride.toml holds further options."] * (workspace.root / "ride.toml").exists()
    return Section(commands=[*ingests, *later, "ride report"], notes=settings)

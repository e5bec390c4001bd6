"""The page's sections on what its figures rest on."""

import shlex

from ride.pipelines.compare.command import PLAN_SCORE
from ride.pipelines.demand.command import FIT
from ride.pipelines.engine.stored_inputs import ingested_files, recorded_scale
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.report.page.section import Section
from ride.pipelines.results.report import ReportResult
from ride.pipelines.status import all_stages, command_of
from ride.pipelines.wording.common import by_reason, count
from ride.pipelines.wording.fit import outlook_lines

_LISTED_FILES = 40


def data_quality(workspace: Workspace, report: ReportResult) -> Section:
    """The rows that each file gave, and the trips that the fit used."""
    files = ingested_files(workspace)
    rows = [
        [
            file["file"],
            *(f"{file[key]:,}" for key in ("rows_read", "rows_kept")),
            *(by_reason(file[key]) or "none" for key in ("reasons", "unreadable")),
        ]
        for file in files[:_LISTED_FILES]
    ]
    outlook = outlook_lines(FIT.stored_result(workspace)) if report["priced"] else []
    unlisted = [f"ride status --json lists all {len(files):,} files."] if len(files) > _LISTED_FILES else []
    return Section(
        "data",
        "Data quality",
        _fit_quality(report) if report["priced"] else "",
        tables=[(["File", "Rows", "Kept", "Rejected", "Unreadable values"], rows)],
        notes=[*outlook, *unlisted],
    )


def _fit_quality(report: ReportResult) -> str:
    return (
        f"The fit used {count(report['trips_used'], 'trip')}. Left out: "
        f"{by_reason(report['trips_left_out']) or 'none'}. "
        f"Windows with under 100 recorded trips lean on the rest of the week: {report['thin_windows']} of "
        f"{report['windows']}."
    )


def assumptions(report: ReportResult) -> Section:
    """Each assumption, with the flag that changes it."""
    rows = [[entry["text"], entry["command"] or ""] for entry in report["assumptions"]]
    return Section("assumptions", "Assumptions", tables=[(["Assumption", "To change it"], rows)])


def commands(workspace: Workspace) -> Section:
    """The commands that would make this workspace again."""
    files: dict[str, list[str]] = {}
    for file in ingested_files(workspace):
        files.setdefault(file["flags"], []).append(file["file"])
    ingests = [f"ride ingest {shlex.join(names)} {flags}".strip() for flags, names in files.items()]
    if (scale := recorded_scale(workspace)) != 1:
        ingests[-1] += f" --scale {scale:.12g}"
    stages = {stage.name: stage for stage in all_stages(workspace)}
    order = [*(name for name in ("zones", "fit", "cluster") if name in workspace.stage_names), *workspace.stage_names]
    later = [
        command_of(workspace, stages[name]) for name in dict.fromkeys(order) if name in stages.keys() - {"describe"}
    ]
    if PLAN_SCORE.current_result(workspace) and (scoring := command_of(workspace, PLAN_SCORE)) not in later:
        later.insert(order.index("fit") + 1, scoring)
    settings = ["The workspace's ride.toml holds further options."] if (workspace.root / "ride.toml").exists() else []
    return Section(
        "commands", "Commands that reproduce this", commands=[*ingests, *later, "ride report"], notes=settings
    )

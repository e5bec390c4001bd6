"""What a section of the page holds, and what it says when its stage has no result to show."""

from dataclasses import dataclass, field

from ride.pipelines.engine.stage import Stage, Summary
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.report.page.charts import Chart
from ride.pipelines.status import command_of

Table = tuple[list[str], list[list[str]]]


@dataclass(frozen=True)
class Section:
    text: str = ""
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    windows: list[str] = field(default_factory=list)
    """The choices of a window picker, of which `picked` is shown first."""
    picked: int = 0


class NothingToShowError(Exception):
    def __init__(self, reason: str, command: str) -> None:
        super().__init__(reason)
        self.section = Section(reason, commands=[command])


def current(workspace: Workspace, stage: Stage) -> Summary:
    """A stage's summary. A stale one is not shown, and is not run again unasked, since some take minutes."""
    if stage.name not in workspace.stages:
        raise NothingToShowError("This has not been run. To add it:", command_of(workspace, stage))
    if reasons := stage.staleness(workspace):
        raise NothingToShowError(
            f"This is out of date: {'; '.join(reasons)}. To renew it:", command_of(workspace, stage)
        )
    return dict(workspace.stages[stage.name]["summary"])

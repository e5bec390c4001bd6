"""What a section of the page holds, and what it says when its stage has no result to show."""

from dataclasses import dataclass, field
from typing import Any

from ride.pipelines.engine.stage import Result, Stage
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.report.page.charts import Chart
from ride.pipelines.status import command_of

Table = tuple[list[str], list[list[str]]]


@dataclass(frozen=True)
class Section:
    """One part of the page. What it has is shown in the order of these fields."""

    text: str = ""
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    windows: list[str] = field(default_factory=list)
    """The choices of a window picker, of which `picked` is shown first."""
    picked: int = 0


class NothingToShowError(Exception):
    """A section has no result. It shows the reason instead, and the command that would give it one."""

    def __init__(self, reason: str, command: str) -> None:
        super().__init__(reason)
        self.section = Section(reason, commands=[command])


def current(workspace: Workspace, stage: Stage[Any, Result]) -> Result:
    """A stage's result. A stale one is not shown, and is not run again unasked, since some take minutes."""
    if not stage.has_run(workspace):
        raise NothingToShowError("This has not been run. To add it:", command_of(workspace, stage))
    if reasons := stage.staleness(workspace):
        raise NothingToShowError(
            f"This is out of date: {'; '.join(reasons)}. To renew it:", command_of(workspace, stage)
        )
    return stage.stored_result(workspace)

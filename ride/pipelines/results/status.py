"""The result of `ride status`."""

from typing import NotRequired, TypedDict

from ride.pipelines.results.experiment import ExperimentState


class StageState(TypedDict):
    """Whether a stage is `up_to_date`, `stale`, `damaged` or `not_run`, why, and the command that runs it."""

    stage: str
    state: str
    reasons: list[str]
    command: str


class StoredFile(TypedDict):
    """One ingested file."""

    file: str
    source: str
    rows_kept: int
    first: str
    last: str


class StatusResult(TypedDict):
    """What a workspace holds. An empty one has no city."""

    workspace: str
    format: int
    """The workspace's version."""
    trips: int
    scale: float
    """The trips are a sample of one in this many."""
    files: list[StoredFile]
    stages: list[StageState]
    experiments: list[ExperimentState]
    whatif: NotRequired[str]
    """The finding of the latest what-if, if it is up to date."""
    city: NotRequired[str]
    currency: NotRequired[str]
    generated: NotRequired[bool]

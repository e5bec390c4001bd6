"""`ride status`: what is up to date, what is stale, and why."""

from ride.pipelines.compare.command import COMPARE
from ride.pipelines.compare.what_if.command import WHAT_IF
from ride.pipelines.compare.what_if.kept import current_what_ifs, kept_what_ifs
from ride.pipelines.demand.command import FIT
from ride.pipelines.describe.command import DESCRIBE
from ride.pipelines.engine.manifest import FORMAT, INGEST
from ride.pipelines.engine.stage import AnyStage
from ride.pipelines.engine.stored_experiments import experiments
from ride.pipelines.engine.stored_inputs import ingested_files, recorded_scale
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.learning.learn import LEARN
from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.options.declare import declared
from ride.pipelines.options.mechanism_table import MECHANISMS
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.pooling.dispatch import DISPATCH
from ride.pipelines.prices.replay import REPLAY
from ride.pipelines.results.common import subset
from ride.pipelines.results.status import StageState, StatusResult, StoredFile
from ride.pipelines.trips.table import provenance
from ride.pipelines.zones.command import ZONES


def status(workspace: Folder = None) -> StatusResult:
    """Returns the stored files, and each stage's state: `up_to_date`, `stale`, `damaged` or `not_run`.

    It changes nothing.
    """
    with open_workspace(workspace) as opened:
        files = ingested_files(opened)
        damage = opened.damaged_outputs(INGEST) if files else []
        state = "damaged" if damage else "up_to_date" if files else "not_run"
        ingest: StageState = {"stage": INGEST, "state": state, "reasons": damage, "command": "ride ingest FILE..."}
        result: StatusResult = {
            "workspace": str(opened.root),
            "format": FORMAT,
            "trips": sum(file["rows_kept"] for file in files),
            "scale": recorded_scale(opened),
            "files": [subset(StoredFile, file) for file in files],
            "stages": [ingest, *(_state(opened, stage) for stage in all_stages(opened))],
            "experiments": experiments(opened),
        }
        if what_ifs := current_what_ifs(opened):
            result["whatif"] = what_ifs[-1]["finding"]
        return {**result, **provenance(opened)} if files else result


def all_stages(workspace: Workspace) -> list[AnyStage]:
    """Every stage after the ingest, in the order of the work."""
    prices = [mechanism_named(name).stage for name in MECHANISMS]
    named = [stage for name, stage in kept_what_ifs(workspace).items() if name]
    return [ZONES, FIT, *prices, REPLAY, COMPARE, WHAT_IF, *named, LEARN, CLUSTER, DISPATCH, DESCRIBE]


def command_of(workspace: Workspace, stage: AnyStage) -> str:
    """The command that runs a stage as it last ran."""
    command, _, mechanism = stage.name.partition(":")
    words = ["ride", command]
    if command == "price":
        words += ["--replay"] if stage is REPLAY else ["--mechanism", mechanism]
    flags = [declared(stage.options)[name].spelt(name, value) for name, value in stage.last_flags(workspace).items()]
    if not flags and stage is WHAT_IF and not stage.has_run(workspace):
        flags = ["--fee X"]
    return " ".join([*words, *flags])


def _state(workspace: Workspace, stage: AnyStage) -> StageState:
    has_run = stage.has_run(workspace)
    reasons = stage.staleness(workspace) if has_run else []
    state = "stale" if reasons else "up_to_date" if has_run else "not_run"
    return {"stage": stage.name, "state": state, "reasons": reasons, "command": command_of(workspace, stage)}

"""`ride status`: what is up to date, what is stale, and why."""

from ride.pipelines.compare.command import COMPARE
from ride.pipelines.demand.command import FIT
from ride.pipelines.engine.stage import INGEST, Stage, Summary, damaged_outputs
from ride.pipelines.engine.workspace import FORMAT, Folder, Workspace, open_workspace
from ride.pipelines.learning.learn import LEARN
from ride.pipelines.options.declare import declared
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.pooling.dispatch import DISPATCH
from ride.pipelines.prices.command import PRICE_STAGES
from ride.pipelines.prices.replay import REPLAY
from ride.pipelines.trips.table import provenance
from ride.pipelines.zones.command import ZONES

STAGES = (ZONES, FIT, *PRICE_STAGES.values(), REPLAY, COMPARE, LEARN, CLUSTER, DISPATCH)


def status(workspace: Folder = None) -> Summary:
    """The state of each stage: `up_to_date`, `stale`, `damaged` or `not_run`. It changes nothing."""
    with open_workspace(workspace) as opened:
        files = opened.stages.get(INGEST, {}).get("files", [])
        damage = damaged_outputs(opened, INGEST) if files else []
        state = "damaged" if damage else "up_to_date" if files else "not_run"
        ingest = {"stage": INGEST, "state": state, "reasons": damage, "command": "ride ingest FILE..."}
        return {
            "workspace": str(opened.root),
            "format": FORMAT,
            "trips": sum(file["rows_kept"] for file in files),
            "files": [{key: file[key] for key in ("file", "source", "rows_kept", "first", "last")} for file in files],
            "stages": [ingest, *(_state(opened, stage) for stage in STAGES)],
            **(provenance(opened) if files else {}),
        }


def command_of(workspace: Workspace, stage: Stage) -> str:
    """The command that runs a stage as it last ran."""
    command, _, mechanism = stage.name.partition(":")
    words = ["ride", command, *(["--replay"] if stage is REPLAY else ["--mechanism", mechanism] if mechanism else [])]
    flags = [declared(stage.options)[name].spelt(name, value) for name, value in stage.last_flags(workspace).items()]
    return " ".join([*words, *flags])


def _state(workspace: Workspace, stage: Stage) -> Summary:
    has_run = stage.name in workspace.stages
    reasons = stage.staleness(workspace) if has_run else []
    state = "stale" if reasons else "up_to_date" if has_run else "not_run"
    return {"stage": stage.name, "state": state, "reasons": reasons, "command": command_of(workspace, stage)}

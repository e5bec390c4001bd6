"""The settings of `ride run` from one week to the next: those that are dropped, and those that are saved."""

from collections.abc import Mapping

from ride.pipelines.demand.command import FIT
from ride.pipelines.engine.manifest import INGEST
from ride.pipelines.engine.stage import AnyStage
from ride.pipelines.engine.tables import replacing
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.options.compare import CARD, PLANNED
from ride.pipelines.options.declare import declared, layered
from ride.pipelines.options.mechanism_table import DEFAULT_MECHANISMS
from ride.pipelines.options.run import RunOptions
from ride.pipelines.options.saving import saveable, with_flags
from ride.pipelines.options.trips import IngestOptions
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.results.trips import IngestedFile
from ride.pipelines.trips.known_files import options_of
from ride.pipelines.wording.common import listed
from ride.pipelines.zones.command import ZONES

_SET_BY_RUN = {CLUSTER.name: {"from_date", "h3"}}
"""`ride run` gives these itself, or never does."""


def dropped_settings(workspace: Workspace, flags: RunOptions, last_file: IngestedFile | None) -> dict[str, object]:
    """The options that earlier commands had, and that a run with these flags goes without.

    `last_file` is the one that was stored before this run's new ones, if it has any.
    """
    dropped: dict[str, object] = {}
    prices = (mechanism_named(name).stage for name in (*DEFAULT_MECHANISMS, CARD, PLANNED))
    stages: list[AnyStage] = [ZONES, CLUSTER, *prices, FIT]
    for stage in stages:
        own = stage.dropped_flags(workspace, flags)
        dropped |= {name: own[name] for name in own if name not in _SET_BY_RUN.get(stage.name, ())}
    if last_file:
        now: Mapping[str, object] = layered(IngestOptions, *workspace.config[INGEST], flags)
        dropped |= {name: value for name, value in options_of(last_file).items() if not now[name]}
    return {name: dropped[name] for name in declared(RunOptions) if name in dropped}


def dropped_warnings(dropped: Mapping[str, object]) -> list[str]:
    """One warning that names them all, if there are any."""
    if not dropped:
        return []
    flags = [declared(RunOptions)[name].spelt(name, value) for name, value in dropped.items()]
    them = "them" if flags[1:] else "it"
    return [
        f"The last run had {listed(flags)}, and this one goes without. To keep {them} from week to week, give {them} "
        "again with --save."
    ]


def save_settings(workspace: Workspace, flags: RunOptions) -> list[str]:
    """Write the flags into the workspace's `ride.toml`. Returns those that it now holds, as they are typed."""
    path = workspace.root / "ride.toml"
    text = with_flags(path.read_text("utf-8-sig") if path.is_file() else "", flags)
    with replacing(path) as draft:
        draft.write_text(text, "utf-8")
    return [declared(RunOptions)[name].spelt(name, value) for name, value in saveable(flags).items()]

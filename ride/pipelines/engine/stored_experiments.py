"""Stored experiments. What was frozen lies in files that never change, and the manifest has what came of it."""

import json
from collections.abc import Iterable
from typing import cast

from ride.pipelines.engine.manifest import EXPERIMENT
from ride.pipelines.engine.stored_inputs import ingested_files
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.results.experiment import Design, ExperimentState, Reading

DESIGN_FILE = "design.json"


def experiment_file(name: str, file: str) -> str:
    """The path, within the workspace, of one of an experiment's files."""
    return f"experiments/{name}/{file}"


def experiments(workspace: Workspace) -> list[ExperimentState]:
    """Every experiment, in the order in which they were planned."""
    prefix = f"{EXPERIMENT}:"
    return [_state(workspace, key.removeprefix(prefix)) for key in workspace.records if key.startswith(prefix)]


def damage_to(workspace: Workspace, name: str) -> list[str]:
    """A complaint for each of an experiment's files that is no longer as it was frozen."""
    key = f"{EXPERIMENT}:{name}"
    return workspace.damaged_outputs(key) if workspace.outputs(key) else ["its record in the manifest is damaged"]


def record_experiment(workspace: Workspace, design: Design, written: Iterable[str]) -> None:
    """Note a new experiment, and the files in which it is frozen."""
    design_file = experiment_file(design["name"], DESIGN_FILE)
    names = [*written, design_file]
    workspace.create(design_file).write_text(json.dumps(design, indent=1, allow_nan=False))
    workspace.records[f"{EXPERIMENT}:{design['name']}"] = {"summary": {}, "outputs": workspace.stamps(names)}


def record_reading(workspace: Workspace, reading: Reading) -> None:
    """Keep a reading, in place of any earlier one of that experiment."""
    _record_outcome(workspace, reading["name"], {"reading": reading})


def record_early_end(workspace: Workspace, name: str, last_day: str, blocks: int) -> None:
    """Note that an experiment was run up to this day only. It must then be read again."""
    _record_outcome(workspace, name, {"ended": {"end": last_day, "blocks": blocks}})


def record_cancelling(workspace: Workspace, name: str) -> None:
    """Note that an experiment was not run. Its files stay."""
    _record_outcome(workspace, name, {"cancelled": True})


def overlapping(workspace: Workspace, start: str, end: str) -> list[Design]:
    """The experiments, other than cancelled ones, that have any of the days from `start` to `end`."""
    designs = (one["design"] for one in experiments(workspace) if one["state"] != "cancelled")
    return [design for design in designs if design and start <= design["end"] and design["start"] <= end]


def has_trips_within(workspace: Workspace, design: Design) -> bool:
    """Whether some stored file spans any of an experiment's days."""
    files = (file for file in ingested_files(workspace) if file["rows_kept"])
    return any(file["first"][:10] <= design["end"] and design["start"] <= file["last"][:10] for file in files)


def _record_outcome(workspace: Workspace, name: str, outcome: dict[str, object]) -> None:
    """It replaces the last outcome. An early end stays."""
    key = f"{EXPERIMENT}:{name}"
    record = workspace.records[key]
    kept = {"ended": record["summary"]["ended"]} if "ended" in record["summary"] else {}
    workspace.records[key] = {"summary": kept | outcome, "outputs": record["outputs"]}


def _state(workspace: Workspace, name: str) -> ExperimentState:
    summary = workspace.records[f"{EXPERIMENT}:{name}"]["summary"]
    if damage_to(workspace, name):
        return {
            "name": name,
            "state": "cancelled" if summary.get("cancelled") else "damaged",
            "design": None,
            "reading": None,
        }
    planned = json.loads(workspace.path(experiment_file(name, DESIGN_FILE)).read_bytes())
    design = cast(Design, planned | summary.get("ended", {}))
    reading = cast(Reading | None, summary.get("reading"))
    found: ExperimentState = {"name": name, "state": "planned", "design": design, "reading": reading}
    if summary.get("cancelled"):
        found["state"] = "cancelled"
    elif reading and not reading["interim"]:
        found["state"] = "read"
    elif reading or has_trips_within(workspace, design):
        found["state"] = "running"
    return found

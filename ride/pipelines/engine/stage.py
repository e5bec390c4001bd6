"""A stage is keyed by its options, its inputs and the code's version. It runs only when one of them has changed."""

import hashlib
import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import ride
from ride.errors import InputError
from ride.pipelines.engine.workspace import Record, Workspace
from ride.pipelines.options.declare import Values, declared, layered, only

Summary = dict[str, Any]
INGEST = "ingest"
_NOT_IN_THE_KEY = ("jobs", "scheduler")
log = logging.getLogger("ride")


@dataclass(frozen=True)
class Stage:
    name: str
    """The command, and after a colon the mechanism if the command has several."""
    options: type
    build: Callable[[Workspace, Values], Summary]
    after: "Stage | None" = None
    """The stage that this one reads. Every stage reads the trips."""
    outside: Callable[[Values], str | None] = lambda options: None
    """A digest of any file outside the workspace that the options name."""

    def run(self, workspace: Workspace, flags: Mapping[str, Any], again: bool = False) -> Summary:
        """Bring the stage up to date under these flags, and the stages before it under those they last had."""
        require_trips(workspace)
        if self.after:
            self.after.refresh(workspace, **only_unkeyed(flags))
        flags = only(self.options, flags)
        fresh = not again and self.name in workspace.stages and not self._changes(workspace, flags)
        if not fresh:
            self._warn_of_dropped_flags(workspace, flags)
            workspace.lock()
            workspace.written.clear()
            summary = self.build(workspace, self.resolve(workspace, flags))
            outputs = {name: workspace.stamp(name) for name in workspace.written}
            key = self._key(workspace, flags)
            workspace.stages[self.name] = {
                **key,
                "fingerprint": fingerprint(key),
                "outputs": outputs,
                "summary": summary,
            }
        record = workspace.stages[self.name] = {**workspace.stages[self.name], "flags": _keyed(flags)}
        return {**record["summary"], "up_to_date": fresh}

    def refresh(self, workspace: Workspace, **flags: Any) -> Summary:
        """Bring the stage up to date under the flags that it last had."""
        if self.name in workspace.stages and (reasons := self.staleness(workspace)):
            log.info("Running %s again: %s.", self.name, "; ".join(reasons))
        return self.run(workspace, self.last_flags(workspace) | flags)

    def last_flags(self, workspace: Workspace) -> Values:
        return dict(workspace.stages.get(self.name, {}).get("flags", {}))

    def resolve(self, workspace: Workspace, flags: Mapping[str, Any]) -> Values:
        return layered(self.options, *workspace.settings[self.name.partition(":")[0]], flags)

    def staleness(self, workspace: Workspace) -> list[str]:
        """Why a stage that has run would run again."""
        reasons = self._changes(workspace, self.last_flags(workspace))
        if not reasons and self.after and self.after.staleness(workspace):
            return [f"{self.after.name} is stale"]
        return reasons

    def _warn_of_dropped_flags(self, workspace: Workspace, flags: Mapping[str, Any]) -> None:
        """Flags do not carry over from one call to the next, which is easily forgotten for such as `--scale`."""
        last, now, known = self.last_flags(workspace), self.resolve(workspace, flags), declared(self.options)
        for name, value in last.items():
            replaced = name in flags or any(rival in flags for rival in known[name].rivals)
            if not replaced and now[name] != value and known[name].remind:
                words = known[name].spelt(name, value)
                log.warning(
                    "%s last ran with %s, and now runs without. ride.toml can hold it for good.", self.name, words
                )

    def _key(self, workspace: Workspace, flags: Mapping[str, Any]) -> Record:
        inputs = [INGEST, self.after.name] if self.after else [INGEST]
        options = self.resolve(workspace, flags)
        outside = {"its input file": digest} if (digest := self.outside(options)) else {}
        return {
            "options": _keyed(options),
            "inputs": {name: workspace.stages[name]["fingerprint"] for name in inputs} | outside,
            "code": code_version(),
        }

    def _changes(self, workspace: Workspace, flags: Mapping[str, Any]) -> list[str]:
        record, key = workspace.stages[self.name], self._key(workspace, flags)
        inputs = [name for name, value in key["inputs"].items() if record["inputs"].get(name) != value]
        reasons = ["trips were added" if name == INGEST else f"{name} has changed" for name in inputs[:1]]
        for name, value in key["options"].items():
            if record["options"].get(name) != value:
                reasons.append(f"{declared(self.options)[name].flag_for(name)} has changed")
        if record["code"] != key["code"]:
            reasons.append("ride's code has changed")
        return reasons + damaged_outputs(workspace, self.name)[:1]


def require_trips(workspace: Workspace) -> None:
    if INGEST not in workspace.stages:
        raise InputError(
            f"There are no trips in {workspace.root}. Add some with `ride ingest FILE`, try `ride demo`, or name "
            "another --workspace."
        )


def damaged_outputs(workspace: Workspace, stage: str) -> list[str]:
    outputs = workspace.stages[stage]["outputs"].items()
    return [f"{name} is missing or altered" for name, stamp in outputs if workspace.stamp(name) != stamp]


def only_unkeyed(flags: Mapping[str, Any]) -> Values:
    """The flags that say how to run, and so change no result."""
    return {name: value for name, value in flags.items() if name in _NOT_IN_THE_KEY}


def fingerprint(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


@cache
def code_version() -> str:
    """The release and a hash of the code that computes results, so that a correction reaches stored ones."""
    package = Path(ride.__file__).parent
    sources = sorted(path for path in package.rglob("*.py") if package / "cli" not in path.parents)
    return f"{ride.__version__}+{hashlib.sha256(b''.join(path.read_bytes() for path in sources)).hexdigest()[:12]}"


def _keyed(values: Mapping[str, Any]) -> Values:
    return {name: value for name, value in values.items() if name not in _NOT_IN_THE_KEY}


def warned(summary: Summary) -> Summary:
    """Log a summary's warnings. They are stored with it, so that an up-to-date stage gives them too."""
    for warning in summary["warnings"]:
        log.warning("%s", warning)
    return summary


def file_digest(name: str | None) -> str | None:
    path = Path(name) if name else None
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if path and path.is_file() else None

"""A stage is keyed by its options, its inputs and its code. It runs only when one of them has changed."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

from threadpoolctl import threadpool_limits

from ride.errors import RideError
from ride.pipelines.engine.code_version import code_version
from ride.pipelines.engine.manifest import INGEST, Key, fingerprint
from ride.pipelines.engine.memory import release_memory
from ride.pipelines.engine.stored_inputs import content_digest, require_trips
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.common import Jobs
from ride.pipelines.options.declare import Options, declared, from_json, layered, only, to_json
from ride.pipelines.results.common import StageResult

Result = TypeVar("Result", bound=StageResult)
_LONG_SECONDS = 3
"""A shorter stage has used too little memory to be worth a search for it."""
log = logging.getLogger("ride")


@dataclass(frozen=True)
class Stage(Generic[Options, Result]):
    """One step of the work, from typed options to a typed result that the manifest keeps.

    In its methods, `flags` are only the options that a caller gave, while `options` have a value for every one.
    """

    name: str
    """The command, and after a colon the variant if the command has several."""
    options: type[Options]
    build: Callable[[Workspace, Options], Result]
    """Writes the stage's tables, and returns its result."""
    modules: tuple[str, ...]
    """The modules that compute the result. A change to them, or to what they import, makes it stale."""
    after: "AnyStage | None" = None
    """The stage that this one reads. Every stage reads the trips."""
    outside: Callable[[Options], Sequence[str | None]] = lambda options: ()
    """Returns the files outside the workspace that the options name. One that has since gone has not changed."""
    replacing: Callable[[Result, Result], str | None] = lambda old, new: None
    """Returns a warning if a new result takes the place of one that the user may have meant to keep."""
    borrows: Callable[[Workspace], dict[str, str]] = lambda workspace: {}
    """Returns a digest, by name, of anything that it reads from a stage that it does not need to have run."""
    defaults: Callable[[Workspace], Mapping[str, object]] = lambda workspace: {}
    """Returns the options that the workspace's data sets, in place of the declared defaults."""

    @property
    def command(self) -> str:
        """The command that runs the stage, and whose section of `ride.toml` it reads."""
        return self.name.partition(":")[0]

    def run(self, workspace: Workspace, flags: Options, again: bool = False) -> Result:
        """The result under these flags, built if need be. Earlier stages are renewed under the flags they last had."""
        require_trips(workspace)
        if self.after:
            self.after.refresh(workspace, only(Jobs, flags))
        flags = only(self.options, flags)
        fresh = not again and self.has_run(workspace) and not self._changes(workspace, flags)
        if not fresh:
            self._build(workspace, flags)
        workspace.records[self.name] = {**workspace.records[self.name], "flags": _keyed(flags)}
        return cast(Result, {**self.stored_result(workspace), "up_to_date": fresh})

    def refresh(self, workspace: Workspace, jobs: Jobs | None = None) -> Result:
        """The result under the flags that the stage last had, built if need be."""
        if self.has_run(workspace) and (reasons := self.staleness(workspace)):
            log.info("Running %s again: %s.", self.name, "; ".join(reasons))
        return self.run(workspace, cast(Options, {**self.last_flags(workspace), **(jobs or {})}))

    def has_run(self, workspace: Workspace) -> bool:
        """Whether the workspace holds a result, stale or not."""
        return self.name in workspace.records

    def fingerprint(self, workspace: Workspace) -> str:
        """A hash of all that decided the last run's result."""
        return workspace.records[self.name]["fingerprint"]

    def stored_result(self, workspace: Workspace) -> Result:
        """The result of the last run, which may be stale."""
        return cast(Result, workspace.records[self.name]["summary"])

    def current_result(self, workspace: Workspace) -> Result | None:
        """The result of the last run, or None if there is none or it is stale. Nothing is run."""
        return self.stored_result(workspace) if self.has_run(workspace) and not self.staleness(workspace) else None

    def stored_options(self, workspace: Workspace) -> Options:
        """The value that every option had in the last run."""
        stored = from_json(self.options, workspace.records[self.name]["options"])
        return cast(Options, {**layered(self.options), **stored})

    def last_flags(self, workspace: Workspace) -> Options:
        """The flags that the stage was last given. Empty if it has not run."""
        record = workspace.records.get(self.name, {})
        if "flags" in record or not record:
            return from_json(self.options, record.get("flags", {}))
        # The flags are lost, but they show in the options that differ from what no flags would give.
        usual = self.resolve(workspace, cast(Options, {}))
        stored = from_json(self.options, record["options"])
        return cast(Options, {name: value for name, value in stored.items() if value not in (None, usual[name])})

    def resolve(self, workspace: Workspace, flags: Options) -> Options:
        """Every option's value: from the flags, else from `ride.toml`, else its default."""
        return layered(self.options, self.defaults(workspace), *workspace.config[self.command], flags)

    def staleness(self, workspace: Workspace) -> list[str]:
        """The reasons, in words, for which a stage that has run would run again. Empty if it is up to date."""
        reasons = self._changes(workspace, self.last_flags(workspace))
        if not reasons and self.after and self.after.staleness(workspace):
            return [f"{self.after.name} is stale"]
        return reasons

    def copy_from(self, workspace: Workspace, twin: "Stage[Options, Result]") -> None:
        """Take as its own the result of a stage that does the same work, and that stores no files."""
        workspace.records[self.name] = workspace.records[twin.name].copy()

    def forget(self, workspace: Workspace) -> None:
        """Drop its result, and any files that it stored."""
        del workspace.records[self.name]

    def mark_latest(self, workspace: Workspace) -> None:
        """Put the stage last in `Workspace.stage_names`, even if it had nothing to do."""
        workspace.records[self.name] = workspace.records.pop(self.name)

    def mark_unrepeatable(self, workspace: Workspace) -> None:
        """Leave the result stale for good. It came from a caller's own function, which has no fingerprint."""
        workspace.records[self.name]["code"] = "your own"

    def _build(self, workspace: Workspace, flags: Options) -> None:
        self._warn_of_dropped_flags(workspace, flags)
        workspace.lock()
        workspace.written.clear()
        started = time.perf_counter()
        try:
            # The matrices are small, so further BLAS threads would only spin, on cores that other work could use.
            with threadpool_limits(1, "blas"):
                result = self.build(workspace, self.resolve(workspace, flags))
        except RideError as error:
            error.origin = error.origin or self.command
            raise
        if time.perf_counter() - started > _LONG_SECONDS:
            release_memory()
        replaces = self.has_run(workspace) and not workspace.records[self.name].get("damaged")
        if replaces and (warning := self.replacing(self.stored_result(workspace), result)):
            warn([warning])
        key = self._key(workspace, flags)
        workspace.records[self.name] = {
            **key,
            "fingerprint": fingerprint(key),
            "outputs": workspace.stamps(workspace.written),
            "summary": dict(result),
        }

    def dropped_flags(self, workspace: Workspace, flags: Mapping[str, object]) -> dict[str, object]:
        """Those that it last had, and that these flags and `ride.toml` would now leave out."""
        now = self.resolve(workspace, only(self.options, flags))
        known = declared(self.options)
        return {
            name: value
            for name, value in self.last_flags(workspace).items()
            if not {name, *known[name].rivals} & flags.keys() and now[name] != value
        }

    def _warn_of_dropped_flags(self, workspace: Workspace, flags: Options) -> None:
        """Flags do not carry over from one call to the next, which is easy to forget for one such as `--roads`."""
        named = flags_named_as_dropped(workspace)
        for name, value in self.dropped_flags(workspace, flags).items():
            option = declared(self.options)[name]
            if option.remind and name not in named:
                named.add(name)
                words = option.spelt(name, value)
                log.warning(
                    "%s last ran with %s, and now runs without. ride.toml can hold it for good.", self.name, words
                )

    def _key(self, workspace: Workspace, flags: Options) -> Key:
        inputs = [INGEST, self.after.name] if self.after else [INGEST]
        options = self.resolve(workspace, flags)
        outside = {}
        for number, path in enumerate(self.outside(options), 1):
            if digest := content_digest(path):
                outside["its input file" if number == 1 else f"its input file number {number}"] = digest
        return {
            "options": _keyed(options),
            "inputs": {name: workspace.records.get(name, {}).get("fingerprint", "") for name in inputs}
            | outside
            | self.borrows(workspace),
            "code": code_version(*self.modules),
        }

    def _changes(self, workspace: Workspace, flags: Options) -> list[str]:
        record = workspace.records[self.name]
        key = self._key(workspace, flags)
        if record.get("damaged"):
            return ["its record in the manifest is damaged"]
        inputs = [name for name, value in key["inputs"].items() if record["inputs"].get(name) != value]
        reasons = ["the trips have changed" if name == INGEST else f"{name} has changed" for name in inputs[:1]]
        for name, value in key["options"].items():
            if record["options"].get(name) != value:
                reasons.append(f"{declared(self.options)[name].flag_for(name)} has changed")
        if record["code"] != key["code"]:
            reasons.append("ride's code has changed")
        return reasons + workspace.damaged_outputs(self.name)[:1]


def flags_named_as_dropped(workspace: Workspace) -> set[str]:
    """The options of which this command has already warned. Add to it, so that none is named twice."""
    named: set[str] = workspace.remembered.setdefault("dropped flags", set())
    return named


def warn(warnings: list[str]) -> None:
    """Log a result's warnings. They are stored with it, so that an up-to-date stage gives them too."""
    for warning in warnings:
        log.warning("%s", warning)


def _keyed(options: Mapping[str, object]) -> dict[str, object]:
    """The options as the manifest holds them, without those that only say where to run."""
    return {name: to_json(value) for name, value in options.items() if name not in declared(Jobs)}


AnyStage = Stage[Any, Any]
"""A stage whose options and result do not matter to the caller."""

"""The workspace folder: its manifest, its lock, and changes that land whole or not at all.

New files are written under `.staging`. The new manifest joins them last, and that rename is the commit: whoever next
opens the workspace finishes publishing a staging folder that has a manifest, and a writer discards one that has none.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ride.errors import InputError, RideError
from ride.pipelines.engine.checksums import checksum, move
from ride.pipelines.engine.manifest import FORMAT, MANIFEST, Record, output_names, read_manifest, summary_checksum
from ride.pipelines.options.common import DEFAULT_WORKSPACE
from ride.pipelines.options.config_file import Layers, read_config

REPORT_FILE = "report.html"
OWNED = (
    "trips",
    "rejects.parquet",
    "zones.parquet",
    "places.parquet",
    "demand",
    "prices",
    "details",
    "inputs",
    "learning",
    "experiments",
    "graph.parquet",
    "clusters.parquet",
    "dispatch.parquet",
    "dispatch_clusters.parquet",
    REPORT_FILE,
)
Folder = str | os.PathLike[str] | None


class Workspace:
    """One open workspace. Use `open_workspace`, which commits and closes it."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.written: list[str] = []
        """The files staged since this list was last cleared."""
        self._staging = root / ".staging"
        self._lock = FileLock(root / ".lock", thread_local=False)
        self._made_root = False
        if (self._staging / MANIFEST).exists():
            self._acquire(patience=10)
            self._publish()
            self._lock.release()
        self._stored = _read_records(root)
        self.records: dict[str, Record] = dict(self._stored)
        """The manifest's entry for each stage that has run. Only `engine` reads or writes these."""
        self.remembered: dict[Hashable, Any] = {}
        """Work that several stages of one command need, kept by the first to do it."""

    @cached_property
    def config(self) -> dict[str, Layers]:
        """What `ride.toml` sets, by command."""
        return read_config(self.root / "ride.toml")

    def path(self, name: str) -> Path:
        """Where to read a file: its staged version if there is one."""
        return (self._staging if self._is_staged(name) else self.root) / name

    def create(self, name: str) -> Path:
        """Where to write a file, which takes its place when the workspace is closed without an error."""
        self.lock()
        self.written.append(name)
        (self._staging / name).parent.mkdir(parents=True, exist_ok=True)
        return self._staging / name

    def stamp(self, name: str) -> str | None:
        """A file's size and a hash of its end, where Parquet keeps its statistics. None if it is missing."""
        try:
            with self.path(name).open("rb") as file:
                size = file.seek(0, os.SEEK_END)
                file.seek(max(size - 16_384, 0))
                return f"{size}:{hashlib.sha256(file.read()).hexdigest()[:12]}"
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def stamps(self, names: Iterable[str]) -> dict[str, str | None]:
        """The stamp of each of these files."""
        return {name: self.stamp(name) for name in names}

    @property
    def stage_names(self) -> list[str]:
        """The stages that have run, oldest first. `Stage.mark_latest` moves one to the end."""
        return list(self.records)

    def outputs(self, stage: str) -> list[str]:
        """The files that a stage has stored. Empty if it has not run."""
        return list(self.records.get(stage, {}).get("outputs", {}))

    def damaged_outputs(self, stage: str) -> list[str]:
        """A complaint for each of a stage's files that is no longer as it was written."""
        return [f"{name} is missing or altered" for name in self.outputs(stage) if not self._is_whole(stage, name)]

    def lock(self) -> None:
        """Become the one writer."""
        if self._lock.is_locked:
            return
        self._made_root = not self.root.exists()
        self.root.mkdir(parents=True, exist_ok=True)
        self._acquire(patience=0)
        self._publish()
        shutil.rmtree(self._staging, ignore_errors=True)
        if _read_records(self.root) != self._stored:
            raise RideError(f"Another ride command has just changed {self.root}. Run this one again.")

    def commit(self) -> None:
        """Publish the staged files and the new manifest together. Nothing is written if nothing has changed."""
        if list(self.records.items()) == list(self._stored.items()) and not self._lock.is_locked:
            return
        self.lock()
        self.records = {stage: self._with_checksums(stage) for stage in self.records}
        self._staging.mkdir(exist_ok=True)
        draft = self._staging / "manifest.draft"
        draft.write_text(json.dumps({"format": FORMAT, "stages": self.records}, indent=1, allow_nan=False))
        for path in [draft, *(self._staging / name for name in output_names(self.records))]:
            if path.exists():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
        draft.replace(self._staging / MANIFEST)
        self._publish()
        self._stored = dict(self.records)

    def close(self) -> None:
        """Discard what was not committed and release the lock. A folder made for nothing is removed again."""
        if not self._lock.is_locked:
            return
        if not (self._staging / MANIFEST).exists():
            shutil.rmtree(self._staging, ignore_errors=True)
        self._lock.release()
        if self._made_root and not (self.root / MANIFEST).exists():
            with suppress(OSError):
                (self.root / ".lock").unlink(missing_ok=True)
                self.root.rmdir()

    def _is_staged(self, name: str) -> bool:
        return self._lock.is_locked and (self._staging / name).exists()

    def _is_whole(self, stage: str, name: str) -> bool:
        stamp = self.stamp(name)
        if stamp is None or stamp != self.records[stage]["outputs"][name]:
            return False
        expected = self._stored.get(stage, {}).get("checksums", {}).get(name)
        return expected is None or self._is_staged(name) or checksum(self.path(name)) == expected

    def _with_checksums(self, stage: str) -> Record:
        """Only staged files get a new checksum. One taken of an older file could vouch for damage."""
        record = self.records[stage].copy()
        earlier = self._stored.get(stage, {}).get("checksums", {})
        record["checksums"] = {
            name: checksum(self.path(name)) if self._is_staged(name) else earlier[name]
            for name in record["outputs"]
            if self._is_staged(name) or name in earlier
        }
        if "summary" in record:
            record["summary_checksum"] = summary_checksum(record["summary"])
        return record

    def _acquire(self, patience: float) -> None:
        try:
            self._lock.acquire(timeout=patience)
        except Timeout:
            raise RideError(
                f"Another ride command is writing to {self.root} and holds its lock. Wait for it to finish, or use "
                "another --workspace."
            ) from None

    def _publish(self) -> None:
        """Move a committed staging folder into place. It may be interrupted and repeated."""
        if not (self._staging / MANIFEST).exists():
            return
        outputs = output_names(_read_records(self._staging))
        for name in sorted(outputs):
            if (self._staging / name).exists():
                (self.root / name).parent.mkdir(parents=True, exist_ok=True)
                move(self._staging / name, self.root / name)
        if (self.root / MANIFEST).exists():
            for name in output_names(_read_records(self.root)) - outputs:
                (self.root / name).unlink(missing_ok=True)
        (self._staging / MANIFEST).replace(self.root / MANIFEST)
        shutil.rmtree(self._staging, ignore_errors=True)


@contextmanager
def open_workspace(folder: Folder) -> Iterator[Workspace]:
    """What the block stages is published together when it ends, unless it fails. Reading alone takes no lock."""
    workspace = Workspace(Path(folder or os.environ.get("RIDE_WORKSPACE") or DEFAULT_WORKSPACE).expanduser())
    try:
        yield workspace
        workspace.commit()
    finally:
        workspace.close()


def _read_records(root: Path) -> dict[str, Record]:
    if (root / MANIFEST).exists():
        return read_manifest(root)
    _refuse_foreign_folder(root)
    return {}


def _refuse_foreign_folder(root: Path) -> None:
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file, not a workspace. Give --workspace a folder.")
    for name in OWNED:
        if (root / name).exists():
            raise InputError(
                f"{root} has no {MANIFEST}, but holds {name}, which ride would overwrite. Choose another --workspace."
            )

"""The workspace folder: its manifest, its lock, and changes that land whole or not at all.

New files are written under `.staging`. The new manifest joins them last, and that rename is the commit: whoever next
opens the workspace finishes publishing a staging folder that has a manifest, and a writer discards one that has none.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock, Timeout

from ride.errors import InputError, RideError
from ride.pipelines.options.config_file import read_settings
from ride.pipelines.options.declare import Values
from ride.pipelines.options.prices import DEFAULT_WORKSPACE

FORMAT = 1
MANIFEST, REPORT_FILE = "manifest.json", "report.html"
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
    "graph.parquet",
    "clusters.parquet",
    "dispatch.parquet",
    REPORT_FILE,
)
Folder = str | os.PathLike[str] | None
Record = dict[str, Any]


class Workspace:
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
        self._stored = _read_stages(root)
        self.stages: dict[str, Record] = dict(self._stored)

    @cached_property
    def settings(self) -> dict[str, list[Values]]:
        return read_settings(self.root / "ride.toml")

    def path(self, name: str) -> Path:
        """Where to read a file: its staged version if there is one."""
        staged = self._staging / name
        return staged if self._lock.is_locked and staged.exists() else self.root / name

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

    def lock(self) -> None:
        """Become the one writer."""
        if self._lock.is_locked:
            return
        self._made_root = not self.root.exists()
        self.root.mkdir(parents=True, exist_ok=True)
        self._acquire(patience=0)
        self._publish()
        shutil.rmtree(self._staging, ignore_errors=True)
        if _read_stages(self.root) != self._stored:
            raise RideError(f"Another ride command has just changed {self.root}. Run this one again.")

    def commit(self) -> None:
        if list(self.stages.items()) == list(self._stored.items()) and not self._lock.is_locked:
            return
        self.lock()
        self._staging.mkdir(exist_ok=True)
        draft = self._staging / "manifest.draft"
        draft.write_text(json.dumps({"format": FORMAT, "stages": self.stages}, indent=1, allow_nan=False))
        for path in [draft, *(self._staging / name for name in _outputs(self.stages))]:
            if path.exists():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
        draft.replace(self._staging / MANIFEST)
        self._publish()
        self._stored = dict(self.stages)

    def close(self) -> None:
        if not self._lock.is_locked:
            return
        if not (self._staging / MANIFEST).exists():
            shutil.rmtree(self._staging, ignore_errors=True)
        self._lock.release()
        if self._made_root and not (self.root / MANIFEST).exists():
            with suppress(OSError):
                (self.root / ".lock").unlink(missing_ok=True)
                self.root.rmdir()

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
        outputs = _outputs(_read_stages(self._staging))
        for name in sorted(outputs):
            if (self._staging / name).exists():
                (self.root / name).parent.mkdir(parents=True, exist_ok=True)
                (self._staging / name).replace(self.root / name)
        if (self.root / MANIFEST).exists():
            for name in _outputs(_read_stages(self.root)) - outputs:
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


def _outputs(stages: dict[str, Record]) -> set[str]:
    return {name for record in stages.values() for name in record["outputs"]}


def _read_stages(root: Path) -> dict[str, Record]:
    path = root / MANIFEST
    if not path.exists():
        _refuse_foreign_folder(root)
        return {}
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format"] > FORMAT:
            raise InputError(
                f"{root} has workspace format {manifest['format']}, and this ride reads up to format {FORMAT}. "
                "Upgrade ride-toolkit to open it."
            )
        stages: dict[str, Record] = manifest["stages"]
        # Publishing moves and deletes by these names, and a workspace may come from someone else.
        if any(PurePosixPath(name).is_absolute() or ".." in name or ":" in name for name in _outputs(stages)):
            raise ValueError("an output lies outside the workspace")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged, or is not ride's. Restore it from a copy, or choose another --workspace."
        ) from error
    return stages


def _refuse_foreign_folder(root: Path) -> None:
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file, not a workspace. Give --workspace a folder.")
    for name in OWNED:
        if (root / name).exists():
            raise InputError(
                f"{root} has no {MANIFEST}, but holds {name}, which ride would overwrite. Choose another --workspace."
            )

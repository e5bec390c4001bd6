"""`manifest.json`: the workspace's record of what each stage has stored, and from what."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any, TypedDict

from ride.errors import InputError
from ride.pipelines.results.trips import IngestedFile

FORMAT = 1
MANIFEST = "manifest.json"


class Key(TypedDict, total=False):
    """All that decides a stage's result."""

    options: dict[str, object]
    inputs: dict[str, str]
    """The fingerprint of each stage that it read, and the digest of any file from outside."""
    code: str


class Record(Key, total=False):
    """One stage's entry."""

    fingerprint: str
    outputs: dict[str, str | None]
    """The stamp of each file that it wrote."""
    summary: Any
    """Its result, of the type that its `Stage` declares."""
    flags: dict[str, object]
    """The options that were given for it, as against defaults and `ride.toml`."""
    files: list[IngestedFile]
    """For the ingest only."""
    digests: list[str]
    """For offers only: those of the logs that are stored."""


def read_manifest(root: Path) -> dict[str, Record]:
    """Each stage's record, by the stage's name."""
    path = root / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format"] > FORMAT:
            raise InputError(
                f"{root} has workspace format {manifest['format']}, and this ride reads up to format {FORMAT}. "
                "Upgrade ride-toolkit to open it."
            )
        records: dict[str, Record] = manifest["stages"]
        # Publishing moves and deletes by these names, and a workspace may come from someone else.
        if any(PurePosixPath(name).is_absolute() or ".." in name or ":" in name for name in output_names(records)):
            raise ValueError("an output lies outside the workspace")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged, or is not ride's. Restore it from a copy, or choose another --workspace."
        ) from error
    return records


def output_names(records: Mapping[str, Record]) -> set[str]:
    """The path, within the workspace, of every file that some stage has stored."""
    return {name for record in records.values() for name in record["outputs"]}


def fingerprint(content: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]

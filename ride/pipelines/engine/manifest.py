"""`manifest.json`: the workspace's record of what each stage has stored, and from what."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any, TypedDict, cast

from ride.errors import InputError
from ride.pipelines.engine.shapes import misfits
from ride.pipelines.results.trips import IngestedFile

FORMAT = 1
MANIFEST = "manifest.json"
INGEST = "ingest"
OFFERS = "offers"
EXPERIMENT = "experiment"
"""An experiment's record is called this, a colon and its name."""
RECOMMENDATIONS = "recommendations"
REPORT = "report"
_NEEDED = {
    REPORT: {"summary", "outputs"},
    RECOMMENDATIONS: {"summary", "outputs"},
    INGEST: {"files", "code", "fingerprint", "outputs"},
    OFFERS: {"digests", "outputs"},
    EXPERIMENT: {"summary", "outputs"},
}
_NEEDED_BY_STAGES = {"options", "inputs", "code", "fingerprint", "outputs", "summary", "flags"}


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
    checksums: dict[str, str]
    """Of the whole of each of those files. Files that the first release wrote have none."""
    summary: dict[str, Any]
    """Its result, of the type that its `Stage` declares."""
    summary_checksum: str
    damaged: bool
    """Some of the entry was lost, so what remains must not be trusted."""
    flags: dict[str, object]
    """The options that were given for it, as against defaults and `ride.toml`."""
    files: list[IngestedFile]
    """For the ingest only."""
    scale: float
    """For the ingest only: its trips are a sample of one in this many."""
    currency: str
    """For the ingest only: the user's own name for it."""
    digests: list[str]
    """For offers only: those of the logs that are stored."""


def read_manifest(root: Path) -> dict[str, Record]:
    """Each stage's record, by the stage's name. A damaged one is marked as such, or refused if it is the ingest's."""
    path = root / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format"] > FORMAT:
            raise InputError(
                f"{root} has workspace format {manifest['format']}, and this ride reads up to format {FORMAT}. "
                "Upgrade ride-toolkit to open it."
            )
        records: dict[str, Record] = {name: _salvaged(name, entry) for name, entry in manifest["stages"].items()}
        # Publishing moves and deletes by these names, and a workspace may come from someone else.
        if any(PurePosixPath(name).is_absolute() or ".." in name or ":" in name for name in output_names(records)):
            raise ValueError("an output lies outside the workspace")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged, or is not ride's. Restore it from a copy, or choose another --workspace."
        ) from error
    ingest = records.get(INGEST, {})
    if records and (ingest.get("damaged") or not ingest.get("files") or not ingest.get("outputs")):
        raise InputError(
            f"In {path}, the record of the ingested trips is damaged. The trips themselves are untouched, in "
            f"{root / 'trips'}. Restore {MANIFEST} from a copy, or ingest the files into a new --workspace."
        )
    return records


def _salvaged(name: str, entry: object) -> Record:
    """The entry itself if it is whole. Otherwise what can be read of it, with blanks for the rest."""
    given = entry if isinstance(entry, dict) else {}
    wrong = misfits(given, Record)
    if "summary_checksum" in given and given["summary_checksum"] != summary_checksum(given.get("summary")):
        wrong |= {"summary", "summary_checksum"}
    if not wrong & {"checksums", "outputs"} and given.get("checksums", {}).keys() - given.get("outputs", {}).keys():
        wrong.add("outputs")
    kept = cast(Record, {key: value for key, value in given.items() if key not in wrong})
    if not wrong and _NEEDED.get(name.partition(":")[0], _NEEDED_BY_STAGES) <= kept.keys():
        return kept
    # The flags are the best guess at lost options, and the checksums name the files too.
    blanks: Record = {"options": kept.get("flags", {}), "inputs": {}, "fingerprint": "", "summary": {}}
    return {**blanks, "outputs": dict.fromkeys(kept.get("checksums", {})), **kept, "code": "", "damaged": True}


def summary_checksum(summary: object) -> str:
    """A short hash of a stage's result, which is the same once the result has been stored and read back."""
    return hashlib.sha256(json.dumps(summary).encode()).hexdigest()[:16]


def output_names(records: Mapping[str, Record]) -> set[str]:
    """The path, within the workspace, of every file that some stage has stored."""
    return {name for record in records.values() for name in record["outputs"]}


def fingerprint(content: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]

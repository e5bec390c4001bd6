"""`ride ingest`: add trip files to the workspace."""

import hashlib
import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Unpack

import polars as pl

from ride.data.generated import GENERATED_ID_PREFIX
from ride.data.repeats import SeenTrips
from ride.data.schema import REJECTS
from ride.data.tables import blaming
from ride.data.trip_file import NO_START, REPEATED, TripBatch, TripFile
from ride.data.values import Spelling, proven_spelling
from ride.errors import InputError
from ride.pipelines.option import Values, checked, layered
from ride.pipelines.options import IngestOptions
from ride.pipelines.progress import tracked
from ride.pipelines.stage import INGEST, Summary, code_version, fingerprint
from ride.pipelines.trips import START, provenance, require_whole_trips, scan_parts
from ride.pipelines.workspace import Folder, Record, Workspace, open_workspace

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
REJECTS_FILE = "rejects.parquet"
_PART_ROWS = 500_000
_NEW_WORKSPACE = "Give it a workspace of its own, with --workspace NEW-FOLDER."
log = logging.getLogger("ride")


def ingest(files: Files, workspace: Folder = None, **options: Unpack[IngestOptions]) -> Summary:
    """Add trip files to the workspace. If any of them cannot be read, none is added."""
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
    if not paths:
        raise InputError("There are no files to ingest. Name at least one.")
    with open_workspace(workspace) as opened:
        resolved = layered(IngestOptions, *opened.settings[INGEST], checked(IngestOptions, options))
        opened.lock()
        if INGEST in opened.stages:
            require_whole_trips(opened)
        added = [_add_file(opened, path, resolved) for path in paths]
        return {
            "source": ", ".join(dict.fromkeys(file["source"] for file in added)),
            **{key: sum(file[key] for file in added) for key in ("rows_read", "rows_kept", "rows_rejected")},
            **{key: dict(sum((Counter(file[key]) for file in added), Counter())) for key in ("reasons", "unreadable")},
            "files": added,
            "trips": sum(file["rows_kept"] for file in opened.stages[INGEST]["files"]),
            **provenance(opened),
        }


@dataclass
class _Reading:
    """What one pass over a file has staged."""

    parts: list[str] = field(default_factory=list)
    rejects: list[Path] = field(default_factory=list)
    reasons: Counter[str] = field(default_factory=Counter)
    unreadable: Counter[str] = field(default_factory=Counter)
    evidence: Counter[str] = field(default_factory=Counter)


def _add_file(workspace: Workspace, path: Path, options: Values) -> Summary:
    record = workspace.stages.get(INGEST, {"files": [], "outputs": {}})
    with blaming(path), ThreadPoolExecutor(1) as pool:
        file = TripFile(path, options["datum"])
        size, digest = path.stat().st_size, pool.submit(_sha256, path)
        for earlier in record["files"]:
            if earlier["bytes"] == size and earlier["sha256"] == digest.result():
                return _nothing_new(file, earlier, options)
        reading = _read(workspace, file, options, Spelling())
        if (spelling := proven_spelling(reading.evidence)) != Spelling():
            reading = _read(workspace, file, options, spelling)
        entry = _describe(workspace, file, reading) | {"bytes": size, "sha256": digest.result()}
        _refuse_useless(entry)
    for earlier in record["files"]:
        # Rows with no id cannot be told to be repeats, but a whole file saved in another form can.
        if entry["rows_kept"] and earlier["checksum"] == entry["checksum"] and not entry["has_ids"]:
            return _nothing_new(file, earlier, options)
        _check_beside(earlier, entry)
    _append_rejects(workspace, reading.rejects, REJECTS_FILE in record["outputs"])
    files = [*record["files"], entry]
    workspace.stages[INGEST] = {
        "files": files,
        "code": code_version(),
        "fingerprint": fingerprint([(file["sha256"], file["datum"]) for file in files if file["rows_kept"]]),
        "outputs": record["outputs"] | {name: workspace.stamp(name) for name in [*reading.parts, REJECTS_FILE]},
    }
    return _summary(entry, already_ingested=False)


def _read(workspace: Workspace, file: TripFile, options: Values, spelling: Spelling) -> _Reading:
    record = workspace.stages.get(INGEST, {"files": [], "outputs": {}})
    seen = SeenTrips(scan_parts(workspace, record["outputs"]) if record["files"] else None)
    reading = _Reading()
    with closing(file.batches(spelling, seen, options["jobs"] or pl.thread_pool_size())) as batches:
        for number, group in enumerate(_grouped(tracked(batches, f"Reading {file.path.name}"))):
            stem = f"{len(record['files']):05}-{number:05}.parquet"
            trips, rejects = pl.concat(batch.trips for batch in group), pl.concat(batch.rejects for batch in group)
            if len(trips):
                reading.parts.append(f"trips/{stem}")
                trips.write_parquet(workspace.create(reading.parts[-1]), compression="lz4")
            if len(rejects):
                reading.rejects.append(workspace.create(f"rejects/{stem}"))
                rejects.write_parquet(reading.rejects[-1])
            reading.reasons.update(dict(rejects["reason"].value_counts().sort("reason").iter_rows()))
            for batch in group:
                reading.unreadable += batch.unreadable
                reading.evidence += batch.evidence
    return reading


def _grouped(batches: Iterable[TripBatch]) -> Iterator[list[TripBatch]]:
    group: list[TripBatch] = []
    for batch in batches:
        group.append(batch)
        if sum(len(held.trips) + len(held.rejects) for held in group) >= _PART_ROWS:
            yield group
            group = []
    if group:
        yield group


def _describe(workspace: Workspace, file: TripFile, reading: _Reading) -> Record:
    parts = scan_parts(workspace, reading.parts)
    sums = [START.dt.epoch("s"), pl.col("seconds").round(), (pl.col("fare") * 100).round()]
    facts = parts.select(
        rows_kept=pl.len(),
        first=START.min().dt.to_string("%F %T"),
        last=START.max().dt.to_string("%F %T"),
        checksum=pl.concat_str([pl.len(), *(part.cast(pl.Int64, strict=False).sum() for part in sums)], separator=":"),
    )
    first_id = parts.select(pl.col("trip_id").head(1)).collect()["trip_id"].first()
    entry = facts.collect(engine="streaming").row(0, named=True)
    return entry | {
        "file": file.path.name.encode(errors="replace").decode(),
        "source": file.source.name,
        "city": file.source.city,
        "currency": file.source.currency,
        "datum": file.datum,
        "has_ids": first_id is not None,
        "generated": str(first_id).startswith(GENERATED_ID_PREFIX),
        "rows_read": entry["rows_kept"] + reading.reasons.total(),
        "rows_rejected": reading.reasons.total(),
        "reasons": dict(reading.reasons),
        "unreadable": dict(reading.unreadable),
    }


def _refuse_useless(entry: Record) -> None:
    if not entry["rows_read"]:
        raise InputError("it is empty below its header. Export it again, and check the filter on dates.")
    if not entry["rows_kept"] and REPEATED not in entry["reasons"]:
        if NO_START in entry["reasons"]:
            raise InputError("no row has a readable start. Save its times in the form 2019-07-03 07:30:00.")
        raise InputError("no row has as many fields as the header. Export it again, with one separator throughout.")


def _check_beside(earlier: Record, entry: Record) -> None:
    if entry["city"] != earlier["city"]:
        raise InputError(
            f"{entry['file']} is from {entry['city']}, but the workspace holds {earlier['city']}. {_NEW_WORKSPACE}"
        )
    if not (entry["rows_kept"] and earlier["rows_kept"]):
        return
    if entry["generated"] != earlier["generated"]:
        new, held = ("generated", "real") if entry["generated"] else ("real", "generated")
        raise InputError(f"{entry['file']} has {new} trips, but the workspace holds {held} ones. {_NEW_WORKSPACE}")
    overlap = entry["first"] < earlier["last"] and earlier["first"] < entry["last"]
    if overlap and entry["source"] == earlier["source"] and not (entry["has_ids"] and earlier["has_ids"]):
        log.warning(
            "%s overlaps %s in time. Without trip ids, a trip that is in both counts twice.",
            entry["file"],
            earlier["file"],
        )


def _append_rejects(workspace: Workspace, new: list[Path], has_earlier: bool) -> None:
    stored = workspace.path(REJECTS_FILE)
    paths = [stored, *new] if has_earlier and stored.exists() else new
    joined = workspace.create("rejects/joined.parquet")
    (pl.scan_parquet(paths, glob=False, hive_partitioning=False) if paths else REJECTS.to_frame().lazy()).sink_parquet(
        joined
    )
    joined.replace(workspace.create(REJECTS_FILE))


def _nothing_new(file: TripFile, earlier: Record, options: Values) -> Summary:
    if options["datum"] and options["datum"] != earlier["datum"]:
        raise InputError(f"{earlier['file']} is already stored as {earlier['datum']}. {_NEW_WORKSPACE}")
    nothing = {"rows_read": 0, "rows_kept": 0, "rows_rejected": 0, "reasons": {}, "unreadable": {}}
    return _summary(earlier | nothing | {"file": file.path.name}, already_ingested=True)


def _summary(entry: Record, already_ingested: bool) -> Summary:
    keys = ("file", "source", "rows_read", "rows_kept", "rows_rejected", "reasons", "unreadable", "first", "last")
    return {key: entry[key] for key in keys} | {"already_ingested": already_ingested}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

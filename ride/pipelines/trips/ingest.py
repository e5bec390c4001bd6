"""`ride ingest`: add trip files to the workspace."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Literal, Unpack, overload

import polars as pl

from ride.data.files.inputs import UnrecognisedError, blaming, expand
from ride.data.files.records import Reading
from ride.data.files.spelling import Spelling
from ride.data.files.values import ValueReader
from ride.data.generated import GENERATED_ID_PREFIX
from ride.data.mapping import Mapped
from ride.data.repeats import SeenTrips
from ride.data.schema import REJECTS
from ride.data.trip_file import NO_START, REPEATED, Converted, TripFile
from ride.errors import InputError
from ride.pipelines.engine.code_version import code_version
from ride.pipelines.engine.executor import run_threaded
from ride.pipelines.engine.progress import tracked
from ride.pipelines.engine.stored_inputs import INGEST, ingested_files, record_ingest
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.common import Jobs
from ride.pipelines.options.declare import checked, declared, layered
from ride.pipelines.options.trips import IngestOptions, SourceOptions
from ride.pipelines.results.common import subset
from ride.pipelines.results.trips import (
    DryRunResult,
    FileFacts,
    FilePreview,
    FileResult,
    IngestedFile,
    IngestResult,
    RowCounts,
)
from ride.pipelines.trips.table import START, provenance, require_whole_trips, scan_parts

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
REJECTS_FILE = "rejects.parquet"
_PART_ROWS = 500_000
_PREVIEW_ROWS = 5
_EMPTY = "it is empty below its header. Export it again, and check the filter on dates."
_NEW_WORKSPACE = "Give it a workspace of its own, with --workspace NEW-FOLDER."
log = logging.getLogger("ride")


@overload
def ingest(
    files: Files, workspace: Folder = None, *, dry_run: Literal[False] = False, **options: Unpack[SourceOptions]
) -> IngestResult: ...
@overload
def ingest(
    files: Files, workspace: Folder = None, *, dry_run: Literal[True], **options: Unpack[SourceOptions]
) -> DryRunResult: ...
@overload
def ingest(files: Files, workspace: Folder = None, **options: Unpack[IngestOptions]) -> IngestResult | DryRunResult: ...
def ingest(files: Files, workspace: Folder = None, **options: Unpack[IngestOptions]) -> IngestResult | DryRunResult:
    """Add trip files, or folders or archives of them, to the workspace. If any cannot be read, none is added.

    Returns the counts of rows that were read, kept and rejected. With `dry_run`, given here or in
    `ride.toml`, it returns how each file would be read.
    """
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
    with open_workspace(workspace) as opened:
        settings = layered(IngestOptions, *opened.config[INGEST], checked(IngestOptions, options))
        if settings["dry_run"]:
            return {"dry_run": True, "files": [_preview(file) for file in _trip_files(paths, settings)]}
        opened.lock()
        if ingested_files(opened):
            require_whole_trips(opened)
        added = [_add_file(opened, file, settings) for file in _trip_files(paths, settings)]
        return {
            "source": ", ".join(dict.fromkeys(file["source"] for file in added)),
            "rows_read": sum(file["rows_read"] for file in added),
            "rows_kept": sum(file["rows_kept"] for file in added),
            "rows_rejected": sum(file["rows_rejected"] for file in added),
            "reasons": dict(sum((Counter(file["reasons"]) for file in added), Counter())),
            "unreadable": dict(sum((Counter(file["unreadable"]) for file in added), Counter())),
            "files": added,
            "trips": sum(file["rows_kept"] for file in ingested_files(opened)),
            **provenance(opened),
        }


def _trip_files(paths: list[Path], options: IngestOptions) -> Iterator[TripFile]:
    """A folder or an archive may hold other things too, which are passed over with a warning."""
    if not paths:
        raise InputError("There are no files to ingest. Name at least one.")
    for path in paths:
        files, others = expand(path), []
        for file in files:
            try:
                with blaming(file):
                    recognised = TripFile(file, Reading.of(options), Mapped.of(options))
            except UnrecognisedError as error:
                others.append(file.name)
                if len(others) == len(files):
                    raise error
            else:
                yield recognised
        if others:
            log.warning("In %s, passed over as not trips: %s.", path, ", ".join(others))


def _preview(file: TripFile) -> FilePreview:
    """It reads only the first block, so a later row may yet show that dates or numbers are written otherwise."""
    with blaming(file.file):
        if not (convert := next(file.conversions(file.spelling), None)):
            raise InputError(_EMPTY)
        converted = next(file.conversions(spelling := file.settled(convert().reader)))()
        trips, rejects = file.sift(converted, SeenTrips(None))
    rows = trips.head(_PREVIEW_ROWS).with_columns(START.dt.to_string("%F %T")).to_dicts()
    return {
        "file": file.file.name,
        "source": file.source.name,
        "datum": file.source.datum,
        "columns": file.columns,
        "day_first": bool(spelling.day_first),
        "decimal_comma": bool(spelling.decimal_comma),
        "rows_seen": len(trips) + len(rejects),
        "reasons": dict(Counter(rejects["reason"])),
        "unreadable": dict(converted.reader.unreadable),
        "rows": rows,
    }


@dataclass
class _Pass:
    """What one pass over a file has staged."""

    reader: ValueReader
    parts: list[str] = field(default_factory=list)
    rejects: list[Path] = field(default_factory=list)
    reasons: Counter[str] = field(default_factory=Counter)


def _add_file(workspace: Workspace, file: TripFile, options: IngestOptions) -> FileResult:
    stored = ingested_files(workspace)
    with blaming(file.file), ThreadPoolExecutor(1) as pool:
        size, digest = file.file.path.stat().st_size, pool.submit(file.file.digest)
        for earlier in stored:
            if earlier["bytes"] == size and earlier["sha256"] == digest.result():
                return _nothing_new(file, earlier, options)
        done = _read(workspace, file, options, file.spelling)
        if not (spelling := file.settled(done.reader)).reads_like(file.spelling):
            done = _read(workspace, file, options, spelling)
        entry = _describe(workspace, file, done, size, digest.result(), _reading_flags(options))
        _refuse_useless(entry)
    for earlier in stored:
        # A single row with no id cannot be known as a repeat, but a whole file saved in another form can.
        if entry["rows_kept"] and earlier["checksum"] == entry["checksum"] and not entry["has_ids"]:
            return _nothing_new(file, earlier, options)
        _check_beside(earlier, entry)
    _append_rejects(workspace, done.rejects, REJECTS_FILE in workspace.outputs(INGEST))
    record_ingest(workspace, entry, [*done.parts, REJECTS_FILE], code_version(__name__))
    return _file_result(entry, already_ingested=False)


def _reading_flags(options: Mapping[str, object]) -> str:
    """The flags that said how to read a file, as they are typed."""
    known = declared(SourceOptions)
    return " ".join(
        known[name].spelt(name, options[name]) for name in known if options[name] and name not in declared(Jobs)
    )


def _read(workspace: Workspace, file: TripFile, options: Jobs, spelling: Spelling) -> _Pass:
    stored = ingested_files(workspace)
    seen = SeenTrips(scan_parts(workspace, workspace.outputs(INGEST)) if stored else None)
    done = _Pass(ValueReader(spelling))

    def sifted(converted: Converted) -> tuple[pl.DataFrame, pl.DataFrame]:
        done.reader.add(converted.reader)
        return file.sift(converted, seen)

    with closing(run_threaded(file.conversions(spelling), options)) as batches:
        for number, (trips, rejects) in enumerate(_grouped(map(sifted, tracked(batches, f"Reading {file.file.name}")))):
            stem = f"{len(stored):05}-{number:05}.parquet"
            if len(trips):
                done.parts.append(f"trips/{stem}")
                trips.write_parquet(workspace.create(done.parts[-1]), compression="lz4")
            if len(rejects):
                done.rejects.append(workspace.create(f"rejects/{stem}"))
                rejects.write_parquet(done.rejects[-1])
            done.reasons.update(dict(rejects["reason"].value_counts().sort("reason").iter_rows()))
    return done


def _grouped(batches: Iterable[tuple[pl.DataFrame, pl.DataFrame]]) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Trips and rejects, joined into parts of a good size for a file."""
    group = []
    for batch in chain(batches, [None]):
        group += [batch] if batch else []
        if group and (batch is None or sum(len(part) for held in group for part in held) >= _PART_ROWS):
            yield pl.concat(held[0] for held in group), pl.concat(held[1] for held in group)
            group = []


def _describe(workspace: Workspace, file: TripFile, done: _Pass, size: int, digest: str, flags: str) -> IngestedFile:
    parts = scan_parts(workspace, done.parts)
    sums = [START.dt.epoch("s"), pl.col("seconds").round(), (pl.col("fare") * 100).round()]
    facts = parts.select(
        rows_kept=pl.len(),
        first=START.min().dt.to_string("%F %T"),
        last=START.max().dt.to_string("%F %T"),
        checksum=pl.concat_str([pl.len(), *(part.cast(pl.Int64, strict=False).sum() for part in sums)], separator=":"),
    )
    first_id = parts.select("trip_id").head(1).collect()["trip_id"].first()
    kept, first, last, checksum = facts.collect(engine="streaming").row(0)
    return {
        "file": file.file.name,
        "source": file.source.name,
        "city": file.source.city,
        "currency": file.source.currency,
        "datum": file.source.datum,
        "generated": str(first_id).startswith(GENERATED_ID_PREFIX),
        "rows_read": kept + done.reasons.total(),
        "rows_kept": kept,
        "rows_rejected": done.reasons.total(),
        "reasons": dict(done.reasons),
        "unreadable": dict(done.reader.unreadable),
        "first": first,
        "last": last,
        "has_ids": first_id is not None,
        "checksum": checksum,
        "bytes": size,
        "sha256": digest,
        "flags": flags,
    }


def _refuse_useless(entry: IngestedFile) -> None:
    if not entry["rows_read"]:
        raise InputError(_EMPTY)
    if not entry["rows_kept"] and REPEATED not in entry["reasons"]:
        if NO_START in entry["reasons"]:
            raise InputError("no row has a readable start. Save its times in the form 2019-07-03 07:30:00.")
        raise InputError("no row has as many fields as the header. Export it again, with one separator throughout.")


def _check_beside(earlier: IngestedFile, entry: IngestedFile) -> None:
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


def _nothing_new(file: TripFile, earlier: IngestedFile, options: IngestOptions) -> FileResult:
    if options["datum"] and options["datum"] != earlier["datum"]:
        raise InputError(f"{earlier['file']} is already stored as {earlier['datum']}. {_NEW_WORKSPACE}")
    nothing: RowCounts = {"rows_read": 0, "rows_kept": 0, "rows_rejected": 0, "reasons": {}, "unreadable": {}}
    return {**_file_result(earlier, already_ingested=True), **nothing, "file": file.file.name}


def _file_result(entry: IngestedFile, already_ingested: bool) -> FileResult:
    return {**subset(FileFacts, entry), "already_ingested": already_ingested}

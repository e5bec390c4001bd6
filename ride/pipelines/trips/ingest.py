"""`ride ingest`: add trip files to the workspace."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Literal, Unpack, overload

from ride.data.files.inputs import Input, UnrecognisedError, blaming, expand
from ride.data.files.records import Reading
from ride.data.mapping import Mapped, merged_maps
from ride.data.repeats import SeenTrips
from ride.data.trip_file import TripFile
from ride.errors import InputError
from ride.pipelines.engine.manifest import INGEST
from ride.pipelines.engine.stored_inputs import ingested_files, record_currency, record_scale, recorded_scale
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.declare import checked, layered
from ride.pipelines.options.trips import IngestOptions, StoreOptions
from ride.pipelines.results.trips import DryRunResult, FilePreview, IngestResult
from ride.pipelines.trips.adding import Adder
from ride.pipelines.trips.frames import Files, as_paths
from ride.pipelines.trips.known_files import earlier_options
from ride.pipelines.trips.staging import EMPTY
from ride.pipelines.trips.table import START, provenance, require_whole_trips, widen_stored_trips

_PREVIEW_ROWS = 5
log = logging.getLogger("ride")


@overload
def ingest(
    files: Files, workspace: Folder = None, *, dry_run: Literal[False] = False, **options: Unpack[StoreOptions]
) -> IngestResult: ...
@overload
def ingest(
    files: Files, workspace: Folder = None, *, dry_run: Literal[True], **options: Unpack[StoreOptions]
) -> DryRunResult: ...
@overload
def ingest(files: Files, workspace: Folder = None, **options: Unpack[IngestOptions]) -> IngestResult | DryRunResult: ...
def ingest(files: Files, workspace: Folder = None, **options: Unpack[IngestOptions]) -> IngestResult | DryRunResult:
    """Add trip files, or folders or archives of them, to the workspace. If any cannot be read, none is added.

    A Polars, pandas or Arrow table may stand for a file, and is read as one.

    A file that is already stored adds nothing. With `again` it is read again, and its trips and rejects are replaced.

    Returns the counts of rows that were read, kept and rejected. With `dry_run`, given here or in
    `ride.toml`, it returns how each file would be read.
    """
    with as_paths(files) as paths, open_workspace(workspace) as opened:
        given = checked(IngestOptions, options)
        trip_files = _trip_files(paths, partial(_settings, opened, given))
        settings = layered(IngestOptions, *opened.config[INGEST], given)
        if settings["dry_run"]:
            return {"dry_run": True, "files": [_preview(file) for file, _ in trip_files]}
        opened.lock()
        if ingested_files(opened):
            require_whole_trips(opened)
        adder = Adder(opened)
        added = [adder.add(file, own) for file, own in trip_files]
        if not all(file["already_ingested"] for file in added):
            widen_stored_trips(opened)
        if scale := settings["scale"]:
            if recorded_scale(opened) not in (1, scale):
                log.warning("--scale holds for all of the workspace's trips, and was %g.", recorded_scale(opened))
            record_scale(opened, scale)
        if (currency := (settings["currency"] or "").strip()) and currency != provenance(opened)["currency"]:
            record_currency(opened, currency)
        for warning in adder.warnings():
            log.warning("%s", warning)
        return {
            "source": ", ".join(dict.fromkeys(file["source"] for file in added)),
            "rows_read": sum(file["rows_read"] for file in added),
            "rows_kept": sum(file["rows_kept"] for file in added),
            "rows_rejected": sum(file["rows_rejected"] for file in added),
            "reasons": dict(sum((Counter(file["reasons"]) for file in added), Counter())),
            "unreadable": dict(sum((Counter(file["unreadable"]) for file in added), Counter())),
            "files": added,
            "trips": sum(file["rows_kept"] for file in ingested_files(opened)),
            "scale": recorded_scale(opened),
            **provenance(opened),
        }


def _settings(workspace: Workspace, given: IngestOptions, file: Input) -> IngestOptions:
    """Every option's value for one file. One that is read again keeps those that it had, unless others are given."""
    settings = layered(IngestOptions, *workspace.config[INGEST], given)
    if not settings["again"]:
        return settings
    with blaming(file):
        earlier = earlier_options(ingested_files(workspace), file)
    settings = layered(IngestOptions, *workspace.config[INGEST], earlier, given)
    # A later mapping of a column overrides an earlier one, so one more --map need not repeat the rest.
    settings["map"] = merged_maps(earlier.get("map") or (), settings["map"] or ()) or None
    return settings


def _trip_files(
    paths: list[Path], settings_of: Callable[[Input], IngestOptions]
) -> Iterator[tuple[TripFile, IngestOptions]]:
    """A folder or an archive may hold other things too, which are passed over with a warning, and empty parts."""
    if not paths:
        raise InputError("There are no files to ingest. Name at least one.")
    for path in paths:
        files = expand(path)
        others = []
        empty = 0
        failure = None
        for file in files:
            settings = settings_of(file)
            try:
                with blaming(file):
                    recognised = TripFile(file, Reading.of(settings), Mapped.of(settings))
                    is_empty = recognised.is_empty()
            except UnrecognisedError as error:
                others.append(file.name)
                failure = error
                continue
            if is_empty:
                empty += 1
            else:
                yield recognised, settings
        if len(others) + empty == len(files):
            raise failure if failure and not empty else InputError(f"Cannot read {path}: {EMPTY}")
        if others:
            log.warning("In %s, passed over as not trips: %s.", path, ", ".join(others))


def _preview(file: TripFile) -> FilePreview:
    """It reads only the first block, so a later row may yet show that dates or numbers are written otherwise."""
    with blaming(file.file):
        if not (convert := next(file.conversions(file.spelling), None)):
            raise InputError(EMPTY)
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

"""One file's trips and rejects, written to the workspace's staging folder but not yet recorded."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path

import polars as pl

from ride.data.files.spelling import Spelling
from ride.data.files.values import ValueReader
from ride.data.generated import GENERATED_ID_PREFIX
from ride.data.repeats import SeenTrips
from ride.data.schema import REJECTS
from ride.data.trip_file import NO_START, REPEATED, Converted, TripFile
from ride.errors import InputError
from ride.pipelines.engine.executor import run_threaded
from ride.pipelines.engine.manifest import INGEST
from ride.pipelines.engine.progress import tracked
from ride.pipelines.engine.stored_inputs import ingested_files, part_name
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.common import Jobs
from ride.pipelines.options.trips import SourceOptions
from ride.pipelines.results.trips import IngestedFile
from ride.pipelines.trips.known_files import reading_code, reading_flags
from ride.pipelines.trips.starts import AT_MIDNIGHT, TIME_OF_DAY_FIX
from ride.pipelines.trips.table import START, scan_parts

REJECTS_FILE = "rejects.parquet"
EMPTY = "it is empty below its header. Export it again, and check the filter on dates."
_PART_ROWS = 500_000


@dataclass
class _Pass:
    """What one pass over a file has written."""

    reader: ValueReader
    parts: list[str] = field(default_factory=list)
    rejects: list[Path] = field(default_factory=list)
    reasons: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class Staged:
    """A file that has been read: its entry for the manifest, what was written for it, and what to warn of."""

    entry: IngestedFile
    parts: list[str]
    rejects: list[Path]
    cautions: list[str]


def stage_file(
    workspace: Workspace,
    file: TripFile,
    options: SourceOptions,
    number: int,
    beside: list[str],
    digest: Callable[[], str],
) -> Staged:
    """Read a file as the workspace's file `number`, rejecting repeats of the trips in the parts named in `beside`.

    Returns what was staged. Raises `InputError` if the file gives no trip.
    """
    done = _read(workspace, file, options, file.spelling, number, beside)
    if not (spelling := file.settled(done.reader)).reads_like(file.spelling):
        done = _read(workspace, file, options, spelling, number, beside)
    entry, at_midnight = _describe(workspace, file, done, digest(), reading_flags(options))
    _refuse_useless(entry)
    cautions = file.cautions(done.reader)
    if 2 * at_midnight > entry["rows_kept"]:
        cautions.append(f"Most of its starts are midnight exactly, as bare dates are. {TIME_OF_DAY_FIX}")
    return Staged(entry, done.parts, done.rejects, cautions)


def store_rejects(workspace: Workspace, number: int, new: list[Path]) -> None:
    """Stage the table of rejects, with those in `new` in place of any that the file `number` had."""
    path = workspace.path(REJECTS_FILE)
    files = ingested_files(workspace)
    tables = [pl.scan_parquet(new, glob=False, hive_partitioning=False) if new else REJECTS.to_frame().lazy()]
    if REJECTS_FILE in workspace.outputs(INGEST) and path.exists():
        stored = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        counts = [f["rows_rejected"] for f in files]
        if number == len(files):
            tables.insert(0, stored)
        elif stored.select(pl.len()).collect().item() == sum(counts):
            # Two files may have one name, so a file's rejects are found by their place: they are in the files' order.
            tables = [stored.head(sum(counts[:number])), *tables, stored.slice(sum(counts[: number + 1]))]
        else:  # The table was once deleted, and lacks some.
            tables.insert(0, stored.filter(pl.col("file") != files[number]["file"]))
    joined = workspace.create("rejects/joined.parquet")
    pl.concat(tables).sink_parquet(joined)
    joined.replace(workspace.create(REJECTS_FILE))


def _read(
    workspace: Workspace, file: TripFile, options: Jobs, spelling: Spelling, number: int, beside: list[str]
) -> _Pass:
    seen = SeenTrips(scan_parts(workspace, beside) if beside else None)
    done = _Pass(ValueReader(spelling))

    def sifted(converted: Converted) -> tuple[pl.DataFrame, pl.DataFrame]:
        done.reader.add(converted.reader)
        return file.sift(converted, seen)

    def parts(batches: Iterator[Converted]) -> Iterator[Callable[[], None]]:
        for part, (trips, rejects) in enumerate(_grouped(map(sifted, tracked(batches, f"Reading {file.file.name}")))):
            name = part_name(number, part)
            if len(trips):
                done.parts.append(name)
                yield partial(trips.write_parquet, workspace.create(name), compression="lz4")
            if len(rejects):
                done.rejects.append(workspace.create(f"rejects/{Path(name).name}"))
                rejects.write_parquet(done.rejects[-1])
            done.reasons.update(dict(rejects["reason"].value_counts().sort("reason").iter_rows()))

    with closing(run_threaded(file.conversions(spelling), options)) as batches:
        deque(run_threaded(parts(batches), {"jobs": 1}), maxlen=0)  # A part is written while the next is read.
    return done


def _grouped(batches: Iterable[tuple[pl.DataFrame, pl.DataFrame]]) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Trips and rejects, joined into parts of a good size for a file."""
    group = []
    for batch in chain(batches, [None]):
        group += [batch] if batch else []
        if group and (batch is None or sum(len(part) for held in group for part in held) >= _PART_ROWS):
            yield pl.concat(held[0] for held in group), pl.concat(held[1] for held in group)
            group = []


def _describe(workspace: Workspace, file: TripFile, done: _Pass, digest: str, flags: str) -> tuple[IngestedFile, int]:
    """The file's entry, and how many of its trips start at midnight exactly."""
    parts = scan_parts(workspace, done.parts)
    sums = [START.dt.epoch("s"), pl.col("seconds").round(), (pl.col("fare") * 100).round()]
    facts = parts.select(
        rows_kept=pl.len(),
        first=START.min().dt.to_string("%F %T"),
        last=START.max().dt.to_string("%F %T"),
        checksum=pl.concat_str([pl.len(), *(part.cast(pl.Int64, strict=False).sum() for part in sums)], separator=":"),
        at_midnight=AT_MIDNIGHT.sum(),
    )
    first_id = parts.select("trip_id").head(1).collect()["trip_id"].first()
    kept, first, last, checksum, at_midnight = facts.collect(engine="streaming").row(0)
    entry: IngestedFile = {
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
        "bytes": file.file.path.stat().st_size,
        "sha256": digest,
        "flags": flags,
        "code": reading_code(),
    }
    if file.file.partition:
        entry["partition"] = file.file.partition
    return entry, at_midnight


def _refuse_useless(entry: IngestedFile) -> None:
    if not entry["rows_read"]:
        raise InputError(EMPTY)
    if not entry["rows_kept"] and REPEATED not in entry["reasons"]:
        if NO_START in entry["reasons"]:
            raise InputError("no row has a readable start. Save its times in the form 2019-07-03 07:30:00.")
        raise InputError("no row has as many fields as the header. Export it again, with one separator throughout.")

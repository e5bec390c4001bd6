"""One trip file, streamed as batches of kept trips and of rejects."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from ride.data.convert import needed_columns, to_trips
from ride.data.files.batch import Batch, Row
from ride.data.files.delimited import TOTAL_ROW, split_row
from ride.data.files.inputs import Input, UnrecognisedError
from ride.data.files.records import Reading
from ride.data.files.spelling import Spelling
from ride.data.files.tables import open_table
from ride.data.files.values import LONG_RUN, ValueReader, long_run
from ride.data.mapping import Mapped
from ride.data.repeats import SeenTrips, trip_keys
from ride.data.schema import REJECTS
from ride.data.sources import Layout, recognise, recognise_by_position
from ride.errors import InputError

NO_START, MISSHAPEN, REPEATED = "unreadable_start", "wrong_field_count", "duplicate"
_SPLIT_FIX = "It seems to join files of different layouts. Ingest each under its own header."


@dataclass(frozen=True)
class Converted:
    """A batch, its rows as trips, their `trip_keys`, and the reader that counted its unreadable cells."""

    batch: Batch
    trips: pl.DataFrame
    keys: pl.DataFrame
    reader: ValueReader


class TripFile:
    """An opened trip file whose layout has been found. Raises `UnrecognisedError` if it has no known one."""

    def __init__(self, file: Input, reading: Reading, mapped: Mapped) -> None:
        self.file, self.spelling = file, reading.spelling
        self.table = open_table(file, reading.encoding)
        layout, self.skip = _find_layout(self.table.head, mapped)
        self.layout = replace(layout, source=mapped.applied_to(layout.source))
        self.source = self.layout.source

    @property
    def columns(self) -> dict[str, str]:
        """Each field that is read, and the file's name or number for its column."""
        header = self.table.head[self.skip - 1] if self.layout.headed else None
        return {
            field: header[at] if header else f"column {at + 1}"
            for field, at in needed_columns(self.layout.columns).items()
        }

    def conversions(self, spelling: Spelling) -> Iterator[Callable[[], Converted]]:
        """Yield a function for each batch, which reads and converts it.

        The functions may run in parallel, in any process. Their results must then go through `sift` in order.
        """
        reads = self.table.batches(needed_columns(self.layout.columns), self.skip)
        return (partial(_convert, read, self.layout, spelling) for read in reads)

    def settled(self, reader: ValueReader) -> Spelling:
        """The file's date order and decimal mark, from the options and what `reader` has seen.

        Raises `InputError` if they stay ambiguous, or if its times need a time zone that was not given.
        """
        if "absolute" in reader.examples and self.source.time_zone is None:
            raise InputError(
                f"times such as {reader.examples['absolute']!r} are not local. Give --timezone, such as Europe/Paris, "
                "or UTC to keep them."
            )
        return self.spelling.settled(reader.evidence, reader.examples, self.source.american, self.table.delimiter)

    def sift(self, converted: Converted, seen: SeenTrips) -> tuple[pl.DataFrame, pl.DataFrame]:
        """A batch's kept trips, and its rejects: rows of the wrong width, with no start, or already `seen`."""
        batch, trips = converted.batch, converted.trips
        startless, repeated = trips["start"].is_null(), seen.repeats(converted.keys, len(trips))
        misshapen = pl.Series(batch.misshapen, dtype=pl.Int64)
        faults = {MISSHAPEN: misshapen, NO_START: batch.lines.filter(startless), REPEATED: batch.lines.filter(repeated)}
        rejects = [REJECTS.to_frame()]
        for fault, lines in faults.items():
            if len(lines):
                raw = batch.raw(lines)
                reason = (
                    fault
                    if fault == REPEATED
                    else [self._explain(*row) or fault for row in zip(lines, raw, strict=True)]
                )
                rejects.append(
                    pl.DataFrame({"file": self.file.name, "line": lines, "reason": reason, "raw": raw}, schema=REJECTS)
                )
        self._refuse_other_layouts(converted)
        kept = trips.filter(~(startless | repeated)) if len(rejects) > 1 else trips
        return kept, pl.concat(rejects).sort("line")

    def _explain(self, line: int, text: str) -> str | None:
        """The reason for rejecting a row if it is a total or a repeated header, or else None."""
        if TOTAL_ROW.match(text):
            return "total_row"
        if any(character.isdigit() for character in text[-1:]) or len(text) < 20:
            return None
        row = split_row(text, self.table.delimiter)
        if not (layout := recognise(row, self.table.head[self.skip :])):
            return None
        if self.layout.headed and layout.columns != recognise_columns(self.table.head, self.skip, self.layout):
            raise InputError(f"line {line:,} is a header with other columns than the first. {_SPLIT_FIX}")
        return "repeated_header"

    def _refuse_other_layouts(self, converted: Converted) -> None:
        """Rows of another layout may by chance have the header's width, and would be misread in silence."""
        batch = converted.batch
        if (run := long_run(np.asarray(batch.misshapen))) is not None:
            raise InputError(
                f"from line {run:,}, {LONG_RUN} rows or more have another number of fields than the header. "
                f"{_SPLIT_FIX}"
            )
        for field, row in converted.reader.unreadable_runs.items():
            where = (
                f"from line {batch.lines[row]:,}, {LONG_RUN} rows or more have text such as {batch.cells[field][row]!r}"
            )
            raise InputError(
                f"{where} in {self.columns[field]!r}, where numbers belong. {_SPLIT_FIX} Or mend that column."
            )


def recognise_columns(head: list[Row], skip: int, layout: Layout) -> dict[str, int]:
    """Each field's position in the header `head[skip - 1]`, ignoring `--map`. Failing that, `layout`'s."""
    return (recognise(head[skip - 1], head[skip:]) or layout).columns


def _convert(read: Callable[[], Batch], layout: Layout, spelling: Spelling) -> Converted:
    batch, reader = read(), ValueReader(spelling)
    trips = to_trips(batch.cells, layout.source, reader)
    reader.unreadable.pop("start", None)
    return Converted(batch, trips, trip_keys(trips).drop_nulls("period"), reader)


def _find_layout(head: list[Row], mapped: Mapped) -> tuple[Layout, int]:
    """The layout, and how many rows come before the first trip. Titles may stand above the header."""
    for skip, row in enumerate(head, 1):
        if layout := mapped.layout(row, recognise(row, head[skip:])):
            return layout, skip
    mapped.refuse_unmatched(head)
    for skip, row in enumerate(head):
        if layout := recognise_by_position(row):
            return layout, skip
    widest = max(head[:5], key=len)
    found = ", ".join(repr(name[:30]) for name in widest[:6]) + (", ..." if len(widest) > 6 else "")
    raise UnrecognisedError(
        f"it is not a trip file that ride recognises. It begins {found}. Give a file of Chicago, New York, Haikou or "
        "Chengdu trips, or name its columns, as in --map start=pickup_time."
    )

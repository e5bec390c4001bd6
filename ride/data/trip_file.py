"""One trip file, streamed as batches of kept trips and of rejects."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from ride.data.convert import needed_columns, starts_at_request, to_trips
from ride.data.files.batch import Batch, Row
from ride.data.files.delimited import TOTAL_ROW, DelimitedTable, split_row
from ride.data.files.inputs import Input, UnrecognisedError
from ride.data.files.records import Reading
from ride.data.files.spelling import Spelling
from ride.data.files.streams import needs_a_guess
from ride.data.files.tables import open_table
from ride.data.files.values import LONG_RUN, ValueReader, long_run
from ride.data.layouts import Layout, recognise, recognise_by_position, refuse_other_order
from ride.data.mapping import Mapped
from ride.data.repeats import SeenTrips, trip_keys
from ride.data.schema import REJECTS
from ride.data.sources import field_of, squash
from ride.data.stacked import unstacked
from ride.errors import InputError

NO_START = "unreadable_start"
MISSHAPEN = "wrong_field_count"
REPEATED = "duplicate"
_ESSENTIAL = {"end", "fare", "destination_lat", "destination_lng"}
_DISPENSABLE = {"wait", "wait_minutes", "driver_pay"}
"""A column of such a name may hold something else. Its cells are then counted as unreadable, and the file is kept."""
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
        self.file = file
        self.spelling = reading.spelling
        self.encoding = reading.encoding
        self.table = open_table(file, reading.encoding)
        layout, self.skip = _find_layout(self.table.head, mapped, file.partition)
        self.layout = replace(layout, source=mapped.applied_to(layout.source))
        self.source = self.layout.source
        row_names = not layout.headed and min(layout.columns.values()) == 1 and len(self._header) == len(layout.columns)
        refuse_other_order(["", *self._header] if row_names else self._header, self.layout)  # R gives those no header.

    @property
    def _header(self) -> Row:
        """The row above the first trip, whether or not its names are known."""
        return self.table.head[self.skip - 1] if self.skip else []

    def is_empty(self) -> bool:
        """Whether there is no row below the header, even after a long run of blank lines."""
        if len(self.table.head) > self.skip:
            return False
        batches = (convert().batch for convert in self.conversions(self.spelling))
        return not any(len(batch.lines) or batch.misshapen for batch in batches)

    @property
    def columns(self) -> dict[str, str]:
        """Each field that is read, and the file's name or number for its column or columns."""
        names: dict[str, list[str]] = {}
        for column, name in self._names().items():
            names.setdefault(field_of(column), []).append(name)
        return {field: " or ".join(own) for field, own in names.items()}

    def _names(self) -> dict[str, str]:
        header = self.table.head[self.skip - 1] if self.layout.headed else []
        return {
            column: "its folder's name"
            if column in self.layout.constants
            else header[at]
            if at < len(header)
            else f"column {at + 1}"
            for column, at in needed_columns(self.layout.columns).items()
        }

    def conversions(self, spelling: Spelling) -> Iterator[Callable[[], Converted]]:
        """Yield a function for each batch, which reads and converts it.

        The functions may run in parallel, in any process. Their results must then go through `sift` in order.
        """
        needed = needed_columns(self.layout.columns)
        reads = self.table.batches(
            {name: at for name, at in needed.items() if name not in self.layout.constants}, self.skip
        )
        return (partial(_convert, read, self.layout, self._names(), spelling) for read in reads)

    def cautions(self, reader: ValueReader) -> list[str]:
        """A sentence for each thing that was mended or assumed in reading the file, given what `reader` has seen."""
        notes = []
        columns = self.columns
        source = self.source
        if swapped := reader.mended["swapped"]:
            notes.append(f"Latitude and longitude were swapped in {swapped:,} of its points, and have been put right.")
        if starts_at_request(self.layout.columns):
            timed = {"seconds", "minutes", "hours"} & columns.keys()
            durations = " Durations run from then, so they include the wait." if "end" in columns and not timed else ""
            notes.append(
                f"Each trip starts at its request, {columns['start']!r}, a few minutes before the pickup.{durations}"
            )
        if guessed := [f"{columns[field]!r} as {field}" for field in self.layout.by_position]:
            notes.append(f"By their place in the published order, it read {', '.join(guessed)}.")
        if not self.layout.headed and len(self._header) >= len(self.layout.columns):
            notes.append(
                f"Its header is not known, so its columns were read in the published order: {', '.join(columns)}. If "
                "they stand in another, ingest it with --again --map start=NAME, and so on."
            )
        if self.layout.by_place and (unread := self._unread()) and (absent := sorted(_ESSENTIAL - columns.keys())):
            notes.append(
                f"It has no column known as {', '.join(absent)}. If any is among {', '.join(map(repr, unread[:8]))}, "
                f"ingest it with --again --map {absent[0]}=NAME."
            )
        guessable = "non_ascii" in reader.examples and not self.encoding and isinstance(self.table, DelimitedTable)
        if guessable and needs_a_guess(self.file):
            notes.append(
                f"It is not UTF-8, so its code page was guessed. If ids such as {reader.examples['non_ascii']!r} are "
                "garbled, ingest it with --again --encoding NAME, such as cp1251 or cp932."
            )
        if "total" in columns and "tip" not in columns and "tip" in source.fields:
            notes.append(
                "It has a total but no tip, so any tip counts in the price. If it has one, add --map tip=NAME."
            )
        if (
            "absolute" in reader.examples
            and source.time_zone == "UTC"
            and source.clock_zone
            and not source.utc_is_local
        ):
            notes.append(
                f"Times such as {reader.examples['absolute']!r} were taken to hold local time. If they are truly UTC, "
                f"ingest it with --again --timezone {source.clock_zone}."
            )
        return notes

    def _unread(self) -> list[str]:
        read = set(self.layout.columns.values())
        return [name for at, name in enumerate(self._header) if at not in read and name.strip()]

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
        batch = converted.batch
        trips = converted.trips
        startless = trips["start"].is_null()
        repeated = seen.repeats(converted.keys, len(trips))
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
            if field in _DISPENSABLE:
                continue
            where = (
                f"from line {batch.lines[row]:,}, {LONG_RUN} rows or more have text such as {batch.cells[field][row]!r}"
            )
            raise InputError(
                f"{where} in {self.columns[field]!r}, where numbers belong. {_SPLIT_FIX} Or mend that column."
            )


def recognise_columns(head: list[Row], skip: int, layout: Layout) -> dict[str, int]:
    """Each field's position in the header `head[skip - 1]`, ignoring `--map`. Failing that, `layout`'s."""
    return (recognise(head[skip - 1], head[skip:]) or layout).columns


def _convert(read: Callable[[], Batch], layout: Layout, names: dict[str, str], spelling: Spelling) -> Converted:
    batch = read()
    reader = ValueReader(spelling)
    if constants := {name: pl.lit(value, pl.String) for name, value in layout.constants.items() if name in names}:
        batch = replace(batch, cells=batch.cells.with_columns(**constants))
    batch = unstacked(batch, names)
    trips = to_trips(batch.cells, layout.source, reader)
    reader.unreadable.pop("start", None)
    return Converted(batch, trips, trip_keys(trips).drop_nulls("period"), reader)


def _find_layout(head: list[Row], mapped: Mapped, partition: dict[str, str | None]) -> tuple[Layout, int]:
    """The layout, and how many rows come before the first trip. Titles may stand above the header."""
    for skip, row in enumerate(head, 1):
        # The columns in the path stand after the file's own, unless the file has them too.
        extra = {name: value for name, value in partition.items() if squash(name) not in map(squash, row)}
        header = [*row, *extra]
        values = list(extra.values())
        if layout := mapped.layout(header, recognise(header, head[skip:])):
            constants = {
                column: values[at - len(row)] for column, at in layout.columns.items() if len(row) <= at < len(header)
            }
            if len(constants) < len(layout.columns):
                return replace(layout, constants=constants), skip
    mapped.refuse_unmatched(head)
    if found := [(layout, skip) for skip, row in enumerate(head) if (layout := recognise_by_position(row))]:
        # The first trip may lack the last field, which others have.
        return max((layout for layout, _ in found), key=lambda layout: len(layout.columns)), found[0][1]
    widest = max(head[:5], key=len)
    begins = ", ".join(repr(name[:30]) for name in widest[:6]) + (", ..." if len(widest) > 6 else "")
    raise UnrecognisedError(
        f"it is not a trip file that ride recognises. It begins {begins}. Give a file of Chicago, New York, Haikou or "
        "Chengdu trips, or name its columns, as in --map start=pickup_time."
    )

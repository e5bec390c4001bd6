"""A user's own small table, such as a log of offers, read whole by the same readers as trip files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl

from ride.data.files.batch import Table
from ride.data.files.delimited import TOTAL_ROW, split_row
from ride.data.files.inputs import Input, UnrecognisedError, blaming, expand
from ride.data.files.spelling import Spelling
from ride.data.files.tables import open_table
from ride.data.files.values import ValueReader
from ride.data.sources import squash
from ride.errors import InputError

Kind = Literal["labels", "numbers", "flags", "times", "texts"]
_WANTED = {"labels": "an id", "numbers": "a number", "flags": "true or false", "times": "a time"}
_LISTED = 8


@dataclass(frozen=True)
class Records:
    """A table's parsed rows with their line numbers, so that an error can point to them in the file."""

    path: Path | Input
    table: pl.DataFrame
    """The columns that were asked for and are present, and each row's `line`."""

    def refuse(self, broken: pl.Expr, fault: str, shown: str | None = None) -> None:
        """Fail if `broken` holds in any row, listing the lines, each with its value in the column `shown`."""
        rows = self.table.filter(broken)
        if len(rows):
            listed = [
                f"{row['line']}" + (f" ({row[shown]!r})" if shown else "") for row in rows.head(_LISTED).to_dicts()
            ]
            more = f" and {len(rows) - _LISTED:,} more" if len(rows) > _LISTED else ""
            noun = "lines" if len(rows) > 1 else "line"
            raise InputError(f"In {self.path}, {noun} {', '.join(listed)}{more}: {fault}")


@dataclass(frozen=True)
class Reading:
    """A user's options for how a file is written: its date order, decimal mark and text encoding."""

    spelling: Spelling = Spelling()  # noqa: RUF009
    encoding: str | None = None
    time_zone: str | None = None
    """The city's, to which a table's Unix times and times with an offset are converted."""

    @classmethod
    def of(cls, options: Mapping[str, object]) -> "Reading":
        """The reading in the options `date_order`, `decimal` and `encoding`. Those absent are left to be inferred."""
        order, decimal, encoding = (options.get(name) for name in ("date_order", "decimal", "encoding"))
        spelling = Spelling(None if order is None else order == "dmy", None if decimal is None else decimal == "comma")
        return cls(spelling, None if encoding is None else str(encoding))


def read_records(
    path: Path | Input,
    required: Mapping[str, Kind],
    optional: Mapping[str, Kind] | None = None,
    reading: Reading | None = None,
    aliases: Mapping[str, tuple[str, ...]] | None = None,
    blanks: tuple[str, ...] = (),
) -> Records:
    """The one table at `path` that has the `required` columns, each parsed as its `Kind`.

    Every cell of a required column must be readable, unless it is one of `blanks`. An optional column may be absent, or
    have blanks. `aliases` gives other names that a column may have in the file.
    """
    kinds = {**required, **(optional or {})}
    reading = reading or Reading()
    table, skip, columns = _find_table(
        path, {name: (name, *(aliases or {}).get(name, ())) for name in kinds}, list(required), reading
    )
    with blaming(path):
        cells, misshapen = _cells(table, skip, columns)
        reader = ValueReader(reading.spelling)
        for name in columns:
            _parsed(reader, cells[name], kinds[name], reading)
        if "absolute" in reader.examples and not reading.time_zone:
            raise InputError(
                f"times such as {reader.examples['absolute']!r} are not local. Give the city's time zone with "
                "--timezone, such as Europe/Paris, or UTC to keep them."
            )
        reader = ValueReader(reading.spelling.settled(reader.evidence, reader.examples, False, table.delimiter))
    Records(path, pl.DataFrame({"line": misshapen})).refuse(pl.lit(True), "the number of fields is not the header's.")
    values = {name: _parsed(reader, cells[name], kinds[name], reading) for name in columns}
    for name, column in values.items():
        if (name in required and name not in blanks) or reader.unreadable[name]:
            unread = pl.lit(column.is_null()) & (pl.lit(name in required) | pl.col(name).is_not_null())
            Records(path, cells).refuse(unread, f"{name} must be {_WANTED[kinds[name]]}. Mend or delete them.", name)
    return Records(path, cells.with_columns(**values))


def header_of(path: Path, required: Mapping[str, Kind], aliases: Mapping[str, tuple[str, ...]]) -> list[str]:
    """The names of all the columns of the table that `read_records` would read."""
    names = {name: (name, *aliases.get(name, ())) for name in required}
    table, skip, _ = _find_table(path, names, list(required), Reading())
    return table.head[skip - 1]


def _parsed(reader: ValueReader, cells: pl.Series, kind: Kind, reading: Reading) -> pl.Series:
    if kind == "times":
        return reader.times(cells, reading.time_zone or "UTC")
    if kind == "numbers":
        return reader.numbers(cells)
    return {"labels": reader.labels, "flags": reader.flags, "texts": reader.texts}[kind](cells)


def _find_table(
    path: Path | Input, names: dict[str, tuple[str, ...]], required: list[str], reading: Reading
) -> tuple[Table, int, dict[str, int]]:
    """The one table in the file that has these columns, the rows up to its header, and where the columns are."""
    found = []
    fewest_missing = required
    for file in expand(path) if isinstance(path, Path) else [path]:
        try:
            with blaming(file):
                table = open_table(file, reading.encoding)
        except UnrecognisedError:
            if file.named:
                raise
            continue
        for skip, row in enumerate(table.head, 1):
            header = [squash(cell) for cell in row]
            columns = {
                name: header.index(alias)
                for name, aliases in names.items()
                for alias in map(squash, aliases[::-1])
                if alias in header
            }
            fewest_missing = min(fewest_missing, missing := [name for name in required if name not in columns], key=len)
            if not missing:
                found.append((table, skip, columns))
                break
    if len(found) > 1:
        raise InputError(f"{path} holds {len(found)} such tables. Name one file, with one of them.")
    if not found:
        raise InputError(
            f"Cannot read {path}: it has no column {' or '.join(fewest_missing)}. Its header must name "
            f"{', '.join(required)}."
        )
    return found[0]


def _cells(table: Table, skip: int, columns: dict[str, int]) -> tuple[pl.DataFrame, list[int]]:
    """The rows' cells with their `line`, and the lines of the wrong width. Totals and repeated headers are left out."""
    header = list(map(squash, table.head[skip - 1]))
    parts = []
    misshapen = []

    def is_record(text: str) -> bool:
        cells = split_row(text, table.delimiter)
        return not (
            TOTAL_ROW.match(text) or (cells and squash(cells[-1]) == header[-1] and list(map(squash, cells)) == header)
        )

    for batch in (read() for read in table.batches(columns, skip)):
        records = pl.Series([is_record(text) for text in batch.raw(batch.lines)], dtype=pl.Boolean)
        parts.append(batch.cells.with_columns(line=batch.lines).filter(records))
        odd = batch.raw(pl.Series(batch.misshapen, dtype=pl.Int64))
        misshapen += [line for line, text in zip(batch.misshapen, odd, strict=True) if is_record(text)]
    if not (misshapen or sum(map(len, parts))):
        raise InputError("it is empty below its header. Add its rows.")
    return pl.concat(parts), misshapen

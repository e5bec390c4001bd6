"""CSV and its relatives, streamed in blocks, with the line number of every row."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from ride.data import streams
from ride.data.batch import Batch, Row
from ride.errors import InputError

_HEAD_BYTES = 1 << 18
_HEAD_ROWS = 60
_LONGEST_RECORD_LINES = 50


class DelimitedTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        text = next(streams.line_blocks(path, _HEAD_BYTES), b"").decode(errors="replace")
        numbered = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()][:_HEAD_ROWS]
        self.delimiter = max(",\t;|", key=lambda mark: _usual_width([line for _, line in numbered], mark))
        self.head_lines = [number for number, _ in numbered]
        self.head = [_split(line, self.delimiter) for _, line in numbered]

    def batches(self, columns: dict[str, int], skip: int) -> Iterator[Callable[[], Batch]]:
        parser = _BlockParser(self.delimiter, len(self.head[max(skip - 1, 0)]), columns)
        line, header_lines = 1, self.head_lines[skip - 1] if skip else 0
        for block in streams.line_blocks(self.path, streams.BLOCK_BYTES):
            while line <= header_lines and block:
                block, line = block.partition(b"\n")[2], line + 1
            count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
            if block and not block.endswith(b"\n"):
                parser.refuse_cut_off(block.rpartition(b"\n")[2].decode(errors="replace"), line + count)
                block, count = block + b"\n", count + 1
            if block:
                yield partial(parser.parse, block, line, count)
            line += count


class _BlockParser:
    def __init__(self, delimiter: str, width: int, columns: dict[str, int]) -> None:
        self.delimiter, self.width, self.columns = delimiter, width, columns

    def refuse_cut_off(self, last_line: str, number: int) -> None:
        fields = len(_split(last_line, self.delimiter))
        if last_line.strip("\x1a \t\r") and (fields < self.width or last_line.count('"') % 2):
            raise InputError(
                f"it is cut off in line {number:,}, in field {fields} of {self.width}. {streams.CUT_OFF_FIX}, or "
                "delete that line to keep the rows above it."
            )

    def parse(self, block: bytes, first_line: int, count: int) -> Batch:
        @cache
        def text() -> list[str]:
            return block.decode(errors="replace").split("\n")[:-1]

        def raw(lines: pl.Series) -> pl.Series:
            return pl.Series([text()[line - first_line].rstrip("\r") for line in lines], dtype=pl.String)

        cells, rows, misshapen = self._one_row_a_line(block, count) or self._record_by_record(text())
        lines = pl.Series(rows, dtype=pl.Int64) + first_line
        # A blank line is no row. It parses as one of nothing but nulls, or as one of too few fields.
        suspect = cells.select(pl.all_horizontal(pl.all().is_null())).to_series()
        if suspect.any():
            blank = lines.filter(suspect).filter(raw(lines.filter(suspect)).str.strip_chars() == "")
            keep = ~lines.is_in(blank.implode())
            cells, lines = cells.filter(keep), lines.filter(keep)
        return Batch(cells, lines, raw, [row + first_line for row in misshapen if text()[row].strip("\x1a \t\r")])

    def _one_row_a_line(self, block: bytes, count: int) -> tuple[pl.DataFrame, pl.Series, list[int]] | None:
        """Arrow's parser. It cannot say where a row began, so this gives up unless rows and lines match."""
        misshapen = []

        def skip(row: pa.csv.InvalidRow) -> str:
            misshapen.append(row.number - 1)
            return "skip"

        handler = skip if block.isascii() else None  # Arrow crashes the handler on a row that is not UTF-8.
        wanted = {str(position): pa.string() for position in self.columns.values()}
        try:
            table = pa.csv.read_csv(
                pa.BufferReader(block),
                pa.csv.ReadOptions(column_names=list(map(str, range(self.width))), use_threads=False),
                pa.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False, invalid_row_handler=handler),
                pa.csv.ConvertOptions(
                    column_types=wanted, include_columns=list(wanted), null_values=[""], strings_can_be_null=True
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows + len(misshapen) != count:
            return None
        cells = pl.DataFrame(table).select(**{name: pl.col(str(position)) for name, position in self.columns.items()})
        return cells.rechunk(), pl.Series(np.delete(np.arange(count), misshapen)), misshapen

    def _record_by_record(self, lines: list[str]) -> tuple[pl.DataFrame, pl.Series, list[int]]:
        """A quoted field may span lines. A stray quote costs only its own line."""
        records, rows, misshapen = [], [], []
        at = 0
        while at < len(lines):
            record, span = _split(lines[at], self.delimiter), 1
            if lines[at].count('"') % 2:
                record, span = self._spanning_record(lines, at) or (record, 1)
            if len(record) == self.width:
                records.append([record[position] or None for position in self.columns.values()])
                rows.append(at)
            else:
                misshapen.append(at)
            at += span
        cells = pl.DataFrame(records, schema=dict.fromkeys(self.columns, pl.String), orient="row")
        return cells, pl.Series(rows, dtype=pl.Int64), misshapen

    def _spanning_record(self, lines: list[str], at: int) -> tuple[Row, int] | None:
        ahead = (line + "\n" for line in lines[at : at + _LONGEST_RECORD_LINES])
        reader = csv.reader(ahead, delimiter=self.delimiter, strict=True)
        try:
            record = next(reader)
        except csv.Error:
            return None
        swallows_rows = any("\n" in cell and cell.count(self.delimiter) >= self.width - 1 for cell in record)
        return (record, reader.line_num) if len(record) == self.width and not swallows_rows else None


def _split(line: str, delimiter: str) -> Row:
    try:
        return next(csv.reader([re.sub("[\r\0]", "", line)], delimiter=delimiter), [])
    except csv.Error:
        return [line]


def _usual_width(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many lines share the commonest number of fields, and that number. One field is no table."""
    widths = [width for line in islice(lines, _HEAD_ROWS) if (width := len(_split(line, delimiter))) > 1]
    return max(((widths.count(width), width) for width in widths), default=(0, 0))

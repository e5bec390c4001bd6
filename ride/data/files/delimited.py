"""CSV and its relatives, streamed in blocks, with the line number of every row."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from statistics import mode

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from ride.data import limits
from ride.data.files import streams
from ride.data.files.batch import HEAD_ROWS, Batch, Row
from ride.data.files.inputs import CUT_OFF_FIX, Input
from ride.errors import InputError

TOTAL_ROW = re.compile(r"\W*(grand |sub)?(totals?|sum|summe|gesamt|合计|总计)\b|```", re.IGNORECASE)
_HEAD_BYTES = 1 << 18
_FEWEST_HEAD_LINES = 4
_LONGEST_RECORD_LINES = 50
_BLANK = ' \t\r\x1a,;|"'
_NOT_BLANK = re.compile(f"[^\n{_BLANK}]".encode())
csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))  # One cell may hold a whole zone's outline.


class DelimitedTable:
    """A text file as a `Table`. Its delimiter (tab, semicolon, bar or comma) is inferred from its first lines."""

    def __init__(self, file: Input, encoding: str | None) -> None:
        self.file = file
        self.encoding = encoding
        text = ""
        for block in islice(streams.line_blocks(file, _HEAD_BYTES, encoding), _FEWEST_HEAD_LINES):
            text += block.decode()
            if text.count("\n") >= _FEWEST_HEAD_LINES:
                break
        numbered = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(_BLANK)][:HEAD_ROWS]
        self.delimiter: str = max("\t;|,", key=lambda mark: _usual_width([line for _, line in numbered], mark))
        self.head_lines = [number for number, _ in numbered]
        self.head = [split_row(line, self.delimiter) for _, line in numbered]
        self._padded = f'{self.delimiter} "' in text

    def batches(self, columns: dict[str, int], skip: int) -> Iterator[Callable[[], Batch]]:
        """As `Table.batches`, with one batch for each block of text. A last line cut short raises `InputError`."""
        width, shift = self._shape(skip)
        shift = min(shift, width - 1 - max(columns.values()))  # Columns found by position count row names already.
        columns = {name: position + shift for name, position in columns.items()}
        parser = _BlockParser(self.delimiter, width, self._filled_width(skip, width, shift), columns)
        line = 1
        header_lines = self.head_lines[skip - 1] if skip else 0
        mark = self.delimiter.encode()
        for block in streams.line_blocks(self.file, streams.BLOCK_BYTES, self.encoding):
            while line <= header_lines and block:
                block = block.partition(b"\n")[2]
                line = line + 1
            block = block.replace(mark + b' "', mark + b'"') if self._padded else block
            count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
            if block and not block.endswith(b"\n"):
                parser.refuse_cut_off(block.rpartition(b"\n")[2].decode(), line + count)
                block = block + b"\n"
                count += 1
            if _NOT_BLANK.search(block):
                yield partial(parser.parse, block, line, count)
            line += count

    def _shape(self, skip: int) -> tuple[int, int]:
        """The number of fields in a row, and how many come before the header's first: 1 if R wrote row names."""
        header = self.head[max(skip - 1, 0)]
        rows = self.head[skip:]
        width = mode(map(len, rows)) if rows else len(header)
        usual = [row for row in rows if len(row) == width]
        if width == len(header) + 1 and [row[0] for row in usual[:2]] == ["1", "2"]:
            return width, 1
        trailing = not any(cell.strip() for row in [header, *usual] for cell in row[min(width, len(header)) :])
        return (width if trailing or len(header) < width / 2 else len(header)), 0

    def _filled_width(self, skip: int, width: int, shift: int) -> int:
        """How many fields a row must have. Any further ones have no name, and are blank in the first rows."""
        named = _before_blanks(self.head[max(skip - 1, 0)]) + shift
        return min(width, max([named, *(_before_blanks(row) for row in self.head[skip:] if len(row) == width)]))


def _before_blanks(row: Row) -> int:
    return max((number for number, cell in enumerate(row, 1) if cell.strip()), default=0)


@dataclass
class _Text:
    block: bytes
    first_line: int

    @cached_property
    def lines(self) -> list[str]:
        return self.block.decode().split("\n")[:-1]

    def __call__(self, lines: pl.Series) -> pl.Series:
        return pl.Series([self.lines[line - self.first_line].rstrip("\r") for line in lines], dtype=pl.String)


class _BlockParser:
    def __init__(self, delimiter: str, width: int, least_width: int, columns: dict[str, int]) -> None:
        self.delimiter = delimiter
        self.width = width
        self.least_width = least_width
        self.columns = columns

    def refuse_cut_off(self, last_line: str, number: int) -> None:
        fields = len(split_row(last_line, self.delimiter))
        if (
            last_line.strip(_BLANK)
            and not TOTAL_ROW.match(last_line)
            and (fields < self.least_width or last_line.count('"') % 2)
        ):
            raise InputError(
                f"it is cut off in line {number:,}, in field {fields} of {self.width}. {CUT_OFF_FIX}, or "
                "delete that line to keep the rows above it."
            )

    def parse(self, block: bytes, first_line: int, count: int) -> Batch:
        raw = _Text(block, first_line)
        cells, rows, misshapen = self._rows(raw, count)
        if refitted := {row: line for row in misshapen if (line := self._refitted(raw.lines[row]))}:
            mended = "".join(refitted.get(row, line) + "\n" for row, line in enumerate(raw.lines))
            cells, rows, misshapen = self._rows(_Text(mended.encode(), first_line), count)
        lines = pl.Series(rows, dtype=pl.Int64) + first_line
        # A blank line is no row. It parses as one of nothing but nulls, or as one of too few fields.
        if all(column.has_nulls() for column in cells):
            suspect = lines.filter(cells.select(pl.all_horizontal(pl.all().is_null())).to_series())
            keep = ~lines.is_in(suspect.filter(raw(suspect).str.strip_chars(_BLANK) == "").implode())
            cells = cells.filter(keep)
            lines = lines.filter(keep)
        return Batch(cells, lines, raw, [row + first_line for row in misshapen if raw.lines[row].strip(_BLANK)])

    def _rows(self, text: _Text, count: int) -> tuple[pl.DataFrame, pl.Series, list[int]]:
        """The cells, the line of each row from 0, and the lines of another width, by the fastest parser that can."""
        parsed = self._plain(text.block, count) or self._one_row_a_line(text.block, count)
        return parsed or self._record_by_record(text.lines)

    def _refitted(self, line: str) -> str | None:
        """The line with the usual number of fields, if it differs only in empty ones at its end. Otherwise None."""
        row = split_row(line, self.delimiter)
        if len(row) < self.least_width or not 0 < _before_blanks(row) <= self.least_width or line.count('"') % 2:
            return None
        if len(row) > self.width:
            return line.rsplit(self.delimiter, len(row) - self.width)[0]
        return line.rstrip("\r") + self.delimiter * (self.width - len(row))

    def _plain(self, block: bytes, count: int) -> tuple[pl.DataFrame, pl.Series, list[int]] | None:
        """Parse with Polars, which is fastest but silently pads short rows. None if there are any, or any quotes."""
        if b'"' in block:
            return None
        marks = (self.delimiter * (self.width - 1) + "\n").encode()
        if block.translate(None, bytes(set(range(256)) - set(marks))) != marks * count:
            return None
        schema = dict.fromkeys(map(str, range(self.width)), pl.String)
        wanted = sorted(set(self.columns.values()))
        try:
            table = pl.read_csv(
                block, has_header=False, separator=self.delimiter, quote_char=None, schema=schema, columns=wanted
            )
        except (pl.exceptions.PolarsError, OSError):
            return None
        return (self._named(table), pl.int_range(count, eager=True), []) if len(table) == count else None

    def _named(self, table: pl.DataFrame) -> pl.DataFrame:
        return table.select(**{name: pl.col(str(position)) for name, position in self.columns.items()})

    def _one_row_a_line(self, block: bytes, count: int) -> tuple[pl.DataFrame, pl.Series, list[int]] | None:
        """Parse with Arrow. It cannot say on which line a row began, so this is None unless each line is one row."""
        misshapen = []

        def skip(row: pa.csv.InvalidRow) -> str:
            misshapen.append(row.number - 1)
            return "skip"

        wanted = {str(position): pa.string() for position in self.columns.values()}
        try:
            table = pa.csv.read_csv(
                pa.BufferReader(block),
                pa.csv.ReadOptions(column_names=list(map(str, range(self.width))), use_threads=False),
                pa.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False, invalid_row_handler=skip),
                pa.csv.ConvertOptions(
                    column_types=wanted, include_columns=list(wanted), null_values=[""], strings_can_be_null=True
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows + len(misshapen) != count:
            return None
        return self._named(pl.DataFrame(table)).rechunk(), pl.Series(np.delete(np.arange(count), misshapen)), misshapen

    def _record_by_record(self, lines: list[str]) -> tuple[pl.DataFrame, pl.Series, list[int]]:
        """Parse with Python's `csv`, the slowest. A quoted field may span lines, and a stray quote spoils only one."""
        records = []
        rows = []
        misshapen = []
        at = 0
        while at < len(lines):
            record = split_row(lines[at], self.delimiter)
            span = 1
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


def split_row(line: str, delimiter: str) -> Row:
    """The cells of one line, with quotes removed. A line that cannot be parsed is a single cell."""
    try:
        return next(csv.reader([re.sub("[\r\0]", "", line)], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _usual_width(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many lines share the commonest number of fields, and that number. One field is no table."""
    widths = [width for line in islice(lines, HEAD_ROWS) if (width := len(split_row(line, delimiter))) > 1]
    return max(((widths.count(width), width) for width in widths), default=(0, 0))

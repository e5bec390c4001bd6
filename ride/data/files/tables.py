"""Any supported file as a `Table`. The format is told from the content, not the name."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import polars as pl
import pyarrow as pa
import pyarrow.ipc
import pyarrow.parquet

from ride.data import limits
from ride.data.files.batch import BATCH_ROWS, HEAD_ROWS, Batch, Table
from ride.data.files.clocks import SECONDS_IN
from ride.data.files.delimited import DelimitedTable
from ride.data.files.inputs import CUT_OFF_FIX, Input, UnrecognisedError, open_workbook
from ride.data.files.json_rows import JsonTable
from ride.data.files.packing import UNSUPPORTED
from ride.data.files.streams import text_chunks
from ride.errors import InputError


def open_table(file: Input, encoding: str | None = None) -> Table:
    """The file as a `Table`, whether it is a workbook's sheet, Parquet, Feather, JSON or delimited text."""
    table: Table
    if file.sheet:
        table = _SheetTable(file)
    elif (opening := file.opening()).startswith((b"PAR1", b"ARROW1")):
        table = _ArrowTable(file, opening.startswith(b"PAR1"))
    elif opening.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnrecognisedError("it is an old or encrypted Office file. Save it as .xlsx or CSV.")
    elif packer := next((name for mark, name in UNSUPPORTED.items() if opening.startswith(mark)), None):
        raise UnrecognisedError(f"it is packed with {packer}, which ride cannot unpack. Unpack it first.")
    elif next(text_chunks(file, 4096, encoding)).lstrip().startswith((b"[", b"{")):
        table = JsonTable(file, encoding)
    else:
        table = DelimitedTable(file, encoding)
    if not table.head:
        raise UnrecognisedError(f"it is empty. {CUT_OFF_FIX}.")
    if max(map(len, table.head)) > limits.COLUMNS:
        raise InputError(f"it has over {limits.COLUMNS:,} columns, which is the limit. Keep those that are needed.")
    return table


class _SheetTable:
    delimiter = ","

    def __init__(self, file: Input) -> None:
        import fastexcel

        try:
            self.cells = (
                open_workbook(file).load_sheet(file.sheet, header_row=None, skip_rows=0, dtypes="string").to_polars()
            )
        except fastexcel.FastExcelError as error:
            raise InputError(f"the sheet is damaged. {CUT_OFF_FIX}, or save it as CSV.") from error
        filled = [(number, row) for number, row in enumerate(self.cells.head(10 * HEAD_ROWS).rows()) if any(row)][
            :HEAD_ROWS
        ]
        self.head_rows = [number for number, _ in filled]
        self.head = [[cell or "" for cell in row] for _, row in filled]

    def batches(self, columns: dict[str, int], skip: int) -> Iterator[Callable[[], Batch]]:
        for first in range(self.head_rows[skip - 1] + 1 if skip else 0, len(self.cells), BATCH_ROWS):
            yield partial(Batch.numbered, self.cells.slice(first, BATCH_ROWS), columns, first + 1)


class _ArrowTable:
    """Parquet, or Feather."""

    delimiter = ","

    def __init__(self, file: Input, is_parquet: bool) -> None:
        self.file = file
        self.is_parquet = is_parquet
        with self._opened(None) as (names, batches):
            first = next((batch for batch in batches if batch.num_rows), None)
            rows = [] if first is None else _flat(first.slice(0, HEAD_ROWS), {}).cast(pl.String).fill_null("").rows()
            self.head = [names, *map(list, rows)]

    def batches(self, columns: dict[str, int], skip: int) -> Iterator[Callable[[], Batch]]:
        wanted = sorted(set(columns.values()))
        places = {name: wanted.index(at) for name, at in columns.items()}
        units = {place: SECONDS_IN[name] for name, place in places.items() if name in ("minutes", "hours")}
        with self._opened([self.head[0][position] for position in wanted]) as (_, batches):
            number = 1
            for batch in batches:
                yield partial(Batch.numbered, _flat(batch, units), places, number)
                number += batch.num_rows

    @contextmanager
    def _opened(self, names: list[str] | None) -> Iterator[tuple[list[str], Iterator[pa.RecordBatch]]]:
        kind = "Parquet" if self.is_parquet else "Feather"
        try:
            with self.file.seekable() as stream:
                if self.is_parquet:
                    parquet = pa.parquet.ParquetFile(stream)
                    yield parquet.schema_arrow.names, parquet.iter_batches(BATCH_ROWS, columns=names)
                else:
                    feather = pa.ipc.open_file(stream)
                    batches = map(feather.get_batch, range(feather.num_record_batches))
                    yield feather.schema.names, (batch.select(names) if names else batch for batch in batches)
        except (pa.ArrowNotImplementedError, pa.ArrowTypeError, pl.exceptions.PolarsError) as error:
            raise InputError(f"its {kind} data is of a kind that cannot be read ({error}). Save it as CSV.") from error
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise InputError(f"its {kind} data is cut off or damaged. {CUT_OFF_FIX}.") from error


def _series(cells: pa.Array) -> pl.Series:
    """Polars knows neither pandas' own types, nor an offset that is no whole hour."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if isinstance(cells.type, pa.BaseExtensionType):
        cells = cells.storage
    zone = cells.type.tz if pa.types.is_timestamp(cells.type) else None
    if offset := re.search(r"([+-])(\d\d):?(\d\d)$", zone or ""):
        minutes = int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3]))
        if minutes % 60 or abs(minutes) > 12 * 60 or offset.start():
            local = pl.Series(cells.cast(pa.timestamp(cells.type.unit))).dt.offset_by(f"{minutes}m")
            return local.dt.to_string("%F %T") + offset[0]
    try:
        return pl.Series(cells)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, TypeError, ValueError):
        return pl.Series([None if cell is None else str(cell) for cell in cells.to_pylist()], dtype=pl.String)


def _flat(batch: pa.RecordBatch, units: dict[int, int]) -> pl.DataFrame:
    """Numbers and times stay as they are, and durations become numbers. All else becomes text.

    `units` has the seconds in a unit, by position, for each column that is not wanted in seconds.
    """
    batch.validate(full=True)
    columns = []
    for column in (_series(cells).alias(str(position)) for position, cells in enumerate(batch.columns)):
        if column.dtype == pl.Duration:
            column = column.dt.total_seconds()
            column = column / unit if (unit := units.get(int(column.name))) else column
        elif column.dtype.is_nested() or column.dtype == pl.Binary:
            texts = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in column.to_list())
            column = pl.Series(column.name, [None if text is None else str(text) for text in texts], pl.String)
        columns.append(
            column if column.dtype.is_numeric() or column.dtype in (pl.Datetime, pl.Date) else column.cast(pl.String)
        )
    return pl.DataFrame(columns)

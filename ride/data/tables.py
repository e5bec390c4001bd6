"""Any supported file as a `Table`. The format is told from the content, not the name."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet

from ride.data.batch import Batch, Table
from ride.data.delimited import DelimitedTable
from ride.data.streams import CUT_OFF_FIX
from ride.errors import InputError

_BATCH_ROWS = 100_000


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name before each complaint about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from error


def open_table(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        raise InputError(f"{(error.strerror or 'it cannot be opened').lower()}. Check the path.") from error
    table: Table = _ParquetTable(path) if signature == b"PAR1" else DelimitedTable(path)
    if not table.head:
        raise InputError(f"it is empty. {CUT_OFF_FIX}.")
    return table


class _ParquetTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as file:
            first = next(file.iter_batches(20), None)
            rows = [] if first is None else [[str(cell) for cell in row.values()] for row in first.to_pylist()]
            self.head = [list(file.schema_arrow.names), *rows]

    def batches(self, columns: dict[str, int], skip: int) -> Iterator[Callable[[], Batch]]:
        names = {name: self.head[0][position] for name, position in columns.items()}
        with self._opened() as file:
            number = 1
            for batch in file.iter_batches(_BATCH_ROWS, columns=list(names.values())):
                yield partial(_typed_batch, batch, names, number)
                number += batch.num_rows

    @contextmanager
    def _opened(self) -> Iterator[pa.parquet.ParquetFile]:
        try:
            with self.path.open("rb") as stream:
                yield pa.parquet.ParquetFile(stream)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"its Parquet data is cut off or damaged. {CUT_OFF_FIX}.") from error


def _typed_batch(batch: pa.RecordBatch, names: dict[str, str], first_number: int) -> Batch:
    cells = pl.DataFrame({name: _flat(pl.Series(batch[source])) for name, source in names.items()})

    def raw(numbers: pl.Series) -> pl.Series:
        as_text = pl.concat_str(pl.all().cast(pl.String).fill_null(""), separator=",")
        return cells[numbers - first_number].select(as_text).to_series()

    return Batch(cells, pl.int_range(first_number, first_number + len(cells), eager=True), raw)


def _flat(column: pl.Series) -> pl.Series:
    """Numbers and times stay as they are. All else becomes text."""
    if column.dtype.is_numeric() or column.dtype in (pl.Datetime, pl.Date):
        return column
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        return pl.Series([None if cell is None else str(cell) for cell in column.to_list()], dtype=pl.String)
    return column.cast(pl.String)

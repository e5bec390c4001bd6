"""The large tables: those with a row for each pair of zones in each window, or for each order."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow
import pyarrow.parquet

from ride.pipelines.engine.workspace import Workspace
from ride.solvers.arrays import Floats

MOST_EXACT_ZONES = 150
"""A week of more zones takes gigabytes, so its numbers are stored to six figures, which compress."""
_DROPPED_BITS = np.uint64(52 - 20)
Append = Callable[[str, pl.DataFrame], None]


@contextmanager
def table_writer(workspace: Workspace, zones: int = 0, file_each: bool = False) -> Iterator[Append]:
    """Yields a function that appends rows to a named table, so that a week's is never whole in memory.

    Another thread does the writing. With `file_each`, every call writes a whole file. Enum columns are stored as text.
    """
    compact = zones > MOST_EXACT_ZONES
    writers = dict[Path, Any]()
    paths: dict[str, Path] = {}
    pending: list[Future[None]] = []

    def write(path: Path, rows: pl.DataFrame) -> None:
        table = _to_six_figures(rows).to_arrow() if compact else rows.to_arrow()
        if path not in writers:
            writers[path] = files.enter_context(_open(path, table.schema, compact))
        writers[path].write_table(table)
        if file_each:
            writers.pop(path).close()

    def append(name: str, rows: pl.DataFrame) -> None:
        while pending:
            pending.pop().result()
        is_first = not paths
        if name not in paths:
            paths[name] = workspace.create(name)
        pending.append(thread.submit(write, paths[name], rows))
        if is_first:  # The disk that a stage needs is estimated from its first rows.
            pending.pop().result()

    with ExitStack() as files, ThreadPoolExecutor(1) as thread:
        yield append
        while pending:
            pending.pop().result()


def read_numbers(path: Path, names: Sequence[str]) -> list[Floats]:
    """Columns of doubles that have no nulls. For a small file this takes half as long as Polars does."""
    table = pyarrow.parquet.ParquetFile(path).read(list(names), use_threads=False)
    # Arrow's own to_numpy would load pandas.
    return [np.asarray(np.from_dlpack(table[name].combine_chunks()), dtype=np.float64) for name in names]


def with_window(window: str, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, after a column that names their window."""
    label = pl.Series("window", [window], pl.Enum([window]))
    return pl.DataFrame([label.new_from_index(0, len(rows)), *rows])


def _open(path: Path, schema: Any, compact: bool) -> Any:
    floats = [field.name for field in schema if pyarrow.types.is_floating(field.type)]
    text = [field.name for field in schema if "string" in str(field.type)]
    packing = {"compression": "zstd", "compression_level": -1, "use_byte_stream_split": floats}
    return pyarrow.parquet.ParquetWriter(
        path,
        schema,
        use_dictionary=text,
        # Rows are looked up by their text. Statistics of the rest would take a fifth of the time.
        write_statistics=[name for name in schema.names if name not in floats],
        store_schema=False,
        **(packing if compact else {"compression": "lz4"}),
    )


def _to_six_figures(rows: pl.DataFrame) -> pl.DataFrame:
    """Doubles rounded to 20 bits, which moves them by under 5e-7.

    Prices under rules stay as they are. So does a price in whole cents, such as a flat fare, which a rule may fall on.
    """
    exact = ("price", "observed_price") if "bound" in rows.columns else ()
    half = np.uint64(1) << (_DROPPED_BITS - np.uint64(1))
    rounded = []
    for column in rows:
        if column.dtype == pl.Float64 and column.name not in exact and not column.has_nulls():
            values = column.to_numpy()
            bits = values.view(np.uint64) + half
            bits &= ~np.uint64(0) << _DROPPED_BITS
            stored = bits.view(np.float64)
            if column.name in ("price", "observed_price"):
                stored = np.where(np.abs(values - values.round(2)) < 1e-9, values, stored)
            rounded.append(pl.Series(column.name, stored))
    return pl.DataFrame({column.name: column for column in (*rows, *rounded)})

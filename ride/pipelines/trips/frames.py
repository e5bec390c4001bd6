"""Tables in memory, saved as Parquet so that they are read as any file is."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

import polars as pl
import pyarrow
import pyarrow.parquet

from ride.errors import InputError


class Frame(Protocol):
    """A Polars, pandas or Arrow table."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


_One = str | os.PathLike[str] | Frame | pl.LazyFrame
Files = _One | Iterable[_One]


@contextmanager
def as_paths(files: Files) -> Iterator[list[Path]]:
    """A path for each file or table. Those of tables last until the block ends."""
    single = isinstance(files, str | os.PathLike | dict) or _is_table(files) or not isinstance(files, Iterable)
    given: list[Any] = [files] if single else list(files)  # type: ignore[arg-type]
    if all(isinstance(one, str | os.PathLike) for one in given):
        yield [Path(one) for one in given]
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        names = ["table"] if len(given) == 1 else [f"table-{number + 1}" for number in range(len(given))]
        yield [
            Path(one) if isinstance(one, str | os.PathLike) else _saved(one, Path(folder, f"{name}.parquet"))
            for name, one in zip(names, given, strict=True)
        ]


def _is_table(value: object) -> bool:
    return isinstance(value, pl.LazyFrame) or _is_pandas(value) or hasattr(type(value), "__arrow_c_stream__")


def _is_pandas(value: object) -> bool:
    return any(kind.__module__.startswith("pandas") and kind.__name__ == "DataFrame" for kind in type(value).__mro__)


def _saved(table: Any, path: Path) -> Path:
    if not _is_table(table):
        raise InputError(f"ride.ingest takes paths, or Polars, pandas or Arrow tables, not {type(table).__name__}.")
    try:
        if isinstance(table, pl.DataFrame | pl.LazyFrame):
            table.lazy().sink_parquet(path, compression="lz4")
        else:
            arrow = _from_pandas(table) if _is_pandas(table) else pyarrow.table(table)
            pyarrow.parquet.write_table(arrow, path, compression="lz4")
    except (pl.exceptions.PolarsError, pyarrow.ArrowException, TypeError) as error:
        raise InputError(f"The table cannot be read: {error}. Give it columns of text, numbers and times.") from error
    return path


def _from_pandas(frame: Any) -> Any:
    """A named index is a column. A column of mixed values, periods or intervals becomes text, as in a CSV."""
    index = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(index) if index else frame
    columns = []
    for _, values in frame.items():
        try:
            column = pyarrow.array(values, from_pandas=True)
        except (pyarrow.ArrowException, TypeError):
            column = None
        if column is None or "extension<" in str(column.type):
            column = pyarrow.array(list(map(str, values)), pyarrow.string(), mask=values.isna().to_numpy())
        columns.append(column)
    return pyarrow.table(columns, names=[str(name) for name in frame.columns])

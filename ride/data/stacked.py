"""One field from several columns, as where pandas has stacked files that name it differently."""

from dataclasses import replace

import polars as pl

from ride.data.files.batch import Batch
from ride.data.files.values import MISSING
from ride.data.sources import field_of, squash
from ride.errors import InputError


def unstacked(batch: Batch, names: dict[str, str]) -> Batch:
    """The batch with one column for each field, holding each row's first cell that is filled.

    `names` has the file's name for each column. Raises `InputError` where two of the same name disagree.
    """
    cells = batch.cells
    for twin in [name for name in cells.columns if field_of(name) != name]:
        field = field_of(twin)
        first, second = _alike(_filled(cells[field]), _filled(cells[twin]))
        if squash(names[field]) == squash(names[twin]) and len(rows := _differing(first, second)):
            raise InputError(
                f"two columns are named {names[field]!r}, and they differ in line {batch.lines[rows[0]]:,}. Delete or "
                "rename the one that is wrong."
            )
        cells = cells.with_columns(first.fill_null(second)).drop(twin)
    return replace(batch, cells=cells)


def _filled(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.String:
        return cells.set(cells.str.strip_chars().str.to_lowercase().is_in(MISSING), None)
    return cells.fill_nan(None) if cells.dtype.is_float() else cells


def _alike(first: pl.Series, second: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Both in one type. Text can hold any value, and is parsed later."""
    return (first, second) if first.dtype == second.dtype else (first.cast(pl.String), second.cast(pl.String))


def _differing(first: pl.Series, second: pl.Series) -> pl.Series:
    same_number = first.cast(pl.Float64, strict=False) == second.cast(pl.Float64, strict=False)
    return ((first != second) & ~same_number.fill_null(False)).arg_true()

"""What every file format hands to the readers: a table that comes in batches of raw cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import polars as pl

Row = list[str]


@dataclass(frozen=True)
class Batch:
    cells: pl.DataFrame
    lines: pl.Series
    """Each row's line in the file, from 1. In a format with no lines it is the row's number."""
    raw: Callable[[pl.Series], pl.Series]
    """The text of the rows at given lines."""
    misshapen: Sequence[int] = field(default_factory=list)
    """The lines that have the wrong number of fields, and so are not among the rows."""


class Table(Protocol):
    @property
    def head(self) -> list[Row]:
        """The first rows as text, beginning with the header if there is one."""

    def batches(self, columns: dict[str, int], skip: int) -> Iterator[Callable[[], Batch]]:
        """The named columns of all rows after the first `skip` of `head`. Each batch may be read in any thread."""

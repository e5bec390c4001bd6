"""What every file format hands to the readers: a table that comes in batches of raw cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import polars as pl

Row = list[str]
HEAD_ROWS = 60
BATCH_ROWS = 100_000


@dataclass(frozen=True)
class Batch:
    """Consecutive rows of a table. `cells` has the columns that were asked for, not yet parsed."""

    cells: pl.DataFrame
    lines: pl.Series
    """Each row's line in the file, from 1. In a format with no lines it is the row's number."""
    raw: Callable[[pl.Series], pl.Series]
    """The text of the rows at given lines."""
    misshapen: Sequence[int] = field(default_factory=list)
    """The lines that have the wrong number of fields, and so are not among the rows."""

    @classmethod
    def numbered(cls, whole: pl.DataFrame, columns: dict[str, int], first: int) -> "Batch":
        """The batch of these `columns` of `whole`, with rows numbered from `first`. Rows of only nulls are dropped."""
        lines = pl.int_range(first, first + len(whole), eager=True)
        cells = whole.select(**{name: pl.nth(position) for name, position in columns.items()})
        filled = whole.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        return cls(cells.filter(filled), lines.filter(filled), partial(_joined, whole, first))


def _joined(whole: pl.DataFrame, first: int, lines: pl.Series) -> pl.Series:
    return whole[lines - first].select(pl.concat_str(pl.all().cast(pl.String).fill_null(""), separator=",")).to_series()


class Table(Protocol):
    """A file in any format, as its first rows and a stream of batches."""

    @property
    def head(self) -> list[Row]:
        """The first rows that are not blank, as text. The header is among them, if there is one."""

    @property
    def delimiter(self) -> str:
        """What separates the cells in a row's raw text."""

    def batches(self, columns: dict[str, int], skip: int) -> Iterator[Callable[[], Batch]]:
        """Yield a function that reads each batch of the rows after the first `skip` of `head`.

        `columns` gives a name to each position that is wanted. The functions may run in any process.
        """

"""A user's own small table, such as a log of offers, read whole by the same readers as trip files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl

from ride.data.sources import squash
from ride.data.tables import blaming, open_table
from ride.data.values import Spelling, ValueReader, proven_spelling
from ride.errors import InputError

Kind = Literal["labels", "numbers", "flags", "times"]
_WANTED = {"labels": "an id", "numbers": "a number", "flags": "true or false", "times": "a time"}
_LISTED = 8


@dataclass(frozen=True)
class Records:
    path: Path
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
            raise InputError(f"In {self.path}, line{'s' * (len(rows) > 1)} {', '.join(listed)}{more}: {fault}")


def read_records(path: Path, required: Mapping[str, Kind], optional: Mapping[str, Kind] | None = None) -> Records:
    """Every cell of a required column must be readable. An optional column may be absent, or have blanks."""
    kinds = {**required, **(optional or {})}
    with blaming(path):
        cells, misshapen = _cells(path, kinds, list(required))
    Records(path, pl.DataFrame({"line": misshapen})).refuse(pl.lit(True), "the number of fields is not the header's.")
    reader = ValueReader()
    for _ in range(2):
        reader = ValueReader(proven_spelling(reader.evidence) if reader.evidence else Spelling())
        values = {name: getattr(reader, kind)(cells[name]) for name, kind in kinds.items() if name in cells.columns}
    for name, column in values.items():
        if name in required or reader.unreadable[name]:
            unread = pl.lit(column.is_null()) & (pl.lit(name in required) | pl.col(name).is_not_null())
            Records(path, cells).refuse(unread, f"{name} must be {_WANTED[kinds[name]]}. Mend or delete them.", name)
    return Records(path, cells.with_columns(**values))


def _cells(path: Path, kinds: Mapping[str, Kind], required: list[str]) -> tuple[pl.DataFrame, list[int]]:
    table = open_table(path)
    names = [squash(name) for name in table.head[0]]
    if missing := [name for name in required if squash(name) not in names]:
        raise InputError(f"it has no column {' or '.join(missing)}. Its header must name {', '.join(required)}.")
    columns = {name: names.index(squash(name)) for name in kinds if squash(name) in names}
    batches = [read() for read in table.batches(columns, 1)]
    if not any(len(batch.cells) or batch.misshapen for batch in batches):
        raise InputError("it is empty below its header. Add its rows.")
    cells = pl.concat(batch.cells.with_columns(line=batch.lines) for batch in batches)
    return cells, [line for batch in batches for line in batch.misshapen]

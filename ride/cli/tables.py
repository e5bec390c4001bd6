"""Tables in the terminal."""

import re
from collections.abc import Iterable, Sequence
from typing import TypedDict

from rich import box
from rich.table import Column, Table
from rich.text import Text

from ride.cli.terminal import open_console, printable, say

_NUMERIC = re.compile(r"[-+]?[\d,.]+(e[-+]\d+)?%?( (±|\+/-) [\d,.]+%?)?|-|")
LISTED_ROWS = 40
THIN_NOTE = "* Thin: fitted to under 100 recorded trips, so it leans on the rest of the week."


class _InWindow(TypedDict):
    window: str
    thin: bool


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table. Columns of numbers are aligned on the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    numeric = [all(_NUMERIC.fullmatch(row[index]) for row in cells) for index in range(len(headers))]
    columns = [
        Column(Text(printable(header)), justify="right" if right else "left", overflow="fold")
        for header, right in zip(headers, numeric, strict=True)
    ]
    grid = Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="dim", show_header=any(headers)
    )
    for row in cells:
        grid.add_row(*map(Text, row))
    open_console().print(grid)


def short_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table's first rows, and say how many more there are."""
    table(headers, rows[:LISTED_ROWS])
    if len(rows) > LISTED_ROWS:
        say(f"And {len(rows) - LISTED_ROWS:,} more. --json lists all.", "dim")


def window_label(entry: _InWindow) -> str:
    """A window's name, with a star if it is thin."""
    return f"{entry['window']}{' *' if entry['thin'] else ''}"

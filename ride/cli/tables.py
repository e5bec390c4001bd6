"""Tables in the terminal."""

import re
from collections.abc import Iterable, Sequence
from typing import TypedDict

from rich import box
from rich.cells import cell_len
from rich.table import Column, Table
from rich.text import Text

from ride.cli.terminal import open_console, printable, say

_NUMERIC = re.compile(r"[-+]?[\d,.]+(e[-+]\d+)?%?( (±|\+/-) [\d,.]+%?)?|-|")
_NARROW, _NARROW_GAP, _LEAST_FOR_NAMES = 80, 2, 12
LISTED_ROWS = 40
THIN_NOTE = "* Thin: fitted to under 100 recorded trips, so it leans on the rest of the week."


class _InWindow(TypedDict):
    window: str
    thin: bool


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table. Columns of numbers are aligned on the right."""
    open_console().print(_grid(headers, rows))


def narrow_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print names and their numbers within 80 columns, with no number split.

    Long names are folded, and columns that still do not fit go on in a further table.
    """
    console = open_console()
    width = min(console.width, _NARROW)
    widths = [max(cell_len(printable(cell)) for cell in column) for column in zip(headers, *rows, strict=True)]
    left = list(range(1, len(headers)))
    while left:
        taken, room = list[int](), width
        while left and (not taken or room - _NARROW_GAP - widths[left[0]] >= min(widths[0], _LEAST_FOR_NAMES)):
            room -= _NARROW_GAP + widths[left[0]]
            taken.append(left.pop(0))
        part = [[row[index] for index in (0, *taken)] for row in (headers, *rows)]
        grid = _grid(part[0], part[1:])
        grid.padding, grid.columns[0].max_width = (0, _NARROW_GAP - 1, 0, 0), max(room, 1)
        console.print(grid)
        if left:
            say()


def _grid(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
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
    return grid


def short_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table's first rows, and say how many more there are."""
    table(headers, rows[:LISTED_ROWS])
    if len(rows) > LISTED_ROWS:
        say(f"And {len(rows) - LISTED_ROWS:,} more. --json lists all.", "dim")


def window_label(entry: _InWindow) -> str:
    """A window's name, with a star if it is thin."""
    return f"{entry['window']}{' *' if entry['thin'] else ''}"

"""Tables in the terminal."""

from collections.abc import Iterable, Sequence
from typing import TypedDict

from rich.cells import cell_len, chop_cells

from ride.cli.advice import note_commands
from ride.cli.terminal import open_console, printable, say, wrapped
from ride.pipelines.wording.common import is_number

_GAP = "  "
_LONGEST_WORD = 30
LISTED_ROWS = 40
THIN_NOTE = "* Thin: fitted to under 100 recorded trips, so it leans on the rest of the week."


class _InWindow(TypedDict):
    window: str
    thin: bool


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], narrow: bool = False) -> None:
    """Print a table within the terminal's width, or `narrow` in 80 columns, with no number or ordinary word split.

    Text is wrapped between words. Columns that still do not fit go on in a further table, beside the first column.
    """
    columns = [_Column([printable(cell) for cell in cells]) for cells in zip(headers, *rows, strict=True)]
    for column in columns:
        note_commands(column.cells[-1])
    width = min(open_console().width, 80) if narrow else open_console().width
    left = columns[1:]
    while True:
        taken = [columns[0], *left[:1]]
        while len(taken) <= len(left) and _width([one.least for one in (*taken, left[len(taken) - 1])]) <= width:
            taken.append(left[len(taken) - 1])
        _print(taken, _fitted(taken, width), any(headers))
        if not (left := left[len(taken) - 1 :]):
            return
        say()


class _Column:
    """A header and its cells. Below the width `least` it is hard to read, and at `most` it needs no wrapping."""

    def __init__(self, cells: list[str]) -> None:
        self.cells = cells
        self.numeric = all(is_number(cell) for cell in cells[1:])
        self.most = max(1, *map(cell_len, cells))
        words = [*cells[0].split(), *cells[1:]] if self.numeric else " ".join(cells).split()
        self.least = min(max(map(cell_len, words), default=1), _LONGEST_WORD)
        self.least = max(self.least, 1 if self.numeric else min(self.most, 16))

    def lines(self, row: int, width: int) -> list[str]:
        text = self.cells[row]
        if cell_len(text) <= width:
            return [text]
        return [part for line in wrapped(text, width).splitlines() for part in chop_cells(line, width)]


def _width(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _fitted(columns: list[_Column], room: int) -> list[int]:
    """Each column's width. The headers of numbers are wrapped first, and then the widest text."""
    widths = [column.most for column in columns]
    while _width(widths) > room and (loose := [at for at, one in enumerate(columns) if widths[at] > one.least]):
        widths[max(loose, key=lambda at: (columns[at].numeric, widths[at] - columns[at].least))] -= 1
    return widths


def _print(columns: list[_Column], widths: list[int], has_header: bool) -> None:
    console = open_console()
    for row in range(not has_header, len(columns[0].cells)):
        cells = [column.lines(row, width) for column, width in zip(columns, widths, strict=True)]
        height = max(map(len, cells))
        for line in range(height):
            parts = []
            for column, width, own in zip(columns, widths, cells, strict=True):
                at = line if row else line - height + len(own)  # A header rests on the rule below it.
                text = own[at] if 0 <= at < len(own) else ""
                padding = " " * (width - cell_len(text))
                parts.append(padding + text if column.numeric else text + padding)
            console.print(_GAP.join(parts).rstrip(), style="" if row else "dim", soft_wrap=True)
        if not row:
            rule = "─" if printable("─") == "─" else "-"
            console.print(rule * _width(widths), style="dim", soft_wrap=True)


def short_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table's first rows, and say how many more there are."""
    table(headers, rows[:LISTED_ROWS])
    if len(rows) > LISTED_ROWS:
        say(f"And {len(rows) - LISTED_ROWS:,} more. --json lists all.", "dim")


def window_label(entry: _InWindow) -> str:
    """A window's name, with a star if it is thin."""
    return f"{entry['window']}{' *' if entry['thin'] else ''}"

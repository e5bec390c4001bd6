"""Text, tables and progress. Nothing printed is ever read as markup, so a user's names stay text."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column, Table
from rich.text import Text

from ride.pipelines.engine import progress

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMERIC = re.compile(r"[-+]?[\d,.]+(e[-+]\d+)?%?( ± [\d,.]+%?)?|-|")
LISTED_ROWS = 40
THIN_NOTE = "* Thin: fitted to under 100 recorded trips, so it leans on the rest of the week."


def printable(text: str) -> str:
    """Control characters are spelt out, so that a file cannot send commands to the terminal."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(text: str = "", style: str = "") -> None:
    console = _console()
    console.print(Text(printable(text), style), soft_wrap=not console.is_terminal)


def heading(text: str) -> None:
    say()
    say(text, "bold")


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Columns of numbers are aligned on the right."""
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
    _console().print(grid)


def short_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table(headers, rows[:LISTED_ROWS])
    if len(rows) > LISTED_ROWS:
        say(f"And {len(rows) - LISTED_ROWS:,} more. --json lists all.", "dim")


def window_label(entry: Mapping[str, Any]) -> str:
    return f"{entry['window']}{' *' if entry['thin'] else ''}"


def note_if_fresh(summary: Mapping[str, Any]) -> None:
    if summary["up_to_date"]:
        say("Already up to date: nothing was computed again.", "dim")


@contextmanager
def watching() -> Iterator[None]:
    """Send the stages' notes to standard error, with their progress if that is a terminal."""
    log, handler = logging.getLogger("ride"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    token = progress.watcher.set(_progress_bar)
    try:
        yield
    finally:
        progress.watcher.reset(token)
        log.removeHandler(handler)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warns = record.levelno >= logging.WARNING
        text = Text(("Warning: " if warns else "") + printable(record.getMessage()), "yellow" if warns else "dim")
        _console(stderr=True).print(text, soft_wrap=True)


@contextmanager
def _progress_bar(label: str, total: int | None) -> Iterator[Callable[[], None]]:
    console = _console(stderr=True)
    counter = [MofNCompleteColumn()] if total else []
    columns = [TextColumn("{task.description}", markup=False), BarColumn(), *counter, TimeElapsedColumn()]
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda: bar.advance(task)


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    console.width = min(console.width, 110) if console.is_terminal else 110
    return console

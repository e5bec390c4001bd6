"""Text and progress. Nothing printed is ever read as markup, so a user's names stay text."""

import io
import logging
import os
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from ride.cli.advice import directed, note_commands
from ride.pipelines.engine import progress
from ride.pipelines.results.common import StageResult

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str, stderr: bool = False) -> str:
    """The text with escapes for what the stream's encoding lacks, and for control characters.

    With those spelt out, a file cannot send commands to the terminal.
    """
    text = _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
    if text.isascii():
        return text
    encoding = getattr(sys.stderr if stderr else sys.stdout, "encoding", None) or "utf-8"
    if not "±".encode(encoding, "ignore"):
        text = text.replace("±", "+/-")
    return text.encode(encoding, "backslashreplace").decode(encoding)


def escape_unencodable() -> None:
    """Make the standard streams escape what they cannot encode, for text that Click and Rich write themselves."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str = "", style: str = "") -> None:
    """Print a paragraph."""
    note_commands(text)
    open_console().print(Text(paragraph(text), style), soft_wrap=True)


def paragraph(text: str, stderr: bool = False) -> str:
    """The text, printable, and wrapped if the width is known. Into a pipe it stays one line, for searching."""
    console = open_console(stderr)
    text = printable(text, stderr)
    return wrapped(text, console.width) if _has_width(console) else text


def wrapped(text: str, width: int) -> str:
    """The text in lines of at most `width`. A flag or a path is never split, even if it is longer."""
    lines = []
    for line in text.split("\n"):
        indent = line[: len(line) - len(line.lstrip())]
        lines.append(
            textwrap.fill(line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        )
    return "\n".join(lines)


def heading(text: str) -> None:
    """Print a blank line and a bold one."""
    say()
    say(text, "bold")


def note_if_fresh(result: StageResult) -> None:
    """Say so if a stage had nothing to do."""
    if result["up_to_date"]:
        say("Already up to date: nothing was computed again.", "dim")


@contextmanager
def watching() -> Iterator[None]:
    """Send the stages' notes to standard error, with their progress if that is a terminal."""
    log = logging.getLogger("ride")
    handler = _Notes()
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
        label = "Warning: " if warns else ""
        message = paragraph(label + directed(record.getMessage()), stderr=True)
        text = Text(message, "yellow" if warns else "dim")
        open_console(stderr=True).print(text, soft_wrap=True)


@contextmanager
def _progress_bar(label: str, total: int | None) -> Iterator[Callable[[], None]]:
    console = open_console(stderr=True)
    counter = [MofNCompleteColumn()] if total else []
    columns = [TextColumn("{task.description}", markup=False), BarColumn(), *counter, TimeElapsedColumn()]
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(printable(label, stderr=True), total=total)
        yield lambda: bar.advance(task)


def open_console(stderr: bool = False) -> Console:
    """A console on standard output or error, which reads nothing as markup."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    console.width = min(console.width, 110) if _has_width(console) else 110
    return console


def _has_width(console: Console) -> bool:
    return console.is_terminal or os.environ.get("COLUMNS", "").isdigit()

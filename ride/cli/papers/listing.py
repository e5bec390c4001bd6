"""What the `solve` commands share: their argument, and tables of numbered entries."""

from collections.abc import Mapping, Sequence

import click

from ride.cli.tables import short_table
from ride.cli.terminal import say
from ride.pipelines.results.papers import Move

problem_file = click.argument("problem", metavar="FILE.json", type=click.Path(readable=False))


def figure(value: float) -> str:
    """A number with three decimals."""
    return f"{value:z,.3f}"


def path_label(path: list[Move]) -> str:
    """The zones passed through. A rider's number stands between two of them, and a dash where there is none."""
    riders = ["-" if move.get("rider") is None else f"(rider {move['rider']})" for move in path]
    legs = [f" {rider} {move['destination']}" for rider, move in zip(riders, path, strict=True)]
    return f"{path[0]['origin']}{''.join(legs)}" if path else ""


def _cell(value: object) -> str:
    match value:
        case list():
            return path_label(value)
        case bool():
            return "yes" if value else "no"
        case float():
            return figure(value)
    return "-" if value is None else str(value)


def listing(title: str, entries: Sequence[Mapping[str, object]], columns: dict[str, str]) -> None:
    """Print a numbered table of those `columns` that the entries have."""

    keys = [key for key in columns if entries and key in entries[0]]
    say()
    short_table(
        [title, *(columns[key] for key in keys)],
        [[str(index), *(_cell(entry[key]) for key in keys)] for index, entry in enumerate(entries)],
    )

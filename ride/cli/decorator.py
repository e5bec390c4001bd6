"""Turns a function that returns a result into a command: its options, its output and its errors."""

import errno
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, cast

import click

from ride.cli import terminal
from ride.cli.advice import directed, workspace_reminder
from ride.cli.repeats import StrictCommand
from ride.errors import PartlySolvedError, RideError
from ride.pipelines.options.common import DEFAULT_WORKSPACE
from ride.pipelines.options.declare import Option, declared

Shown = TypeVar("Shown", bound=Mapping[str, object])
_LONGEST_CHOICES = 50
_TYPES = {"number": float, "integer": int}
_METAVARS = {"number": "X", "integer": "N", "date": "DATE", "window": "WINDOW"}


def command(
    show: Callable[[Shown], None],
    example: str,
    options: type | None = None,
    workspace: bool = True,
    groups: Mapping[str, Iterable[str]] | None = None,
) -> Callable[[Callable[..., Shown]], click.Command]:
    """A decorator that makes a command, with a flag for each of `options`. `show` prints its result for people.

    `groups` has the names of options by the title that its help lists them under.
    """

    def build(function: Callable[..., Shown]) -> click.Command:
        def print_result(result: Shown, as_json: bool) -> None:
            if as_json:
                click.echo(json.dumps(result, allow_nan=False))
            else:
                show(result)

        def callback(as_json: bool, debug: bool, **arguments: Any) -> None:
            try:
                try:
                    with terminal.watching():
                        result = function(**arguments)
                except PartlySolvedError as error:
                    print_result(cast(Shown, error.result), as_json)
                    raise
                print_result(result, as_json)
                if reminder := workspace_reminder(arguments.get("workspace")):
                    terminal.say(reminder, "dim")
            except Exception as error:
                if debug or click.get_current_context().find_root().params.get("debug") or _is_closed_pipe(error):
                    raise
                message = directed(_explain(error), error.origin if isinstance(error, RideError) else None)
                click.echo(terminal.paragraph(f"Error: {message}", stderr=True), err=True)
                sys.exit(error.exit_code if isinstance(error, RideError) else 1)

        built = click.command(cls=StrictCommand, epilog=f"\b\nExample:\n  {example}")(function)
        built.callback = callback
        built.groups = groups or {}
        built.params += [_flag(name, option) for name, option in (declared(options) if options else {}).items()]
        built.params += _common_flags(workspace)
        return built

    return build


def _flag(name: str, option: Option) -> click.Option:
    """Every flag defaults to None, so that one not given leaves room for `ride.toml`."""
    flag = option.flag_for(name)
    text = option.help
    if option.kind == "switch":
        spelling = f"{flag}/{flag.replace('--', '--no-', 1)}" if option.default is not False else flag
        return click.Option([spelling, name], is_flag=True, default=None, help=text)
    if option.default is not None:
        default = option.default[0] if option.repeats else option.default
        text += f"  [default: {default:{'.3g' if option.kind == 'number' else ''}}]"
    sweeps = option.repeats and option.kind in _TYPES
    # Click cannot wrap a long list of choices in its usual place.
    listed = len("|".join(option.choices)) > _LONGEST_CHOICES
    if listed:
        text += f" One of: {', '.join(option.choices)}."
    if sweeps:
        text += " Several, such as 2,5,10, make a sweep."
    elif option.repeats:
        text += " May be repeated."
    plain_type = str if sweeps else _TYPES.get(option.kind, str)
    return click.Option(
        [flag, name],
        type=click.Choice(option.choices) if option.choices else plain_type,
        multiple=option.repeats,
        callback=_numbers if sweeps else None,
        metavar="NAME" if listed else option.metavar or _METAVARS.get(option.kind),
        help=text,
    )


def _numbers(context: click.Context, flag: click.Parameter, lists: tuple[str, ...]) -> list[float]:
    return [click.FLOAT(number, flag, context) for text in lists for number in text.split(",")]


def _common_flags(workspace: bool) -> list[click.Option]:
    flags = [
        click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object, and nothing else."),
        click.Option(["--debug"], is_flag=True, help="Show the traceback of an error."),
    ]
    where = f"The folder that holds the trips and results.  [default: $RIDE_WORKSPACE, else {DEFAULT_WORKSPACE}]"
    return [click.Option(["-w", "--workspace"], metavar="DIR", help=where), *flags] if workspace else flags


def _is_closed_pipe(error: Exception) -> bool:
    return isinstance(error, OSError) and error.errno == errno.EPIPE


def _explain(error: Exception) -> str:
    if isinstance(error, RideError):
        return str(error)
    if "No space left" in str(error) or "File too large" in str(error) or "quota exceeded" in str(error):
        return "The disk is full. The workspace keeps its last good state: free some space and run this again."
    if isinstance(error, OSError):
        return f"{error}. Check that the path exists and that you may read and write there."
    if isinstance(error, MemoryError):
        return "Memory ran out. Use fewer --jobs, or fewer zones (ride zones --max-zones N)."
    return f"{type(error).__name__}: {error}\nThis is a fault in ride. Run again with --debug to see where."

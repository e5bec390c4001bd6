"""The `ride` command. A command parses, calls one function of the package, and prints."""

from typing import Any

import click

import ride
from ride.cli import (
    compare,
    completion,
    demand,
    describe,
    experiment,
    learning,
    pooling,
    prices,
    run,
    status,
    trips,
    what_if,
    zones,
)
from ride.cli.papers import reproduce, solve
from ride.cli.report.command import report
from ride.cli.terminal import escape_unencodable, wrapped

_SECTIONS: dict[str, list[click.Command]] = {
    "Start here": [run.demo, run.run, status.status, completion.completion],
    "Trips and demand": [trips.fetch, trips.ingest, describe.describe, zones.zones, demand.fit],
    "Prices": [prices.price, prices.quote],
    "Deciding": [compare.compare, what_if.whatif, report],
    "Learning from a live market": [experiment.experiment, learning.adjust, learning.learn],
    "Pooling": [pooling.cluster, pooling.dispatch],
    "The papers' own problems": [solve.solve, reproduce.reproduce],
}


class _Sections(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        escape_unencodable()
        return super().main(*arguments, **options)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in _SECTIONS.items():
            with formatter.section(title):
                for command in commands:
                    first = next(iter(command.commands.values())) if isinstance(command, click.Group) else command
                    example = str(first.epilog).splitlines()[-1].strip()
                    about = wrapped(f"{'':<14}{command.get_short_help_str(200)}", formatter.width)
                    formatter.write(
                        f"  {command.name:<12}{about.lstrip()}\n{wrapped(' ' * 16 + example, formatter.width)}\n"
                    )


@click.group(
    cls=_Sections,
    commands=[command for commands in _SECTIONS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Try `ride demo`, or `ride run FILE` on your own trips. `ride COMMAND --help` lists its options.",
)
@click.version_option(ride.__version__, prog_name="ride")
@click.option("--debug", is_flag=True, help="Show the traceback of an error.")
def main(debug: bool) -> None:
    """Pricing and dispatch for ride-hailing, from trip files to a recommendation."""

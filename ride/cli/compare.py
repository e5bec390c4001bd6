"""`compare`."""

from typing import Any

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import heading, note_if_fresh, say
from ride.pipelines import wording
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.results.compare import CompareResult


def show_scoreboard(summary: CompareResult) -> None:
    """Print the scoreboard, with its scope and its key."""
    say(f"Every mechanism on the same riders, in {wording.city_label(summary)}", "bold")
    say(f"{wording.scope(summary)} Money is in {summary['currency']}.\n", "dim")
    table(*wording.scoreboard_table(summary))
    say("\n".join(wording.scoreboard_key(summary)), "dim")


def _show_compare(summary: CompareResult) -> None:
    show_scoreboard(summary)
    say(f"\n{wording.verdict(summary)}")
    heading("If the assumptions were different")
    say("The optimum against surge in the steady state, in the same windows.", "dim")
    table(*wording.sensitivity_table(summary))
    headers, rows = wording.sensitivity_shares(summary)
    if rows:
        say("\nEach mechanism's share of hindsight.", "dim")
        table(headers, rows)
    else:
        say("--sensitivity also runs the whole scoreboard under each.", "dim")
    for failure in wording.sensitivity_failures(summary):
        say(failure)
    note_if_fresh(summary)


@command(_show_compare, 'ride compare --window "mon-fri 07-10" --prices mine.csv', CompareOptions)
@click.option("--output", metavar="FILE", help="Also write the scoreboard to a .csv or .parquet file.")
def compare(**arguments: Any) -> CompareResult:
    """Score every mechanism on the same riders and drivers.

    Riders come from a held-out week, and mechanisms learn only from the weeks before it.
    """
    return ride.compare(**arguments)

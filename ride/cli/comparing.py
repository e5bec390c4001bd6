"""`compare`."""

from typing import Any

import click

import ride
from ride.cli.command import Summary, command
from ride.cli.terminal import heading, note_if_fresh, say, table
from ride.pipelines import phrases
from ride.pipelines.options import CompareOptions


def show_scoreboard(summary: Summary) -> None:
    say(f"Every mechanism on the same riders, in {phrases.city_label(summary)}", "bold")
    say(f"{phrases.scope(summary)} Money is in {summary['currency']}.\n", "dim")
    table(*phrases.scoreboard_table(summary))
    say("\n".join(phrases.scoreboard_key(summary)), "dim")


def show_compare(summary: Summary) -> None:
    show_scoreboard(summary)
    say(f"\n{phrases.verdict(summary)}")
    heading("If the assumptions were different")
    say("The optimum against surge in the steady state, in the same windows.", "dim")
    table(*phrases.sensitivity_table(summary))
    headers, rows = phrases.sensitivity_shares(summary)
    if rows:
        say("\nEach mechanism's share of hindsight.", "dim")
        table(headers, rows)
    else:
        say("--sensitivity also runs the whole scoreboard under each.", "dim")
    for failure in phrases.sensitivity_failures(summary):
        say(failure)
    note_if_fresh(summary)


@command(show_compare, 'ride compare --window "mon-fri 07-10" --prices mine.csv', CompareOptions)
@click.option("--output", metavar="FILE", help="Also write the scoreboard to a .csv or .parquet file.")
def compare(**arguments: Any) -> Summary:
    """Score every mechanism on the same riders and drivers.

    Riders come from a held-out week, and mechanisms learn only from the weeks before it.
    """
    return ride.compare(**arguments)

"""`compare`."""

from typing import Any

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import heading, note_if_fresh, say
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.results.compare import CompareResult
from ride.pipelines.wording.common import city_label
from ride.pipelines.wording.compare import (
    SENSITIVITY_KEY,
    calibration,
    failed_rows,
    scope,
    scoreboard_key,
    scoreboard_table,
    sensitivity_failures,
    sensitivity_gains,
    sensitivity_table,
    stress_table,
    tuning_advice,
    verdict,
    weeks_table,
)


def show_scoreboard(summary: CompareResult) -> None:
    """Print the scoreboard, with its scope and its key."""
    say(f"Prices against today's fares, simulated in {city_label(summary)}", "bold")
    say(f"{scope(summary)} Money is in {summary['currency']}.", "dim")
    say(f"\n{calibration(summary)}\n")
    table(*scoreboard_table(summary), narrow=True)
    headers, by_week = weeks_table(summary)
    if by_week:
        say()
        table(headers, by_week, narrow=True)
    if summary["tuning"] and summary["tuning"]["outcome"] != "tuned":
        say(tuning_advice(summary["tuning"]), "yellow")
    for failure in failed_rows(summary):
        say(failure, "yellow")
    say("\n" + "\n".join(scoreboard_key(summary)), "dim")


def _show_compare(summary: CompareResult) -> None:
    show_scoreboard(summary)
    say(f"\n{verdict(summary)}")
    headers, rows = sensitivity_gains(summary)
    stress_headers, stress_rows = stress_table(summary)
    if rows or stress_rows:
        heading("If the assumptions were different")
    if stress_rows:
        table(stress_headers, stress_rows, narrow=True)
    if len(headers) <= 2:
        say("--sensitivity scores every row under other elasticities and fleets.", "dim")
    else:
        say(SENSITIVITY_KEY, "dim")
        table(headers, rows, narrow=True)
        say("\nApart from the above: the papers' optimum against surge, in their steady model with no pickups.", "dim")
        table(*sensitivity_table(summary), narrow=True)
        for failure in sensitivity_failures(summary):
            say(failure)
    note_if_fresh(summary)


@command(_show_compare, "ride compare --days 3 --prices mine.csv", CompareOptions)
@click.option("--output", metavar="FILE", help="Also write the scoreboard to a .csv or .parquet file.")
def compare(**arguments: Any) -> CompareResult:
    """Score every mechanism against today's fares, by simulation.

    It replays days of held-out weeks, with pickups and drivers on shifts. Mechanisms learn only from
    earlier weeks.
    """
    return ride.compare(**arguments)

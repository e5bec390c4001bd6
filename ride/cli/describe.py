"""`describe`."""

from typing import Any

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import say
from ride.pipelines.options.describe import DescribeOptions
from ride.pipelines.results.describe import DescribeResult
from ride.pipelines.wording import describe as wording
from ride.pipelines.wording.common import city_label, count

_LISTED_WEEKS = 8


def _show_description(market: DescribeResult) -> None:
    say(f"The market in {city_label(market)}", "bold")
    say(market["finding"])
    for topic, text in wording.description_points(market):
        say(f"{topic}: {text}")
    weeks = wording.covered_weeks(market)
    for headers, rows in (
        wording.weeks_table(weeks[-_LISTED_WEEKS:]),
        wording.zones_table(market),
        wording.routes_table(market),
    ):
        if rows:
            say()
            table(headers, rows)
    notes = wording.description_notes(market)
    if len(weeks) > _LISTED_WEEKS:
        notes.insert(0, f"The last {_LISTED_WEEKS} of {count(len(weeks), 'week')} are shown.")
    say(f"\n{' '.join(notes)}", "dim")
    tables = f"Its tables are in {market['output']}." if market["output"] else "--output FILE saves its tables."
    say(f"{tables} ride report draws them, with a map.")


@command(_show_description, "ride describe --output market.csv", DescribeOptions)
@click.option(
    "--output",
    metavar="FILE",
    help="Write the tables to one .csv or .parquet file, or to a folder. A .geojson file gets the zones.",
)
def describe(**arguments: Any) -> DescribeResult:
    """A plain picture of the market, from its trips alone."""
    return ride.describe(**arguments)

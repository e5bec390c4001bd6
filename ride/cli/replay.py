"""`adjust`, and the output of `price --replay`."""

from typing import Any

import click

import ride
from ride.cli.decorator import Summary, command
from ride.cli.terminal import heading, note_if_fresh, say, short_table, table
from ride.pipelines.options.prices import AdjustOptions
from ride.pipelines.wording import amount, city_label, count

_LISTED_FLAGS = 8


def show_adjust(summary: Summary) -> None:
    for result in summary["results"][:1]:
        say(f"Next week's adjustments{_in_window(result)}, by the {summary['direction']} direction.", "bold")
        say(f"Last week lost at most {amount(result['bound'])} in welfare for each unit of time.")
        columns = {
            "Multiplier": "multipliers",
            "Expected change": "expected_changes",
            "Next adjustment": "adjustments",
            "Change": "changes",
        }
        shown = {header: result[key] for header, key in columns.items() if result[key] is not None}
        rows = [[zone, *(amount(values[row]) for values in shown.values())] for row, zone in enumerate(result["zones"])]
        short_table(["Zone", *shown], rows)
    if len(summary["results"]) > 1:
        say(f"And {count(len(summary['results']) - 1, 'more window')}.", "dim")
    say(f"They are in {summary['output']}." if summary["output"] else "--output FILE saves them.")


def _in_window(result: Summary) -> str:
    return f" in {result['window']}" if result["window"] else ""


def show_replay(summary: Summary) -> None:
    say(
        f"Iterative Network Pricing, replayed over {count(len(summary['weeks']), 'week')} in {city_label(summary)}",
        "bold",
    )
    say(
        f"Its {summary['direction']} steps use only earlier weeks. The optimum is each week's own, in hindsight.", "dim"
    )
    headers = ["Week of", "Welfare", "Of optimum", "Surge's share", "Bookings on surge", "Trips on surge"]
    table(headers, [_week_row(week["week"], week) for week in summary["weeks"]] + [_week_row("All", summary["totals"])])
    if summary["flagged"]:
        heading("Unusual inflows")
        say("An event misleads the next week's adjustments. Leave its day out with --exclude DATE.", "dim")
        flags = summary["flagged"][:_LISTED_FLAGS]
        rows = [
            (flag["week"], flag["window"], flag["name"], f"{flag['arrivals']:,}", f"{flag['usual']:,.0f}")
            for flag in flags
        ]
        table(["Week of", "Window", "Zone", "Arrivals", "Usual"], rows)
    if thin := sum(result["thin"] for result in summary["results"] if result["mechanism"] == "inp"):
        say(
            f"\n{count(thin, 'window')} had under 100 recorded trips in some week, so chance moves their adjustments.",
            "dim",
        )
    say(f"Each window's figures are in {summary['output'] or 'the workspace, as details/replay.parquet'}.")
    note_if_fresh(summary)


def _week_row(label: str, sums: Summary) -> list[str]:
    inp, surge, best = sums["inp"], sums["surge"], sums["optimal"]["welfare"]
    changes = (f"{inp[key] / surge[key] - 1:+z.1%}" if surge[key] else "-" for key in ("revenue", "riders"))
    return [label, amount(inp["welfare"]), f"{inp['welfare'] / best:.1%}", f"{surge['welfare'] / best:.1%}", *changes]


@command(show_adjust, "ride adjust last-week.csv --output next-week.csv", AdjustOptions, workspace=False)
@click.argument("observed", type=click.Path(readable=False))
@click.option("--output", metavar="FILE", help="Write the adjustments to a .csv or .parquet file.")
def adjust(**arguments: Any) -> Summary:
    """Next week's adjustments from last week's outcome, with no demand model.

    OBSERVED has a row for each pair of zones: origin, destination, duration, price, riders, drivers, the origin's
    multiplier and adjustment, and optionally slope and window. `ride price --mechanism surge --output FILE` writes one.
    """
    return ride.adjust(**arguments)

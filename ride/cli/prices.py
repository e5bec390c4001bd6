"""`price`, `quote` and `report`."""

from typing import Any

import click

import ride
from ride.cli.decorator import Summary, command
from ride.cli.replay import show_replay
from ride.cli.report import show_report, show_totals
from ride.cli.terminal import THIN_NOTE, note_if_fresh, say, table, window_label
from ride.pipelines.options.prices import PriceOptions, QuoteOptions
from ride.pipelines.wording import amount, city_label, count, week_label

_PARTS = {
    "cost": "Cost of driving",
    "driver_time": "Driver's time",
    "adjustment": "Where the driver ends up",
    "fall_in_driver_value": "Driver's lost prospects",
    "pay": "Driver's pay",
    "not_paid_out": "Kept, or moved to other trips",
    "fare": "Usual fare",
    "surge": "Surge at the origin",
}


def show_price(summary: Summary) -> None:
    if "weeks" in summary:
        show_replay(summary)
        return
    windows = {result["window"]: result["thin"] for result in summary["results"]}
    say(f"Priced {count(len(windows), 'window')} of {week_label(summary)} in {city_label(summary)}.")
    say(f"Totals over those hours, in {summary['currency']}:")
    show_totals([{"mechanism": name, **total} for name, total in summary["totals"].items()])
    if gaps := [result["gap"] for result in summary["results"] if "gap" in result]:
        say(f"Each optimum is certified: the largest duality gap is {max(gaps):.0e}.", "dim")
    if paths := [result for result in summary["results"] if "converged" in result]:
        weeks = count(max(result["weeks"] for result in paths), "week")
        say(
            f"inp converged in {sum(result['converged'] for result in paths)} of {len(paths)} windows, within {weeks}.",
            "dim",
        )
    if any(windows.values()):
        say(f"{sum(windows.values())} of the windows are thin: fitted to under 100 recorded trips.", "dim")
    say(f"The prices are in {summary['output'] or 'the workspace, under prices/'}. Next: ride report, or ride quote.")
    note_if_fresh(summary)


def show_quote(summary: Summary) -> None:
    quotes = summary["quotes"]
    trip = f"{summary['origin']['name']} to {summary['destination']['name']}"
    say(f"{trip}, {summary['at']}, in {city_label(summary)}", "bold")
    minutes, paid = quotes[0]["duration"] * 60, amount(quotes[0]["observed_price"])
    say(f"It takes about {minutes:.0f} minutes, and riders paid about {paid}. Prices are in {summary['currency']}.\n")
    parts = [part for part in _PARTS if any(part in quote["parts"] for quote in quotes)]
    rows = [
        *(
            [_PARTS[part], *(amount(quote["parts"][part]) if part in quote["parts"] else "-" for quote in quotes)]
            for part in parts
        ),
        ["Price", *(amount(quote["price"]) for quote in quotes)],
    ]
    table(["", *(quote["mechanism"] for quote in quotes)], rows)
    markets = {quote["mechanism"]: f"{window_label(quote)} of {week_label(quote)}" for quote in quotes}
    if len(set(markets.values())) == 1:
        say(f"\nMarket: {markets[quotes[0]['mechanism']]}.", "dim")
    else:
        each = "; ".join(f"{mechanism} on {market}" for mechanism, market in markets.items())
        say(f"\nThese were priced on different markets, so they do not compare: {each}.", "yellow")
    if any(quote["thin"] for quote in quotes):
        say(THIN_NOTE, "dim")


@command(show_price, 'ride price --week 2019-07-15 --window "mon-fri 07-10" --output prices.csv', PriceOptions)
@click.option("--output", metavar="FILE", help="Also write the prices to a .csv, .parquet or .geojson file.")
def price(**arguments: Any) -> Summary:
    """Price every pair of zones in every window.

    `optimal` gives the most welfare. `surge` clears each origin with a multiplier of its own. `inp` moves from surge
    toward the optimum week by week, with no demand model. `stp` plans period by period, and `myopic` is its baseline.
    `flow` adds a surge that draws drivers to the demand. `fair` earns the most revenue and pays drivers alike, and
    `fixed` is its baseline. Without --window, the windows are those fitted last.
    """
    return ride.price(**arguments)


@command(show_quote, 'ride quote "Lake View" Loop --at "wed 07:30"', QuoteOptions)
@click.argument("origin", metavar="FROM")
@click.argument("destination", metavar="TO")
@click.option("--at", required=True, metavar="TIME", help='When the trip starts: "wed 07:30" or "2019-07-03 07:30".')
def quote(**arguments: Any) -> Summary:
    """One trip's price, and what it is made of.

    Give each zone by its id, its name or lat,lng. Put -- before a point with a negative latitude.
    """
    return ride.quote(**arguments)


@command(show_report, "ride report")
@click.option("--output", metavar="FILE", help="Also write the page to this .html file.")
def report(**arguments: Any) -> Summary:
    """What the prices are worth and to whom, here and in report.html."""
    return ride.report(**arguments)

"""`price` and `quote`."""

from typing import Any, cast

import click

import ride
from ride.cli.decorator import command
from ride.cli.replay import show_replay
from ride.cli.tables import THIN_NOTE, table, window_label
from ride.cli.terminal import note_if_fresh, say
from ride.pipelines.options.mechanism_table import MECHANISMS
from ride.pipelines.options.prices import PriceOptions, QuoteOptions
from ride.pipelines.results.prices import Card, PriceResult, Quote, QuoteResult, ReplayResult
from ride.pipelines.wording.card import FORMULA, card_sum, card_table, region_key
from ride.pipelines.wording.common import amount, city_label, count, week_label
from ride.pipelines.wording.compare import tuning_advice
from ride.pipelines.wording.steady import totals_table

_PARTS = {
    "cost": "Cost of driving",
    "cost_and_pickup": "Driving, and the pickup",
    "driver_time": "Driver's time",
    "adjustment": "Where the driver ends up",
    "fall_in_driver_value": "Driver's lost prospects",
    "pay": "Driver's pay",
    "not_paid_out": "Kept, or moved to other trips",
    "fare": "Today's fare",
    "surge": "Surge at the origin",
    "markup": "Markup",
    "level": "The tuned level",
    "share_of_today": "Share of today's price",
    "minutes": "For its minutes",
    "leaving": "For leaving its region",
    "arriving": "For where it arrives",
    "bound": "Held by a rule",
    "rounding": "Rounding",
}
"""Labels for the parts of a price, where a part's own name would not do, in the order in which they are shown."""


def _show_price_or_replay(summary: PriceResult | ReplayResult) -> None:
    if "weeks" in summary:
        show_replay(summary)
    else:
        _show_price(summary)


def _show_price(summary: PriceResult) -> None:
    if not summary["results"]:
        return
    windows = {result["window"]: result["thin"] for result in summary["results"]}
    say(f"Priced {count(len(windows), 'window')} of {week_label(summary['week'])} in {city_label(summary)}.")
    if "tuning" in summary:
        say(tuning_advice(summary["tuning"]), "bold")
    if "card" in summary:
        _show_card(summary["card"], summary.get("card_output"))
    say(f"Totals over those hours, each in its own model of the market, in {summary['currency']}:")
    table(*totals_table([{"mechanism": name, **total} for name, total in summary["totals"].items()]))
    if summary["failed"]:
        say("Totals leave out the windows in which a mechanism has no prices.", "dim")
    if gaps := [result["gap"] for result in summary["results"] if "gap" in result]:
        say(f"Each solve is certified: the largest duality gap is {max(gaps):.0e}.", "dim")
    if paths := [result for result in summary["results"] if "converged" in result]:
        weeks = count(max(result["weeks"] for result in paths), "week")
        say(
            f"inp converged in {sum(result['converged'] for result in paths)} of {len(paths)} windows, within {weeks}.",
            "dim",
        )
    if any(windows.values()):
        say(f"{sum(windows.values())} of the windows are thin: fitted to under 100 recorded trips.", "dim")
    if "tuning" not in summary:
        say("For prices that stay near today's and by which no side loses: ride price --mechanism planned")
    say(f"The prices are in {summary['output'] or 'the workspace, under prices/'}. Next: ride compare, or ride quote.")
    note_if_fresh(summary)


def _show_card(card: Card, output: str | None) -> None:
    if card["reason"]:
        say(f"The fare card recommends no change. {card['reason']}.", "bold")
        return
    say(f"\nThe fare card. {FORMULA} The rules then apply.")
    headers, rows = card_table(card)
    first_arrival = len(headers) - len(card["regions"])
    table(headers[:first_arrival], [row[:first_arrival] for row in rows])
    say()
    table([headers[0], *headers[first_arrival:]], [[row[0], *row[first_arrival:]] for row in rows])
    say()
    say("\n".join(region_key(card)))
    say(f"The card is in {output}.\n" if output else "--card-output FILE saves it, with each zone's region.\n", "dim")


def _shows(quote: Quote, part: str) -> bool:
    """A price under rules has parts that are often nothing, and those are left out."""
    return part in quote["parts"] and ("bound" not in quote or abs(quote["parts"][part]) >= 0.005)


def _in_words(quote: Quote) -> str:
    """A price under rules against today's, and the rule that holds it."""
    price = amount(quote["price"])
    change = quote["price"] / quote["observed_price"] - 1
    held = quote["parts"]["bound"]
    against = "as today" if abs(change) < 0.005 else f"{abs(change):.0%} {'more' if change > 0 else 'less'} than today"
    if quote["parts"].get("fare") and not quote["bound"]:
        return f"{quote['mechanism']} charges {price}, {against}. It recommends no change, and ride price says why."
    if not quote["bound"]:
        return f"{quote['mechanism']} charges {price}, {against}. No bound holds it."
    return (
        f"{quote['mechanism']} charges {price}, {against}. It would be {amount(quote['price'] - held)}, but "
        f"--{quote['bound']} holds it {'up' if held > 0 else 'down'}."
    )


def _show_quote(summary: QuoteResult) -> None:
    quotes = sorted(summary["quotes"], key=lambda quote: quote["mechanism"] != "planned")
    trip = f"{summary['origin']['name']} to {summary['destination']['name']}"
    say(f"{trip}, {summary['at']}, in {city_label(summary)}", "bold")
    for end in summary["merged"]:
        if end["place"] == end["name"]:
            continue
        says_so = end["name"].endswith("merged areas)")
        zone = end["name"] if says_so else f"the zone {end['name']}, which joins {count(end['places'], 'place')}"
        say(f"The price is for a larger zone than the {end['end']} asked for: {end['place']} is in {zone}.", "yellow")
    minutes = quotes[0]["duration"] * 60
    paid = amount(quotes[0]["observed_price"])
    say(f"It takes about {minutes:.0f} minutes, and riders paid about {paid}. Prices are in {summary['currency']}.\n")
    for quote in quotes:
        if "card" in quote:
            say(card_sum(quote))
        if "bound" in quote:
            say(_in_words(quote) + "\n")
    labels = _PARTS | {
        part: part.replace("_", " ").capitalize() for quote in quotes for part in quote["parts"] if part not in _PARTS
    }
    parts = [part for part in labels if any(_shows(quote, part) for quote in quotes)]
    rows = [
        *(
            [labels[part], *(amount(quote["parts"][part]) if part in quote["parts"] else "-" for quote in quotes)]
            for part in parts
        ),
        ["Price", *(amount(quote["price"]) for quote in quotes)],
    ]
    table(["", *(quote["mechanism"] for quote in quotes)], rows)
    markets = {quote["mechanism"]: f"{window_label(quote)} of {week_label(quote['week'])}" for quote in quotes}
    if len(set(markets.values())) == 1:
        say(f"\nMarket: {markets[quotes[0]['mechanism']]}.", "dim")
    else:
        each = "; ".join(f"{mechanism} on {market}" for mechanism, market in markets.items())
        say(f"\nThese were priced on different markets, so they do not compare: {each}.", "yellow")
    if any(quote["thin"] for quote in quotes):
        say(THIN_NOTE, "dim")


@command(
    _show_price_or_replay, 'ride price --week 2019-07-15 --window "mon-fri 07-10" --output prices.csv', PriceOptions
)
@click.option("--output", metavar="FILE", help="Also write the prices to a .csv, .parquet or .geojson file.")
def price(**arguments: Any) -> PriceResult | ReplayResult:
    """Price every pair of zones in every window.

    Without --window, the windows are those fitted last.
    """
    return cast(PriceResult | ReplayResult, ride.price(**arguments))


price.help = f"{price.help}\n\n" + " ".join(f"`{name}`: {listing.title}." for name, listing in MECHANISMS.items())


@command(_show_quote, 'ride quote "Lake View" Loop --at "wed 07:30"', QuoteOptions)
@click.argument("origin", metavar="FROM")
@click.argument("destination", metavar="TO")
@click.option("--at", required=True, metavar="TIME", help='When the trip starts: "wed 07:30" or "2019-07-03 07:30".')
def quote(**arguments: Any) -> QuoteResult:
    """One trip's price, and what it is made of.

    Give each zone by its id, its name or lat,lng. Put -- before a point with a negative latitude.
    """
    return ride.quote(**arguments)

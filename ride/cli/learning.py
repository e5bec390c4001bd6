"""`learn` and `adjust`."""

from typing import Any, cast

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import short_table, table
from ride.cli.terminal import note_if_fresh, say
from ride.pipelines.options.learning import AdjustOptions, LearnOptions
from ride.pipelines.results.learning import AdjustedWindow, AdjustResult, LearnResult, OffersResult
from ride.pipelines.wording.common import amount, city_label, count
from ride.pipelines.wording.experiment import elasticity_in_words

_LISTED_DAYS = 6


def _show_learn(summary: LearnResult | OffersResult) -> None:
    if "tomorrow" in summary:
        _show_proposal(summary)
    else:
        _show_simulation(summary)


def _show_simulation(summary: LearnResult) -> None:
    say(f"Learning demand while pricing {summary['window']} in {city_label(summary)}, simulated", "bold")
    say(
        f"Each day's expected net revenue, as a share of the {amount(summary['optimum'])} that known demand would "
        "earn.",
        "dim",
    )
    last = summary["days"] - 1
    days = sorted({round(last * step / (_LISTED_DAYS - 1)) for step in range(_LISTED_DAYS)})
    rows = [
        [
            result["policy"],
            *(f"{result['revenue_by_day'][day] / summary['optimum']:.1%}" for day in days),
            f"{result['mean_regret']:.1%}",
        ]
        for result in summary["results"]
    ]
    table(["Policy", *(f"Day {day + 1}" for day in days), "Mean regret"], rows)
    note_if_fresh(summary)


def _show_proposal(summary: OffersResult) -> None:
    added = (
        f"Added {count(summary['offers_added'], 'offer')}" if summary["offers_added"] else "That log was already stored"
    )
    say(
        f"{added}. The beliefs rest on {count(summary['offers'], 'offer')} over {count(summary['days'], 'day')} in "
        f"{city_label(summary)}."
    )
    if summary["offers_outside_zones"]:
        say(f"Left out, as no longer in any zone: {summary['offers_outside_zones']:,}.")
    say(f"{elasticity_in_words(summary['elasticity'])} {_use_of_elasticity(summary)}".strip())
    rows = [
        (
            row["window"],
            f"{row['offers']:,}",
            f"{row['accepted'] / row['offers']:.0%}",
            amount(row["expected_net_revenue"]),
        )
        for row in summary["windows"]
    ]
    table(["Window", "Offers", "Accepted", "Net revenue if the draw is right"], rows)
    say(
        f"Prices for {summary['tomorrow']} are in {summary['output'] or 'the workspace, as learning/proposal.parquet'}."
    )


def _use_of_elasticity(summary: OffersResult) -> str:
    if summary["elasticity"]["estimate"] is None:
        return ""
    if summary["randomised_offers"]:
        offers = count(summary["randomised_offers"], "randomised offer")
        return f"That is from {offers}. ride fit uses it if it is measured to within half of itself."
    return "Prices that follow demand hide the response, so the fit uses it only after ride learn FILE --randomised."


@command(_show_learn, "ride learn offers.csv --output tomorrow.csv", LearnOptions)
@click.argument("offers", required=False, type=click.Path(readable=False))
@click.option("--output", metavar="FILE", help="Also write tomorrow's prices to a .csv or .parquet file.")
def learn(**arguments: Any) -> LearnResult | OffersResult:
    """Learn demand from accepted and refused offers.

    OFFERS has a row for each: origin, destination, time, price and accepted. It updates the stored beliefs and proposes
    tomorrow's prices. Without it, learning is simulated on one fitted window, by default the busiest.
    """
    return cast(LearnResult | OffersResult, ride.learn(**arguments))


def _show_adjust(summary: AdjustResult) -> None:
    for result in summary["results"][:1]:
        say(f"Next week's adjustments{_in_window(result)}, by the {summary['direction']} direction.", "bold")
        say(f"Last week lost at most {amount(result['bound'])} in welfare for each unit of time.")
        columns = {
            "Multiplier": result["multipliers"],
            "Expected change": result["expected_changes"],
            "Next adjustment": result["adjustments"],
            "Change": result["changes"],
        }
        shown = {header: values for header, values in columns.items() if values is not None}
        rows = [[zone, *(amount(values[row]) for values in shown.values())] for row, zone in enumerate(result["zones"])]
        short_table(["Zone", *shown], rows)
    if len(summary["results"]) > 1:
        say(f"And {count(len(summary['results']) - 1, 'more window')}.", "dim")
    say(f"They are in {summary['output']}." if summary["output"] else "--output FILE saves them.")


def _in_window(result: AdjustedWindow) -> str:
    return f" in {result['window']}" if result["window"] else ""


@command(_show_adjust, "ride adjust last-week.csv --output next-week.csv", AdjustOptions, workspace=False)
@click.argument("observed", type=click.Path(readable=False))
@click.option("--output", metavar="FILE", help="Write the adjustments to a .csv or .parquet file.")
def adjust(**arguments: Any) -> AdjustResult:
    """Next week's adjustments, from last week's outcome alone.

    OBSERVED has a row for each pair of zones: origin, destination, duration, price, riders, drivers, the origin's
    multiplier and adjustment, and optionally slope and window. `ride price --mechanism surge --output FILE` writes one.
    """
    return ride.adjust(**arguments)

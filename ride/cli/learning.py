"""`learn`."""

from typing import Any

import click

import ride
from ride.cli.decorator import Summary, command
from ride.cli.terminal import note_if_fresh, say, table
from ride.pipelines.options.prices import LearnOptions
from ride.pipelines.wording import amount, city_label, count

_LISTED_DAYS = 6


def show_learn(summary: Summary) -> None:
    if "tomorrow" in summary:
        _show_proposal(summary)
        return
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


def _show_proposal(summary: Summary) -> None:
    added = (
        f"Added {count(summary['offers_added'], 'offer')}" if summary["offers_added"] else "That log was already stored"
    )
    say(
        f"{added}. The beliefs rest on {count(summary['offers'], 'offer')} over {count(summary['days'], 'day')} in "
        f"{city_label(summary)}."
    )
    if summary["offers_outside_zones"]:
        say(f"Left out, as no longer in any zone: {summary['offers_outside_zones']:,}.")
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


@command(show_learn, "ride learn offers.csv --output tomorrow.csv", LearnOptions)
@click.argument("offers", required=False, type=click.Path(readable=False))
@click.option("--output", metavar="FILE", help="Also write tomorrow's prices to a .csv or .parquet file.")
def learn(**arguments: Any) -> Summary:
    """Learn demand from accepted and refused offers.

    OFFERS has a row for each: origin, destination, time, price and accepted. It updates the stored beliefs and proposes
    tomorrow's prices. Without it, learning is simulated on one fitted window, by default the busiest.
    """
    return ride.learn(**arguments)

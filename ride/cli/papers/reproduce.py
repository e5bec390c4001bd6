"""`reproduce`: the papers' experiments."""

from typing import Any

import click

import ride
from ride.cli.decorator import Summary, command
from ride.cli.terminal import heading, say, table
from ride.pipelines.options.prices import ScenarioOptions, TableOptions
from ride.pipelines.wording import amount

_CROWDS = {
    "event": ("The end of an event", "Riders leaving"),
    "rush": ("The morning rush", "Commuters a period"),
    "airport": ("The airport", "To it, of 50"),
}


def show_scenarios(summary: Summary) -> None:
    say(f"Means over {summary['economies']:,} generated economies. Busy is the share of drivers' time with a rider.")
    for scenario, (title, crowd) in _CROWDS.items():
        rows = [
            [
                str(row["crowd"]),
                *(amount(row[f"{name}_welfare"]) for name in ("stp", "myopic")),
                *(f"{row[f'{name}_time_efficiency']:.1%}" for name in ("stp", "myopic")),
                amount(row["myopic_regret"]),
            ]
            for row in summary["results"]
            if row["scenario"] == scenario
        ]
        if rows:
            heading(title)
            table([crowd, "Welfare: stp", "myopic", "Busy: stp", "myopic", "Regret: myopic"], rows)


@command(show_scenarios, "ride reproduce spacetime --scenario event --economies 1000", ScenarioOptions, workspace=False)
def spacetime(**arguments: Any) -> Summary:
    """The end of an event, the morning rush and the airport, under stp and myopic."""
    return ride.reproduce_spacetime(**arguments)


def show_tables(summary: Summary) -> None:
    say("A generated city, with half and twice the drivers, and with other spreads of riders' values.")
    rows = [
        [f"{row['drivers']:,}", f"{row['spread']:g}", amount(row["fair_revenue"]), amount(row["fixed_revenue"])]
        + [f"{row[key]:.3f}" for key in ("unfairness", "unfairness_before", "fixed_unfairness")]
        for row in summary["results"]
    ]
    table(["Drivers", "Spread", "Revenue: fair", "fixed", "Unfairness: fair", "phase 1 alone", "fixed"], rows)


@command(show_tables, "ride reproduce fair --side 6", TableOptions, workspace=False)
def fair(**arguments: Any) -> Summary:
    """Revenue and unfairness under fair and fixed, as drivers and the spread of values vary."""
    return ride.reproduce_fair(**arguments)


@click.group(commands=[spacetime, fair])
def reproduce() -> None:
    """Run a paper's experiments again."""

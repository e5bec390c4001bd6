"""`reproduce`: the papers' experiments."""

from typing import Any

import click

import ride
from ride.cli.command import Summary, command
from ride.cli.terminal import amount, heading, say, table
from ride.pipelines.options import ScenarioOptions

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


@click.group(commands=[spacetime])
def reproduce() -> None:
    """Run a paper's experiments again."""

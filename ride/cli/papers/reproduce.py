"""`reproduce`: the papers' experiments."""

from typing import Any

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import heading, say
from ride.pipelines.options.papers import FairExperimentOptions, SpacetimeExperimentOptions
from ride.pipelines.results.papers import FairExperiments, SpacetimeExperiments
from ride.pipelines.wording.common import amount

_CROWDS = {
    "event": ("The end of an event", "Riders leaving"),
    "rush": ("The morning rush", "Commuters a period"),
    "airport": ("The airport", "To it, of 50"),
}


def _show_scenarios(summary: SpacetimeExperiments) -> None:
    say(f"Means over {summary['economies']:,} generated economies. Busy is the share of drivers' time with a rider.")
    for scenario, (title, crowd) in _CROWDS.items():
        rows = [
            [
                str(row["crowd"]),
                *(amount(row[key]) for key in ("stp_welfare", "myopic_welfare")),
                *(f"{row[key]:.1%}" for key in ("stp_time_efficiency", "myopic_time_efficiency")),
                amount(row["myopic_regret"]),
            ]
            for row in summary["results"]
            if row["scenario"] == scenario
        ]
        if rows:
            heading(title)
            table([crowd, "Welfare: stp", "myopic", "Busy: stp", "myopic", "Regret: myopic"], rows)


@command(
    _show_scenarios,
    "ride reproduce spacetime --scenario event --economies 1000",
    SpacetimeExperimentOptions,
    workspace=False,
)
def spacetime(**arguments: Any) -> SpacetimeExperiments:
    """The end of an event, the morning rush and the airport, under stp and myopic."""
    return ride.reproduce_spacetime(**arguments)


def _show_tables(summary: FairExperiments) -> None:
    say("A generated city, with half and twice the drivers, and with other spreads of riders' values.")
    rows = [
        [f"{row['drivers']:,}", f"{row['spread']:g}", amount(row["fair_revenue"]), amount(row["fixed_revenue"])]
        + [f"{row[key]:.3f}" for key in ("unfairness", "unfairness_before", "fixed_unfairness")]
        for row in summary["results"]
    ]
    table(["Drivers", "Spread", "Revenue: fair", "fixed", "Unfairness: fair", "phase 1 alone", "fixed"], rows)


@command(_show_tables, "ride reproduce fair --side 6", FairExperimentOptions, workspace=False)
def fair(**arguments: Any) -> FairExperiments:
    """Revenue and unfairness under fair and fixed, as drivers and the spread of values vary."""
    return ride.reproduce_fair(**arguments)


@click.group(commands=[spacetime, fair])
def reproduce() -> None:
    """Run a paper's experiments again."""

"""`solve`: one solver, on a problem written by hand."""

from collections.abc import Sequence
from typing import Any

import click

import ride
from ride.cli.command import Summary, command
from ride.cli.terminal import count, heading, say, table
from ride.pipelines.options import SolveNetworkOptions, VarianceOptions

_LISTED_ROWS = 40
problem_file = click.argument("problem", metavar="FILE.json", type=click.Path(readable=False))


def figure(value: float) -> str:
    return f"{value:z,.3f}"


def short_table(headers: list[str], rows: Sequence[Sequence[str]]) -> None:
    table(headers, rows[:_LISTED_ROWS])
    if len(rows) > _LISTED_ROWS:
        say(f"And {len(rows) - _LISTED_ROWS:,} more. --json lists all.", "dim")


def show_network(summary: Summary) -> None:
    split = f"{figure(summary['rider_surplus'])} to riders and {figure(summary['driver_surplus'])} to drivers"
    say(f"Welfare under {summary['mechanism']} is {figure(summary['welfare'])}: {split}.")
    zones = range(len(summary["multipliers"]))
    heading("Zones")
    rows = [(str(zone), figure(summary["multipliers"][zone]), figure(summary["adjustments"][zone])) for zone in zones]
    short_table(["Zone", "Multiplier", "Adjustment"], rows)
    heading("Trips")
    keys = ("prices", "riders", "drivers")
    trips = [(str(i), str(j), *(figure(summary[key][i][j]) for key in keys)) for i in zones for j in zones]
    short_table(["From", "To", "Price", "Riders", "Drivers"], trips)


@command(
    show_network, "ride solve network examples/network.json --mechanism surge", SolveNetworkOptions, workspace=False
)
@problem_file
def network(**arguments: Any) -> Summary:
    """Steady-state prices for a small market."""
    return ride.solve_network(**arguments)


def show_cluster(summary: Summary) -> None:
    kept = (
        "" if summary["kept_share"] is None else f", which keep {summary['kept_share']:.1%} of the weight inside them"
    )
    say(f"{count(len(summary['clusters']), 'cluster')}{kept}.")
    rows = [(str(len(members)), ", ".join(map(str, members[:_LISTED_ROWS]))) for members in summary["clusters"]]
    short_table(["Size", "Vertices"], rows)


@command(show_cluster, "ride solve cluster examples/cluster.json --max-variance 4", VarianceOptions, workspace=False)
@problem_file
def cluster(**arguments: Any) -> Summary:
    """Clusters of a weighted graph."""
    return ride.solve_cluster(**arguments)


@click.group(commands=[network, cluster])
def solve() -> None:
    """Run one solver on a problem written in JSON."""

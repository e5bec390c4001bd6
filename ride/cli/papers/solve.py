"""`solve`: one solver, on a problem written by hand."""

from typing import Any, Final

import click

import ride
from ride.cli.decorator import command
from ride.cli.papers.listing import figure, listing, problem_file
from ride.cli.papers.solve_flow import flow, match, online
from ride.cli.report.steady import show_path
from ride.cli.tables import LISTED_ROWS, short_table
from ride.cli.terminal import heading, say
from ride.pipelines.options.papers import SolveFairOptions, SolveNetworkOptions, SolveSpacetimeOptions
from ride.pipelines.options.pooling import VarianceOptions
from ride.pipelines.results.papers import FairResult, GraphClusters, NetworkResult, SpacetimeResult
from ride.pipelines.wording.common import count


def _show_network(summary: NetworkResult) -> None:
    split = f"{figure(summary['rider_surplus'])} to riders and {figure(summary['driver_surplus'])} to drivers"
    say(f"Welfare under {summary['mechanism']} is {figure(summary['welfare'])}: {split}.")
    if "history" in summary:
        heading(f"{'Converged' if summary['converged'] else 'Not converged'} after {count(summary['weeks'], 'week')}")
        show_path(summary["history"])
    zones = range(len(summary["multipliers"]))
    heading("Zones")
    rows = [(str(zone), figure(summary["multipliers"][zone]), figure(summary["adjustments"][zone])) for zone in zones]
    short_table(["Zone", "Multiplier", "Adjustment"], rows)
    heading("Trips")
    keys: Final = ("prices", "riders", "drivers")
    trips = [(str(i), str(j), *(figure(summary[key][i][j]) for key in keys)) for i in zones for j in zones]
    short_table(["From", "To", "Price", "Riders", "Drivers"], trips)


@command(
    _show_network, "ride solve network examples/network.json --mechanism surge", SolveNetworkOptions, workspace=False
)
@problem_file
def network(**arguments: Any) -> NetworkResult:
    """Steady-state prices for a small market."""
    return ride.solve_network(**arguments)


def _show_cluster(summary: GraphClusters) -> None:
    kept = (
        "" if summary["kept_share"] is None else f", which keep {summary['kept_share']:.1%} of the weight inside them"
    )
    say(f"{count(len(summary['clusters']), 'cluster')}{kept}.")
    rows = [(str(len(members)), ", ".join(map(str, members[:LISTED_ROWS]))) for members in summary["clusters"]]
    short_table(["Size", "Vertices"], rows)


@command(_show_cluster, "ride solve cluster examples/cluster.json --max-variance 4", VarianceOptions, workspace=False)
@problem_file
def cluster(**arguments: Any) -> GraphClusters:
    """Clusters of a weighted graph."""
    return ride.solve_cluster(**arguments)


def _show_spacetime(summary: SpacetimeResult) -> None:
    busy = f"Drivers have a rider {summary['time_efficiency']:.0%} of the time."
    say(f"Welfare under {summary['mechanism']} is {figure(summary['welfare'])}. {busy}")
    listing("Rider", summary["riders"], {"served": "Served", "price": "Price", "vcg_price": "VCG price"})
    columns = {"pay": "Pay", "net": "Net", "net_if_followed": "Had all followed", "regret": "Regret", "path": "Path"}
    listing("Driver", summary["drivers"], columns)


@command(
    _show_spacetime,
    "ride solve spacetime examples/spacetime.json --mechanism myopic --regret",
    SolveSpacetimeOptions,
    workspace=False,
)
@problem_file
def spacetime(**arguments: Any) -> SpacetimeResult:
    """Prices over zones and periods, and what drivers earn if they deviate."""
    return ride.solve_spacetime(**arguments)


def _show_fair(summary: FairResult) -> None:
    bound = (
        ""
        if summary["regular"]
        else f" Demand is not regular, and no plan earns over {figure(summary['revenue_bound'])}."
    )
    say(f"Revenue less cost is {figure(summary['revenue'])}.{bound}")
    say(
        f"Unfairness is {summary['unfairness']:.3f}, where paying fares straight through gives "
        f"{summary['unfairness_before']:.3f}."
    )
    columns = {
        "origin": "From",
        "destination": "To",
        "time": "Time",
        "riders": "Riders",
        "drivers": "Drivers",
        "price": "Price",
        "pay": "Pay",
    }
    listing("Arc", summary["arcs"], columns)
    listing("Driver", summary["drivers"], {"net": "Net", "path": "Path"})


@command(_show_fair, "ride solve fair examples/fair.json --exact", SolveFairOptions, workspace=False)
@problem_file
def fair(**arguments: Any) -> FairResult:
    """The most revenue from known riders, and fair pay for drivers."""
    return ride.solve_fair(**arguments)


@click.group(commands=[network, spacetime, fair, flow, match, online, cluster])
def solve() -> None:
    """Run one solver on a problem written in JSON."""

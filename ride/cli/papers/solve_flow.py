"""`solve flow`, `solve match` and `solve online`."""

from typing import Any

import ride
from ride.cli.decorator import command
from ride.cli.papers.listing import figure, listing, problem_file
from ride.cli.tables import short_table, table
from ride.cli.terminal import say
from ride.pipelines.options.papers import OnlineOptions, ShareOptions
from ride.pipelines.results.papers import FlowResult, MatchResult, OnlineResult


def _show_flow(summary: FlowResult) -> None:
    say(f"At these prices drivers move of their own accord, at a cost of {figure(summary['cost'])}.")
    _show_prices(summary)
    moves = [
        (str(a), str(b), figure(share))
        for a, row in enumerate(summary["flow"])
        for b, share in enumerate(row)
        if share > 1e-12
    ]
    say()
    short_table(["From", "To", "Share of drivers"], moves)


def _show_match(summary: MatchResult) -> None:
    say(f"Welfare is {figure(summary['welfare'])}.")
    _show_prices(summary)
    listing("Rider", [{"taxi": taxi} for taxi in summary["assignment"]], {"taxi": "Taxi"})


def _show_prices(summary: FlowResult | MatchResult) -> None:
    listing("Zone", [{"price": price} for price in summary["prices"]], {"price": "Price"})


def _show_online(summary: OnlineResult) -> None:
    say(
        f"Drift is {summary['drift']:.3f} and concentration {summary['concentration']:.3g}. "
        f"rand moves with chance {summary['chance']:.3f}."
    )
    guarantees = {name: f"{share:.1%}" for name, share in summary["guarantees"].items()}
    rows = [
        (name, figure(welfare), f"{summary['share_of_hindsight'][name]:.1%}", guarantees.get(name, "-"))
        for name, welfare in summary["welfare"].items()
    ]
    table(["Policy", "Welfare", "Of hindsight", "Guaranteed"], rows)


@command(_show_flow, "ride solve flow examples/flow.json", ShareOptions, workspace=False)
@problem_file
def flow(**arguments: Any) -> FlowResult:
    """Surge prices that bring drivers to the demand, or to a target."""
    return ride.solve_flow(**arguments)


@command(_show_match, "ride solve match examples/match.json", workspace=False)
@problem_file
def match(**arguments: Any) -> MatchResult:
    """Riders matched to taxis, at the least prices that clear each zone."""
    return ride.solve_match(**arguments)


@command(_show_online, "ride solve online examples/online.json", OnlineOptions, workspace=False)
@problem_file
def online(**arguments: Any) -> OnlineResult:
    """Online policies for moving drivers, against the best in hindsight."""
    return ride.solve_online(**arguments)

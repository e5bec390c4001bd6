"""`demo` and `run`."""

import shlex
from pathlib import Path
from typing import Any

import click

import ride
from ride.cli.decorator import command
from ride.cli.demand import show_fit_briefly
from ride.cli.report.command import show_next_steps, show_recommendation
from ride.cli.terminal import say
from ride.cli.trips import show_ingest
from ride.cli.zones import describe_zones
from ride.pipelines.options.common import DEFAULT_WORKSPACE, Jobs
from ride.pipelines.options.declare import declared
from ride.pipelines.options.demand import FitOptions
from ride.pipelines.options.mechanisms import RuleOptions
from ride.pipelines.options.pooling import GraphOptions
from ride.pipelines.options.run import DemoOptions, RunOptions
from ride.pipelines.options.trips import SourceOptions
from ride.pipelines.options.zones import ZoneOptions
from ride.pipelines.results.run import RunResult
from ride.pipelines.windows import DAYS, Window

_GROUPS = {
    "What most people need": [
        "workspace",
        "scale",
        "currency",
        "commission",
        "elasticity",
        "within",
        "boundaries",
        "save",
    ],
    "Rules on prices": [*declared(RuleOptions), "max_jump", "period", "card_regions", "band"],
    "Reading the files": [name for name in declared(SourceOptions) if name not in declared(Jobs)],
    "Zones": declared(ZoneOptions),
    "Demand, and what it assumes": [name for name in declared(FitOptions) if name not in declared(Jobs)],
    "The simulated market": ["compare", "utilisation", "mean_wait", "fixed_pickup", "seed", "max_memory"],
    "The papers' prices": ["mechanism", "week", "solver", "relocation_scale", "relocation_cutoff"],
    "Pooling": declared(GraphOptions),
}


def _show_run(summary: RunResult) -> None:
    show_ingest(summary["ingest"])
    say(describe_zones(summary["zones"]))
    show_fit_briefly(summary["fit"])
    if summary["price"]["up_to_date"]:
        say("The prices were already up to date.")
    say()
    show_recommendation(summary["report"])
    show_next_steps(summary["report"])
    folder = Path(summary["report"]["page"]).parent
    proposal = summary["report"]["proposal"]
    there = f" -w {shlex.quote(str(folder))}" if folder != Path(DEFAULT_WORKSPACE) else ""
    hour = Window.parse(max(proposal["hours"], key=lambda hour: hour["trips"])["window"])
    say(f'One trip: ride quote FROM TO --at "{DAYS[hour.days[0]]} {hour.first_hour:02}:00"{there}')
    say(f"A spreadsheet: {proposal['command']} --top 100 --brief --output prices.csv{there}")
    if "saved" in summary:
        say(f"Saved in {folder / 'ride.toml'}: {' '.join(summary['saved']) or 'no flags'}")


@command(_show_run, "ride demo", DemoOptions)
def demo(**arguments: Any) -> RunResult:
    """Generate a city, and run everything on it.

    The trips are generated on Chicago's 77 areas and written in the layout of the city's portal.
    """
    return ride.demo(**arguments)


@command(_show_run, "ride run july.csv august.csv --scale 1000", RunOptions, groups=_GROUPS)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False))
def run(**arguments: Any) -> RunResult:
    """From trip files to a recommendation and a report, in one go."""
    return ride.run(**arguments)

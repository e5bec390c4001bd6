"""`demo`, `run` and `status`."""

from typing import Any

import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

import ride
from ride.cli.decorator import Summary, command
from ride.cli.pooling import describe_clusters
from ride.cli.report import show_report
from ride.cli.terminal import say, table
from ride.cli.trips import describe_zones, show_fit_briefly, show_ingest
from ride.pipelines.options.prices import DemoOptions, RunOptions
from ride.pipelines.wording import city_label, count


def show_run(summary: Summary) -> None:
    show_ingest(summary["ingest"])
    say(describe_zones(summary["zones"]))
    show_fit_briefly(summary["fit"])
    if summary["price"]["up_to_date"]:
        say("The prices were already up to date.")
    for result in summary["cluster"]["results"]:
        say(describe_clusters(result))
    say()
    show_report(summary["report"])
    say("The prices are in the workspace, under prices/. For one trip: ride quote FROM TO --at TIME")


def show_status(summary: Summary) -> None:
    if not summary["files"]:
        say(f"There are no trips in {summary['workspace']} yet. Add some with `ride ingest FILE`, or try `ride demo`.")
        return
    held = f"{count(summary['trips'], 'trip')} from {city_label(summary)}, in {count(len(summary['files']), 'file')}"
    say(f"{summary['workspace']} holds {held}.\n")
    rows = [
        (stage["stage"], stage["state"].replace("_", " "), "; ".join(stage["reasons"]), stage["command"])
        for stage in summary["stages"]
    ]
    table(["Stage", "State", "Why", "Command"], rows)


@command(show_run, "ride demo", DemoOptions)
def demo(**arguments: Any) -> Summary:
    """Generate a city, and run everything on it.

    The trips are generated on Chicago's 77 areas and written in the layout of the city's portal.
    """
    return ride.demo(**arguments)


@command(show_run, "ride run july.csv august.csv --scale 1000", RunOptions)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False))
def run(**arguments: Any) -> Summary:
    """From trip files to prices and a report, in one go."""
    return ride.run(**arguments)


@command(show_status, "ride status")
def status(**arguments: Any) -> Summary:
    """What is up to date, what is stale, and why."""
    return ride.status(**arguments)


@command(lambda summary: click.echo(summary["script"]), 'eval "$(ride completion bash)"', workspace=False)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> Summary:
    """Print the script that completes commands and options in your shell.

    Put the example in your shell's start-up file. In fish it is `ride completion fish | source`.
    """
    completer = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}[shell]
    return {"script": completer(click.get_current_context().find_root().command, {}, "ride", "_RIDE_COMPLETE").source()}

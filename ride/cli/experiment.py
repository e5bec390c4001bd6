"""`experiment`."""

import shlex
from typing import Any

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import say
from ride.pipelines.options.experiment import (
    ExperimentCancelOptions,
    ExperimentPlanOptions,
    ExperimentPlayOptions,
    ExperimentReadOptions,
)
from ride.pipelines.results.experiment import (
    ExperimentPlanResult,
    ExperimentPlayResult,
    ExperimentReadResult,
    ExperimentState,
)
from ride.pipelines.wording import experiment as wording
from ride.pipelines.wording.common import city_label, count


def _show_plan(summary: ExperimentPlanResult) -> None:
    say(wording.design_in_brief(summary), "bold")
    say(f"What it can detect in {city_label(summary)}, from the simulation and from placebos on past weeks:\n")
    table(*wording.prospects_table(summary), narrow=True)
    say(f"\n{wording.how_long(summary)}")
    schedule = summary["output"] or summary["schedule_file"]
    say(f"\nThe prices to charge are frozen in {summary['prices_file']}. The schedule is in {schedule}.")
    say("Afterwards, ingest its trips and run ride experiment read. To rehearse it first: ride experiment play")


@command(_show_plan, "ride experiment plan --start 2008-06-09 --weeks 2 --output schedule.csv", ExperimentPlanOptions)
@click.option("--output", metavar="FILE", help="Write the schedule to a .csv or .parquet file.")
def plan(**arguments: Any) -> ExperimentPlanResult:
    """Freeze the prices, draw a schedule, and say what it can detect.

    The whole city alternates between today's prices and the new ones, in blocks of hours chosen by chance.
    """
    return ride.experiment_plan(**arguments)


def _show_play(summary: ExperimentPlayResult) -> None:
    say(
        f"Played the experiment {summary['name']} in the simulated market, with a true elasticity of "
        f"{summary['true_elasticity']:.2f}: {count(summary['trips'], 'generated trip')}."
    )
    copy = f", and in {summary['output']}" if summary["output"] else ""
    say(f"They are in the new workspace {summary['workspace']}, after three generated weeks at today's prices{copy}.")
    say(f"Next: ride experiment read -w {shlex.quote(summary['workspace'])}")


@command(_show_play, "ride experiment play --elasticity -0.4", ExperimentPlayOptions)
@click.option("--output", metavar="FILE", help="Also write its generated trips to a .csv or .parquet file.")
def play(**arguments: Any) -> ExperimentPlayResult:
    """Rehearse an experiment in the simulated market.

    Its generated trips go into a workspace of their own, so that they never mix with real ones.
    """
    return ride.experiment_play(**arguments)


def _show_read(summary: ExperimentReadResult) -> None:
    say(f"The experiment {summary['name']} in {city_label(summary)}", "bold")
    if summary["rehearsal"]:
        say(wording.rehearsal_note(summary["rehearsal"]))
    say(f"{summary['finding']}\n")
    table(*wording.effects_table(summary), narrow=True)
    say(f"\n{wording.reading_basis(summary)}", "dim")
    if summary["used_by_fit"]:
        say(
            "\nThe fit now uses this elasticity, pooled with any others that were measured. To recommend again: "
            "ride compare --mechanism planned, then ride report"
        )
    else:
        say(
            "\nThe fit does not use this elasticity. It takes one from a finished, checked experiment that has "
            "measured it to within half of itself, unless another is given."
        )


@command(_show_read, "ride experiment read", ExperimentReadOptions)
def read(**arguments: Any) -> ExperimentReadResult:
    """Check that the prices were charged, and give the effects and the elasticity."""
    return ride.experiment_read(**arguments)


def _show_cancel(summary: ExperimentState) -> None:
    say(wording.state_line(summary))
    say("The hours that were not run count as today's market. Its frozen files are kept.")


@command(_show_cancel, "ride experiment cancel --name 2008-06-09", ExperimentCancelOptions)
def cancel(**arguments: Any) -> ExperimentState:
    """Note that an experiment was not run, or was stopped early."""
    return ride.experiment_cancel(**arguments)


@click.group(commands=[plan, play, read, cancel])
def experiment() -> None:
    """Test prices on the street, and measure the elasticity."""

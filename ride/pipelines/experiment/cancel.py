"""`ride experiment cancel`: notes that an experiment was not run, or not to its end."""

from datetime import date
from typing import Unpack

from ride.errors import InputError
from ride.pipelines.demand.stored_schedule import stored_schedule
from ride.pipelines.engine.stored_experiments import record_cancelling, record_early_end
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.experiment.frozen import chosen_experiment, design_of
from ride.pipelines.options.common import date_of
from ride.pipelines.options.declare import checked, layered
from ride.pipelines.options.experiment import ExperimentCancelOptions
from ride.pipelines.results.experiment import Design, ExperimentState


def experiment_cancel(workspace: Folder = None, **options: Unpack[ExperimentCancelOptions]) -> ExperimentState:
    """Note that an experiment was not run, or not `after` some day. Its frozen files stay. Returns its new state.

    The hours that were not run count as today's market, and their dates are free again.
    """
    flags = checked(ExperimentCancelOptions, options)
    with open_workspace(workspace) as opened:
        settings = layered(ExperimentCancelOptions, *opened.config["experiment"], flags)
        experiment = chosen_experiment(opened, settings["name"], ("planned", "running"))
        name = experiment["name"]
        if last_day := date_of(settings["after"]):
            _end_early(opened, design_of(opened, experiment), last_day)
        elif experiment["reading"]:
            raise InputError(
                f"The experiment {name} has been read, and its prices were charged, so it cannot be cancelled whole. "
                "If it was stopped early, give its last day with --after DATE. To set its elasticity aside, give ride "
                "fit another --elasticity."
            )
        else:
            record_cancelling(opened, name)
        return chosen_experiment(opened, name, ())


def _end_early(workspace: Workspace, design: Design, last_day: date) -> None:
    blocks = len(stored_schedule(workspace, {**design, "end": str(last_day)}))
    if not blocks or str(last_day) >= design["end"]:
        raise InputError(
            f"The experiment {design['name']} runs from {design['start']} to {design['end']}. --after {last_day} must "
            "leave some of its blocks, and lie before its last day."
        )
    record_early_end(workspace, design["name"], str(last_day), blocks)

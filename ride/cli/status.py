"""`status`."""

from typing import Any, cast

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import say
from ride.pipelines.results.common import Provenance
from ride.pipelines.results.status import StatusResult
from ride.pipelines.wording.common import city_label, count, sample_note
from ride.pipelines.wording.experiment import state_line


def _show_status(summary: StatusResult) -> None:
    if not summary["files"]:
        say(f"There are no trips in {summary['workspace']} yet. Add some with `ride ingest FILE`, or try `ride demo`.")
        return
    city = city_label(cast(Provenance, summary))
    held = f"{count(summary['trips'], 'trip')} from {city}, in {count(len(summary['files']), 'file')}"
    say(f"{summary['workspace']} holds {held}.{sample_note(summary['scale'])}\n")
    rows = [
        (stage["stage"], stage["state"].replace("_", " "), "; ".join(stage["reasons"]), stage["command"])
        for stage in summary["stages"]
    ]
    table(["Stage", "State", "Why", "Command"], rows)
    for experiment in summary["experiments"]:
        say(f"\n{state_line(experiment)}")
    if "whatif" in summary:
        say(f"\nThe latest what-if: {summary['whatif']}")


@command(_show_status, "ride status")
def status(**arguments: Any) -> StatusResult:
    """What is up to date, what is stale, and why."""
    return ride.status(**arguments)

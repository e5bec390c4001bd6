"""The page's section on the latest what-if."""

from ride.pipelines.compare.what_if.command import WHAT_IF
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.report.page.section import NothingToShowError, Section, current
from ride.pipelines.results.report import ReportResult
from ride.pipelines.wording.compare import calibration, scope
from ride.pipelines.wording.what_if import what_if_elasticities, what_if_table, what_if_zones


def what_if(workspace: Workspace, report: ReportResult) -> Section:
    """Its answer, the market before and after, the zones most affected, and the other elasticities."""
    if not WHAT_IF.has_run(workspace):
        raise NothingToShowError("This has not been run. To try a fee on all trips:", "ride whatif --fee 1")
    result = current(workspace, WHAT_IF)
    return Section(
        result["finding"],
        tables=[what_if_table(result), what_if_zones(result), what_if_elasticities(result)],
        notes=[f"{scope(result)} {calibration(result)}", *result["warnings"]],
    )

"""`ride report`: the recommendation and its prices, and the page that shows them beside every other stored result."""

import logging
from pathlib import Path

from ride.pipelines.compare.command import COMPARE
from ride.pipelines.compare.what_if.command import WHAT_IF
from ride.pipelines.compare.what_if.kept import current_what_ifs, kept_what_ifs
from ride.pipelines.demand.usable import NoFaresError
from ride.pipelines.describe.command import DESCRIBE, described
from ride.pipelines.engine.code_version import whole_version
from ride.pipelines.engine.stage import AnyStage
from ride.pipelines.engine.stored_experiments import experiments
from ride.pipelines.engine.stored_reports import remember_recommendation, remember_report, remembered_report
from ride.pipelines.engine.tables import Output, output_path, replacing
from ride.pipelines.engine.workspace import REPORT_FILE, Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.options.compare import PLANNED
from ride.pipelines.options.declare import only
from ride.pipelines.options.demand import MarketOptions
from ride.pipelines.options.planned import PlanOptions
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.pooling.dispatch import DISPATCH
from ride.pipelines.report.page.render import render
from ride.pipelines.report.proposal import WeekOfPrices, week_of_prices
from ride.pipelines.report.recommendation import card_report, evidence_for, recommend, scoring_stage
from ride.pipelines.report.welfare import welfare_report
from ride.pipelines.results.prices import MechanismResult
from ride.pipelines.results.report import FurtherStep, PastRecommendation, ReportResult
from ride.pipelines.status import all_stages, command_of
from ride.pipelines.trips.table import provenance
from ride.pipelines.wording.finding import finding
from ride.pipelines.wording.headline import changes_since, headline

_NO_FARES = "These trips have no fares, so they cannot be priced. Beside the trips, this report covers pooling alone."
log = logging.getLogger("ride")


def report(workspace: Folder = None, output: Output = None) -> ReportResult:
    """Say whether to change today's fares, and write `report.html`. `output` is a further place for that page.

    Returns the finding in a sentence, and the figures behind it, in the city's currency.
    """
    with open_workspace(workspace) as opened:
        return write_report(opened, output_path(output, opened, (".html",)))


def current_report(workspace: Workspace) -> ReportResult:
    """As `write_report`, but a page that is still true is left as it is. A large city's takes seconds to write."""

    def circumstances() -> list[object]:
        stale = [stage.staleness(workspace) for stage in all_stages(workspace) if stage.has_run(workspace)]
        has_settings = (workspace.root / "ride.toml").exists()
        return [whole_version(), str(workspace.root), stale, has_settings, experiments(workspace)]

    if result := remembered_report(workspace, circumstances()):
        return result
    result = write_report(workspace)
    remember_report(workspace, result, circumstances())
    return result


def write_report(workspace: Workspace, copy: Path | None = None) -> ReportResult:
    """Write the page into the workspace, and to `copy`. Returns the report's figures."""
    prices: WeekOfPrices | None
    try:
        result, prices = _on_prices(workspace)
    except NoFaresError:
        result = {**provenance(workspace), "priced": False, "finding": _NO_FARES}
        prices = None
    described(workspace, DESCRIBE.last_flags(workspace))
    result["description"] = DESCRIBE.stored_result(workspace)
    result["headline"] = headline(result)
    result["cluster"] = CLUSTER.current_result(workspace)
    result["dispatch"] = DISPATCH.current_result(workspace)
    result["further"] = _further(workspace, result)
    page = render(workspace, result, prices).encode(errors="replace")
    own = workspace.root / REPORT_FILE
    for path in [own, copy] if copy else [own]:
        with replacing(path) as draft:
            draft.write_bytes(page)
    return {**result, "page": str(copy or own)}


def _on_prices(workspace: Workspace) -> tuple[ReportResult, WeekOfPrices]:
    figures = welfare_report(workspace)
    plan = _plan(workspace)
    prices = week_of_prices(workspace, mechanism_named(PLANNED if plan and plan["results"] else "optimal"))
    scoring = scoring_stage(workspace)
    plan_comparison = scoring.stored_result(workspace) if scoring else None
    what_ifs = current_what_ifs(workspace)
    result: ReportResult = {
        "finding": "",
        "recommendation": recommend(workspace, plan, prices.summary),
        "proposal": prices.summary,
        "evidence": evidence_for(workspace, plan_comparison),
        **provenance(workspace),
        "priced": True,
        **figures,
        "planned": plan["tuning"] if plan else None,
        "comparison": COMPARE.current_result(workspace) or plan_comparison,
        "plan_comparison": plan_comparison,
        "card": card_report(workspace),
        "experiments": experiments(workspace),
        "whatif": what_ifs[-1] if what_ifs else None,
        "whatifs": what_ifs,
        "earlier": None,
        "since": [],
    }
    if (now := _in_brief(result)) and (earlier := remember_recommendation(workspace, now)):
        result["earlier"] = earlier
        result["since"] = changes_since(earlier, now)
    result["finding"] = finding(result)
    return result, prices


def _in_brief(report: ReportResult) -> PastRecommendation | None:
    recommendation = report["recommendation"]
    if not (recommendation["effect"] and report["plan_comparison"]):
        return None
    return {
        "outcome": recommendation["outcome"],
        "gain": recommendation["effect"]["gain"],
        "last_day": report["last_day"],
        "trips_used": report["trips_used"],
        "zones": report["zones"],
        "elasticity": report["evidence"]["elasticity"],
        "commission": report["plan_comparison"]["commission"],
        "rules": recommendation["rules"],
        "price_change": report["proposal"]["change"],
    }


def _plan(workspace: Workspace) -> MechanismResult | None:
    """The stored plan. One that has been scored and never priced is priced now, under the same rules."""
    stage = mechanism_named(PLANNED).stage
    if stage.has_run(workspace):
        return stage.refresh(workspace)
    scoring = scoring_stage(workspace)
    if not scoring:
        return None
    log.info("Pricing %s, which ride compare has scored.", PLANNED)
    market = only(MarketOptions, mechanism_named("optimal").stage.last_flags(workspace))
    usual = stage.resolve(workspace, {})
    scored = only(PlanOptions, scoring.stored_options(workspace))
    return stage.run(workspace, {name: value for name, value in scored.items() if value != usual[name]} | {**market})


def _further(workspace: Workspace, report: ReportResult) -> list[FurtherStep]:
    """The sections that the report lacks, each with the command that would add it."""
    stages: dict[str, AnyStage] = {"regions": CLUSTER, "dispatch": DISPATCH}
    if report["priced"]:
        kept = kept_what_ifs(workspace) or {None: WHAT_IF}
        what_ifs = {f"the what-if {name}" if name else "a what-if": stage for name, stage in kept.items()}
        stages = {"the scoreboard": COMPARE, **what_ifs, **stages}
    return [
        {"section": section, "command": command_of(workspace, stage), "stale": stage.has_run(workspace)}
        for section, stage in stages.items()
        if not stage.current_result(workspace)
    ]

"""Whether a comparison scored the plan that the workspace publishes: under its rules, and in its hours."""

from ride.pipelines.demand.command import FIT
from ride.pipelines.engine.stage import Stage
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.options.common import Windows, windows_of
from ride.pipelines.options.compare import CARD, PLANNED, CompareOptions
from ride.pipelines.options.declare import only
from ride.pipelines.options.demand import MarketOptions
from ride.pipelines.options.mechanisms import CardOptions
from ride.pipelines.options.planned import as_flags, shaping_options
from ride.pipelines.results.compare import CompareResult
from ride.pipelines.results.prices import MechanismResult
from ride.pipelines.windows import Window

Comparison = Stage[CompareOptions, CompareResult]


def speaks_for_the_plan(workspace: Workspace, stage: Comparison) -> bool:
    """Whether the stage's result is up to date, and scores the stored plan. With none stored, any plan will do."""
    return why_not_scored(workspace, stage) is None


def why_not_scored(workspace: Workspace, stage: Comparison) -> str | None:
    """Why the stage's result does not speak for the stored plan. None if it does."""
    if not stage.has_run(workspace):
        return "no prices have been compared with today's fares"
    if reasons := stage.staleness(workspace):
        return f"the comparison with today's fares is out of date ({reasons[0]})"
    comparison = stage.stored_result(workspace)
    if failed := [row["reason"] for row in comparison["failed"] if row["mechanism"] == PLANNED]:
        return f"the weekly plan could not be scored against today's fares ({failed[0].removesuffix('.')})"
    if not any(row["mechanism"] == PLANNED for row in comparison["results"]):
        return "the latest comparison with today's fares left out the weekly plan"
    plan = mechanism_named(PLANNED).stage
    if not plan.has_run(workspace):
        return None
    scored = shaping_options(stage.stored_options(workspace))
    published = published_options(workspace)
    if scored != published:
        rules = [" ".join(as_flags(shaping)) or "its defaults" for shaping in (scored, published)]
        return f"the weekly plan was scored against today's fares with {rules[0]}, but is priced with {rules[1]}"
    if not _in_priced_hours(workspace, stage):
        return "the weekly plan was scored against today's fares in other hours than those that it prices"
    return None


def published_options(workspace: Workspace) -> dict[str, object]:
    """The `shaping_options` of the stored plan."""
    stage = mechanism_named(PLANNED).stage
    return shaping_options(stage.stored_options(workspace)) if stage.has_run(workspace) else {}


def scored_the_card(workspace: Workspace, stage: Comparison) -> bool:
    """Whether a comparison that speaks for the plan also scored a card of the stored one's size, rules and windows."""
    scored = stage.stored_options(workspace)
    stored = mechanism_named(CARD).stage.stored_options(workspace)
    planned = mechanism_named(PLANNED).stage
    same_size = only(CardOptions, scored) == only(CardOptions, stored)
    plans_hours = only(MarketOptions, planned.stored_options(workspace)) if planned.has_run(workspace) else None
    same_hours = plans_hours == only(MarketOptions, stored)
    has_row = any(row["mechanism"] == CARD for row in stage.stored_result(workspace)["results"])
    return has_row and same_size and same_hours and shaping_options(scored) == shaping_options(stored)


def priced_slots(plan: MechanismResult) -> set[int]:
    """The hours of the week for which a mechanism has prices."""
    return {slot for result in plan["results"] for slot in result["slots"]}


def scored_slots(comparison: CompareResult) -> set[int]:
    """The hours of the week that a comparison scored."""
    return {slot for window in comparison["windows"] for slot in Window.parse(window).slots}


def _in_priced_hours(workspace: Workspace, stage: Comparison) -> bool:
    """A window of several hours is one market, so its plan is another than that of the same hours taken singly."""
    plan = mechanism_named(PLANNED).stage
    priced = plan.current_result(workspace)
    scored = scored_slots(stage.stored_result(workspace))
    if priced and not scored & priced_slots(priced):
        return False
    priced_windows = _named_windows(workspace, plan.stored_options(workspace))
    scored_windows = _named_windows(workspace, stage.stored_options(workspace))
    if priced_windows and not scored <= {slot for window in priced_windows for slot in window.slots}:
        return False
    both_hourly = all(len(window.slots) == 1 for window in priced_windows | scored_windows)
    return both_hourly or bool(scored_windows and scored_windows <= priced_windows)


def _named_windows(workspace: Workspace, options: Windows) -> set[Window]:
    return set(windows_of(options) or windows_of(FIT.stored_options(workspace)))

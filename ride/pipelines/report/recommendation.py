"""What to do about today's fares, from the held-out days of `ride compare`, and how far to trust it."""

import math
from collections.abc import Mapping
from statistics import median

from ride.pipelines.compare.command import COMPARE
from ride.pipelines.demand.command import FIT
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.mechanisms.planning.day import DEFAULT_WITHIN
from ride.pipelines.options.common import windows_of
from ride.pipelines.options.compare import TODAY
from ride.pipelines.options.declare import declared
from ride.pipelines.options.planned import PlanOptions
from ride.pipelines.results.compare import LEAST_SERVED_SHARE, CompareResult, ScoreboardRow
from ride.pipelines.results.demand import FittedWindow
from ride.pipelines.results.prices import MechanismResult
from ride.pipelines.results.report import Effect, Evidence, Outcome, Recommendation
from ride.pipelines.windows import Window

PLANNED = "planned"
_LEAST_GAIN = 0.0005
"""A smaller gain rounds to 0.0%, and is no reason to change."""
_DRIVERS_NOISE = 0.005
_NOT_SHAPING = ("jobs", "scheduler", "max_memory", "seed")


def recommend(workspace: Workspace, comparison: CompareResult | None, plan: MechanismResult | None) -> Recommendation:
    """Whether to charge the stored `plan`. It has seen a week more than the one that `comparison` scored."""
    rows = [row for row in (comparison["results"] if comparison else []) if row["mechanism"] != TODAY]
    hours = len({slot for entry in FIT.stored_result(workspace)["windows"] for slot in _covered(entry)})
    reason = _why_not_compared(workspace, comparison, plan)
    own = None if reason else next(row for row in rows if row["mechanism"] == PLANNED)
    leads = rows and rows[0]["gain"] > max(own["gain"] if own else 0, 0) + _LEAST_GAIN
    sound = comparison and not _doubt(comparison)
    found: Recommendation = {
        "outcome": "not_compared",
        "effect": None,
        "rival": _effect(comparison, rows[0], hours) if comparison and leads and sound else None,
        "rules": _published_rules(workspace),
        "within": None,
        "reason": reason,
        "commands": _remedies(workspace, comparison, plan) if reason else [],
    }
    if not (comparison and plan and own):
        return found
    within = COMPARE.stored_options(workspace)["within"]
    idle = [tuning for tuning in (comparison["tuning"], plan["tuning"]) if tuning and tuning["outcome"] == "no_change"]
    clear = own["intervals"] and own["intervals"]["gain"][0] > 0 and own["gain"] >= _LEAST_GAIN
    if within is None:
        within = DEFAULT_WITHIN
    return {
        **found,
        "outcome": _doubt(comparison) or ("change" if clear and not idle else "no_clear_gain"),
        "effect": _effect(comparison, own, hours),
        "within": None if math.isinf(within) else within,
        "reason": idle[0]["reason"] if idle else None,
    }


def _remedies(workspace: Workspace, comparison: CompareResult | None, plan: MechanismResult | None) -> list[str]:
    """The command that scores the stored plan and, if another was scored, the one that stores that instead."""
    stage = mechanism_named(PLANNED).stage
    windows = [f'--window "{window}"' for window in windows_of({"window": stage.last_flags(workspace).get("window")})]
    published = _published_rules(workspace)
    commands = [[f"ride compare --mechanism {PLANNED} --mechanism {TODAY}", *windows, *published]]
    if plan and comparison and comparison["tuning"]:
        scored = _rule_flags(COMPARE.stored_options(workspace))
        if scored != published:
            commands.append([f"ride price --mechanism {PLANNED}", *windows, *scored])
    return [" ".join(words) for words in commands]


def evidence_for(workspace: Workspace, comparison: CompareResult | None, effect: Effect | None) -> Evidence:
    """The gain if riders are half as elastic, and how many trips the prices rest on."""
    fit, cases = FIT.stored_result(workspace), comparison["sensitivity"] if comparison else []
    halved = next((case["gains"] or {} for case in cases if case["assumption"] == "elasticity_factor"), {})
    windows = fit["windows"]
    return {
        "elasticity": median(window["elasticity"] for window in windows) if windows else None,
        "gain_at_half_elasticity": halved.get(effect["mechanism"]) if effect else None,
        "scale": FIT.stored_options(workspace)["scale"],
        "trips_a_window": median(window["recorded_trips"] for window in windows) if windows else None,
    }


def _doubt(comparison: CompareResult) -> Outcome | None:
    """Why the comparison can judge no prices at all, if so."""
    if comparison["in_sample"]:
        return "not_held_out"
    return "not_calibrated" if comparison["calibration"]["served_share"] < LEAST_SERVED_SHARE else None


def _effect(comparison: CompareResult, row: ScoreboardRow, fitted_hours: int) -> Effect:
    """Some whole days stand for the week. Parts of days stand only for themselves."""
    today, hours = comparison["calibration"], comparison["hours"]
    weeks = max(fitted_hours / hours, 1) if hours == 24 * comparison["days"] else 1
    drivers = row["driver_surplus"] - today["driver_surplus"]
    return {
        "mechanism": row["mechanism"],
        "hours": round(hours * weeks),
        "gain": row["gain"],
        "interval": row["intervals"]["gain"] if row["intervals"] else None,
        "welfare": weeks * (row["welfare"] - today["welfare"]),
        "rider_surplus": weeks * (row["rider_surplus"] - today["rider_surplus"]),
        "driver_surplus": weeks * drivers,
        "platform_margin": weeks * (row["platform_margin"] - today["platform_margin"]),
        "drivers_lose": drivers < -_DRIVERS_NOISE * today["revenue"],
        "served": [weeks * side["served"] for side in (today, row)],
        "mean_price": [side["mean_price"] for side in (today, row)],
        "mean_wait": [side["mean_wait"] for side in (today, row)],
        "driver_hourly": [side["driver_hourly"] for side in (today, row)],
    }


def _why_not_compared(
    workspace: Workspace, comparison: CompareResult | None, plan: MechanismResult | None
) -> str | None:
    """Why the comparison does not speak for the stored plan. None if it does."""
    if not comparison:
        if COMPARE.has_run(workspace):
            return f"the comparison with today's fares is out of date ({COMPARE.staleness(workspace)[0]})"
        return "no prices have been compared with today's fares"
    if failed := [row["reason"] for row in comparison["failed"] if row["mechanism"] == PLANNED]:
        return f"the weekly plan could not be scored against today's fares ({failed[0].removesuffix('.')})"
    if not (plan and any(row["mechanism"] == PLANNED for row in comparison["results"])):
        return "the latest comparison with today's fares left out the weekly plan"
    scored, stored = _rule_flags(COMPARE.stored_options(workspace)), _published_rules(workspace)
    if scored != stored:
        rules = [" ".join(flags) or "its defaults" for flags in (scored, stored)]
        return f"the weekly plan was scored against today's fares with {rules[0]}, but is priced with {rules[1]}"
    priced = {slot for result in plan["results"] for slot in result["slots"]}
    if not priced & {slot for window in comparison["windows"] for slot in Window.parse(window).slots}:
        return "the weekly plan was scored against today's fares in other hours than those that it prices"
    return None


def _published_rules(workspace: Workspace) -> list[str]:
    stage = mechanism_named(PLANNED).stage
    return _rule_flags(stage.stored_options(workspace)) if stage.has_run(workspace) else []


def _rule_flags(options: Mapping[str, object]) -> list[str]:
    """The options that shape a plan and differ from its defaults, as they are typed."""
    usual = {"within": DEFAULT_WITHIN, "objective": "win-win"}
    return [
        option.spelt(name, options[name])
        for name, option in declared(PlanOptions).items()
        if name not in _NOT_SHAPING and options[name] not in (option.default, usual.get(name))
    ]


def _covered(entry: FittedWindow) -> set[int]:
    return set(Window.parse(entry["window"]).slots) - set(entry["uncovered_slots"])

"""What to do about today's fares, from the held-out days of `ride compare`, and how far to trust it."""

import math
from statistics import median

from ride.pipelines.compare.command import COMPARE, PLAN_SCORE
from ride.pipelines.compare.plan_score import (
    Comparison,
    priced_slots,
    published_options,
    scored_slots,
    scored_the_card,
    speaks_for_the_plan,
    why_not_scored,
)
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.held_out import MOST_WEEKS
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.options.common import windows_of
from ride.pipelines.options.compare import CARD, PLANNED, TODAY
from ride.pipelines.options.planned import PlanRules, as_flags, shaping_options
from ride.pipelines.plan_defaults import DEFAULT_WITHIN
from ride.pipelines.results.compare import FEWEST_DAYS, LEAST_SERVED_SHARE, CompareResult, ScoreboardRow
from ride.pipelines.results.demand import FittedWindow
from ride.pipelines.results.prices import SIDE_TOLERANCE, MechanismResult
from ride.pipelines.results.report import CardReport, Effect, Evidence, Outcome, Proposal, Recommendation, Stress
from ride.pipelines.windows import Window
from ride.pipelines.wording.card import rules_in_words

_LEAST_GAIN = 0.0005
"""A smaller gain rounds to 0.0%, and is no reason to change."""
_ROUNDING = 1e-6


def scoring_stage(workspace: Workspace) -> Comparison | None:
    """The stage whose comparison speaks for the stored plan, if any does."""
    return next((stage for stage in (PLAN_SCORE, COMPARE) if speaks_for_the_plan(workspace, stage)), None)


def recommend(workspace: Workspace, plan: MechanismResult | None, proposal: Proposal) -> Recommendation:
    """Whether to charge the stored `plan`, whose table `proposal` sums up."""
    latest = COMPARE.current_result(workspace)
    stage = scoring_stage(workspace)
    found: Recommendation = {
        "outcome": "not_compared",
        "effect": None,
        "rival": None,
        "rules": as_flags(published_options(workspace)),
        "within": None,
        "reason": None,
        "commands": [],
    }
    fitted_hours = len({slot for entry in FIT.stored_result(workspace)["windows"] for slot in _covered(entry)})
    if not (plan and stage):
        return {
            **found,
            "rival": _rival(latest, 0.0, fitted_hours) if latest else None,
            "reason": why_not_scored(workspace, COMPARE),
            "commands": _remedies(workspace, latest, plan),
        }
    comparison = stage.stored_result(workspace)
    own = next(row for row in comparison["results"] if row["mechanism"] == PLANNED)
    hours = len(priced_slots(plan))
    unchanged = [
        tuning for tuning in (comparison["tuning"], plan["tuning"]) if tuning and tuning["outcome"] == "no_change"
    ]
    board = latest if latest and latest["calibration"] == comparison["calibration"] else comparison
    effect = _effect(comparison, own, hours)
    rules = PlanRules.of(stage.stored_options(workspace))
    return {
        **found,
        "outcome": _doubt(comparison)
        or ("no_clear_gain" if unchanged else _judged(comparison, effect, rules.objective)),
        "effect": effect,
        "rival": _rival(board, own["gain"], hours),
        "within": _within(rules.within, proposal),
        "reason": unchanged[0]["reason"] if unchanged else None,
    }


def evidence_for(workspace: Workspace, comparison: CompareResult | None) -> Evidence:
    """The plan's gain under each doubt in the comparison that scored it, and how many trips the prices rest on."""
    fit = FIT.stored_result(workspace)
    windows = fit["windows"]
    stress: list[Stress] = [
        {"case": case["case"], "gain": case["gains"][PLANNED] if case["gains"] else None, "reason": case["reason"]}
        for case in (comparison["stress"] if comparison else [])
    ]
    return {
        "elasticity": median(window["elasticity"] for window in windows) if windows else None,
        "elasticity_from": fit["elasticity_from"],
        "elasticity_interval": fit["elasticity_interval"],
        "gain_at_half_elasticity": next((case["gain"] for case in stress if case["case"] == "half_elasticity"), None),
        "stress": stress,
        "scale": FIT.stored_options(workspace)["scale"],
        "trips_a_window": median(window["recorded_trips"] for window in windows) if windows else None,
    }


def _judged(comparison: CompareResult, effect: Effect, objective: str) -> Outcome:
    if comparison["days"] < FEWEST_DAYS:
        return "too_few_days"
    beyond_chance = effect["interval"] and effect["interval"][0] > 0
    if not (beyond_chance and effect["gain"] >= _LEAST_GAIN):
        return "no_clear_gain"
    if objective == "win-win" and min(effect["sides"].values()) < -SIDE_TOLERANCE:
        return "a_side_loses"
    return "change"


def _doubt(comparison: CompareResult) -> Outcome | None:
    """Why the comparison can judge no prices at all, if so."""
    today = comparison["calibration"]
    if comparison["in_sample"]:
        return "not_held_out"
    if today["served_share"] < LEAST_SERVED_SHARE or today["driver_surplus"] <= 0:
        return "not_calibrated"
    return None


def _within(rule: float, proposal: Proposal) -> float | None:
    """The rule, unless a bound that wins over it has moved some price further."""
    if math.isinf(rule):
        return None
    furthest = max(proposal["largest_rise"], proposal["largest_fall"])
    return furthest if furthest > rule + _ROUNDING else rule


def _rival(comparison: CompareResult, plan_gain: float, hours: int) -> Effect | None:
    best = next((row for row in comparison["results"] if row["mechanism"] not in (TODAY, PLANNED)), None)
    if best is None or _doubt(comparison) or comparison["days"] < FEWEST_DAYS:
        return None
    if best["gain"] <= max(plan_gain, 0) + _LEAST_GAIN:
        return None
    return _effect(comparison, best, hours)


def _remedies(workspace: Workspace, comparison: CompareResult | None, plan: MechanismResult | None) -> list[str]:
    """The command that scores the stored plan and, if another was scored, the one that stores that instead."""
    stage = mechanism_named(PLANNED).stage
    windows = [f'--window "{window}"' for window in windows_of({"window": stage.last_flags(workspace).get("window")})]
    published = published_options(workspace)
    commands = [[f"ride compare --mechanism {PLANNED} --mechanism {TODAY}", *windows, *as_flags(published)]]
    if windows and _spans_several_weeks(workspace):
        commands[0].append(f"--weeks {MOST_WEEKS}")
    if plan and comparison and comparison["tuning"]:
        scored = shaping_options(COMPARE.stored_options(workspace))
        if scored != published:
            commands.append([f"ride price --mechanism {PLANNED}", *windows, *as_flags(scored)])
    return [" ".join(words) for words in commands]


def _spans_several_weeks(workspace: Workspace) -> bool:
    forecast = FIT.stored_result(workspace)["forecast"]
    return forecast is not None and len(forecast["weeks"]) > 1


def _effect(comparison: CompareResult, row: ScoreboardRow, priced_hours: int) -> Effect:
    """Some whole days stand for all the hours that are priced. Parts of days stand only for themselves."""
    today = comparison["calibration"]
    hours = comparison["hours"]
    hours_a_week = len(scored_slots(comparison))
    if hours == 24 * comparison["days"]:
        hours_a_week = max(priced_hours, hours_a_week)
    to_a_week = hours_a_week / hours
    fares = today["revenue"] - today["existing_fees"] or 1.0
    drivers = row["driver_surplus"] - today["driver_surplus"]
    return {
        "mechanism": row["mechanism"],
        "hours": hours_a_week,
        "gain": row["gain"],
        "interval": row["intervals"]["gain"] if row["intervals"] else None,
        "welfare": to_a_week * (row["welfare"] - today["welfare"]),
        "rider_surplus": to_a_week * (row["rider_surplus"] - today["rider_surplus"]),
        "driver_surplus": to_a_week * drivers,
        "platform_margin": to_a_week * (row["platform_margin"] - today["platform_margin"]),
        "existing_fees": to_a_week * (row["existing_fees"] - today["existing_fees"]),
        "saved_waiting": to_a_week * (today["waiting_cost"] - row["waiting_cost"]),
        "commission_from": comparison["commission_from"],
        "sides": {
            "riders": (row["rider_surplus"] - today["rider_surplus"]) / fares,
            "drivers": drivers / fares,
            "platform": (row["platform_margin"] - today["platform_margin"]) / fares,
        },
        "drivers_lose": drivers < -SIDE_TOLERANCE * fares,
        "served": [to_a_week * side["served"] for side in (today, row)],
        "mean_price": [side["mean_price"] for side in (today, row)],
        "mean_wait": [side["mean_wait"] for side in (today, row)],
        "driver_hourly": [side["driver_hourly"] for side in (today, row)],
    }


def _covered(entry: FittedWindow) -> set[int]:
    return set(Window.parse(entry["window"]).slots) - set(entry["uncovered_slots"])


def card_report(workspace: Workspace) -> CardReport | None:
    """The stored card, if there is one, with its effect in the comparison that scored the plan."""
    stage = mechanism_named(CARD).stage
    if not stage.has_run(workspace):
        return None
    result = stage.refresh(workspace)
    scoring = scoring_stage(workspace)
    effect = None
    if scoring and scored_the_card(workspace, scoring):
        comparison = scoring.stored_result(workspace)
        row = next(row for row in comparison["results"] if row["mechanism"] == CARD)
        effect = None if _doubt(comparison) else _effect(comparison, row, len(priced_slots(result)))
    return {
        **result["card"],
        "rules": rules_in_words(stage.stored_options(workspace), DEFAULT_WITHIN),
        "effect": effect,
    }

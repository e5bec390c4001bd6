"""What to do about today's fares, from the held-out days of `ride compare`, and how far to trust it."""

from collections.abc import Mapping
from statistics import median

from ride.pipelines.compare.command import COMPARE
from ride.pipelines.demand.command import FIT
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.mechanisms.planning.day import DEFAULT_WITHIN
from ride.pipelines.options.compare import TODAY
from ride.pipelines.options.declare import declared
from ride.pipelines.options.mechanisms import RuleOptions
from ride.pipelines.results.compare import LEAST_SERVED_SHARE, CompareResult, ScoreboardRow
from ride.pipelines.results.demand import FittedWindow
from ride.pipelines.results.prices import Tuning
from ride.pipelines.results.report import Effect, Evidence, Outcome, Recommendation
from ride.pipelines.windows import Window

PLANNED = "planned"
_LEAST_GAIN = 0.0005
"""A smaller gain rounds to 0.0%, and is no reason to change."""
_DRIVERS_NOISE = 0.005


def recommend(workspace: Workspace, comparison: CompareResult | None, published: Tuning | None) -> Recommendation:
    """The recommendation. `published` is the tuning of the stored plan, which has seen a week more than `compare`'s."""
    rows = [row for row in (comparison["results"] if comparison else []) if row["mechanism"] != TODAY]
    subject = next((row for row in rows if row["mechanism"] == PLANNED), rows[0] if rows else None)
    nothing: Recommendation = {
        "outcome": "not_compared",
        "effect": None,
        "rival": None,
        "rules": [],
        "within": None,
        "reason": None,
        "command": None,
    }
    if not (comparison and subject):
        return {**nothing, "reason": _why_not_compared(workspace, comparison), "command": compare_command(workspace)}
    scored, is_plan = COMPARE.stored_options(workspace), subject["mechanism"] == PLANNED
    hours = len({slot for entry in FIT.stored_result(workspace)["windows"] for slot in _covered(entry)})
    idle = [one for one in (comparison["tuning"], published) if is_plan and one and one["outcome"] == "no_change"]
    rival = rows[0] if rows[0] is not subject and rows[0]["gain"] > max(subject["gain"], 0) + _LEAST_GAIN else None
    within = DEFAULT_WITHIN if scored["within"] is None else scored["within"]
    other_rules = is_plan and published and _rule_flags(scored) != _published_rules(workspace)
    return {
        "outcome": _outcome(comparison, subject, bool(idle)),
        "effect": _effect(comparison, subject, hours),
        "rival": _effect(comparison, rival, hours) if rival else None,
        "rules": _rule_flags(scored) if is_plan else [],
        "within": within if is_plan and within < float("inf") else None,
        "reason": idle[0]["reason"] if idle else None,
        "command": compare_command(workspace) if other_rules else None,
    }


def compare_command(workspace: Workspace) -> str:
    """The command that scores the stored plan, under its own rules."""
    return " ".join([f"ride compare --mechanism {PLANNED} --mechanism {TODAY}", *_published_rules(workspace)])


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


def _outcome(comparison: CompareResult, row: ScoreboardRow, advises_no_change: bool) -> Outcome:
    if comparison["in_sample"]:
        return "not_held_out"
    if comparison["calibration"]["served_share"] < LEAST_SERVED_SHARE:
        return "not_calibrated"
    clear = row["intervals"] and row["intervals"]["gain"][0] > 0 and row["gain"] >= _LEAST_GAIN
    return "change" if clear and not advises_no_change else "no_clear_gain"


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


def _why_not_compared(workspace: Workspace, comparison: CompareResult | None) -> str:
    if comparison:
        failed = " ".join(f"{row['mechanism']} could not be scored. {row['reason']}" for row in comparison["failed"])
        return f"no other prices were compared with today's fares. {failed}".removesuffix(" ").removesuffix(".")
    if COMPARE.has_run(workspace):
        return f"the comparison with today's fares is out of date, since {'; '.join(COMPARE.staleness(workspace))}"
    return "no prices have been compared with today's fares"


def _published_rules(workspace: Workspace) -> list[str]:
    stage = mechanism_named(PLANNED).stage
    return _rule_flags(stage.stored_options(workspace)) if stage.has_run(workspace) else []


def _rule_flags(options: Mapping[str, object]) -> list[str]:
    """The rules that differ from the plan's defaults, as they are typed."""
    usual = {"within": DEFAULT_WITHIN, "objective": "win-win"}
    return [
        option.spelt(name, options[name])
        for name, option in declared(RuleOptions).items()
        if options[name] not in (option.default, usual.get(name))
    ]


def _covered(entry: FittedWindow) -> set[int]:
    return set(Window.parse(entry["window"]).slots) - set(entry["uncovered_slots"])

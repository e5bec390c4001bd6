"""The recommendation, and what must be read with it, for both the terminal and the page."""

import math

from ride.pipelines.results.compare import FEWEST_DAYS, CompareResult
from ride.pipelines.results.prices import SIDE_TOLERANCE, Tuning
from ride.pipelines.results.report import Effect, Headline, Proposal, ReportResult, Stress
from ride.pipelines.wording.common import amount, count, drivers, in_sentence, is_named, listed, rounded, with_margin
from ride.pipelines.wording.compare import DOUBTS, side_loses, tuning_advice, unpaid_drivers
from ride.pipelines.wording.experiment import next_step

WHOLE_WEEK = 160
"""Hours. A few may be too quiet to fit."""


def finding(report: ReportResult) -> str:
    """The recommendation in a few sentences, or why there is none."""
    if not (headline := recommendation_headline(report)):
        return (
            f"There is no recommendation yet: {report['recommendation']['reason']}. To get one, run: {remedy(report)}"
        )
    sides = (f"{topic} {text}" for topic, text in headline["points"])
    parts = [headline["verdict"], headline["reason"], *sides, headline["doubt"], headline["next_step"]]
    return " ".join(part for part in parts if part)


def remedy(report: ReportResult) -> str:
    """The commands that would give a recommendation."""
    return ", or else ".join(report["recommendation"]["commands"])


def recommendation_headline(report: ReportResult) -> Headline | None:
    """The verdict, what each side gains, the doubt and the next step. None if the stored plan has not been scored."""
    recommendation = report["recommendation"]
    effect = recommendation["effect"]
    comparison = report["plan_comparison"]
    if effect is None or comparison is None:
        return None
    gain = f"{_weekly_gain(effect, report['currency'])} ({_gain(effect)})"
    match recommendation["outcome"]:
        case "not_held_out":
            reason = "The trips leave no days to hold out, so new prices cannot be tested fairly."
            return _keep(reason, "Add trips of the same hours in at least one more week.")
        case "not_calibrated":
            return _keep(_not_calibrated(comparison))
        case "too_few_days":
            reason = (
                f"The weekly plan was scored on {count(comparison['days'], 'day')}, and a recommendation needs "
                f"{FEWEST_DAYS} different days. There it changed welfare by {effect['gain']:+z.1%}."
            )
            return _keep(reason, "To score more, run ride compare with more --days or --weeks, or a wider --window.")
        case "no_clear_gain" if recommendation["reason"]:
            reason = "The weekly plan finds no clear gain over them, and recommends no change."
            return _keep(f"{reason} {recommendation['reason']}.", is_settled=True)
        case "a_side_loses":
            losses = [side_loses(side, change) for side, change in effect["sides"].items() if change < -SIDE_TOLERANCE]
            reason = f"On held-out days the weekly plan gains {gain} in all, but {listed(losses)}."
            return {**_keep(reason, "To accept that, give --objective welfare.", True), "points": _sides(effect)}
        case "no_clear_gain":
            direction = "gain" if effect["welfare"] >= 0 else "lose"
            reason = f"On held-out days the weekly plan shows no clear gain over them: all sides together {direction}"
            return _keep(f"{reason} {gain}.", is_settled=True)
    return {
        "lead": "recommendation",
        "verdict": "Change to the weekly plan.",
        "reason": f"Against today's fares, all sides together gain about {gain}. {_moves(report['proposal'])}",
        "points": _sides(effect),
        "doubt": f"{_stressed(effect, report['evidence']['stress'])} {_saved_waiting(effect)}",
        "next_step": next_step(report["experiments"]) or "",
    }


def _keep(reason: str, step: str = "", is_settled: bool = False) -> Headline:
    verdict = "Keep today's fares." if is_settled else "Keep today's fares for now."
    return {
        "lead": "recommendation",
        "verdict": verdict,
        "reason": reason,
        "points": [],
        "doubt": "",
        "next_step": step,
    }


def cautions(report: ReportResult) -> list[str]:
    """What must be read with the finding."""
    recommendation = report["recommendation"]
    effect = recommendation["effect"]
    lines = []
    if report["generated"]:
        lines.append("The trips are generated, so these figures describe no real city.")
    if stale := [step for step in report.get("further", []) if step["stale"] and "what-if" in step["section"]]:
        commands = "; ".join(step["command"] for step in stale)
        lines.append(f"Left out as out of date: {count(len(stale), 'what-if')}. To bring them back, run: {commands}")
    plan = report["planned"]
    if effect and (comparison := report["plan_comparison"]):
        lines += _on_the_plan(report, effect, comparison)
    elif plan and plan["outcome"] == "no_change":
        lines.append(tuning_advice(plan))
    if rival := recommendation["rival"]:
        gains = "gains more" if effect else "gains most"
        lines.append(f"On the scoreboard, {in_sentence(rival['mechanism'])} {gains} ({_gain(rival)}){_catch(rival)}.")
    return lines


def relative_change(before: float, after: float) -> str:
    """Such as `+3.1%`, or a dash where there was nothing before."""
    return f"{(after - before) / abs(before):+z.1%}" if before else "-"


def _not_calibrated(comparison: CompareResult) -> str:
    today = comparison["calibration"]
    if today["driver_surplus"] <= 0:
        why = unpaid_drivers(today["driver_hourly"], comparison["cost_per_hour"], comparison["commission"])
        return f"New prices cannot be judged. {why}."
    return (
        "Even at those fares the simulated market fails too many riders to judge new prices, so there is no clear "
        "gain. If the files are a sample of all trips, say so with --scale."
    )


def _moves(proposal: Proposal) -> str:
    furthest = max(proposal["largest_rise"], proposal["largest_fall"])
    percent = math.ceil(round(100 * furthest, 3))
    hours = len(proposal["hours"])
    when = "" if hours >= WHOLE_WEEK else f" in the {count(hours, 'hour')} of the week that it prices"
    return f"It moves each price by at most {percent}%{when}."


def _sides(effect: Effect) -> list[list[str]]:
    def change(value: float, ending: str = "") -> str:
        if not value:
            return f"see{ending} no change"
        return f"{'gain' if value > 0 else 'lose'}{ending} {rounded(abs(value))}"

    sides = [
        ["Riders", f"{change(effect['rider_surplus'])}."],
        [drivers(effect["commission_from"]).capitalize(), f"{change(effect['driver_surplus'])}."],
    ]
    if effect["commission_from"] != "assumed":
        sides.append(["The platform", f"{change(effect['platform_margin'], 's')}."])
    return [*sides, ["The city", f"{change(effect['existing_fees'], 's')} in taxes, tolls and fees."]]


def _saved_waiting(effect: Effect) -> str:
    share = effect["saved_waiting"] / effect["welfare"]
    if share < 0.005:
        return "None of the gain is saved waiting."
    if share > 1:
        return f"Saved waiting is worth {rounded(effect['saved_waiting'])}, which is more than the whole gain."
    return f"Saved waiting is {share:.0%} of the gain."


def _stressed(effect: Effect, stress: list[Stress]) -> str:
    gains = {case["case"]: case["gain"] for case in stress if case["gain"] is not None}
    every = [effect["gain"], *gains.values()]
    text = f"Under other assumptions the gain runs from {min(every):+z.1%} to {max(every):+z.1%}"
    if not_run := len(stress) - len(gains):
        text += f" ({not_run} of {len(stress)} cases could not be run)"
    losses = [DOUBTS[case] for case, gain in gains.items() if gain < 0]
    return f"{text}: it turns to a loss {listed(losses)}." if losses else f"{text}."


def _on_the_plan(report: ReportResult, effect: Effect, comparison: CompareResult) -> list[str]:
    recommendation = report["recommendation"]
    outcome = recommendation["outcome"]
    lines = []
    if comparison["riders_from"] == "fit" and effect["gain"] > 0:
        lines.append("The trips are a thin sample, which flatters the gain.")
    if outcome == "change" and effect["sides"]["riders"] < -SIDE_TOLERANCE:
        price = relative_change(*effect["mean_price"])
        trips = relative_change(*effect["served"])
        lines.append(f"Riders as a whole are worse off: the mean price changes by {price}, and trips by {trips}.")
    priced_hours = len(report["proposal"]["hours"])
    if outcome == "change" and effect["hours"] < min(priced_hours, WHOLE_WEEK):
        lines.append(f"Only {effect['hours']} of the {priced_hours} hours that it prices were tested.")
    if outcome in ("not_held_out", "too_few_days") and recommendation["reason"]:
        lines.append(f"{recommendation['reason']}.")
    retuned = _settings(comparison["tuning"]) != _settings(report["planned"])
    if retuned and outcome in ("change", "no_clear_gain") and effect["gain"] > 0:
        lines.append(f"The plan that scored {_gain(effect)} had other settings: the one shown was tuned separately.")
    return lines


def _settings(tuning: Tuning | None) -> tuple[float | None, ...]:
    return (tuning["alpha"], tuning["stock"], tuning["level"]) if tuning else ()


def _catch(rival: Effect) -> str:
    if rival["drivers_lose"]:
        today, own = rival["driver_hourly"]
        return (
            f", but {drivers(rival['commission_from'])} would net {amount(own)} an hour, against {amount(today)} today"
        )
    if rival["mechanism"] == "live":
        return ", but it needs a service that sets prices as the day goes"
    return ""


def _gain(effect: Effect) -> str:
    return with_margin(effect["gain"], effect["interval"])


def _weekly_gain(effect: Effect, currency: str) -> str:
    money = rounded(abs(effect["welfare"])) + (f" {currency}" if is_named(currency) else "")
    hours = effect["hours"]
    return f"{money} a week" if hours >= WHOLE_WEEK else f"{money} a week, in the {count(hours, 'hour')} compared"

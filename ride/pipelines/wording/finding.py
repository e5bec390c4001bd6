"""The recommendation, and what must be read with it, for both the terminal and the page."""

import math

from ride.pipelines.results.compare import FEWEST_DAYS, CompareResult
from ride.pipelines.results.prices import SIDE_TOLERANCE, Tuning
from ride.pipelines.results.report import Effect, Proposal, ReportResult, Stress
from ride.pipelines.wording.common import amount, count, drivers, in_sentence, listed, rounded, with_margin
from ride.pipelines.wording.compare import DOUBTS, side_loses, tuning_advice, unpaid_drivers
from ride.pipelines.wording.experiment import next_step

WHOLE_WEEK = 160
"""Hours. A few may be too quiet to fit."""


def finding(report: ReportResult) -> str:
    """The recommendation in a few sentences."""
    recommendation = report["recommendation"]
    effect = recommendation["effect"]
    comparison = report["plan_comparison"]
    if effect is None or comparison is None:
        commands = ", or else ".join(recommendation["commands"])
        return f"There is no recommendation yet: {recommendation['reason']}. To get one, run: {commands}"
    prices = in_sentence(effect["mechanism"])
    match recommendation["outcome"]:
        case "not_held_out":
            return (
                "Keep today's fares for now: the trips leave no days to hold out, so new prices cannot be tested "
                "fairly. That takes the same hours in at least two weeks."
            )
        case "not_calibrated":
            return _not_calibrated(comparison)
        case "too_few_days":
            return (
                f"Keep today's fares for now: {prices} was scored on {count(comparison['days'], 'day')}, and a "
                f"recommendation needs {FEWEST_DAYS} different days. There it changed welfare by "
                f"{effect['gain']:+z.1%}. To score more, run ride compare with more --days or --weeks, or a "
                "wider --window."
            )
        case "no_clear_gain" if recommendation["reason"]:
            return (
                f"Keep today's fares: {prices} finds no clear gain over them, and recommends no change. "
                f"{recommendation['reason']}."
            )
        case "a_side_loses":
            losses = [side_loses(side, change) for side, change in effect["sides"].items() if change < -SIDE_TOLERANCE]
            return (
                f"Keep today's fares: on held-out days {prices} raises welfare ({_gain(effect)}), but "
                f"{listed(losses)}. To accept that, give --objective welfare."
            )
        case "no_clear_gain":
            return (
                f"Keep today's fares: on held-out days, {prices} shows no clear gain over them. It changes welfare by "
                f"{_weekly_gain(effect, report['currency'], '+')} ({_gain(effect)})."
            )
    step = next_step(report["experiments"])
    return (
        f"Change to {prices}, {_moves(report['proposal'])}, since against today's fares it raises welfare by about "
        f"{_weekly_gain(effect, report['currency'])} ({_gain(effect)}): {_split(effect)}. {_saved_waiting(effect)} "
        f"{_stressed(effect, report['evidence']['stress'])}{f' {step}' if step else ''}"
    )


def cautions(report: ReportResult) -> list[str]:
    """What must be read with the finding."""
    recommendation = report["recommendation"]
    effect = recommendation["effect"]
    lines = []
    if report["generated"]:
        lines.append("The trips are generated, so these figures describe no real city.")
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
        return f"Keep today's fares for now: new prices cannot be judged. {why}."
    return (
        "Keep today's fares for now: even at those fares the simulated market fails too many riders to judge "
        "new prices, so there is no clear gain."
    )


def _moves(proposal: Proposal) -> str:
    furthest = max(proposal["largest_rise"], proposal["largest_fall"])
    percent = math.ceil(round(100 * furthest, 3))
    hours = len(proposal["hours"])
    when = "" if hours >= WHOLE_WEEK else f" in the {count(hours, 'hour')} of the week that it prices"
    return f"which moves each price by at most {percent}%{when}"


def _split(effect: Effect) -> str:
    sides = {"riders": effect["rider_surplus"], drivers(effect["commission_from"]): effect["driver_surplus"]}
    parts = [f"{who} {'gain' if value >= 0 else 'lose'} {rounded(abs(value))}" for who, value in sides.items()]
    if margin := effect["platform_margin"]:
        parts.append(f"the platform {'gains' if margin > 0 else 'loses'} {rounded(abs(margin))}")
    if fees := effect["existing_fees"]:
        parts.append(f"taxes, tolls and fees bring in {rounded(abs(fees))} {'more' if fees > 0 else 'less'}")
    return ", ".join(parts[:-1]) + f", and {parts[-1]}"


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
        lines.append(f"The plan that scored {_gain(effect)} had other settings: the one shown was tuned on later days.")
    if recommendation["rules"]:
        lines.append(f"The plan is made with {' '.join(recommendation['rules'])}.")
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


def _weekly_gain(effect: Effect, currency: str, sign: str = "") -> str:
    money = rounded(effect["welfare"], sign)
    week = "a week" if effect["hours"] >= WHOLE_WEEK else f"a week, in the {count(effect['hours'], 'hour')} compared"
    return f"{money} (in {currency}) {week}" if currency.startswith("the ") else f"{money} {currency} {week}"

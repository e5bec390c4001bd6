"""The recommendation's prices and its evidence in words, for both the terminal and the page."""

from ride.pipelines.results.compare import LEAST_SERVED_SHARE, CompareResult
from ride.pipelines.results.report import (
    Effect,
    Evidence,
    FurtherStep,
    Proposal,
    ReportResult,
    Stress,
    ZoneChange,
)
from ride.pipelines.wording.common import (
    Table,
    amount,
    count,
    drivers,
    ends_of,
    in_sentence,
    listed,
    money_note,
    trip_name,
    week_label,
)
from ride.pipelines.wording.compare import DOUBTS, commission, held_out_weeks, interval_limits, waits
from ride.pipelines.wording.finding import WHOLE_WEEK, relative_change

WELFARE = (
    "The gain of all sides together is in welfare: what trips are worth to riders, less their waiting and the cost of "
    "all driving."
)
_TRIPS_FOR_A_ZONE = 10
_NAMED_ZONES = 3
_NAMED_SHARE = 0.005
_NOTABLE = 0.005


def effect_table(effect: Effect) -> Table:
    """Today beside the proposal, in the simulated market."""
    lines = (
        ("Trips a week" if effect["hours"] >= WHOLE_WEEK else "Trips in those hours", effect["served"], ",.0f"),
        ("Mean price of the trips made", effect["mean_price"], ",.2f"),
        ("Mean wait (minutes)", effect["mean_wait"], ".2f"),
        (f"Net income an hour, {drivers(effect['commission_from'])}", effect["driver_hourly"], ",.2f"),
    )
    rows = [[label, *(format(side, form) for side in sides), relative_change(*sides)] for label, sides, form in lines]
    return ["Simulated market", "Today", "Proposed", "Change"], rows


def prices_in_brief(report: ReportResult) -> str:
    """Whose prices are shown, and how they differ from today's."""
    proposal = report["proposal"]
    recommendation = report["recommendation"]
    if not changes_anything(proposal):
        return f"These are today's fares with their fees, since {in_sentence(proposal['mechanism'])} changes none."
    standing = {"change": "", "not_compared": ", which have not been tested"}
    return (
        f"These are the prices of {in_sentence(proposal['mechanism'])}"
        f"{standing.get(recommendation['outcome'], ', which the evidence so far does not recommend')}. Of today's "
        f"trips, {proposal['falling_share']:.0%} would cost less and {proposal['rising_share']:.0%} more. If everyone "
        f"made the same trips as today, they would pay {abs(proposal['change']):.1%} "
        f"{'more' if proposal['change'] > 0 else 'less'} in all."
    )


def changes_anything(proposal: Proposal) -> bool:
    """Whether any trip's price differs from today's by over 1%."""
    return proposal["rising_share"] + proposal["falling_share"] > 0


def price_label(report: ReportResult) -> str:
    """What the prices that are shown are called beside today's. Only recommended ones are proposed."""
    return {"change": "Proposed", "not_compared": "Untested"}.get(report["recommendation"]["outcome"], "Not advised")


def busiest_table(report: ReportResult) -> Table:
    """The busiest trips, with their mean prices over the week."""
    proposal = report["proposal"]
    rows = [
        [
            trip_name(pair),
            f"{pair['trips']:,.0f}",
            *(amount(pair[key]) for key in ("observed_price", "price")),
            relative_change(pair["observed_price"], pair["price"]),
        ]
        for pair in proposal["busiest"]
    ]
    shown = 5 if changes_anything(proposal) else 3
    headers = ["Busiest routes", "Trips a week", "Today", price_label(report), "Change"]
    return headers[:shown], [row[:shown] for row in rows]


def movers(proposal: Proposal) -> tuple[list[ZoneChange], list[ZoneChange]]:
    """The busy zones whose prices rise most, and those whose prices fall most."""
    floor = _NAMED_SHARE * sum(zone["trips"] for zone in proposal["zones"])
    zones = sorted((zone for zone in proposal["zones"] if zone["trips"] >= floor), key=lambda zone: zone["change"])
    rising = [zone for zone in zones[::-1] if zone["change"] >= _NOTABLE]
    return rising[:_NAMED_ZONES], [zone for zone in zones if zone["change"] <= -_NOTABLE][:_NAMED_ZONES]


def where_and_when(proposal: Proposal) -> str:
    """The busy zones and the hours in which prices rise and fall most."""
    sentences: list[str] = []
    for verb, zones in zip(("rise", "fall"), movers(proposal), strict=True):
        if names := ", ".join(f"{zone['name']} ({zone['change']:+.0%})" for zone in zones):
            sentences.append(f"{'They' if sentences else 'Among busy zones, prices'} {verb} most from {names}.")
    if len(hours := sorted(proposal["hours"], key=lambda hour: hour["change"])) > 1:
        low, high = (f"{hour['change']:+z.0%} in {hour['window']}" for hour in (hours[0], hours[-1]))
        sentences.append(f"By the hour, the change runs from {low} to {high}.")
    return " ".join(sentences)


def trust(report: ReportResult) -> list[tuple[str, str]]:
    """How far to trust the recommendation: a topic and its sentences for each point."""
    comparison = report["plan_comparison"]
    effect = report["recommendation"]["effect"]
    evidence = report["evidence"]
    points = []
    if comparison and effect:
        points += [("Calibration", _calibration(comparison)), ("Interval", _interval(comparison, effect))]
    if (elasticity := evidence["elasticity"]) is not None:
        points.append(("Elasticity", _elasticity(elasticity, evidence)))
    if effect and effect["gain"] and evidence["stress"]:
        points.append(("Other assumptions", _stress(evidence["stress"])))
    if rules := report["recommendation"]["rules"]:
        points.append(("Settings", f"The plan is made with {' '.join(rules)}."))
    return [*points, ("Data", _data(report))]


def scope_of_report(report: ReportResult) -> str:
    """The hours, zones and days that the prices rest on."""
    days = " to ".join(dict.fromkeys([report["first_day"], report["last_day"]]))
    return (
        f"{count(report['hours'], 'hour')} of {week_label(report['week'])}, in {count(report['zones'], 'zone')}, "
        f"fitted to trips of {days}. {money_note(report['currency'])}"
    )


def further_line(steps: list[FurtherStep]) -> str:
    """One line on what else the report can show."""
    sections = [
        f"{step['section']}{', now out of date' if step['stale'] else ''} ({step['command']})" for step in steps
    ]
    return f"This report can also show {'; '.join(sections)}." if steps else ""


def _calibration(comparison: CompareResult) -> str:
    today = comparison["calibration"]
    sound = today["served_share"] >= LEAST_SERVED_SHARE
    return (
        f"At today's fares the simulated market serves {today['served_share']:.1%} of requests. All were served in "
        f"life, so it should reach {LEAST_SERVED_SHARE:.0%}, and "
        + ("it does." if sound else "it does not. Use larger zones (ride zones --max-zones N), or more trips.")
        + f" {waits(comparison)} {commission(comparison)}"
    )


def _elasticity(elasticity: float, evidence: Evidence) -> str:
    response = f"1% on the price loses {-elasticity:.2f}% of trips"
    if interval := evidence["elasticity_interval"]:
        most, least = interval
        return f"An experiment measured that {response}: between {-least:.2f}% and {-most:.2f}%, with 95% confidence."
    basis = "given" if evidence["elasticity_from"] == "given" else "assumed"
    return f"Trip files cannot show how riders react to price. It is {basis} that {response}."


def _stress(stress: list[Stress]) -> str:
    run = [f"{case['gain']:+z.1%} {DOUBTS[case['case']]}" for case in stress if case["gain"] is not None]
    not_run = [f" Not run: {DOUBTS[case['case']]}, since {case['reason']}." for case in stress if case["gain"] is None]
    return f"With the same prices, the gain is {listed(run)}.{''.join(not_run)}"


def _interval(comparison: CompareResult, effect: Effect) -> str:
    whole = comparison["hours"] == 24 * comparison["days"]
    span = count(comparison["days"], "day") if whole else count(comparison["hours"], "hour")
    if comparison["in_sample"]:
        return "There is none to trust: the prices were fitted to the same trips on which they were scored."
    days = f"{span} of {held_out_weeks(comparison)}, which the scored prices had not seen"
    if not effect["gain"]:
        return f"Over {days}, the plan kept today's fares, so there is no gain to doubt."
    if not effect["interval"]:
        return f"The gain is from a single run of {days}, so it has no interval. More --seeds of ride compare give one."
    gains = [f"{week['gains'][effect['mechanism']]:+z.1%}" for week in comparison["weeks"]]
    by_week = f" Week by week it was {listed(gains)}." if len(gains) > 1 else ""
    return (
        f"Over {days}, the gain lies between {ends_of(effect['interval'])} with 95% confidence.{by_week} That "
        f"covers chance, and not faults of the simulation.{interval_limits(comparison)} The prices shown were then "
        "made for the newest forecast, from all weeks."
    )


def _data(report: ReportResult) -> str:
    evidence = report["evidence"]
    comparison = report["comparison"]
    sample = f", a 1-in-{evidence['scale']:,.10g} sample" if evidence["scale"] != 1 else ""
    text = f"The fit rests on {count(report['trips_used'], 'trip')}{sample}."
    if (trips := evidence["trips_a_window"]) is not None:
        thin = trips < _TRIPS_FOR_A_ZONE * report["zones"]
        text += (
            f" A typical window of time has {trips:,.0f} for {count(report['zones'], 'zone')}. "
            f"{'That is thin, so most prices' if thin else 'Prices between quiet zones'} lean on the pattern of other "
            "hours and zones."
        )
    if comparison and comparison["riders_from"] == "fit":
        text += " So small a sample cannot be replayed. Riders are drawn from that pattern, which flatters a plan."
    return text

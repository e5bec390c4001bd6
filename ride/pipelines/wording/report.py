"""The recommendation, its prices and its evidence in words, for both the terminal and the page."""

from ride.pipelines.results.compare import LEAST_SERVED_SHARE, CompareResult
from ride.pipelines.results.report import (
    Effect,
    FurtherStep,
    PairPrices,
    Proposal,
    Recommendation,
    ReportResult,
    ZoneChange,
)
from ride.pipelines.wording.common import Table, amount, count, in_sentence, rounded, week_label
from ride.pipelines.wording.compare import tuning_advice

WELFARE = "Welfare is what trips are worth to riders, less their waiting and the cost of all driving."
_TRIPS_FOR_A_ZONE, _WHOLE_WEEK = 10, 160
_NAMED_ZONES, _NAMED_SHARE, _NOTABLE = 3, 0.005, 0.005


def finding(recommendation: Recommendation, currency: str) -> str:
    """The recommendation in a sentence."""
    effect, reason = recommendation["effect"], recommendation["reason"]
    if effect is None:
        commands = ", or else ".join(recommendation["commands"])
        return f"There is no recommendation yet: {reason}. To get one, run: {commands}"
    prices = in_sentence(effect["mechanism"])
    match recommendation["outcome"]:
        case "not_held_out":
            return (
                "Keep today's fares for now: the trips leave no days to hold out, so new prices cannot be tested "
                "fairly. That takes the same hours in at least two weeks."
            )
        case "not_calibrated":
            return (
                "Keep today's fares for now: even at those fares the simulated market fails too many riders to judge "
                "new prices, so there is no clear gain."
            )
        case "no_clear_gain" if reason:
            return f"Keep today's fares: {prices} finds no clear gain over them, and recommends no change."
        case "no_clear_gain":
            return (
                f"Keep today's fares: on held-out days, {prices} shows no clear gain over them. It changes welfare by "
                f"{_weekly_gain(effect, currency, '+')} ({_gain(effect)})."
            )
    within = recommendation["within"]
    moves = f", which moves each fare by at most {100 * within:g}%" if within else ""
    shares = {"riders": effect["rider_surplus"], "drivers": effect["driver_surplus"]}
    parts = [f"{who} {'gain' if value >= 0 else 'lose'} {rounded(abs(value))}" for who, value in shares.items()]
    if margin := effect["platform_margin"]:
        parts.append(f"the platform {'gains' if margin > 0 else 'loses'} {rounded(abs(margin))}")
    return (
        f"Change to {prices}{moves}, since against today's fares it raises welfare by about "
        f"{_weekly_gain(effect, currency)} ({_gain(effect)}): {', '.join(parts[:-1])} and {parts[-1]}."
    )


def cautions(report: ReportResult) -> list[str]:
    """What must be read with the finding."""
    recommendation, lines = report["recommendation"], []
    effect, rival = recommendation["effect"], recommendation["rival"]
    if report["generated"]:
        lines.append("The trips are generated, so these figures describe no real city.")
    if effect is None:
        plan = report["planned"]
        lines += [tuning_advice(plan)] if plan and plan["outcome"] == "no_change" else []
    else:
        drawn = report["comparison"] and report["comparison"]["riders_from"] == "fit"
        lines += ["The trips are a thin sample, which flatters the gain."] * bool(drawn and effect["gain"] > 0)
        lines += _on_the_plan(recommendation, effect, report["evidence"]["gain_at_half_elasticity"])
    if rival:
        gains = "gains more" if effect else "gains most"
        lines.append(f"On the scoreboard, {in_sentence(rival['mechanism'])} {gains} ({_gain(rival)}){_catch(rival)}.")
    return lines


def _on_the_plan(recommendation: Recommendation, effect: Effect, halved: float | None) -> list[str]:
    lines = []
    if recommendation["outcome"] == "change" and effect["rider_surplus"] < 0:
        price, trips = _change(*effect["mean_price"]), _change(*effect["served"])
        lines.append(f"Riders as a whole are worse off: the mean price changes by {price}, and trips by {trips}.")
    if recommendation["outcome"] != "not_calibrated" and (reason := recommendation["reason"]):
        earlier = (
            f"A plan made from earlier weeks scored {_gain(effect)}, but one made from all weeks does not hold up. "
        )
        lines.append(f"{earlier * (effect['gain'] > 0 and recommendation['outcome'] == 'no_clear_gain')}{reason}.")
    if recommendation["outcome"] == "change" and halved is not None and halved < 0:
        lines.append(f"If riders react half as much to price as assumed, it loses {-halved:.1%}.")
    if recommendation["rules"]:
        lines.append(f"The plan is made with {' '.join(recommendation['rules'])}.")
    return lines


def effect_table(effect: Effect) -> Table:
    """Today beside the proposal, in the simulated market."""
    lines = (
        ("Trips a week" if effect["hours"] >= _WHOLE_WEEK else "Trips in those hours", effect["served"], ",.0f"),
        ("Mean price of the trips made", effect["mean_price"], ",.2f"),
        ("Mean wait (minutes)", effect["mean_wait"], ".2f"),
        ("Driver's net income an hour", effect["driver_hourly"], ",.2f"),
    )
    rows = [[label, *(format(side, form) for side in sides), _change(*sides)] for label, sides, form in lines]
    return ["Simulated market", "Today", "Proposed", "Change"], rows


def prices_in_brief(report: ReportResult) -> str:
    """Whose prices are shown, and how they differ from today's."""
    proposal, recommendation = report["proposal"], report["recommendation"]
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


def trip_name(pair: PairPrices) -> str:
    """Such as `Lake View to Loop`."""
    if pair["origin"] == pair["destination"]:
        return f"Within {pair['origin_name']}"
    return f"{pair['origin_name']} to {pair['destination_name']}"


def busiest_table(proposal: Proposal) -> Table:
    """The busiest trips, with their mean prices over the week."""
    rows = [
        [
            trip_name(pair),
            f"{pair['trips']:,.0f}",
            *(amount(pair[key]) for key in ("observed_price", "price")),
            _change(pair["observed_price"], pair["price"]),
        ]
        for pair in proposal["busiest"]
    ]
    shown = 5 if changes_anything(proposal) else 3
    return ["Busiest routes", "Trips a week", "Today", "Proposed", "Change"][:shown], [row[:shown] for row in rows]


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
    comparison, effect, evidence = report["comparison"], report["recommendation"]["effect"], report["evidence"]
    points = []
    if comparison and effect:
        points += [("Calibration", _calibration(comparison)), ("Interval", _interval(comparison, effect))]
    if (elasticity := evidence["elasticity"]) is not None:
        halved = evidence["gain_at_half_elasticity"]
        text = (
            f"Trip files cannot show how riders react to price. It is assumed that 1% on the price loses "
            f"{-elasticity:.2f}% of trips."
        )
        shown = halved is not None and effect and (halved or effect["gain"])
        points.append(
            ("Elasticity", text + (f" At half that elasticity, the gain is {halved:+z.1%}." if shown else ""))
        )
    return [*points, ("Data", _data(report))]


def scope_of_report(report: ReportResult) -> str:
    """The hours, zones and days that the prices rest on."""
    days = " to ".join(dict.fromkeys([report["first_day"], report["last_day"]]))
    return (
        f"{count(report['hours'], 'hour')} of {week_label(report['week'])}, in {count(report['zones'], 'zone')}, "
        f"fitted to trips of {days}. Money is in {report['currency']}."
    )


def further_line(steps: list[FurtherStep]) -> str:
    """One line on what else the report can show."""
    listed = [f"{step['section']}{', now out of date' * step['stale']} ({step['command']})" for step in steps]
    return f"This report can also show {'; '.join(listed)}." if steps else ""


def _calibration(comparison: CompareResult) -> str:
    today = comparison["calibration"]
    sound = today["served_share"] >= LEAST_SERVED_SHARE
    return (
        f"At today's fares the simulated market serves {today['served_share']:.1%} of requests, after a mean wait of "
        f"{today['mean_wait']:.1f} minutes. All were served in life, so it should reach {LEAST_SERVED_SHARE:.0%}, and "
        + ("it does." if sound else "it does not. Use larger zones (ride zones --max-zones N), or more trips.")
    )


def _interval(comparison: CompareResult, effect: Effect) -> str:
    whole = comparison["hours"] == 24 * comparison["days"]
    span = count(comparison["days"], "day") if whole else count(comparison["hours"], "hour")
    if comparison["in_sample"]:
        return "There is none to trust: the prices were fitted to the same trips on which they were scored."
    days = f"{span} of the week of {comparison['held_out_week']}, which the scored prices had not seen"
    if not effect["gain"]:
        return f"Over {days}, the plan kept today's fares, so there is no gain to doubt."
    if not effect["interval"]:
        return f"The gain is from a single run of {days}, so it has no interval. More --seeds of ride compare give one."
    low, high = effect["interval"]
    return (
        f"Over {days}, the gain lies between {low:+z.1%} and {high:+z.1%} with 95% confidence. That covers chance, and "
        "not faults of the simulation. The prices shown were then fitted again, to all weeks."
    )


def _data(report: ReportResult) -> str:
    evidence, comparison = report["evidence"], report["comparison"]
    sample = f", a 1-in-{evidence['scale']:,.10g} sample" * (evidence["scale"] != 1)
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


def _catch(rival: Effect) -> str:
    if rival["drivers_lose"]:
        today, own = rival["driver_hourly"]
        return f", but drivers would net {amount(own)} an hour, against {amount(today)} today"
    if rival["mechanism"] == "live":
        return ", but it needs a service that sets prices as the day goes"
    return ""


def _gain(effect: Effect) -> str:
    interval = effect["interval"]
    return f"{effect['gain']:+z.1%}" + (f" ± {(interval[1] - interval[0]) / 2:.1%}" if interval else "")


def _each_week(effect: Effect) -> str:
    return "a week" if effect["hours"] >= _WHOLE_WEEK else f"a week, in the {count(effect['hours'], 'hour')} compared"


def _weekly_gain(effect: Effect, currency: str, sign: str = "") -> str:
    money, week = rounded(effect["welfare"], sign), _each_week(effect)
    return f"{money} (in {currency}) {week}" if currency.startswith("the ") else f"{money} {currency} {week}"


def _change(before: float, after: float) -> str:
    return f"{(after - before) / abs(before):+z.1%}" if before else "-"

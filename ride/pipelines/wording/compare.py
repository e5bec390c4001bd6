"""The scoreboard, its sensitivity and the plan's tuning, in words and tables."""

from ride.pipelines.options.compare import TODAY
from ride.pipelines.options.mechanism_table import CONTESTANT_LISTINGS
from ride.pipelines.results.compare import (
    FEWEST_DAYS,
    LEAST_SERVED_SHARE,
    CompareResult,
    Doubt,
    MarketScope,
    SensitivityCase,
)
from ride.pipelines.results.prices import Tuning
from ride.pipelines.wording.common import Table, amount, count, drivers, in_sentence, titled, with_margin

_AIMS = {
    "win-win": "the most welfare by which no side loses",
    "drivers-first": "the most welfare that leaves drivers no worse off",
    "welfare": "welfare",
    "profit": "profit",
}
DOUBTS: dict[Doubt, str] = {
    "half_elasticity": "if riders react half as much to price",
    "most_elastic": "if the elasticity is at the strong end of its interval",
    "least_elastic": "if the elasticity is at the weak end of its interval",
    "half_value_of_waiting": "if riders mind waiting half as much",
    "longer_waits": "if today's waits are 1.5 minutes longer",
    "shorter_waits": "if today's waits are 1.5 minutes shorter",
}
SENSITIVITY_KEY = (
    "Each row's gain with its prices unchanged, if riders' elasticity were halved, the same for every trip (even), "
    "or as shown, or if there were fewer or more cars."
)


def scope(market: MarketScope) -> str:
    """Which riders, drivers and hours a simulated result rests on."""
    days = "the fitted week itself, so the scores are in-sample" if market["in_sample"] else held_out_weeks(market)
    whole = market["hours"] == 24 * market["days"]
    listed = f" ({'; '.join(market['windows'])})" if len(market["windows"]) <= 7 and not whole else ""
    riders = "drawn from the fit"
    if market["riders_from"] == "recorded":
        riders = "the recorded ones, and those whom today's fares put off"
    drivers = "come on duty in proportion to the trips"
    if market["drivers_from"] == "recorded":
        drivers = "work their recorded shifts"
    return (
        f"{count(market['days'], 'day') if whole else count(market['hours'], 'hour')}{listed} of {days}, as a mean of "
        f"{count(market['seeds'], 'seed')}. Riders are {riders}. Drivers {drivers}."
    )


def held_out_weeks(market: MarketScope) -> str:
    """Such as `the held-out week of 2019-08-19`."""
    weeks = market["held_out_weeks"]
    if len(weeks) == 1:
        return f"the held-out week of {weeks[0]}"
    return f"{len(weeks)} held-out weeks, from that of {weeks[0]} to that of {weeks[-1]}"


def weeks_table(comparison: CompareResult) -> Table:
    """Headers, and each row's gain in each week. It has no rows if there was only one."""
    weeks = comparison["weeks"]
    names = [row["mechanism"] for row in comparison["results"] if row["mechanism"] != TODAY] if weeks[1:] else []
    rows = [[titled(name), *(f"{week['gains'][name]:+z.1%}" for week in weeks)] for name in names]
    return ["Gain in the week of", *(week["week"] for week in weeks)], rows


def calibration(market: MarketScope) -> str:
    """How the simulated market behaves at today's fares, where it should serve nearly everyone."""
    today = market["calibration"]
    return (
        f"Calibration: at today's fares it serves {today['served_share']:.1%} of requests, and drivers have a rider "
        f"{today['utilisation']:.0%} of the time. {waits(market)} {commission(market)}"
    )


def waits(market: MarketScope) -> str:
    """The mean wait that was reached at today's fares, the one that was aimed at, and where that came from."""
    reached = market["calibration"]["mean_wait"]
    aim = market["target_wait"]
    if aim is None:
        return f"Riders wait {reached:.1f} minutes, with the given {market['fixed_pickup']:g} in every pickup."
    source = {"given": "as given", "recorded": "as recorded", "assumed": "which is assumed (--mean-wait)"}
    text = f"Riders wait {reached:.1f} minutes. The aim was {aim:.1f}, {source[market['wait_from']]}"
    if not market["fixed_pickup"] and reached - aim >= 0.1:
        return f"{text}, but cars are too far apart for less."
    return f"{text}."


def commission(market: MarketScope) -> str:
    """The platform's share of fares, and where that figure came from."""
    if market["commission_from"] == "assumed":
        return "No commission is known (--commission), so drivers' income includes the platform's."
    return f"The commission is {market['commission']:.0%} of fares, as {market['commission_from']}."


def unpaid_drivers(hourly: float, cost_per_hour: float, commission: float) -> str:
    """A sentence, without its full stop, on what to change where drivers net nothing at today's fares."""
    also = f", or a --commission below {commission:g}" if commission else ""
    return (
        f"At today's fares simulated drivers net {amount(hourly)} an hour, so the assumptions are wrong. Give ride fit "
        f"a --cost-per-hour below {cost_per_hour:.4g}{also}"
    )


def side_loses(side: str, change: float) -> str:
    """Such as `riders would lose 1.2% of today's fares`."""
    size = f"{-change:.1%}" if change <= -0.0005 else "under 0.1%"
    return f"{'the platform' if side == 'platform' else side} would lose {size} of today's fares"


def verdict(comparison: CompareResult) -> str:
    """A sentence on which mechanism gains most over today's fares, and what that does to drivers."""
    served = comparison["calibration"]["served_share"]
    if served < LEAST_SERVED_SHARE:
        return (
            f"In the simulated market, today's fares serve only {served:.1%} of requests, so it cannot say which "
            "prices are best: with too few cars in reach, any rise in price looks good."
        )
    if comparison["calibration"]["driver_surplus"] <= 0:
        return "In the simulated market, drivers net nothing at today's fares, so it cannot say which prices are best."
    rows = [row for row in comparison["results"] if row["mechanism"] != TODAY]
    if not rows or rows[0]["gain"] <= 0:
        return "In the simulated market, nothing that was scored beats today's fares."
    best = rows[0]
    today = comparison["calibration"]["driver_hourly"]
    doubt = ", which could be chance" if best["intervals"] and best["intervals"]["gain"][0] <= 0 else ""
    if comparison["days"] < FEWEST_DAYS:
        doubt += f", on {count(comparison['days'], 'day')} only"
    return (
        f"In the simulated market, {in_sentence(best['mechanism'])} gains most over today's fares: "
        f"{best['gain']:.1%} more welfare{doubt}. "
        f"{drivers(comparison['commission_from']).capitalize()} net {amount(best['driver_hourly'])} an hour, "
        f"against {amount(today)} today."
    )


def scoreboard_table(comparison: CompareResult) -> Table:
    """The scoreboard's headers and rows."""
    rows = [
        [
            titled(row["mechanism"]),
            with_margin(
                row["gain"], row["intervals"]["gain"] if row["intervals"] and row["mechanism"] != TODAY else None
            ),
            amount(row["driver_hourly"]),
            amount(row["mean_price"]),
            f"{row['mean_wait']:.1f}",
            f"{row['served']:,.0f}",
        ]
        for row in comparison["results"]
    ]
    return ["Mechanism", "Gain", "Driver/hour", "Price", "Wait", "Trips"], rows


def scoreboard_key(comparison: CompareResult) -> list[str]:
    """Paragraphs that explain the scoreboard's rows and columns."""
    names = [row["mechanism"] for row in comparison["results"]]
    return [
        f"Gain is in welfare over today's fares, with its 95% interval.{interval_limits(comparison)} Welfare is what "
        "trips are worth to riders, less their waiting and all driving. Drivers' income is net of driving, taxes and "
        "fees. The wait is in minutes.",
        "; ".join(f"{name}: {_meaning(name)}" for name in names) + ".",
    ]


def failed_rows(comparison: CompareResult) -> list[str]:
    """A sentence for each row that could not be scored."""
    return [f"{row['mechanism']} could not be scored. {row['reason']}" for row in comparison["failed"]]


def interval_limits(market: MarketScope) -> str:
    """Sentences, each with a space before it, on what the intervals of this market leave out."""
    text = ""
    if market["days"] < FEWEST_DAYS:
        those = "that day" if market["days"] == 1 else f"those {market['days']} days"
        text += f" It covers only {those}, and not how much days differ."
    if market["riders_from"] == "fit":
        text += " It leaves out the error of so small a sample, which may be far larger."
    return text


def stress_table(comparison: CompareResult) -> Table:
    """Headers, and a row for each doubt, with the gain of each set of prices that was scored under it."""
    names = list(dict.fromkeys(name for case in comparison["stress"] for name in case["gains"] or ()))
    rows = [
        [
            DOUBTS[case["case"]].capitalize(),
            *(f"{case['gains'][name]:+z.1%}" if case["gains"] else "not run" for name in names),
        ]
        for case in comparison["stress"]
    ]
    return ["Gain, with prices unchanged", *map(titled, names)], rows if names else []


def tuning_advice(tuning: Tuning) -> str:
    """What `planned` recommends, and what the days that it was tuned on say of that."""
    if tuning["outcome"] == "no_change":
        return f"The weekly plan recommends no change. {tuning['reason']}."
    if tuning["gain"] is None or tuning["driver_change"] is None:
        found = "They could not be tried."
    else:
        found = (
            f"On the {count(len(tuning['days']), 'day')} of tuning welfare changed by {tuning['gain']:+z.1%} against "
            f"today's fares, and drivers' net income by {tuning['driver_change']:+z.1%}."
        )
    if tuning["outcome"] == "defaults":
        return f"{tuning['reason']}, so the weekly plan uses default settings. {found}"
    seen = "Its forecast had seen those days, so expect less."
    caution = seen if tuning["in_sample"] else "Go by ride compare, which scores days that it has not seen."
    return f"The weekly plan was tuned for {_AIMS[tuning['objective']]}. {found} {caution}"


def sensitivity_table(comparison: CompareResult) -> Table:
    """Headers, and a row for each case. One that did not converge has dashes."""
    rows = [
        [setting(case), "-", "-", "-", "-"]
        if case["failed"]
        else [setting(case), f"{case['surge_share']:.1%}"]
        + [f"{case[key]:z,.0f}" for key in ("gain", "gain_to_riders", "gain_to_drivers")]
        for case in comparison["sensitivity"]
    ]
    return ["Setting", "Surge's share", "Optimum adds", "To riders", "To drivers"], rows


def sensitivity_gains(comparison: CompareResult) -> Table:
    """Headers, and each row's gain in each case that was simulated and differs from the scoreboard's."""
    short = {
        "elasticity_factor": "Half as elastic",
        "even_elasticity": "Even",
        "elasticity": "At {:g}",
        "fleet": "Cars at {:.0%}",
    }
    cases = [
        (short[case["assumption"]].format(case["value"]), gains)
        for case in comparison["sensitivity"]
        if (gains := case["gains"])
        and case["assumption"] in short
        and (case["assumption"], case["value"]) != ("fleet", 1)
    ]
    names = [name for name in (cases[0][1] if cases else ()) if name != TODAY]
    return ["", *(label for label, _ in cases)], [
        [titled(name), *(f"{gains[name]:+z.1%}" for _, gains in cases)] for name in names
    ]


def sensitivity_failures(comparison: CompareResult) -> list[str]:
    """A sentence for each case that did not converge."""
    return [f"{setting(case)} has no result. {case['failed']}" for case in comparison["sensitivity"] if case["failed"]]


def setting(case: SensitivityCase) -> str:
    """A case's name, such as `Fleet at 80%`."""
    forms = {
        "elasticity_factor": "Elasticity at {:.0%}",
        "even_elasticity": "One elasticity for all trips",
        "elasticity": "Elasticity {:g}",
        "fleet": "Fleet at {:.0%}",
        "relocation_scale": "Empty moves at {:.0%}",
    }
    return forms[case["assumption"]].format(case["value"])


def _meaning(row: str) -> str:
    return CONTESTANT_LISTINGS[row].title if row in CONTESTANT_LISTINGS else "your table"

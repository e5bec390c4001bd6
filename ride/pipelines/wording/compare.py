"""The scoreboard, its sensitivity and the plan's tuning, in words and tables."""

from ride.pipelines.options.compare import TODAY
from ride.pipelines.options.mechanism_table import CONTESTANT_LISTINGS
from ride.pipelines.results.compare import LEAST_SERVED_SHARE, CompareResult, MarketScope, SensitivityCase
from ride.pipelines.results.prices import Tuning
from ride.pipelines.wording.common import Table, amount, count, in_sentence, titled

_AIMS = {"win-win": "the most welfare that leaves drivers no worse off", "welfare": "welfare", "profit": "profit"}
SENSITIVITY_KEY = (
    "Each row's gain with its prices unchanged, if riders' elasticity were halved, the same for every trip (even), "
    "or as shown, or if there were fewer or more cars."
)


def scope(market: MarketScope) -> str:
    """Which riders, drivers and hours a simulated result rests on."""
    week = market["held_out_week"]
    days = f"the held-out week of {week}" if week else "the fitted week itself, so the scores are in-sample"
    whole = market["hours"] == 24 * market["days"]
    listed = f" ({'; '.join(market['windows'])})" if len(market["windows"]) <= 7 and not whole else ""
    riders = "the recorded ones, and those whom today's fares put off" if market["riders_from"] == "recorded" else None
    return (
        f"{count(market['days'], 'day') if whole else count(market['hours'], 'hour')}{listed} of {days}, as a mean of "
        f"{count(market['seeds'], 'seed')}. Riders are {riders or 'drawn from its fit'}. Drivers "
        f"{'work their recorded shifts' if market['drivers_from'] == 'recorded' else 'are sized to the trips'}."
    )


def calibration(market: MarketScope) -> str:
    """How the simulated market behaves at today's fares, where it should serve nearly everyone."""
    today = market["calibration"]
    return (
        f"Calibration: at today's fares it serves {today['served_share']:.1%} of requests after a mean wait of "
        f"{today['mean_wait']:.1f} minutes, and drivers have a rider {today['utilisation']:.0%} of the time."
    )


def verdict(comparison: CompareResult) -> str:
    """A sentence on which mechanism gains most over today's fares, and what that does to drivers."""
    served = comparison["calibration"]["served_share"]
    if served < LEAST_SERVED_SHARE:
        return (
            f"In the simulated market, today's fares serve only {served:.1%} of requests, so it cannot say which "
            "prices are best: with too few cars in reach, any rise in price looks good."
        )
    rows = [row for row in comparison["results"] if row["mechanism"] != TODAY]
    if not rows or rows[0]["gain"] <= 0:
        return "In the simulated market, nothing that was scored beats today's fares."
    best, today = rows[0], comparison["calibration"]["driver_hourly"]
    doubt = ", which could be chance" if best["intervals"] and best["intervals"]["gain"][0] <= 0 else ""
    return (
        f"In the simulated market, {in_sentence(best['mechanism'])} gains most over today's fares: "
        f"{best['gain']:.1%} more welfare{doubt}. "
        f"Drivers net {amount(best['driver_hourly'])} an hour, against {amount(today)} today."
    )


def scoreboard_table(comparison: CompareResult) -> Table:
    """The scoreboard's headers and rows."""
    rows = [
        [
            titled(row["mechanism"]),
            share_with_margin(row["gain"], None if row["mechanism"] == TODAY else row["intervals"], "gain"),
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
        "Gain is in welfare over today's fares, with its 95% interval. Welfare is what trips are worth to riders, less "
        "their waiting and all driving. Drivers' income is net of driving. The wait is in minutes.",
        "; ".join(f"{name}: {_meaning(name)}" for name in names) + ".",
    ]


def failed_rows(comparison: CompareResult) -> list[str]:
    """A sentence for each row that could not be scored."""
    return [f"{row['mechanism']} could not be scored. {row['reason']}" for row in comparison["failed"]]


def share_with_margin(share: float, intervals: dict[str, list[float]] | None, key: str) -> str:
    """A signed percentage, such as `+3.1% ± 0.4%`. The margin is that of `intervals[key]`, if there are any."""
    return f"{share:+z.1%}" + (f" ± {(intervals[key][1] - intervals[key][0]) / 2:.1%}" if intervals else "")


def tuning_advice(tuning: Tuning) -> str:
    """What `planned` recommends, and what the days that it was tuned on say of that."""
    if tuning["outcome"] == "no_change":
        return f"The weekly plan recommends no change. {tuning['reason']}."
    if tuning["gain"] is None or tuning["driver_change"] is None:
        found = "They could not be tried."
    else:
        found = (
            f"On {count(len(tuning['days']), 'simulated day')} welfare changed by {tuning['gain']:+z.1%} against "
            f"today's fares, and drivers' net income by {tuning['driver_change']:+z.1%}."
        )
    if tuning["outcome"] == "defaults":
        return f"{tuning['reason']}, so the weekly plan uses default settings. {found}"
    seen = "Its forecast had seen those days, so expect less."
    caution = seen if tuning["in_sample"] else "ride compare scores it on days that it has not seen."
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

"""Words and numbers that the terminal and the report's page both show. It imports nothing heavy."""

from collections.abc import Mapping
from typing import Any

Facts = Mapping[str, Any]
MEANINGS = {
    "observed": "the fares that were charged",
    "optimal": "the steady-state optimum's prices, posted in advance",
    "surge": "a multiplier for each origin that reacts to the present",
    "inp": "surge, with adjustments learnt for where trips start and end",
    "stp": "prices planned for each period on a forecast",
    "myopic": "each zone cleared as it stands, with no empty moves",
    "flow": "a surcharge that draws drivers toward demand",
    "fair": "prices for the most revenue, with equal pay for drivers who start alike",
    "fixed": "one rate for each kilometre",
}


def amount(value: float, signed: bool = False) -> str:
    """Whole numbers from 1,000 up, and two decimals below."""
    return f"{value:{'+' if signed else ''}z,.{0 if abs(value) >= 999.995 else 2}f}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def by_reason(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{number:,} {reason.replace('_', ' ')}" for reason, number in counts.items())


def city_label(summary: Facts) -> str:
    return f"a generated city on {summary['city']}'s map" if summary["generated"] else str(summary["city"])


def week_label(summary: Facts) -> str:
    return f"the week of {summary['week']}" if summary["week"] else "the typical week"


def scope(comparison: Facts) -> str:
    week = comparison["held_out_week"]
    riders = f"the held-out week of {week}" if week else "the fitted week itself, so the scores are in-sample"
    listed = f" ({'; '.join(comparison['windows'])})" if len(comparison["windows"]) <= 12 else ""
    return (
        f"Riders are drawn from {riders}. Each window is run for {count(comparison['horizon'], 'hour')}, in periods of "
        f"{count(comparison['period'], 'minute')}. Figures are sums over {len(comparison['windows'])} of "
        f"{count(comparison['windows_available'], 'window')}{listed}, and means of {count(comparison['seeds'], 'seed')}"
        f"{', with 95% intervals' * (comparison['seeds'] > 1)}."
    )


def verdict(comparison: Facts) -> str:
    best, *others = comparison["results"]
    if best["welfare"] <= 0:
        return "With riders who arrive by chance, no mechanism gains any welfare: the market is too thin to rank them."
    close = [row["mechanism"] for row in others if _share_range(row)[1] >= _share_range(best)[0]]
    return (
        f"With riders who arrive by chance, {best['mechanism']} scores highest, at {best['share_of_optimum']:.1%} of "
        "what "
        f"hindsight allows{f', too close to call against {close[0]}' if close else ''}."
    )


def _share_range(row: Facts) -> list[float]:
    return list(row["intervals"]["share_of_optimum"]) if row["intervals"] else [row["share_of_optimum"]] * 2


def scoreboard_table(comparison: Facts) -> tuple[list[str], list[list[str]]]:
    headers = ["Mechanism", "Of hindsight", "Welfare", "To riders", "To drivers", "To platform", "Trips"]
    sums = ("welfare", "rider_surplus", "driver_surplus", "platform_margin", "served")
    rows = [
        [
            row["mechanism"],
            _share_with_interval(row) if comparison["hindsight"]["welfare"] else "-",
            *(f"{row[key]:z,.0f}" for key in sums),
            f"{row['unfairness']:.2f}" if row["driver_surplus"] > 0 else "-",
            f"{row['price_swing']:.0%}",
        ]
        for row in comparison["results"]
    ]
    return [*headers, "Unfairness", "Swing"], rows


def scoreboard_key(comparison: Facts) -> list[str]:
    names = [row["mechanism"] for row in comparison["results"]]
    return [
        "; ".join(f"{name}: {MEANINGS.get(name, 'your table')}" for name in names) + ".",
        f"The best plan in hindsight has a welfare of {amount(comparison['hindsight']['welfare'])}. Unfairness is how "
        "far "
        "the incomes of drivers who start alike differ, and swing is a price's change from one period to the next, "
        "each "
        "as a share of the mean. Mechanisms that react are taken to clear each zone exactly, which flatters them.",
    ]


def sensitivity_table(comparison: Facts) -> tuple[list[str], list[list[str]]]:
    """A case that did not converge has dashes, and `sensitivity_failures` says why."""
    rows = [
        [setting(case), "-", "-", "-", "-"]
        if case["failed"]
        else [setting(case), f"{case['surge_share']:.1%}"]
        + [f"{case[key]:z,.0f}" for key in ("gain", "gain_to_riders", "gain_to_drivers")]
        for case in comparison["sensitivity"]
    ]
    return ["Setting", "Surge's share", "Optimum adds", "To riders", "To drivers"], rows


def sensitivity_shares(comparison: Facts) -> tuple[list[str], list[list[str]]]:
    names = [row["mechanism"] for row in comparison["results"]]
    cases = [case for case in comparison["sensitivity"] if case.get("shares")]
    return ["Setting", *names], [[setting(case), *(f"{case['shares'][name]:.1%}" for name in names)] for case in cases]


def sensitivity_failures(comparison: Facts) -> list[str]:
    return [f"{setting(case)} has no result. {case['failed']}" for case in comparison["sensitivity"] if case["failed"]]


def setting(case: Facts) -> str:
    forms = {"elasticity": "Elasticity {:g}", "fleet": "Fleet at {:.0%}", "relocation_scale": "Empty moves at {:.0%}"}
    return forms[case["assumption"]].format(case["value"])


def _share_with_interval(row: Facts) -> str:
    share = row["share_of_optimum"]
    return f"{share:z.1%}" + (f" ± {row['intervals']['share_of_optimum'][1] - share:.1%}" if row["intervals"] else "")

"""Words and numbers that the terminal and the report's page both show. It imports nothing heavy."""

from collections.abc import Mapping
from typing import Final

from ride.pipelines.options.mechanism_table import MECHANISMS
from ride.pipelines.results.common import Provenance
from ride.pipelines.results.compare import CompareResult, ScoreboardRow, SensitivityCase

_OBSERVED = "the fares that were charged"


def amount(value: float, signed: bool = False) -> str:
    """A figure for people: whole from 1,000 up, and with two decimals below that."""
    return f"{value:{'+' if signed else ''}z,.{0 if abs(value) >= 999.995 else 2}f}"


def count(number: int, noun: str) -> str:
    """A number and its noun, such as `1 trip` or `1,200 trips`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def by_reason(counts: Mapping[str, int]) -> str:
    """Counts in words, such as `3 no zone, 1 stray time`."""
    return ", ".join(f"{number:,} {reason.replace('_', ' ')}" for reason, number in counts.items())


def city_label(result: Provenance) -> str:
    """The city's name, which says so if the trips are generated."""
    return f"a generated city on {result['city']}'s map" if result["generated"] else result["city"]


def week_label(monday: str | None) -> str:
    """`the week of` this Monday, or `the typical week`."""
    return f"the week of {monday}" if monday else "the typical week"


def scope(comparison: CompareResult) -> str:
    """Which riders and hours a comparison rests on."""
    week = comparison["held_out_week"]
    riders = f"the held-out week of {week}" if week else "the fitted week itself, so the scores are in-sample"
    listed = f" ({'; '.join(comparison['windows'])})" if len(comparison["windows"]) <= 12 else ""
    return (
        f"Riders are drawn from {riders}. Each window is run for {count(comparison['horizon'], 'hour')}, in periods of "
        f"{count(comparison['period'], 'minute')}. Figures are sums over {len(comparison['windows'])} of "
        f"{count(comparison['windows_available'], 'window')}{listed}, and means of {count(comparison['seeds'], 'seed')}"
        f"{', with 95% intervals' * (comparison['seeds'] > 1)}."
    )


def verdict(comparison: CompareResult) -> str:
    """A sentence on which mechanism won."""
    best, *others = comparison["results"]
    if best["welfare"] <= 0:
        return "With riders who arrive by chance, no mechanism gains any welfare: the market is too thin to rank them."
    close = [row["mechanism"] for row in others if _share_range(row)[1] >= _share_range(best)[0]]
    return (
        f"With riders who arrive by chance, {best['mechanism']} scores highest, at {best['share_of_optimum']:.1%} of "
        "what "
        f"hindsight allows{f', too close to call against {close[0]}' if close else ''}."
    )


def _share_range(row: ScoreboardRow) -> list[float]:
    return list(row["intervals"]["share_of_optimum"]) if row["intervals"] else [row["share_of_optimum"]] * 2


def scoreboard_table(comparison: CompareResult) -> tuple[list[str], list[list[str]]]:
    """The scoreboard's headers and rows."""
    headers = ["Mechanism", "Of hindsight", "Welfare", "To riders", "To drivers", "To platform", "Trips"]
    sums: Final = ("welfare", "rider_surplus", "driver_surplus", "platform_margin", "served")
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


def scoreboard_key(comparison: CompareResult) -> list[str]:
    """Paragraphs that explain the scoreboard's rows and columns."""
    names = [row["mechanism"] for row in comparison["results"]]
    return [
        "; ".join(f"{name}: {_meaning(name)}" for name in names) + ".",
        f"The best plan in hindsight has a welfare of {amount(comparison['hindsight']['welfare'])}. Unfairness is how "
        "far "
        "the incomes of drivers who start alike differ, and swing is a price's change from one period to the next, "
        "each "
        "as a share of the mean. Mechanisms that react are taken to clear each zone exactly, which flatters them.",
    ]


def sensitivity_table(comparison: CompareResult) -> tuple[list[str], list[list[str]]]:
    """Headers, and a row for each case. One that did not converge has dashes."""
    rows = [
        [setting(case), "-", "-", "-", "-"]
        if case["failed"]
        else [setting(case), f"{case['surge_share']:.1%}"]
        + [f"{case[key]:z,.0f}" for key in ("gain", "gain_to_riders", "gain_to_drivers")]
        for case in comparison["sensitivity"]
    ]
    return ["Setting", "Surge's share", "Optimum adds", "To riders", "To drivers"], rows


def sensitivity_shares(comparison: CompareResult) -> tuple[list[str], list[list[str]]]:
    """Headers, and each mechanism's share of hindsight in each case that was simulated."""
    names = [row["mechanism"] for row in comparison["results"]]
    cases = [(setting(case), shares) for case in comparison["sensitivity"] if (shares := case.get("shares"))]
    return ["Setting", *names], [[label, *(f"{shares[name]:.1%}" for name in names)] for label, shares in cases]


def sensitivity_failures(comparison: CompareResult) -> list[str]:
    """A sentence for each case that did not converge."""
    return [f"{setting(case)} has no result. {case['failed']}" for case in comparison["sensitivity"] if case["failed"]]


def setting(case: SensitivityCase) -> str:
    """A case's name, such as `Fleet at 80%`."""
    forms = {"elasticity": "Elasticity {:g}", "fleet": "Fleet at {:.0%}", "relocation_scale": "Empty moves at {:.0%}"}
    return forms[case["assumption"]].format(case["value"])


def _meaning(row: str) -> str:
    return MECHANISMS[row].title if row in MECHANISMS else _OBSERVED if row == "observed" else "your table"


def _share_with_interval(row: ScoreboardRow) -> str:
    share = row["share_of_optimum"]
    return f"{share:z.1%}" + (f" ± {row['intervals']['share_of_optimum'][1] - share:.1%}" if row["intervals"] else "")


def replaced_prices(mechanism: str, old_week: str | None, new_week: str | None) -> str | None:
    """A warning that one week's prices replace another's. None if the week is the same."""
    if old_week == new_week:
        return None
    return (
        f"The {mechanism} prices of {week_label(new_week)} replace those of {week_label(old_week)}, since the "
        "workspace holds one week at a time. To keep a copy of each, use ride price --output FILE."
    )

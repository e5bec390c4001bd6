"""A mechanism's figures combined: those of stretches into a window's, and those of windows into a week's."""

import math
from collections.abc import Mapping, Sequence
from typing import Final

from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.results.common import subset
from ride.pipelines.results.prices import MechanismResult, Scores, Totals, TripOutcome, WindowResult
from ride.pipelines.windows import Window, window_of_each_slot

_RATES: Final = (
    "welfare",
    "rider_surplus",
    "driver_surplus",
    "revenue",
    "net_revenue",
    "platform_margin",
    "existing_fees",
    "riders",
    "free_welfare",
)
_MEANS: Final = ("time_efficiency", "regret", "unfairness", "unfairness_before")


def result_of_each_slot(results: list[WindowResult]) -> dict[int, WindowResult]:
    """The result that holds for each hour of the week. Where windows overlap, that is the narrowest one's."""
    by_window = {Window.parse(result["window"]): result for result in results}
    return {slot: by_window[window] for slot, window in window_of_each_slot(by_window).items()}


def hours_of_windows(results: list[WindowResult]) -> dict[str, int]:
    """The covered hours of a week that each window stands for. An hour in several windows counts once."""
    owner = result_of_each_slot(results)
    return {result["window"]: sum(owner[slot] is result for slot in result["slots"]) for result in results}


def per_hour(stretches: Sequence[Scores], hours: float) -> Scores:
    """The figures of a window's stretches together: money and trips for each of its `hours`, the rest as means."""
    scores = stretches[0].copy()
    for key in (*_RATES, *_MEANS):
        if key in scores:
            scores[key] = sum(one[key] for one in stretches) / (len(stretches) if key in _MEANS else hours)
    return scores


def week_totals(results: list[WindowResult]) -> Totals:
    """Money and trips summed over the hours that were priced, and other figures as means over those hours."""
    hours = hours_of_windows(results)
    totals: Totals = {**subset(TripOutcome, results[0]), "hours": sum(hours.values())}
    for key in (*_RATES, *_MEANS):
        if key in results[0]:
            total = sum(result[key] * hours[result["window"]] for result in results)
            totals[key] = total / totals["hours"] if key in _MEANS else total
    return totals


def totals_by_mechanism(runs: Mapping[str, MechanismResult]) -> dict[str, Totals]:
    """The totals of each mechanism that priced any window.

    If `optimal` is among them, those that share its model get their share of it, over the windows that both priced.
    That is a share of the optimum with no rules. Today's trips get none if they need more cars than the fleet has.
    """
    totals = {name: week_totals(run["results"]) for name, run in runs.items() if run["results"]}
    for name in totals if "optimal" in totals else ():
        own, best = in_common(runs[name]["results"], runs["optimal"]["results"])
        if own and mechanism_named(name).model == "steady" and all(map(_fits_the_fleet, own)):
            totals[name]["share_of_optimum"] = week_totals(own)["welfare"] / best_welfare(week_totals(best))
    return totals


def best_welfare(optimal: Scores) -> float:
    """The welfare of the optimum with no rules, from the figures of `optimal`."""
    return optimal.get("free_welfare", optimal["welfare"])


def _fits_the_fleet(result: WindowResult) -> bool:
    return result.get("working_drivers", 0) <= 1.001 * result.get("fleet", math.inf)


def in_common(*runs: list[WindowResult]) -> list[list[WindowResult]]:
    """Each of these lists of results, cut down to the windows that all of them have."""
    shared = set.intersection(*({result["window"] for result in results} for results in runs))
    return [[result for result in results if result["window"] in shared] for results in runs]

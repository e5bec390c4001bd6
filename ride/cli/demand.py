"""`fit`."""

from typing import Any, Final

import ride
from ride.cli.decorator import command
from ride.cli.tables import THIN_NOTE, table, window_label
from ride.cli.terminal import note_if_fresh, say
from ride.pipelines.options.demand import FitOptions
from ride.pipelines.results.demand import FitResult
from ride.pipelines.wording.common import amount, by_reason, city_label, count
from ride.pipelines.wording.fit import outlook_lines

_LISTED_WINDOWS = 8
_WHY_SKIPPED = {"too_few_trips": "under 5 usable trips", "edge_of_data": "mostly outside the data"}


def show_fit_briefly(summary: FitResult) -> None:
    """Print what was fitted and what was left out, without the table of windows."""
    windows = count(len(summary["windows"]), "window")
    trips = count(summary["trips_used"], "trip")
    say(f"Fitted {windows} to {trips} from {city_label(summary)}.")
    if summary["trips_left_out"]:
        say(f"  Left out: {by_reason(summary['trips_left_out'])}.")
    for reason, words in _WHY_SKIPPED.items():
        if skipped := [entry["window"] for entry in summary["skipped"] if entry["reason"] == reason]:
            say(f"  Skipped, {words}: {', '.join(skipped)}.")
    if summary["commission"] is not None:
        say(f"  Recorded commission: {summary['commission']:.0%} of fares.")
    if summary["mean_wait"] is not None:
        say(f"  Recorded mean wait: {summary['mean_wait']:.1f} minutes.")
    for line in outlook_lines(summary):
        say(f"  {line}")


def _show_fit(summary: FitResult) -> None:
    show_fit_briefly(summary)
    if held := summary["held_out"]:
        say(
            f"  Error on the held-out week of {held['week']}: {held['error']:.4f} trips for each pair and window "
            f"(root mean square), against {held['raw_error']:.4f} for raw counts, which gave no demand to "
            f"{held['raw_unforeseen_share']:.0%} of its trips."
        )
    windows = summary["windows"]
    if len(windows) > _LISTED_WINDOWS:
        windows = sorted(windows, key=lambda entry: -entry["trips_per_hour"])[:_LISTED_WINDOWS]
        say(f"\nThe busiest {_LISTED_WINDOWS} (--json lists all):")
    basis = "measured" if summary["elasticity_from"] == "experiment" else summary["elasticity_from"]
    keys: Final = ("trips_per_hour", "fleet", "mean_price", "elasticity")
    rows = [(window_label(entry), *(amount(entry[key]) for key in keys)) for entry in windows]
    table(["Window", "Trips an hour", "Fleet", "Mean price", f"Elasticity ({basis})"], rows)
    if thin := sum(entry["thin"] for entry in summary["windows"]):
        say(f"{THIN_NOTE} That is {thin} of {len(summary['windows'])}.", "dim")
    note_if_fresh(summary)


@command(_show_fit, "ride fit --scale 1000 --elasticity -0.6", FitOptions)
def fit(**arguments: Any) -> FitResult:
    """Fit demand, travel times and the fleet, for each window.

    By default each hour of the week that the data covers is a window. Together they forecast the coming week.
    """
    return ride.fit(**arguments)

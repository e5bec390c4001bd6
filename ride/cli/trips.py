"""`ingest`, `zones` and `fit`."""

from typing import Any

import click

import ride
from ride.cli.command import Summary, command
from ride.cli.terminal import THIN_NOTE, amount, by_reason, city_label, count, note_if_fresh, say, table, window_label
from ride.pipelines.options import FitOptions, IngestOptions, ZoneOptions

_LISTED_WINDOWS = 8
_WHY_SKIPPED = {"too_few_trips": "under 5 usable trips", "edge_of_data": "mostly outside the data"}


def show_ingest(summary: Summary) -> None:
    for file in summary["files"]:
        if file["already_ingested"]:
            say(f"{file['file']}: already ingested, so nothing was added.")
            continue
        span = f", {file['first'][:10]} to {file['last'][:10]}" if file["rows_kept"] else ""
        say(
            f"{file['file']} ({file['source']}): kept {file['rows_kept']:,} of {count(file['rows_read'], 'row')}{span}."
        )
        if file["reasons"]:
            say(f"  Rejected, and listed in rejects.parquet: {by_reason(file['reasons'])}.")
        if file["unreadable"]:
            say(f"  Unreadable values, stored as null: {by_reason(file['unreadable'])}.")
    say(f"The workspace holds {count(summary['trips'], 'trip')} from {city_label(summary)}.")


def describe_zones(summary: Summary) -> str:
    places = (
        "the publisher's areas" if summary["kind"] == "areas" else f"H3 cells at resolution {summary['resolution']}"
    )
    merged = f", merged from {summary['places']:,}" if summary["places"] > summary["zones"] else ""
    return f"{count(summary['zones'], 'zone')}: {places}{merged}."


def show_zones(summary: Summary) -> None:
    say(f"{describe_zones(summary)} The busiest in {city_label(summary)}:")
    rows = [(zone["zone"], zone["name"], f"{zone['trip_ends']:,}") for zone in summary["busiest"]]
    table(["Zone", "Name", "Pickups and drop-offs"], rows)
    note_if_fresh(summary)


def show_fit_briefly(summary: Summary) -> None:
    windows, trips = count(len(summary["windows"]), "window"), count(summary["trips_used"], "trip")
    say(f"Fitted {windows} to {trips} from {city_label(summary)}.")
    if summary["trips_left_out"]:
        say(f"  Left out: {by_reason(summary['trips_left_out'])}.")
    for reason, words in _WHY_SKIPPED.items():
        if skipped := [entry["window"] for entry in summary["skipped"] if entry["reason"] == reason]:
            say(f"  Skipped, {words}: {', '.join(skipped)}.")
    if held := summary["held_out"]:
        say(
            f"  Error on the held-out week of {held['week']}: {held['error']:.4f} trips for each pair and window "
            f"(root mean square), against {held['raw_error']:.4f} for raw counts, which gave no demand to "
            f"{held['raw_unforeseen_share']:.0%} of its trips."
        )


def show_fit(summary: Summary) -> None:
    show_fit_briefly(summary)
    windows = summary["windows"]
    if len(windows) > _LISTED_WINDOWS:
        windows = sorted(windows, key=lambda entry: -entry["trips_per_hour"])[:_LISTED_WINDOWS]
        say(f"\nThe busiest {_LISTED_WINDOWS} (--json lists all):")
    keys = ("trips_per_hour", "fleet", "mean_price", "elasticity")
    rows = [(window_label(entry), *(amount(entry[key]) for key in keys)) for entry in windows]
    table(["Window", "Trips an hour", "Fleet", "Mean price", "Elasticity (assumed)"], rows)
    if thin := sum(entry["thin"] for entry in summary["windows"]):
        say(f"{THIN_NOTE} That is {thin} of {len(summary['windows'])}.", "dim")
    note_if_fresh(summary)


@command(show_ingest, "ride ingest july.csv august.csv.gz", IngestOptions)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False))
def ingest(**arguments: Any) -> Summary:
    """Add trip files to the workspace.

    Chicago's ride-hailing and taxi files and DiDi's Chengdu and Haikou files are recognised from their content.
    """
    return ride.ingest(**arguments)


@command(show_zones, "ride zones --h3 8 --max-zones 150", ZoneOptions)
def zones(**arguments: Any) -> Summary:
    """Choose the zones.

    By default they are the files' own areas, else H3 cells at a resolution that suits the data.
    """
    return ride.zones(**arguments)


@command(show_fit, "ride fit --scale 1000 --elasticity -0.6", FitOptions)
def fit(**arguments: Any) -> Summary:
    """Fit demand, travel times and the fleet, for each window.

    By default each hour of the week that the data covers is a window.
    """
    return ride.fit(**arguments)

"""`ingest`, `zones` and `fit`."""

from typing import Any

import click

import ride
from ride.cli.decorator import Summary, command
from ride.cli.terminal import THIN_NOTE, heading, note_if_fresh, say, table, window_label
from ride.pipelines.options.prices import FetchOptions, FitOptions, IngestOptions, ZoneOptions
from ride.pipelines.wording import amount, by_reason, city_label, count

_LISTED_WINDOWS, _PREVIEW_ROWS = 8, 3
_WHY_SKIPPED = {"too_few_trips": "under 5 usable trips", "edge_of_data": "mostly outside the data"}


def show_preview(file: Summary) -> None:
    heading(f"{file['file']} is {file['source']}. Nothing was stored.")
    say("Read from: " + ", ".join(f"{field} = {name}" for field, name in file["columns"].items()), "dim")
    notes = [
        text
        for text, holds in (
            ("day first", file["day_first"]),
            ("decimal commas", file["decimal_comma"]),
            ("GCJ-02 converted", file["datum"] == "gcj02"),
        )
        if holds
    ]
    problems = by_reason(
        file["reasons"] | {f"unreadable {name}": number for name, number in file["unreadable"].items()}
    )
    say(
        f"In its first {count(file['rows_seen'], 'row')}: "
        f"{', '.join([*notes, problems or 'nothing rejected or unreadable'])}."
    )
    rows = file["rows"][:_PREVIEW_ROWS]
    cells = [
        [
            name,
            *(
                "-"
                if row[name] is None
                else f"{row[name]:.8g}"
                if isinstance(row[name], float)
                else str(row[name])[:24]
                for row in rows
            ),
        ]
        for name in (rows[0] if rows else ())
    ]
    table(["Column", *(f"Row {number + 1}" for number in range(len(rows)))], cells)


def show_ingest(summary: Summary) -> None:
    if "dry_run" in summary:
        for file in summary["files"]:
            show_preview(file)
        return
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
    kinds = {"areas": "the publisher's areas", "h3": f"H3 cells at resolution {summary['resolution']}"}
    places = kinds.get(summary["kind"], f"your own {summary['kind']}")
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

    Files of Chicago, New York, Chengdu and Haikou are recognised from their content, in any ordinary form. Folders and
    zips may be named too. For another table, say which column is which with --map.
    """
    return ride.ingest(**arguments)


@command(show_ingest, "ride fetch chicago --from 2024-07-01 --to 2024-07-14", FetchOptions)
def chicago(**arguments: Any) -> Summary:
    """Download Chicago's trips from the city's portal, and ingest them.

    Both days are included. An app token in SOCRATA_APP_TOKEN raises the portal's limits. Run it again to resume.
    """
    return ride.fetch_chicago(**arguments)


@click.group(commands=[chicago])
def fetch() -> None:
    """Download trips from a city's portal."""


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

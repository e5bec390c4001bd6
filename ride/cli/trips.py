"""`ingest` and `fetch`."""

from typing import Any, cast

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import heading, say
from ride.pipelines.options.trips import FetchOptions, IngestOptions
from ride.pipelines.results.trips import DryRunResult, FetchResult, FilePreview, IngestResult
from ride.pipelines.wording.common import by_reason, city_label, count, sample_note

_PREVIEW_ROWS = 3


def _show_preview(file: FilePreview) -> None:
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


def show_ingest(summary: IngestResult) -> None:
    """Print what each file added."""
    for file in summary["files"]:
        if file["already_ingested"]:
            say(f"{file['file']}: already ingested, so nothing was added.")
            continue
        span = f", {file['first'][:10]} to {file['last'][:10]}" if file["rows_kept"] else ""
        say(
            f"{file['file']} ({file['source']}): kept {file['rows_kept']:,} of {count(file['rows_read'], 'row')}{span}."
        )
        if file["replaced"]:
            say("  Read again: these replace the trips that it had stored.")
        if file["reasons"]:
            say(f"  Rejected, and listed in rejects.parquet: {by_reason(file['reasons'])}.")
        if file["unreadable"]:
            say(f"  Unreadable values, stored as null: {by_reason(file['unreadable'])}.")
    held = f"{count(summary['trips'], 'trip')} from {city_label(summary)}"
    say(f"The workspace holds {held}.{sample_note(summary['scale'])}")


def _show_ingest_or_preview(summary: IngestResult | DryRunResult) -> None:
    if "trips" in summary:
        show_ingest(summary)
    else:
        for file in summary["files"]:
            _show_preview(file)


@command(_show_ingest_or_preview, "ride ingest july.csv august.csv.gz", IngestOptions)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False))
def ingest(**arguments: Any) -> IngestResult | DryRunResult:
    """Add trip files to the workspace.

    Files of Chicago, New York, Chengdu and Haikou are recognised from their content, in any ordinary form. Folders and
    archives may be named too. For another table, say which column is which with --map. To correct how a stored file
    was read, name it with --again.
    """
    return cast(IngestResult | DryRunResult, ride.ingest(**arguments))


@command(show_ingest, "ride fetch chicago --from 2024-07-01 --to 2024-07-14", FetchOptions)
def chicago(**arguments: Any) -> FetchResult:
    """Download Chicago's trips from the city's portal, and ingest them.

    Both days are included. An app token in SOCRATA_APP_TOKEN raises the portal's limits. Run it again to resume,
    or to complete days that were only partly published.
    """
    return ride.fetch_chicago(**arguments)


@click.group(commands=[chicago])
def fetch() -> None:
    """Download trips from a city's portal."""

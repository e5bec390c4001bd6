"""`cluster` and `dispatch`."""

from typing import Any

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import heading, note_if_fresh, say
from ride.pipelines.options.pooling import ClusterOptions, DispatchOptions
from ride.pipelines.results.pooling import ClusterResult, DispatchResult, PolicyResult
from ride.pipelines.wording.common import amount, city_label, count
from ride.pipelines.wording.pooling import (
    POLICY_KEY,
    cluster_label,
    describe_clusters,
    left_out,
    lines_read,
    policy_table,
    taken_from,
    travel,
)

_SPREAD_NOTE = "The file rounds its times or its places, so orders were spread at random within their slots and areas."
_BUSIEST_CLUSTERS = 5


def _show_cluster(summary: ClusterResult) -> None:
    cells = f"H3 cells at resolution {summary['resolution']}"
    say(f"Pooling in {city_label(summary)}, on {cells}, {travel(summary['speed'], summary['roads'])}.")
    if summary["roads"]:
        say(lines_read(summary["roads"]))
    if summary["spread"]:
        say(_SPREAD_NOTE, "dim")
    noun = "Region" if summary["method"] == "communities" else "Cluster"
    for result in summary["results"]:
        heading(describe_clusters(result, summary["method"]))
        for line in left_out(result["unplaced"], result["off_road"]):
            say(line, "dim")
        rows = [
            (
                cluster_label(row),
                *(f"{number:,}" for number in (row["cells"], row["orders"], row["pairs_inside"])),
                f"{row['lat']:.3f}, {row['lng']:.3f}",
            )
            for row in result["largest"]
        ]
        table([noun, "Cells", "Orders", "Pairs inside", "Centre"], rows)
    place = summary["output"] or "the workspace, as clusters.parquet"
    say(f"\nEach cell's {noun.lower()} is in {place}. Next: ride dispatch.")
    note_if_fresh(summary)


def _show_dispatch(summary: DispatchResult) -> None:
    say(f"{'In-trip' if summary['in_trip'] else 'Pre-trip'} pooling in {city_label(summary)}, simulated.", "bold")
    settings = dict.fromkeys((result["step"], result["max_interval"]) for result in summary["results"])
    for step, limit in settings:
        results = [result for result in summary["results"] if (result["step"], result["max_interval"]) == (step, limit)]
        orders = f"{count(results[0]['orders'], 'order')} in {count(results[0]['runs'], 'run')}"
        heading(f"A step of {step:g} s, intervals up to {limit:g} s: {orders}")
        table(*policy_table(results))
        if len(settings) == 1:
            _show_clusters(results)
    say(f"\n{POLICY_KEY}", "dim")
    for line in _assumptions(summary):
        say(line, "dim")
    say("Each order's outcome is in the workspace, as dispatch.parquet.")
    note_if_fresh(summary)


def _show_clusters(results: list[PolicyResult]) -> None:
    clusters = results[0]["by_cluster"]
    busiest = sorted(range(len(clusters)), key=lambda index: -clusters[index]["orders"])[:_BUSIEST_CLUSTERS]
    heading("Profit in the busiest clusters (--json lists all)")
    rows = [
        [
            f"{clusters[index]['window']}: {cluster_label(clusters[index])}",
            *(amount(result["by_cluster"][index]["profit"]) for result in results),
        ]
        for index in busiest
    ]
    table(["Cluster", *(result["policy"] for result in results)], rows)


def _assumptions(summary: DispatchResult) -> list[str]:
    lines = [_SPREAD_NOTE] if summary["spread"] else []
    if roads := summary["windows"][0]["roads"]:
        lines.append(lines_read(roads))
    for window in summary["windows"]:
        fleet = count(window["fleet"], "car") if window["fleet"] else "the file's drivers"
        tariff = f"{window['base_fare']:.2f} plus {window['fare_per_km']:.2f} a km"
        fares = (
            f"Fares are as recorded, and the tariff is {tariff}"
            if window["recorded_fares"]
            else f"The file has no fares, so they follow a stated tariff of {tariff}"
        )
        stray = f" Left out as stray: {count(len(window['stray_days']), 'day')}." if window["stray_days"] else ""
        days = f"{window['scored_days']} of {count(window['days'], 'day')} scored"
        lines.append(
            f"{window['window']}: {days}, with {fleet}, {travel(window['speed'], window['roads'])}. {fares}.{stray}"
        )
        lines += [taken_from(window), *left_out(window["unplaced"], window["off_road"])]
    cancel = (
        f"Half of riders are assumed to cancel by {summary['patience']:g} s"
        if summary["patience"]
        else "Cancellations are estimated from your table"
    )
    pay = f"Drivers get {summary['driver_share']:.0%} of the tariff for each route"
    pooling = f"Every rider accepts pooling, for {summary['discount']:.0%} off"
    return [*lines, f"{pay}. {pooling}. {cancel}."]


@command(_show_cluster, 'ride cluster --window "mon-fri 07-10" --regions 8 --output regions.geojson', ClusterOptions)
@click.option("--output", metavar="FILE", help="Also write the clusters to a .csv, .parquet or .geojson file.")
def cluster(**arguments: Any) -> ClusterResult:
    """Find the regions whose orders pool with each other.

    By default the windows are the two peaks, 07-10 and 17-20 on all days.
    """
    return ride.cluster(**arguments)


@command(_show_dispatch, "ride dispatch --step 20 --max-interval 40,80,120", DispatchOptions)
def dispatch(**arguments: Any) -> DispatchResult:
    """Simulate pooled dispatch under each policy for when to dispatch.

    By default the windows are those that were clustered last.
    """
    return ride.dispatch(**arguments)

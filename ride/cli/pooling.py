"""`cluster` and `dispatch`."""

from typing import Any, Final

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import heading, note_if_fresh, say
from ride.pipelines.options.pooling import ClusterOptions, DispatchOptions
from ride.pipelines.results.pooling import ClusteredWindow, ClusterResult, DispatchResult, Gain, PolicyResult
from ride.pipelines.wording.common import amount, city_label, count

_SPREAD_NOTE = "Chicago rounds times and places, so each order was spread at random within its slot and its zone."
_BUSIEST_CLUSTERS = 5


def describe_clusters(result: ClusteredWindow) -> str:
    """A line on one window's pairs and clusters."""
    kept = "" if result["kept_share"] is None else f", which keep {result['kept_share']:.1%} of the pairs between cells"
    pairs = f"{count(result['shareable_pairs'], 'shareable pair')} among {count(result['orders'], 'order')}"
    clusters = f"{count(result['cells'], 'cell')} form {count(result['clusters'], 'cluster')}"
    return f"{result['window']}: {pairs}. {clusters}{kept}."


def _show_cluster(summary: ClusterResult) -> None:
    cells = f"H3 cells at resolution {summary['resolution']}"
    say(f"Pooling in {city_label(summary)}, on {cells}, at {summary['speed']:.1f} km/h.")
    if summary["spread"]:
        say(_SPREAD_NOTE, "dim")
    keys: Final = ("cluster", "cells", "orders", "pairs_inside")
    for result in summary["results"]:
        heading(describe_clusters(result))
        if result["unplaced"]:
            say(f"Left out: {count(result['unplaced'], 'trip')} with an end off the map.", "dim")
        rows = [(*(f"{row[key]:,}" for key in keys), f"{row['lat']}, {row['lng']}") for row in result["largest"]]
        table(["Cluster", "Cells", "Orders", "Pairs inside", "Centre"], rows)
    say(f"\nThe clusters are in {summary['output'] or 'the workspace, as clusters.parquet'}. Next: ride dispatch.")
    note_if_fresh(summary)


def _show_dispatch(summary: DispatchResult) -> None:
    say(f"{'In-trip' if summary['in_trip'] else 'Pre-trip'} pooling in {city_label(summary)}, simulated.", "bold")
    settings = dict.fromkeys((result["step"], result["max_interval"]) for result in summary["results"])
    for step, limit in settings:
        results = [result for result in summary["results"] if (result["step"], result["max_interval"]) == (step, limit)]
        orders = f"{count(results[0]['orders'], 'order')} in {count(results[0]['runs'], 'run')}"
        heading(f"A step of {step:g} s, intervals up to {limit:g} s: {orders}")
        headers = ["Policy", "Profit", "On uniform", "On best-uniform", "Served", "Cancelled", "Pooled", "Wait (s)"]
        table(headers, map(_policy_row, results))
        if len(settings) == 1:
            _show_clusters(results)
    say("\nGains are paired by run, with their standard errors. The wait is until dispatch.", "dim")
    for line in _assumptions(summary):
        say(line, "dim")
    say("Each order's outcome is in the workspace, as dispatch.parquet.")
    note_if_fresh(summary)


def _policy_row(result: PolicyResult) -> list[str]:
    def gain(against: Gain | None) -> str:
        error = "" if not against or not against["error"] else f" ± {against['error']:.1%}"
        return f"{against['gain']:+z.1%}{error}" if against else "-"

    shares = (result["served"] / result["orders"], result["cancelled"] / result["orders"], result["pooled_share"])
    gains = gain(result["against_uniform"]), gain(result["against_best_uniform"])
    return [
        result["policy"],
        amount(result["profit"]),
        *gains,
        *(f"{share:.1%}" for share in shares),
        f"{result['mean_wait']:.0f}",
    ]


def _show_clusters(results: list[PolicyResult]) -> None:
    clusters = results[0]["by_cluster"]
    busiest = sorted(range(len(clusters)), key=lambda index: -clusters[index]["orders"])[:_BUSIEST_CLUSTERS]
    heading("Profit in the busiest clusters (--json lists all)")
    rows = [
        [
            clusters[index]["window"],
            str(clusters[index]["cluster"]),
            *(amount(result["by_cluster"][index]["profit"]) for result in results),
        ]
        for index in busiest
    ]
    table(["Window", "Cluster", *(result["policy"] for result in results)], rows)


def _assumptions(summary: DispatchResult) -> list[str]:
    lines = [_SPREAD_NOTE] if summary["spread"] else []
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
        lines.append(f"{window['window']}: {days}, with {fleet} at {window['speed']:.1f} km/h. {fares}.{stray}")
    cancel = (
        f"Half of riders are assumed to cancel by {summary['patience']:g} s"
        if summary["patience"]
        else "Cancellations are estimated from your table"
    )
    pay = f"Drivers get {summary['driver_share']:.0%} of the tariff for each route"
    pooling = f"Every rider accepts pooling, for {summary['discount']:.0%} off"
    return [*lines, f"{pay}. {pooling}. {cancel}."]


@command(_show_cluster, 'ride cluster --window "mon-fri 07-10" --output clusters.geojson', ClusterOptions)
@click.option("--output", metavar="FILE", help="Also write the clusters to a .csv, .parquet or .geojson file.")
def cluster(**arguments: Any) -> ClusterResult:
    """Find the cells whose orders pool with each other.

    By default the windows are the two peaks, 07-10 and 17-20 on all days.
    """
    return ride.cluster(**arguments)


@command(_show_dispatch, "ride dispatch --step 20 --max-interval 40,80,120", DispatchOptions)
def dispatch(**arguments: Any) -> DispatchResult:
    """Simulate pooled dispatch under each policy for when to dispatch.

    By default the windows are those that were clustered last.
    """
    return ride.dispatch(**arguments)

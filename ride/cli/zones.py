"""`zones`."""

from typing import Any

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import note_if_fresh, say
from ride.pipelines.options.zones import ZoneOptions
from ride.pipelines.results.zones import ZonesResult
from ride.pipelines.wording.common import city_label, count


def describe_zones(summary: ZonesResult) -> str:
    """A sentence on how many zones there are, and of what kind."""
    kinds = {"areas": "the publisher's areas", "h3": f"H3 cells at resolution {summary['resolution']}"}
    places = kinds.get(summary["kind"], f"your own {summary['kind']}")
    merged = f", merged from {summary['places']:,}" if summary["places"] > summary["zones"] else ""
    shapeless = summary.get("without_shape")
    left_out = f" Left out: {count(shapeless, 'feature')} with no shape." if shapeless else ""
    return f"{count(summary['zones'], 'zone')}: {places}{merged}.{left_out}"


def _show_zones(summary: ZonesResult) -> None:
    say(f"{describe_zones(summary)} The busiest in {city_label(summary)}:")
    rows = [(zone["zone"], zone["name"], f"{zone['trip_ends']:,}") for zone in summary["busiest"]]
    table(["Zone", "Name", "Pickups and drop-offs"], rows)
    note_if_fresh(summary)


@command(_show_zones, "ride zones --h3 8 --max-zones 150", ZoneOptions)
def zones(**arguments: Any) -> ZonesResult:
    """Choose the zones.

    By default they are the files' own areas, else H3 cells at a resolution that suits the data.
    """
    return ride.zones(**arguments)

"""Coordinates for trips that have only area ids, from the centres of the user's own zones."""

import polars as pl

from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.trips.table import at_centres, located_trips
from ride.pipelines.zones.command import ZONES
from ride.pipelines.zones.zone_map import PLACES_FILE


def placed_trips(workspace: Workspace) -> pl.LazyFrame:
    """`located_trips`, with the centre that `--centres` or `--boundaries` gives an area, for ends with no other."""
    trips = located_trips(workspace)
    if not _has_centres(workspace):
        return trips
    return at_centres(trips, read_table(workspace, PLACES_FILE).select("lat", "lng", zone="place"))


def centres_used(workspace: Workspace) -> dict[str, str]:
    """A digest of the centres that `placed_trips` uses, for the key of a stage that calls it."""
    return {"the zones' file": str(workspace.stamp(PLACES_FILE)) if _has_centres(workspace) else ""}


def _has_centres(workspace: Workspace) -> bool:
    if not ZONES.has_run(workspace):
        return False
    zones = ZONES.stored_result(workspace)
    return zones["kind"] in ("centres", "boundaries") and zones["by_id"]

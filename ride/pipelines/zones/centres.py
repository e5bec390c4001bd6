"""What pooling takes from the user's own zones: centres for trips that have only area ids, and names."""

import polars as pl

from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.trips.table import at_centres, city_of, located_trips, scan_trips
from ride.pipelines.zones.command import ZONES
from ride.pipelines.zones.zone_map import PLACES_FILE


def placed_trips(workspace: Workspace) -> pl.LazyFrame:
    """`located_trips`, in which the centre that `--centres` or `--boundaries` gives an area comes first."""
    if not _has_centres(workspace):
        return located_trips(workspace)
    trips = at_centres(scan_trips(workspace), read_table(workspace, PLACES_FILE).select("lat", "lng", zone="place"))
    areas = city_of(workspace).areas
    return at_centres(trips, areas()) if areas else trips


def named_places(workspace: Workspace) -> pl.DataFrame | None:
    """The user's own places if they have names, else the publisher's, else None.

    Each has `place`, `name`, `lat`, `lng`, perhaps `shape`, and the `area` by which trips know it, if they do.
    """
    if _has_own_places(workspace):
        places = read_table(workspace, PLACES_FILE).drop_nulls(["lat", "lng"])
        if (places["name"] != places["place"]).any():
            return places.with_columns(area=pl.when(_has_centres(workspace)).then("place"))
    areas = city_of(workspace).areas
    return areas().select("name", "lat", "lng", place="zone", area="zone") if areas else None


def places_used(workspace: Workspace) -> dict[str, str]:
    """A digest of what `placed_trips` and `named_places` read, for the key of a stage that calls them."""
    return {"the zones' file": str(workspace.stamp(PLACES_FILE)) if _has_own_places(workspace) else ""}


def _has_own_places(workspace: Workspace) -> bool:
    return ZONES.has_run(workspace) and ZONES.stored_result(workspace)["kind"] in ("centres", "boundaries")


def _has_centres(workspace: Workspace) -> bool:
    return _has_own_places(workspace) and ZONES.stored_result(workspace)["by_id"]

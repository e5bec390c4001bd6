"""A user's own file of zones: its places, and whether its ids are those by which the trips name their areas."""

import shutil
import zipfile
from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ride.data.cities import CITIES, City
from ride.data.geo.zone_ids import ChosenId, several_ids
from ride.data.places import area_ids
from ride.data.schema import ENDS
from ride.data.shapefiles import with_its_parts
from ride.errors import InputError
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.zones import ZoneOptions
from ride.pipelines.trips.table import city_of, located_trips, scan_trips
from ride.pipelines.zones.areas import areas_of, count_ends, where_trips_end, with_known_names

OWN_COPY = "inputs/zones"
_LEAST_KNOWN = 0.99


class OwnFile(NamedTuple):
    """The option that names it, and its path."""

    kind: str
    path: str


class Places(NamedTuple):
    """A file's places, ready to be merged into zones."""

    table: pl.DataFrame
    by_id: bool
    """Whether a trip's own area comes before its coordinates in finding its place."""
    without_shape: int


def own_places(workspace: Workspace, own: OwnFile, path: Path, options: ZoneOptions) -> Places:
    """The places in the file, which is read from `path` and copied into the workspace."""
    from ride.data.geo import boundaries  # Only these zones need Shapely.
    from ride.data.geo.layer import MapFile

    city = city_of(workspace)
    trips = scan_trips(workspace)
    used = dict(count_ends(trips, [pl.col(f"{end}_area") for end in ENDS]).rows())

    def agreement(ids: list[str]) -> int:
        return sum(used.get(area, 0) for area in set(_as_trips_spell(pl.Series(ids, dtype=pl.String), city, used)))

    fields = (options["id_field"], options["name_field"])
    if own.kind == "tracts":
        read = boundaries.OwnPlaces(
            _tracts(boundaries.read_tracts(path), with_known_names(areas_of(trips, city), city), city, used)
        )
    elif own.kind == "centres":
        read = boundaries.read_centres(path, *fields, agreement)
    else:
        source = MapFile(path, "polygons", options["layer"], options["crs"])
        read = boundaries.read_boundaries(source, *fields, agreement)
    places = read.table if own.kind == "tracts" else _in_city(read.table, path, city, used)

    located = located_trips(workspace)
    has_points = bool(located.select(pl.col("origin_lat").count()).collect().item())
    chosen = read.chosen or ChosenId(None, False)
    if chosen.rivals and not has_points:
        raise several_ids([str(chosen.name), *chosen.rivals])
    if chosen.counts_rows and not has_points:
        example = f", such as {next(iter(used))!r}" if used else ""
        raise InputError(
            f"In {path}, no property matches the trips' areas{example}, unless it only counts the rows. Name the one "
            "that holds their ids with --id-field NAME."
        )
    by_id = not has_points or _knows_the_areas(places, used)
    if by_id and has_points and own.kind != "tracts" and not options["id_field"]:
        at_home, elsewhere = _where_areas_lie(
            places, where_trips_end(located if chosen.counts_rows else trips, city), used
        )
        by_id = at_home > 0.5 if chosen.counts_rows else elsewhere <= 0.5
    _keep_copy(workspace, path)
    return Places(places, by_id, read.without_shape)


def _tracts(tracts: pl.DataFrame, areas: pl.DataFrame, city: City, used: Container[str]) -> pl.DataFrame:
    """A place for each tract, and one for each of their zones."""
    tracts = tracts.with_columns(_as_trips_spell(tracts["zone"], city, used))
    zones = tracts["zone"].unique(maintain_order=True)
    every = pl.concat([pl.DataFrame({"place": zones, "zone": zones}), tracts])
    every = every.unique("place", keep="first", maintain_order=True)
    named = every.join(areas.rename({"place": "zone"}), "zone", "left", maintain_order="left")
    return named.with_columns(name=pl.when(pl.col("place") == pl.col("zone")).then("name").fill_null(pl.col("place")))


def _in_city(places: pl.DataFrame, path: Path, city: City, used: Container[str]) -> pl.DataFrame:
    """A file's places, with ids as the trips spell them. Refuses those that have latitude and longitude swapped."""
    if city.bounds and city.bounds.swapped(places["lat"], places["lng"]).any():
        raise InputError(f"In {path}, latitude and longitude are swapped, so it is not in {city.name}. Exchange them.")
    return places.with_columns(_as_trips_spell(places["place"], city, used))


def _as_trips_spell(ids: pl.Series, city: City, used: Container[str]) -> pl.Series:
    """A file's ids as the trips have them, such as 8 for 08, if all are numbers and more trips then match."""
    respelt = area_ids(ids, city) if city.numbers_areas else ids.str.replace(r"^0+(\d)", "$1")
    numbered = respelt.str.contains(r"^\d+$").all() and respelt.n_unique() == ids.n_unique()
    return respelt if numbered and sum(one in used for one in respelt) > sum(one in used for one in ids) else ids


def _knows_the_areas(places: pl.DataFrame, used: dict[str, int]) -> bool:
    unknown = {area for city in CITIES for area in city.unknown_areas}
    ends = {area: count for area, count in used.items() if area not in unknown}
    return sum(ends.get(place, 0) for place in places["place"]) >= _LEAST_KNOWN * sum(ends.values())


def _where_areas_lie(places: pl.DataFrame, areas: pl.DataFrame, used: dict[str, int]) -> tuple[float, float]:
    """The shares of trips' ends whose area lies in the place that has its id, and in another."""
    from ride.data.geo.locator import Locator

    found = dict(zip(areas["place"], Locator(places)(areas.select("lat", "lng").to_struct()), strict=True))
    at_home = sum(used[area] for area, place in found.items() if place == area)
    elsewhere = sum(used[area] for area, place in found.items() if place not in (None, area))
    ends = max(sum(used.values()), 1)
    return at_home / ends, elsewhere / ends


def _keep_copy(workspace: Workspace, path: Path) -> None:
    """Several files are kept as one zip, which reads as they did."""
    files = sorted(one for one in path.rglob("*") if one.is_file()) if path.is_dir() else with_its_parts(path)
    if files == [path]:
        shutil.copyfile(path, workspace.create(OWN_COPY))
        return
    with zipfile.ZipFile(workspace.create(OWN_COPY), "w", strict_timestamps=False) as archive:
        for file in files:
            archive.write(file, file.relative_to(path if path.is_dir() else path.parent))

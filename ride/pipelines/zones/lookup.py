"""The zone that a user means by an id, a name or `lat,lng`."""

import re
from typing import NamedTuple

import h3
import polars as pl

from ride.errors import InputError
from ride.geometry import great_circle_km
from ride.pipelines.options.declare import suggestion
from ride.pipelines.results.zones import NamedZone
from ride.pipelines.zones.zone_map import ZoneMap

_POINT = re.compile(r"\(?\s*(-?\d+(?:\.\d*)?)\s*,\s*(-?\d+(?:\.\d*)?)\s*\)?")
_FURTHEST_KM = 10


class Found(NamedTuple):
    """A place that was asked for, and its zone."""

    zone: NamedZone
    place: str
    """The place's name."""
    places: int
    """How many places the zone is made of. It is 1 if the zone is just what was asked for."""


def find_zone(zone_map: ZoneMap, text: str) -> Found:
    """The place that `text` means, and the zone of which it is all or part."""
    point = _POINT.fullmatch(text.strip())
    place = _place_at(zone_map, float(point[1]), float(point[2])) if point else _place_named(zone_map, text)
    zone, name = zone_map.places.filter(place=pl.lit(place)).select("zone", "name").row(0)
    members = zone_map.places.filter(zone=pl.lit(zone))
    if zone_map.kind == "tracts":
        # A group of tracts has a row of its own, and its tracts share its centre.
        members = members.unique(["lat", "lng"]) if place == zone else members
    return Found({"zone": zone, "name": zone_map.names[zone]}, name, len(members))


def _place_at(zone_map: ZoneMap, lat: float, lng: float) -> str:
    places = zone_map.places.drop_nulls()
    if places.is_empty():
        raise InputError("These zones have no known centres. Give a zone's id, not coordinates.")
    km = great_circle_km(lat, lng, places["lat"].to_numpy(), places["lng"].to_numpy())
    if abs(lat) > 90 or km.min() > _FURTHEST_KM:
        raise InputError(
            f"{lat:g},{lng:g} is more than {_FURTHEST_KM} km from every zone. Give the latitude first, as in "
            f"{places['lat'][0]:.3f},{places['lng'][0]:.3f}."
        )
    if "shape" in places.columns:
        from ride.data.geo.locator import Locator  # Only these zones need Shapely.

        if place := Locator(places)(pl.Series([{"lat": lat, "lng": lng}]))[0]:
            return str(place)
    cell = None if zone_map.resolution is None else h3.latlng_to_cell(lat, lng, zone_map.resolution)
    return str(cell if cell and cell in places["place"] else places["place"][int(km.argmin())])


def _place_named(zone_map: ZoneMap, text: str) -> str:
    if text.strip() in zone_map.places["place"]:
        return text.strip()
    if zones := [zone for zone, name in zone_map.names.items() if name == text.strip()]:
        return zones[0]
    names = dict(zone_map.places.select("name", "place").rows())
    wanted = _plain(text)
    matches = [name for name in names if _plain(name) == wanted]
    matches = matches or [name for name in names if wanted and not wanted.isdigit() and wanted in _plain(name)]
    if len(matches) == 1:
        return str(names[matches[0]])
    if matches:
        raise InputError(f"{text!r} could be {', '.join(matches[:8])}. Give one zone's whole name, or its id.")
    advice = suggestion(text.title(), names) or " Give an id or a name from zones.parquet, or lat,lng."
    raise InputError(f"There is no zone {text!r}.{advice}")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold().removeprefix("the "))

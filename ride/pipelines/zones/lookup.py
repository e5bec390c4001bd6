"""The zone that a user means by an id, a name or `lat,lng`."""

import re

import h3
import polars as pl

from ride.errors import InputError
from ride.geometry import great_circle_km
from ride.pipelines.options.declare import suggestion
from ride.pipelines.results.zones import NamedZone
from ride.pipelines.zones.zone_map import ZoneMap

_POINT = re.compile(r"\(?\s*(-?\d+(?:\.\d*)?)\s*,\s*(-?\d+(?:\.\d*)?)\s*\)?")
_FURTHEST_KM = 10


def find_zone(zone_map: ZoneMap, text: str) -> NamedZone:
    """The id and the name of the zone that `text` means."""
    point = _POINT.fullmatch(text.strip())
    zone = _zone_at(zone_map, float(point[1]), float(point[2])) if point else _zone_named(zone_map, text)
    return {"zone": zone, "name": zone_map.names[zone]}


def _zone_at(zone_map: ZoneMap, lat: float, lng: float) -> str:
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
        from ride.data.boundaries import Locator  # Only these zones need Shapely.

        if place := Locator(places)(pl.Series([{"lat": lat, "lng": lng}]))[0]:
            return str(places.filter(place=pl.lit(place))["zone"][0])
    cell = None if zone_map.resolution is None else h3.latlng_to_cell(lat, lng, zone_map.resolution)
    return str(dict(places.select("place", "zone").rows()).get(cell) or places["zone"][int(km.argmin())])


def _zone_named(zone_map: ZoneMap, text: str) -> str:
    by_id = dict(zone_map.places.select("place", "zone").rows())
    if text.strip() in by_id:
        return str(by_id[text.strip()])
    names, wanted = dict(zone_map.places.select("name", "zone").rows()), _plain(text)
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

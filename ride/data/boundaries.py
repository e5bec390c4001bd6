"""A user's own zones: the polygons of a GeoJSON, or a table of centres."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import shapely

from ride.data.files.inputs import Input, blaming
from ride.data.files.json_rows import load_json
from ride.data.files.records import Kind, read_records
from ride.data.files.values import ValueReader
from ride.data.sources import squash
from ride.errors import InputError

_ID_NAMES = (
    "zone",
    "zone_id",
    "id",
    "location_id",
    "area_numbe",
    "area_num_1",
    "area_number",
    "community_area",
    "area",
    "geoid",
    "ward",
)
_NAME_NAMES = ("name", "zone_name", "community", "zone", "neighborhood", "neighbourhood")
_TRACT_NAMES = ("census_tract", "geoid", "geoid10", "geoid20")
_CENTRE: dict[str, Kind] = {"lat": "numbers", "lng": "numbers"}
_CENTRE_NAMES = {"lat": ("latitude", "y"), "lng": ("lon", "long", "longitude", "x")}
Agreement = Callable[[list[str]], int]
"""Returns how many of the trips' ends have one of these ids as their area."""


def read_boundaries(path: Path, id_field: str | None, name_field: str | None, agreement: Agreement) -> pl.DataFrame:
    """A GeoJSON's zones, a row each: the id as `place`, `name`, the centre's `lat` and `lng`, and `shape` as WKB.

    Features with one id make one zone. A field that is None is looked for under the usual names. Of
    several ids, the one that the trips use is taken.
    """
    with blaming(path):
        document = load_json(Input(path))
        features = document.get("features") if isinstance(document, dict) else None
        if not (features and isinstance(features, list) and all(isinstance(feature, dict) for feature in features)):
            raise InputError("it is not a GeoJSON FeatureCollection with features. Export the zones as one.")
        properties = [
            {"id": one.get("id")} | (own if isinstance(own := one.get("properties"), dict) else {}) for one in features
        ]
        # A name is the id only where there is nothing else.
        usual = (*_ID_NAMES[1:], *_NAME_NAMES)
        candidates = {name: ids for name in usual if (ids := _field(properties, id_field, (name,)))}
        numbers = [str(number + 1) for number in range(len(features))]
        ids = candidates[_likeliest(candidates, agreement)] if candidates else numbers
        names = _field(properties, name_field, _NAME_NAMES) or ids
        parts: dict[str, list[Any]] = {}
        for number, (zone, feature) in enumerate(zip(ids, features, strict=True)):
            parts.setdefault(zone, []).append(_polygon(feature, number))
    shapes, named = [shapely.union_all(polygons) for polygons in parts.values()], dict(zip(ids, names, strict=True))
    lng, lat = shapely.get_coordinates(shapely.centroid(shapes)).T
    return pl.DataFrame(
        {
            "place": list(parts),
            "name": [named[zone] for zone in parts],
            "lat": lat,
            "lng": lng,
            "shape": list(shapely.to_wkb(shapes)),
        }
    )


def read_centres(path: Path, agreement: Agreement) -> pl.DataFrame:
    """A table's zones, a row each: the id as `place`, `name`, and the centre's `lat` and `lng` in degrees.

    Of several columns that could be the id, the one that the trips use is taken.
    """
    texts = read_records(path, _CENTRE, dict.fromkeys(_ID_NAMES, "texts"), aliases=_CENTRE_NAMES).table
    candidates = {name: _ids(texts[name].drop_nulls()) for name in _ID_NAMES if name in texts}
    key = _likeliest(candidates, agreement) if candidates else "zone"
    aliases = {**_CENTRE_NAMES, "name": _NAME_NAMES[:3] if key == "zone" else _NAME_NAMES[:4]}
    records = read_records(path, {key: "labels", **_CENTRE}, {"name": "labels"}, aliases=aliases)
    records.refuse((pl.col("lat").abs() > 90) | (pl.col("lng").abs() > 180), "lat and lng must be degrees.", "lat")
    # A zone in several pieces may be listed once for each.
    name = pl.col("name" if "name" in records.table.columns else key).first().fill_null(pl.first(key))
    return records.table.group_by(place=key, maintain_order=True).agg(name.alias("name"), pl.mean("lat", "lng"))


def _likeliest(candidates: Mapping[str, list[str]], agreement: Agreement) -> str:
    """The name of the ids that most trips use, or else the first. A bare `id`, often a row number, loses ties."""
    ends = {name: agreement(ids) for name, ids in candidates.items()}
    return max(ends, key=lambda name: (ends[name], ends[name] > 0 and name != "id"))


def _ids(cells: pl.Series) -> list[str]:
    return ValueReader().labels(cells).drop_nulls().to_list()


def read_tracts(path: Path) -> pl.DataFrame:
    """A table's census tracts, a row each: the tract's id as `place`, and its `zone`."""
    records = read_records(
        path, {"tract": "labels", "zone": "labels"}, aliases={"tract": _TRACT_NAMES, "zone": _ID_NAMES[:-2]}
    )
    records.refuse(pl.col("zone").n_unique().over("tract") > 1, "a tract may be in only one zone.", "tract")
    return records.table.select(place="tract", zone="zone").unique(maintain_order=True)


@dataclass(frozen=True)
class Locator:
    """Maps a series of (`lat`, `lng`) structs to the `place` of each point, or to null if it is in none.

    That is the polygon that holds it or, if `places` has no `shape`, the nearest centre within `furthest_degrees`.
    """

    places: pl.DataFrame
    furthest_degrees: float = 0.1

    def __call__(self, points: pl.Series) -> pl.Series:
        spots = points.struct["lng"].to_numpy() + 1j * points.struct["lat"].to_numpy()
        known = np.flatnonzero(np.isfinite(spots))
        distinct, which = np.unique(spots[known], return_inverse=True)
        if "shape" in self.places.columns:
            tree = shapely.STRtree(shapely.points(distinct.real, distinct.imag))
            place, spot = tree.query(shapely.from_wkb(self.places["shape"].to_list()), "intersects")[:, ::-1]
        else:
            lat, lng = self.places["lat"].to_numpy(), self.places["lng"].to_numpy()
            narrowing = np.cos(np.radians(lat.mean()))
            asked = shapely.points(distinct.real * narrowing, distinct.imag)
            spot, place = shapely.STRtree(shapely.points(lng * narrowing, lat)).query_nearest(
                asked, self.furthest_degrees, all_matches=False
            )
        by_spot, rows = np.full(len(distinct), len(self.places)), np.full(len(spots), len(self.places))
        by_spot[spot] = place
        rows[known] = by_spot[which]
        return self.places["place"].extend_constant(None, 1).gather(rows)


def _field(properties: list[dict[str, Any]], named: str | None, usual: tuple[str, ...]) -> list[str] | None:
    keys = {squash(key): key for key in properties[0]}
    for wanted in [named] if named else usual:
        values = [one.get(keys.get(squash(wanted), "")) for one in properties]
        if None not in values and (named or len(set(map(str, values))) > len(values) / 2):
            return [str(value).removesuffix(".0").encode(errors="replace").decode() for value in values]
    if named:
        raise InputError(f"not every feature has the property {named!r}. The first has {', '.join(properties[0])}.")
    return None


def _polygon(feature: dict[str, Any], number: int) -> Any:
    try:
        shape = shapely.make_valid(shapely.geometry.shape(feature["geometry"]))
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, shapely.errors.ShapelyError):
        shape = None
    if shape is None or not shape.area > 0:
        raise InputError(f"feature {number} is not a polygon. For points, use --centres.")
    if not (np.abs(shape.bounds) <= (180, 90, 180, 90)).all():
        raise InputError(f"feature {number} is not in degrees. Export the file in WGS84 (EPSG:4326), longitude first.")
    return shape

"""A user's own zones: polygons, a table of centres, or a table of census tracts."""

from pathlib import Path
from typing import NamedTuple

import polars as pl
import shapely

from ride.data.files.inputs import blaming
from ride.data.files.records import Kind, header_of, read_records
from ride.data.files.values import ValueReader
from ride.data.geo.features import read_features
from ride.data.geo.layer import Layer, MapFile, Properties
from ride.data.geo.zone_ids import ID_NAMES, Agreement, ChosenId, choose_id
from ride.data.sources import squash
from ride.errors import InputError

_NAME_NAMES = ("name", "zone_name", "community", "zone", "neighborhood", "neighbourhood")
_TRACT_NAMES = ("census_tract", "geoid", "geoid10", "geoid20")
_CENTRE: dict[str, Kind] = {"lat": "numbers", "lng": "numbers"}
_CENTRE_NAMES = {"lat": ("latitude", "y"), "lng": ("lon", "long", "longitude", "x")}


class OwnPlaces(NamedTuple):
    """A file's zones."""

    table: pl.DataFrame
    """A row for each: its id as `place`, `name`, its centre's `lat` and `lng`, and any `shape` as WKB."""
    chosen: ChosenId | None = None
    """The property that gave the ids."""
    without_shape: int = 0
    """The features that were left out."""


def read_boundaries(source: MapFile, id_field: str | None, name_field: str | None, agreement: Agreement) -> OwnPlaces:
    """Features with one id make one zone. A field that is None is looked for."""
    layer = read_features(source)
    with blaming(source.path):
        drawn = [row for row, shape in enumerate(layer.shapes) if shape is not None and not shape.is_empty]
        if not drawn:
            raise InputError("it has no features with shapes. Export the zones again.")
        polygons = [_polygon(layer, row) for row in drawn]
        columns = _filled_columns([layer.properties[row] for row in drawn])
        varied = {name: values for name, values in columns.items() if len(set(values)) > len(values) / 2}
        if id_field:
            chosen = ChosenId(_column_named(columns, id_field), False)
        else:
            chosen = choose_id(varied, (*ID_NAMES[1:], *_NAME_NAMES), agreement)  # A name is the id of last resort.
        ids = columns[chosen.name] if chosen.name is not None else [str(row + 1) for row in drawn]
        name_column = _column_named(columns, name_field) if name_field else _name_column(list(varied))
    names = dict(zip(ids, columns[name_column] if name_column else ids, strict=True))
    parts: dict[str, list[object]] = {}
    for zone, polygon in zip(ids, polygons, strict=True):
        parts.setdefault(zone, []).append(polygon)
    shapes = [shapely.union_all(own) for own in parts.values()]
    lng, lat = shapely.get_coordinates(shapely.centroid(shapes)).T
    table = pl.DataFrame(
        {
            "place": list(names),
            "name": list(names.values()),
            "lat": lat,
            "lng": lng,
            "shape": list(shapely.to_wkb(shapes)),
        }
    )
    return OwnPlaces(table, chosen, len(layer.shapes) - len(drawn))


def read_centres(path: Path, id_field: str | None, name_field: str | None, agreement: Agreement) -> OwnPlaces:
    """A zone in several pieces may be listed once for each."""
    taken = {"line", *_CENTRE, *(name for names in _CENTRE_NAMES.values() for name in names)}
    others = [name for name in header_of(path, _CENTRE, _CENTRE_NAMES) if squash(name) and squash(name) not in taken]
    texts = read_records(path, _CENTRE, dict.fromkeys(others, "texts"), aliases=_CENTRE_NAMES).table
    columns = {name: ValueReader().labels(texts[name].drop_nulls()).drop_nulls().to_list() for name in others}
    with blaming(path):
        if id_field:
            chosen = ChosenId(_column_named(columns, id_field), False)
        else:
            chosen = choose_id({name: ids for name, ids in columns.items() if ids}, ID_NAMES, agreement)
        key = chosen.name or "zone"
        name_column = _column_named(columns, name_field) if name_field else _name_column(others)
    aliases = {**_CENTRE_NAMES, "its name": (name_column or key,)}
    records = read_records(path, {key: "labels", **_CENTRE}, {"its name": "labels"}, aliases=aliases)
    records.refuse((pl.col("lat").abs() > 90) | (pl.col("lng").abs() > 180), "lat and lng must be degrees.", "lat")
    name = pl.col("its name").first().fill_null(pl.first(key))
    table = records.table.group_by(place=key, maintain_order=True).agg(name.alias("name"), pl.mean("lat", "lng"))
    return OwnPlaces(table, chosen)


def read_tracts(path: Path) -> pl.DataFrame:
    """A table's census tracts, a row each: the tract's id as `place`, and its `zone`."""
    records = read_records(
        path, {"tract": "labels", "zone": "labels"}, aliases={"tract": _TRACT_NAMES, "zone": ID_NAMES[:-2]}
    )
    records.refuse(pl.col("zone").n_unique().over("tract") > 1, "a tract may be in only one zone.", "tract")
    return records.table.select(place="tract", zone="zone").unique(maintain_order=True)


def _filled_columns(properties: list[Properties]) -> dict[str, list[str]]:
    """The properties that every feature has, as text."""
    columns = {}
    for name in properties[0]:
        values = [one.get(name) for one in properties]
        if all(value is not None and value == value for value in values):
            columns[name] = [str(value).removesuffix(".0").encode(errors="replace").decode() for value in values]
    return columns


def _column_named(columns: dict[str, list[str]], wanted: str) -> str:
    if found := [name for name in (wanted, *columns) if name in columns and squash(name) == squash(wanted)]:
        return found[0]
    raise InputError(f"not every zone has the property {wanted!r}. All have {', '.join(columns) or 'none'}.")


def _name_column(names: list[str]) -> str | None:
    usual = [name for wanted in _NAME_NAMES for name in names if squash(name) == squash(wanted)]
    return next(iter(usual or [name for name in names if "name" in name.lower()]), None)


def _polygon(layer: Layer, row: int) -> object:
    shape = shapely.make_valid(shapely.force_2d(layer.shapes[row]))
    if not shape.area > 0:
        raise InputError(f"{layer.where(row)} is not a polygon. For points, use --centres.")
    return shape

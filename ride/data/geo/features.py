"""The features of any geographic file, in degrees. Its format is told from its content."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
import shapely

from ride.data.files.inputs import Input, blaming, expand
from ride.data.files.json_rows import load_json
from ride.data.files.records import read_records
from ride.data.files.streams import text_chunks
from ride.data.files.tables import open_table
from ride.data.geo.gdal import GEOPACKAGE_MARK, SHAPEFILE_MARK, read_geopackage, read_shapefile
from ride.data.geo.geoparquet import read_geoparquet
from ride.data.geo.graphml import read_graphml
from ride.data.geo.layer import Layer, MapFile, as_shapes
from ride.data.geo.projection import in_degrees
from ride.data.shapefiles import is_shapefile_part, with_its_parts
from ride.data.sources import squash
from ride.errors import InputError

FORMATS = "GeoJSON, a shapefile, a GeoPackage, GeoParquet, or a table with a column of WKT"
_GEOMETRY_NAMES = ("geometry", "wkt", "geom", "thegeom")
_SRID = r"(?i)^SRID=(\d+);\s*"
_HEX_WKB = r"^0[01][0-9A-Fa-f]{30,}$"
_SHAPE = re.compile(rf"(?i)\s*(SRID=\d+;\s*)?(MULTI)?(POLYGON|LINESTRING)[ ZM]*\(|{_HEX_WKB[1:]}")
_MAP_SUFFIXES = (".geojson", ".json", ".gpkg", ".parquet", ".geoparquet", ".graphml", ".csv")


def read_features(source: MapFile) -> Layer:
    """The file's features, in WGS84 with the longitude first."""
    files = [file for path in with_its_parts(source.path) for file in expand(path)]
    with blaming(source.path):
        if any(_is_shapefile(file) for file in files):
            found: Layer | Input = read_shapefile(files, source)
        else:
            file = _only_file(files, source)
            found = _read_by_its_opening(file, source) or file
    layer = found if isinstance(found, Layer) else _read_table(found)
    with blaming(source.path):
        return replace(layer, shapes=in_degrees(layer.shapes, layer.crs, source))


def _is_shapefile(file: Input) -> bool:
    return is_shapefile_part(file.member or file.path.name) or file.opening().startswith(SHAPEFILE_MARK)


def _only_file(files: list[Input], source: MapFile) -> Input:
    """An archive often has a licence or a note beside its map."""
    named = {file.sheet or file.member or file.path.name: file for file in files}
    maps = {name: file for name, file in named.items() if Path(name).suffix.lower() in _MAP_SUFFIXES} or named
    return maps[source.chosen_layer(dict.fromkeys(maps))] if len(maps) > 1 else next(iter(maps.values()))


def _read_by_its_opening(file: Input, source: MapFile) -> Layer | None:
    """None for what can only be a table."""
    if file.sheet:
        return None
    opening = next(file.chunks(len(GEOPACKAGE_MARK)), b"")
    if opening == GEOPACKAGE_MARK:
        return read_geopackage(file, source)
    if opening.startswith(b"PAR1"):
        return read_geoparquet(file)
    text = next(text_chunks(file, 4096)).lstrip()
    if text.startswith(b"<"):
        if source.wanted == "lines" and not re.search(rb"<(kml|osm|OGR|gpx)", text):
            return read_graphml(file)
        raise InputError(f"it is XML of a kind that is not read. Export it as {FORMATS}.")
    is_geojson = text.startswith(b"{") and not _SHAPE.search(text.decode(errors="replace"))
    return _read_geojson(file) if is_geojson else None


def _read_geojson(file: Input) -> Layer:
    """It is not given to GDAL, which would follow an address in its `crs`."""
    document = load_json(file)
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not (isinstance(features, list) and all(isinstance(feature, dict) for feature in features)):
        raise InputError(f"it is not a GeoJSON FeatureCollection with features. Export it as {FORMATS}.")
    shapes = []
    properties = []
    for number, feature in enumerate(features):
        own = feature.get("properties")
        properties.append({"id": feature.get("id")} | (own if isinstance(own, dict) else {}))
        try:
            shapes.append(_shape(feature.get("geometry")))
        except (KeyError, TypeError, ValueError, IndexError, AttributeError, shapely.errors.ShapelyError):
            raise InputError(f"feature {number} has a geometry that is not GeoJSON's. Mend or delete it.") from None
    return Layer(as_shapes(shapes), properties, _named_crs(document.get("crs")))


def _shape(geometry: Any) -> object:
    if not geometry:
        return None
    if "geometries" in geometry:
        return shapely.GeometryCollection([_shape(part) for part in geometry["geometries"]])
    return shapely.geometry.shape({**geometry, "coordinates": _flat(geometry["coordinates"])})


def _flat(coordinates: Any) -> Any:
    """The points without any height or measure."""
    is_nested = coordinates and isinstance(coordinates[0], list)
    return [_flat(part) for part in coordinates] if is_nested else coordinates[:2]


def _named_crs(crs: object) -> str | None:
    """Older GeoJSON may name a projection. One that is only linked to counts as none."""
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if not isinstance(properties, dict):
        return None
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name") or "") or None


def _read_table(file: Input) -> Layer:
    with blaming(file):
        header, geometry = _geometry_column(open_table(file).head)
    others = [name for name in header if squash(name) not in ("", squash(geometry), "line")]
    records = read_records(file, {geometry: "texts"}, dict.fromkeys(others, "texts"), blanks=(geometry,))
    rows = records.table.with_columns(pl.col(pl.String).str.strip_chars().replace("", None))
    written = rows[geometry]
    texts = written.str.replace(_SRID, "")
    is_hex = texts.str.contains(_HEX_WKB).fill_null(False)
    shapes = shapely.from_wkt(texts.set(is_hex, None).to_numpy(), on_invalid="ignore")
    shapes[is_hex.to_numpy()] = shapely.from_wkb(texts.filter(is_hex).to_numpy(), on_invalid="ignore")
    records.refuse(
        pl.lit(pl.Series(shapely.is_missing(shapes)) & texts.is_not_null()),
        f"{geometry} must be WKT, such as LINESTRING (110.31 20.02, 110.32 20.02). Mend or delete them.",
    )
    codes = {*written.str.extract(_SRID).drop_nulls().cast(pl.Int64, strict=False), *shapely.get_srid(shapes).tolist()}
    codes -= {0, -1}
    if len(codes) > 1:
        raise InputError(f"Cannot read {file}: its rows are in several projections. Export them all in one.")
    crs = f"EPSG:{codes.pop()}" if codes else None
    return Layer(shapes, rows.drop(geometry, "line").to_dicts(), crs, rows["line"].to_list())


def _geometry_column(head: list[list[str]]) -> tuple[list[str], str]:
    """The header, and the name in it of the column that holds shapes."""
    for number, header in enumerate(head):
        by_name = [name for name in header if squash(name) in _GEOMETRY_NAMES]
        below = (zip(header, row, strict=True) for row in head[number + 1 : number + 4] if len(row) == len(header))
        by_content = [name for cells in below for name, cell in cells if squash(name) and _SHAPE.match(cell)]
        if names := [name for name in by_content if name in by_name] or by_content or by_name:
            return header, names[0]
    raise InputError(f"it has no column geometry, and none of shapes. Give {FORMATS}.")

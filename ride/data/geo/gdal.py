"""Shapefiles and GeoPackages, read by GDAL.

GDAL can follow addresses and open other files. So it is shown only a copy, under a name of our own and in a folder
that holds nothing else, of a file whose first bytes are those of one of these two formats.
"""

import re
import sqlite3
import warnings
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import shapely

from ride.data.files.inputs import CUT_OFF_FIX, Input
from ride.data.geo.layer import Layer, MapFile, Wanted
from ride.errors import InputError

SHAPEFILE_MARK = b"\0\0\x27\x0a"
GEOPACKAGE_MARK = b"SQLite format 3\0"
_SHAPE_TYPES: dict[int, Wanted] = {3: "lines", 5: "polygons"}
"""By the last digit of a shapefile's type. Its tens tell of heights and measures."""
_HEADER_BYTES = 100
_CHUNK_BYTES = 1 << 22


def read_shapefile(files: list[Input], source: MapFile) -> Layer:
    """The chosen layer among the shapefiles whose parts are these files."""
    parts: dict[str, dict[str, Input]] = {}
    for file in files:
        path = PurePosixPath(file.member or file.path.as_posix())
        parts.setdefault(str(path.with_suffix("")), {})[path.suffix.lower()] = file
    whole = {name: own for name, own in parts.items() if ".shp" in own}
    stems = [PurePosixPath(name).name for name in whole]
    layers = dict(zip(stems if len(set(stems)) == len(stems) else whole, whole.values(), strict=True))
    headers = {name: next(own[".shp"].chunks(_HEADER_BYTES), b"") for name, own in layers.items()}
    if not layers or not all(header.startswith(SHAPEFILE_MARK) and header[32:] for header in headers.values()):
        raise InputError(f"it has no sound .shp file. Name that part of the shapefile, or its zip. {CUT_OFF_FIX}.")
    holds = {name: _SHAPE_TYPES[header[32] % 10] for name, header in headers.items() if header[32] % 10 in _SHAPE_TYPES}
    name = source.chosen_layer(holds)
    own = layers[name]
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in own]:
        raise InputError(f"a shapefile is several files, and {name}{missing[0]} is missing. Put it beside the .shp.")
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for suffix in own.keys() & {".shp", ".shx", ".dbf", ".cpg"}:
            _copy(own[suffix], Path(folder, f"layer{suffix}"))
        is_utf8 = ".cpg" not in own and _has_utf8_records(Path(folder, "layer.dbf"))
        layer = _read(Path(folder, "layer.shp"), None, "UTF-8" if is_utf8 else None)
    crs = own[".prj"].whole().decode(errors="replace").strip("\ufeff \r\n") if ".prj" in own else None
    return Layer(layer.shapes, layer.properties, crs)


def read_geopackage(file: Input, source: MapFile) -> Layer:
    """The chosen layer of a GeoPackage."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "layers.gpkg")
        _copy(file, copy)
        return _read(copy, source.chosen_layer(_layers_of(copy)), None)


def _copy(file: Input, path: Path) -> None:
    with path.open("wb") as copy:
        copy.writelines(file.chunks(_CHUNK_BYTES))


def _has_utf8_records(dbf: Path) -> bool:
    """With no .cpg, GDAL takes the text for Latin-1, though many publishers write UTF-8."""
    content = dbf.read_bytes()
    try:
        content[int.from_bytes(content[8:10], "little") :].decode()
    except UnicodeDecodeError:
        return False
    return True


def _layers_of(geopackage: Path) -> dict[str, Wanted | None]:
    """Its plain tables of shapes. A view or a virtual table can stand for another file, and is never offered."""
    try:
        with closing(sqlite3.connect(geopackage)) as database:
            tables = dict(database.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table'").fetchall())
            _refuse_virtual(tables.values())
            if "gpkg_geometry_columns" not in tables:
                raise InputError("it is a database, but no GeoPackage with shapes. Export the layer as one.")
            layers = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns").fetchall()
    except sqlite3.DatabaseError as error:
        raise InputError(f"the GeoPackage is cut off or damaged. {CUT_OFF_FIX}.") from error
    return {name: _kind(str(kind).upper()) for name, kind in layers if name in tables and "POINT" not in str(kind)}


def _refuse_virtual(statements: Iterable[str | None]) -> None:
    for statement in statements:
        if not statement:
            continue
        is_index = re.fullmatch(r'(?i)CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\s*\([\w\s,]*\)', statement)
        if not (is_index or re.match(r"(?i)CREATE TABLE\b", statement)):
            raise InputError("it has a table that may stand for another file, which is not opened. Export it again.")


def _kind(geometry_type: str) -> Wanted | None:
    if "POLYGON" in geometry_type or "SURFACE" in geometry_type:
        return "polygons"
    return "lines" if "STRING" in geometry_type or "CURVE" in geometry_type else None


def _read(path: Path, layer: str | None, encoding: str | None) -> Layer:
    import pyogrio  # It is slow to load.

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They tell of heights that are dropped, and rings that are turned.
            meta, _, geometry, columns = pyogrio.raw.read(path, layer, encoding, force_2d=True, datetime_as_string=True)
    except (RuntimeError, UnicodeError, LookupError) as error:
        reason = str(error).replace(str(path.parent), "")
        raise InputError(f"GDAL cannot read it ({reason}). {CUT_OFF_FIX}, or export it as GeoJSON.") from error
    rows = zip(*(column.tolist() for column in columns), strict=True)
    properties = [dict(zip(meta["fields"], row, strict=True)) for row in rows] or [{} for _ in geometry]
    is_undefined = "undefined" in (meta["crs"] or "")[:40].lower()
    return Layer(shapely.from_wkb(geometry, on_invalid="fix"), properties, None if is_undefined else meta["crs"])

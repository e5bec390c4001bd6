"""GeoParquet, as GeoPandas, DuckDB and Overture write it."""

import json
from typing import Any

import pyarrow as pa
import pyarrow.parquet
import shapely

from ride.data.files.inputs import CUT_OFF_FIX, Input
from ride.data.geo.layer import Layer, Shapes, as_shapes
from ride.errors import InputError

_NATIVE_TYPES = {name.lower(): name for name in ("LineString", "Polygon", "MultiLineString", "MultiPolygon")}


def read_geoparquet(file: Input) -> Layer | None:
    """Its features. None for Parquet that has no column of binary shapes, which may still have one of WKT."""
    try:
        with file.seekable() as stream:
            parquet = pa.parquet.ParquetFile(stream)
            name, column = _geometry_column(parquet)
            if name is None:
                return None
            table = parquet.read()
        shapes = _shapes(table[name].to_pylist(), column.get("encoding", "WKB"))
    except (pa.ArrowInvalid, OSError) as error:
        raise InputError(f"its Parquet data is cut off or damaged. {CUT_OFF_FIX}.") from error
    except (pa.ArrowException, ValueError, KeyError, TypeError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"its shapes are not those of GeoParquet ({error}). Export them as WKB.") from error
    crs = column.get("crs")
    properties = table.drop_columns([name]).to_pylist() if table.num_columns > 1 else [{} for _ in shapes]
    return Layer(shapes, properties, json.dumps(crs) if isinstance(crs, dict) else crs or None)


def _geometry_column(parquet: pa.parquet.ParquetFile) -> tuple[str | None, dict[str, Any]]:
    """Its name, and what the file says of it."""
    schema = parquet.schema_arrow
    if described := (schema.metadata or {}).get(b"geo"):
        geo = json.loads(described)
        return geo["primary_column"], geo["columns"][geo["primary_column"]]
    for column in parquet.schema:
        logical = json.loads(column.logical_type.to_json())
        is_plain_wkb = logical["Type"] == "None" and column.physical_type == "BYTE_ARRAY" and "geom" in column.name
        if logical["Type"] in ("Geometry", "Geography") or is_plain_wkb:
            return column.name, logical
    return None, {}


def _shapes(cells: list[Any], encoding: str) -> Shapes:
    if encoding.upper() == "WKB":
        return as_shapes(shapely.from_wkb(cells, on_invalid="fix"))
    kind = _NATIVE_TYPES[encoding]
    return as_shapes([cell and shapely.geometry.shape({"type": kind, "coordinates": _points(cell)}) for cell in cells])


def _points(nested: Any) -> Any:
    return (nested["x"], nested["y"]) if isinstance(nested, dict) else [_points(part) for part in nested]

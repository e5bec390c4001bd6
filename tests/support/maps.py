"""The same features in each geographic format."""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet
import pyogrio.raw
import pyproj
import shapely

FEET = "EPSG:2263"
FORMS = ["geojson", "named.geojson", "shp", "folder", "zip", "gpkg", "parquet", "ewkt.csv", "hex.csv"]


def projected(shapes, crs):
    transformer = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return shapely.transform(shapes, lambda points: np.column_stack(transformer.transform(*points.T)))


def by_gdal(path, shapes, columns, crs, layer=None):
    values = [np.array(column, dtype=object if isinstance(column[0], str) else None) for column in columns.values()]
    kind = shapes[0].geom_type
    pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), layer=layer, geometry_type=kind, crs=crs)
    return path


def map_file(form, shapes, columns, crs=FEET):
    """`shapes` are in degrees. Every form but plain GeoJSON holds them in `crs`."""
    shapes = np.array(shapes) if form == "geojson" else projected(np.array(shapes), crs)
    table = pl.DataFrame(columns, strict=False)
    path = f"map.{form}"
    if form.endswith("geojson"):
        features = [
            {"type": "Feature", "properties": row, "geometry": shapely.geometry.mapping(shape)}
            for row, shape in zip(table.to_dicts(), shapes, strict=True)
        ]
        named = {} if form == "geojson" else {"crs": {"type": "name", "properties": {"name": crs}}}
        Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features, **named}))
    elif form in ("shp", "gpkg"):
        by_gdal(path, shapes, columns, crs)
    elif form in ("folder", "zip"):
        Path("map.folder").mkdir()
        by_gdal("map.folder/layer.shp", shapes, columns, crs)
        Path("map.folder/README.txt").write_text("A licence.")
        shutil.make_archive("map", "zip", "map.folder")
    elif form == "parquet":
        column = {"encoding": "WKB", "crs": pyproj.CRS(crs).to_json_dict()}
        geo = json.dumps({"primary_column": "outline", "columns": {"outline": column}})
        arrow = table.with_columns(outline=pl.Series(shapely.to_wkb(shapes).tolist())).to_arrow()
        pyarrow.parquet.write_table(arrow.replace_schema_metadata({"geo": geo}), path)
    elif form == "hex.csv":
        texts = shapely.to_wkb(shapely.set_srid(shapes, int(crs[5:])), hex=True, include_srid=True)
        table.with_columns(outline=pl.Series(texts.tolist())).write_csv(path)
    else:
        srid = f"SRID={crs[5:]};" if form == "ewkt.csv" else ""
        table.with_columns(outline=pl.Series([srid + shape.wkt for shape in shapes])).write_csv(path)
    return path

"""`--boundaries`, in every format and projection, and the property that is taken for the id."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import shapely

import ride
from support.maps import FEET, FORMS, by_gdal, map_file, projected
from support.samples import MONDAY

IDS = [3, 1, 4, 2]
"""Zone `n` is a square whose centre lies `n` hundredths of a degree east of -74."""
SQUARES = [shapely.box(-74.005 + n / 100, 40.7, -73.995 + n / 100, 40.71) for n in IDS]
COLUMNS = {"OBJECTID": [1, 2, 3, 4], "CODE": IDS, "AREA_NAME": [f"Plaça {n}" for n in IDS]}
RIGHT = {str(n): (f"Plaça {n}", 40.705, round(-74 + n / 100, 6)) for n in IDS}


def trips(**more):
    areas = {"origin_area": ["1", "2", "3", "4"], "destination_area": ["2", "3", "4", "1"]}
    return pl.DataFrame({"start": MONDAY.replace(hour=8), "seconds": 600, "fare": 10, **areas, **more})


@pytest.fixture
def areas(cli):
    ride.ingest(trips())


def zones():
    return {zone: tuple(rest) for zone, *rest in ride.table("zones").select("zone", "name", "lat", "lng").rows()}


def refusal(cli, *words):
    return " ".join(cli.refusal("zones", "--boundaries", *words).split())


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_zones_even_once_the_file_has_gone(areas, form):
    ride.zones(boundaries=map_file(form, SQUARES, COLUMNS))
    assert zones() == RIGHT
    for path in Path().glob("map.*"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    ride.ingest(trips(km=3))
    ride.fit(window="mon 08-09")
    assert zones() == RIGHT


@pytest.mark.parametrize("form", ["shp", "wkt.csv"])
def test_a_projection_that_is_not_declared_is_asked_for(cli, areas, form):
    path = map_file(form, SQUARES, COLUMNS)
    for part in ("map.prj", "map.cpg"):
        Path(part).unlink(missing_ok=True)
    assert "--crs EPSG:" in refusal(cli, path)
    assert "is not known" in refusal(cli, path, "--crs", "feet")
    ride.zones(boundaries=path, crs=FEET)
    assert zones() == RIGHT


def test_several_layers_are_listed(cli, areas):
    by_gdal("map.gpkg", projected(SQUARES, FEET), COLUMNS, FEET, "districts")
    by_gdal("map.gpkg", SQUARES[:1], {"name": ["Park"]}, "EPSG:4326", "parks")
    assert "districts, parks. Choose with --layer" in refusal(cli, "map.gpkg")
    ride.zones(boundaries="map.gpkg", layer="districts")
    assert zones() == RIGHT


def test_a_change_to_any_part_of_a_shapefile_is_seen_and_a_missing_part_is_named(cli, areas):
    ride.zones(boundaries=map_file("shp", SQUARES, COLUMNS))
    Path("map.dbf").write_bytes(Path("map.dbf").read_bytes().replace(b"Pla", b"Pra"))
    assert not ride.zones(boundaries="map.shp")["up_to_date"]
    Path("map.shx").unlink()
    assert "map.shx is missing" in refusal(cli, "map.shp")


def test_no_file_can_send_the_reader_to_another(cli, areas):
    other = Path(map_file("geojson", SQUARES, COLUMNS)).resolve()
    pointer = f'<OGRVRTDataSource><OGRVRTLayer name="map"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    for name in ("pointer.vrt", "pointer.gpkg", "pointer.shp"):
        Path(name).write_text(f"{pointer}</OGRVRTDataSource>")
        assert "Cannot read" in refusal(cli, name)
    with closing(sqlite3.connect(map_file("gpkg", SQUARES, COLUMNS))) as database:
        database.execute("PRAGMA writable_schema = ON")
        statement = f"CREATE VIRTUAL TABLE away USING VirtualOGR('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'away', 'away', 0, ?)", [statement])
        database.commit()
    assert "is not opened" in refusal(cli, "map.gpkg")
    assert "is not opened" in refusal(cli, other, "--crs", f"+init={other}:1")


def test_an_id_that_cannot_be_told_is_asked_for(cli, areas):
    assert "--id-field" in refusal(cli, map_file("geojson", SQUARES, {"OBJECTID": [1, 2, 3, 4], "KEY": list("abcd")}))
    assert "--id-field" in refusal(cli, map_file("geojson", SQUARES, {"ORIG_FID": [1, 2, 3, 4]}))
    assert "ward and CODE" in refusal(cli, map_file("geojson", SQUARES, {**COLUMNS, "ward": [4, 3, 2, 1]}))
    path = map_file("geojson", SQUARES, {**COLUMNS, "RANK": [4, 3, 2, 1]})
    assert "CODE and RANK" in refusal(cli, path)
    ride.zones(boundaries=path, id_field="code")
    assert zones() == RIGHT


def test_ids_that_only_look_like_the_trips_areas_give_way_to_coordinates(cli):
    places = {"origin_lng": [-73.99, -73.98, -73.97, -73.96], "destination_lng": [-73.98, -73.97, -73.96, -73.99]}
    ride.ingest(trips(origin_lat=40.705, destination_lat=40.705, **places))
    assert not ride.zones(boundaries=map_file("geojson", SQUARES, {"ward": [1, 2, 3, 4]}))["by_id"]
    assert ride.zones(boundaries=map_file("geojson", SQUARES, {"ward": IDS}))["by_id"]


def test_a_feature_with_no_shape_is_counted_and_a_long_outline_is_read(cli, areas):
    document = json.loads(Path(map_file("geojson", SQUARES, COLUMNS)).read_text())
    document["features"].insert(0, {"type": "Feature", "properties": {"CODE": 9}, "geometry": None})
    Path("map.geojson").write_text(json.dumps(document))
    assert "1 feature with no shape" in " ".join(cli.text("zones", "--boundaries", "map.geojson").split())
    ride.zones(boundaries=map_file("ewkt.csv", shapely.segmentize(np.array(SQUARES), 5e-6), COLUMNS))
    assert zones() == RIGHT


def test_centres_are_matched_by_an_id_of_any_name(areas):
    centres = {"lat": 40.705, "lon": [-74 + n / 100 for n in IDS]}
    pl.DataFrame({**COLUMNS, **centres}).write_csv("centres.csv")
    ride.zones(centres="centres.csv")
    assert zones() == RIGHT


def test_new_yorks_zones_are_the_same_as_geojson_and_as_a_zipped_shapefile_in_feet(cli, real_data):
    source = real_data / "nyc/taxi_zones.geojson"
    features = json.loads(source.read_text())["features"]
    columns = {name[:10]: [one["properties"][name] for one in features] for name in features[0]["properties"]}
    shapes = [shapely.multipolygons(shapely.get_parts(shapely.geometry.shape(one["geometry"]))) for one in features]
    ride.ingest(real_data / "nyc/green_tripdata_2023-01.parquet")
    ride.zones(boundaries=source)
    expected = ride.table("zones")
    ride.zones(boundaries=map_file("zip", shapes, columns))
    assert ride.table("zones").equals(expected)

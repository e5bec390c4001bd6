"""A batch of a source's raw cells, converted to the trip table."""

import polars as pl

from ride.data.coordinates import gcj02_to_wgs84
from ride.data.files.values import ValueReader
from ride.data.schema import ENDS, KM_PER_MILE, TRIPS
from ride.data.sources import Source

_HAIKOU_POOLED = 4
_POINT = r"(?<lng>-?\d+\.\d+)[,\s]+(?<lat>-?\d+\.\d+)"


def needed_columns(columns: dict[str, int]) -> dict[str, int]:
    """The fields to read and their positions: `columns`, less any fallback for a field that the file also has."""
    spare = {f"{end}_point" for end in ENDS if {f"{end}_lat", f"{end}_lng"} <= columns.keys()}
    if "total" not in columns or any(name.startswith("fee_") for name in columns):
        spare |= {"total", "tip"}
    if "seconds" in columns:
        spare.add("end")
    return {name: position for name, position in columns.items() if name not in spare}


def to_trips(cells: pl.DataFrame, source: Source, reader: ValueReader) -> pl.DataFrame:
    """The trip table for these cells, with one trip for each row. `start` is null where it cannot be read."""
    start = _read(cells["start"], source, reader).alias("start")
    others = cells.drop("start")
    if start.has_nulls():  # Such a row is rejected whole, so its other cells are not counted as unreadable.
        others = others.select(pl.when(start.is_not_null()).then(pl.col(name)) for name in others.columns)
    values = pl.DataFrame([start, *(_read(column, source, reader).alias(column.name) for column in others)])
    derived = _derivations(set(values.columns))
    values = values.with_columns(**derived)
    absent = {name: pl.lit(None, dtype) for name, dtype in TRIPS.items() if name not in values.columns}
    trips = values.with_columns(**absent).select(TRIPS.names())
    return trips.with_columns(column for end in ENDS for column in _place(trips, end, source.datum, reader))


def _read(cells: pl.Series, source: Source, reader: ValueReader) -> pl.Series:
    if cells.name in ("start", "end"):
        return reader.times(cells, source.time_zone or "UTC")
    if cells.name.endswith(("_id", "_area", "_tract")):
        return reader.labels(cells)
    if cells.name.endswith("_point"):
        point = cells.cast(pl.String).str.extract_groups(_POINT).cast(pl.Struct({"lng": pl.Float64, "lat": pl.Float64}))
        reader.counted(cells, point.struct["lat"])
        return point
    return reader.flags(cells) if cells.name == "shared" else reader.numbers(cells)


def _derivations(fields: set[str]) -> dict[str, pl.Expr]:
    rules = [
        ("seconds", {"end"}, (pl.col("end") - pl.col("start")).dt.total_seconds().cast(pl.Float64)),
        ("seconds", {"minutes"}, pl.col("minutes") * 60),
        ("seconds", {"hours"}, pl.col("hours") * 3600),
        ("km", {"miles"}, pl.col("miles") * KM_PER_MILE),
        ("km", {"metres"}, pl.col("metres") / 1000),
        ("shared", {"combo_type"}, pl.col("combo_type") == _HAIKOU_POOLED),
        ("fees", {"total", "fare", "tip"}, (pl.col("total") - pl.col("fare") - pl.col("tip").fill_null(0)).round(6)),
    ]
    for end in ENDS:
        rules += [(f"{end}_{axis}", {f"{end}_point"}, pl.col(f"{end}_point").struct[axis]) for axis in ("lat", "lng")]
    if charges := sorted(name for name in fields if name.startswith("fee_")):
        known = pl.any_horizontal(pl.col(charges).is_not_null())
        rules.append(("fees", set(), pl.when(known).then(pl.sum_horizontal(charges))))
    return {name: rule for name, needs, rule in rules if needs <= fields and name not in fields}


def _place(trips: pl.DataFrame, end: str, datum: str, reader: ValueReader) -> list[pl.Series]:
    """One end's latitude and longitude in WGS84, both null if either is invalid. Meters with no GPS fix write 0, 0."""
    lat, lng = trips[f"{end}_lat"], trips[f"{end}_lng"]
    on_earth = ((lat.abs() <= 90) & (lng.abs() <= 180) & ((lat != 0) | (lng != 0))).fill_null(False)
    lat, lng = (reader.counted(axis, axis.set(~on_earth, None)) for axis in (lat, lng))
    if datum == "wgs84":
        return [lat, lng]
    converted = gcj02_to_wgs84(lat.to_numpy(), lng.to_numpy())
    return [pl.Series(axis.name, values, nan_to_null=True) for axis, values in zip((lat, lng), converted, strict=True)]

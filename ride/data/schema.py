"""The trip table and the table of rejects, each declared once."""

import polars as pl

TRIP_COLUMNS: dict[str, tuple[pl.DataType, str]] = {
    "trip_id": (pl.String(), "The file's id for the trip. Null where it has none."),
    "driver_id": (pl.String(), "The file's id for the driver or taxi. Null where it has none."),
    "start": (pl.Datetime("us"), "Local wall-clock time, with no zone. Never null."),
    "seconds": (pl.Float64(), "Duration."),
    "km": (pl.Float64(), "Distance driven."),
    "fare": (pl.Float64(), "The base fare, in the file's currency."),
    "fees": (pl.Float64(), "Other charges to the rider, without the tip. The price paid is `fare + fees`."),
    "origin_area": (pl.String(), "The publisher's zone id at the pickup, such as `8`."),
    "destination_area": (pl.String(), "The publisher's zone id at the drop-off."),
    "origin_lat": (pl.Float64(), "Pickup latitude, WGS84."),
    "origin_lng": (pl.Float64(), "Pickup longitude, WGS84."),
    "destination_lat": (pl.Float64(), "Drop-off latitude, WGS84."),
    "destination_lng": (pl.Float64(), "Drop-off longitude, WGS84."),
    "shared": (pl.Boolean(), "The rider agreed to pool."),
    "origin_tract": (pl.String(), "The census tract at the pickup."),
    "destination_tract": (pl.String(), "The census tract at the drop-off."),
    "driver_pay": (pl.Float64(), "What the driver was paid for the trip, without the tip."),
    "wait": (pl.Float64(), "Seconds from the request to the pickup."),
}
TRIPS = pl.Schema({name: dtype for name, (dtype, _) in TRIP_COLUMNS.items()})
REJECTS = pl.Schema({"file": pl.String(), "line": pl.Int64(), "reason": pl.String(), "raw": pl.String()})
ENDS = ("origin", "destination")
KM_PER_MILE = 1.609344

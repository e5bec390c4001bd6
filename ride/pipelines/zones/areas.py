"""The areas that the trips name: where they lie, and how many trips end in each."""

import polars as pl

from ride.data.cities import City
from ride.data.schema import ENDS


def count_ends(trips: pl.LazyFrame, places: list[pl.Expr]) -> pl.DataFrame:
    """The `ends` of trips in each `place`, which `places` gives for the origin and for the destination."""
    counts = pl.concat(trips.group_by(place=place).len("ends") for place in places)
    return counts.drop_nulls().group_by("place").agg(pl.col("ends").cast(pl.Int64).sum()).sort("place").collect()


def areas_of(trips: pl.LazyFrame, city: City) -> pl.DataFrame:
    """Where the city's areas are not known, each lies at the mean of the coordinates that trips give it, if any."""
    if city.areas and not city.water_parts_areas:
        return city.areas().select(pl.col("zone").alias("place"), "name", "lat", "lng")
    return where_trips_end(trips, city)


def with_known_names(places: pl.DataFrame, city: City) -> pl.DataFrame:
    """The places, with the publisher's name and centre for each that is one of its areas."""
    if not city.areas:
        return places
    known = places.join(city.areas(), left_on="place", right_on="zone", how="left", maintain_order="left")
    return places.with_columns(
        known[f"{column}_right"].fill_null(known[column]).alias(column) for column in ("name", "lat", "lng")
    )


def where_trips_end(trips: pl.LazyFrame, city: City) -> pl.DataFrame:
    """Each area as a `place`, at the mean `lat` and `lng` of its trips' ends."""
    ends = pl.concat(trips.select(place=f"{end}_area", lat=f"{end}_lat", lng=f"{end}_lng") for end in ENDS)
    known = ends.filter(~pl.col("place").is_in(list(city.unknown_areas)))
    areas = known.group_by("place").agg(pl.mean("lat", "lng").round(5)).with_columns(name="place").collect()
    return areas.sort(pl.col("place").cast(pl.Int64, strict=False), "place", nulls_last=True)

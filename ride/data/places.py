"""A trip's ends as they are stored: coordinates in WGS84 and in the right order, and areas by their own ids."""

import re
from typing import cast

import polars as pl

from ride.data.cities import City
from ride.data.coordinates import gcj02_to_wgs84
from ride.data.files.values import ValueReader
from ride.data.sources import Source, squash

_ID_DIGITS = 3


def coordinates(lat: pl.Series, lng: pl.Series, source: Source, reader: ValueReader) -> list[pl.Series]:
    """Latitudes and longitudes in WGS84, both null if either is invalid. Meters with no GPS fix write 0, 0.

    A point that is in the city only with the two exchanged has them exchanged, and is counted in `reader.mended`.
    """
    if lat.null_count() == len(lat) == lng.null_count():
        return [lat, lng]
    if (bounds := source.facts.bounds) and (swapped := bounds.swapped(lat, lng)).any():
        reader.mended["swapped"] += int(swapped.sum())
        lat, lng = lat.zip_with(~swapped, lng), lng.zip_with(~swapped, lat)
    on_earth = ((lat.abs() <= 90) & (lng.abs() <= 180) & ((lat != 0) | (lng != 0))).fill_null(False)
    if not on_earth.all():
        lat, lng = (reader.counted(axis, axis.set(~on_earth, None)) for axis in (lat, lng))
    if source.datum == "wgs84":
        return [lat, lng]
    converted = gcj02_to_wgs84(lat.to_numpy(), lng.to_numpy())
    return [pl.Series(axis.name, values, nan_to_null=True) for axis, values in zip((lat, lng), converted, strict=True)]


def area_ids(labels: pl.Series, city: City) -> pl.Series:
    """The labels as the publisher's own ids, where it numbers its areas: `08`, `Area 8` and its name all give `8`.

    Any other label is kept. So are all those of another city, where 02134 and 2134 may be different places.
    """
    if not city.numbers_areas:
        return labels
    # Short labels that all begin with 1 to 9 are the ids already, and that is quick to see.
    longest = cast(int | None, labels.str.len_bytes().max())
    if longest is None or (longest <= _ID_DIGITS and str(labels.min()) >= "1" and str(labels.max())[0] <= "9"):
        return labels
    names = city.areas().select("name", "zone").rows() if city.areas else []
    by_name = {squash(name): zone for name, zone in names}
    return labels.replace({label: _area_id(label, by_name) for label in labels.unique().drop_nulls()})


def _area_id(label: str, by_name: dict[str, str]) -> str:
    words = re.sub(r"^the(?=.)", "", squash(re.sub(r"\d", "", label)))
    numbers = re.findall(r"[0-9]+", label)
    if not numbers:
        return by_name.get(words, label)
    number = numbers[0].lstrip("0") or "0"
    agrees = words in ("", "area", "communityarea", "ca", "zone") or by_name.get(words) == number
    return number if len(numbers) == 1 and agrees and not label.startswith("-") else label

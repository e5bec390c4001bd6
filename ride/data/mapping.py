"""A user's description of a trip file's layout: which column is which, and its units, time zone, datum and city."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from ride.data.files.batch import Row
from ride.data.files.inputs import UnrecognisedError
from ride.data.schema import TRIPS
from ride.data.sources import OTHER, Layout, Source, squash
from ride.errors import InputError

_FIELDS = (*TRIPS.names(), "end", "minutes", "hours", "miles", "metres")
_SAME_COLUMN = ({"seconds", "minutes", "hours", "end"}, {"km", "miles", "metres"})


@dataclass(frozen=True)
class Mapped:
    """What `--map` and the options that go with it say of a file."""

    names: dict[str, str]
    """The file's name for each field."""
    overrides: dict[str, Any]
    """Attributes of `Source` that the user has set."""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Mapped":
        """The mapping in a command's options. A malformed `--map` or an unknown time zone raises `InputError`."""
        units = {"seconds": options["duration_unit"] or "seconds", "km": options["distance_unit"] or "km"}
        names = {units.get(field, field): name for field, name in map(_parse, options["map"] or ())}
        try:
            pl.Series([0], dtype=pl.Datetime("us", "UTC")).dt.convert_time_zone(options["timezone"] or "UTC")
        except pl.exceptions.PolarsError:
            raise InputError(
                f"--timezone {options['timezone']!r} is unknown. Give a name such as America/Chicago."
            ) from None
        overrides = {"datum": options["datum"], "time_zone": options["timezone"], "city": options["city"]}
        return cls(names, {name: value for name, value in overrides.items() if value})

    def layout(self, header: Row, recognised: Layout | None) -> Layout | None:
        """The layout under this header: `recognised`, if any, with the mapped columns put in.

        None if the header lacks a mapped column, or if nothing is mapped and nothing was recognised.
        """
        names = [squash(name) for name in header]
        if not self.names or any(squash(name) not in names for name in self.names.values()):
            return None if self.names else recognised
        own = {field: names.index(field.replace("_", "")) for field in TRIPS if field.replace("_", "") in names}
        columns = recognised.columns if recognised else own
        displaced = {field for same in _SAME_COLUMN if same & self.names.keys() for field in same}
        columns = {field: at for field, at in columns.items() if field not in displaced}
        columns |= {field: names.index(squash(name)) for field, name in self.names.items()}
        if "start" not in columns:
            raise InputError("no column is the trip's start. Add --map start=NAME.")
        return Layout(recognised.source if recognised else OTHER, columns)

    def applied_to(self, source: Source) -> Source:
        """`source` with the user's datum, time zone and city, where they were given."""
        return replace(source, **self.overrides)

    def refuse_unmatched(self, head: list[Row]) -> None:
        """If columns are mapped, raise `UnrecognisedError` naming those missing. Call it when no header matched."""
        if self.names:
            header = max(head[:5], key=len)
            absent = [name for name in self.names.values() if squash(name) not in map(squash, header)]
            raise UnrecognisedError(
                f"it has no column {', '.join(map(repr, absent))}. Give --map one of {', '.join(header[:40])}."
            )


def _parse(text: str) -> tuple[str, str]:
    column, equals, name = (part.strip() for part in text.partition("="))
    if equals and column not in _FIELDS and name in _FIELDS:
        return name, column
    if not (name and column in _FIELDS):
        raise InputError(
            f"--map {text!r} must be COLUMN=NAME, where NAME is in the file and COLUMN is one of {', '.join(_FIELDS)}."
        )
    return column, name

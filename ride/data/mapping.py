"""A user's description of a trip file's layout: which column is which, and its units, time zone, datum and city."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ride.data.convert import is_charge
from ride.data.files.batch import Row
from ride.data.files.clocks import known_time_zone
from ride.data.files.inputs import UnrecognisedError
from ride.data.layouts import Layout, locate, with_a_start
from ride.data.schema import TRIPS
from ride.data.sources import OTHER, Source, field_of, squash
from ride.errors import InputError

_DERIVED_FROM = (
    "end",
    "requested",
    "time_of_day",
    "minutes",
    "hours",
    "wait_minutes",
    "miles",
    "metres",
    "total",
    "tip",
)
_FIELDS = (*TRIPS.names(), *_DERIVED_FROM)
_WAITS = {"wait", "wait_minutes", "requested"}
_DURATIONS = {"seconds", "minutes", "hours"}
_DISTANCES = {"km", "miles", "metres"}
_DISPLACES = {
    **dict.fromkeys([*_DURATIONS, "end"], _DURATIONS),
    **dict.fromkeys(_DISTANCES, _DISTANCES),
    **dict.fromkeys(_WAITS, _WAITS - {"requested"}),
    "fees": {"total"},
    "time_of_day": {"end", "requested"},  # Those are then bare dates too.
}
"""The recognised fields that must give way to each mapped one, for it to take effect."""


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
        overrides = {
            "datum": options["datum"],
            "time_zone": known_time_zone(options["timezone"]),
            "city": options["city"],
        }
        return cls(names, {name: value for name, value in overrides.items() if value})

    def layout(self, header: Row, recognised: Layout | None) -> Layout | None:
        """The layout under this header: `recognised`, if any, with the mapped columns put in.

        None if the header lacks a mapped column, or if nothing is mapped and nothing was recognised.
        """
        names = [squash(name) for name in header]
        if not self.names or any(squash(name) not in names for name in self.names.values()):
            return None if self.names else recognised
        # Such a file is mapped whole as any other table is, and its workspace may already hold others read that way.
        if recognised and recognised.by_place and recognised.source.marks and "start" in self.names:
            recognised = None
        columns = recognised.columns if recognised else locate(OTHER.fields, names)
        displaced = {*self.names, *(field for mapped in self.names for field in _DISPLACES.get(mapped, ()))}
        if "fees" in self.names or ("total" in self.names and "fare" in {*columns, *self.names}):
            displaced |= set(filter(is_charge, columns))
        columns = {column: at for column, at in columns.items() if field_of(column) not in displaced}
        columns |= locate({field: (name,) for field, name in self.names.items()}, names)
        columns = with_a_start(columns, names)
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


def merged_maps(earlier: Iterable[str], later: Iterable[str]) -> list[str]:
    """The `--map` values of `later`, after those of `earlier` that they neither repeat nor displace."""
    new = {_parse(text)[0]: text for text in later}
    displaced = {*new, *(field for mapped in new for field in _DISPLACES.get(mapped, ()))}
    return [*(text for text in earlier if _parse(text)[0] not in displaced), *new.values()]


def _parse(text: str) -> tuple[str, str]:
    column, equals, name = (part.strip() for part in text.partition("="))
    if equals and column not in _FIELDS and name in _FIELDS:
        return name, column
    if not (name and column in _FIELDS):
        raise InputError(
            f"--map {text!r} must be COLUMN=NAME, where NAME is in the file and COLUMN is one of {', '.join(_FIELDS)}."
        )
    return column, name

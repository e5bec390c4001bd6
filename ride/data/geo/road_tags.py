"""Which ways a car may drive along a line, and how fast, by the tags of OpenStreetMap and of those who export it."""

import ast
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple
from unicodedata import normalize

from ride.data.files.values import MISSING
from ride.data.geo.layer import Properties
from ride.data.schema import KM_PER_MILE
from ride.errors import InputError

CLASS_TAGS = ("highway", "fclass", "class")
"""OpenStreetMap's, Geofabrik's and Overture's."""
_ACCESS_TAGS = ("motorcar", "motor_vehicle", "motor_vehi", "vehicle", "access")
"""The most specific first. A shapefile cuts a name to ten letters."""
_SPEED_TAGS = ("speed_kph", "speed_kmh", "speed", "maxspeed")
_OTHER_THINGS = (
    *("railway", "waterway", "aerialway", "aeroway", "barrier", "power", "boundary", "natural", "man_made"),
    *("building", "landuse", "leisure", "amenity"),
)
_OTHER_ROUTES = ("ferry", "bus", "train", "railway", "subway", "tram", "bicycle", "foot", "hiking")
_PATHS = {"footway", "path", "pedestrian", "cycleway", "bridleway", "busway", "sidewalk", "crosswalk"}
"""Closed to cars, unless a tag lets them in."""
_NO_ROADS = {
    *("steps", "corridor", "elevator", "escalator", "platform", "via_ferrata", "bus_stop", "bus_guideway", "raceway"),
    *("construction", "proposed", "planned", "abandoned", "disused", "razed", "no", "rest_area", "services"),
    *("rail", "light_rail", "subway", "tram", "monorail", "narrow_gauge", "funicular", "ferry"),
    *("river", "stream", "canal", "drain"),
}
_BARRED = {"no", "private", "agricultural", "forestry", "delivery", "emergency", "military", "permit", "bus", "psv"}
_LET_IN = {"yes", "designated", "permissive", "destination", "customers"}
_CLOSING_FLAGS = {"is_under_construction", "is_abandoned"}
_CAR_MODES = {"vehicle", "motor_vehicle", "car"}


class Ways(NamedTuple):
    """Whether a car may go the way that a line is drawn, and against it."""

    forward: bool
    backward: bool


CLOSED = Ways(False, False)
FORWARD = Ways(True, False)
BACKWARD = Ways(False, True)
BOTH = Ways(True, True)
_ONEWAY = {
    **dict.fromkeys(("yes", "true", "1", "t", "y", "ft"), FORWARD),
    **dict.fromkeys(("-1", "reverse", "tf"), BACKWARD),
    **dict.fromkeys(("no", "false", "0", "f", "n", "b", "reversible", "alternating"), BOTH),
}
_GEOFABRIK_ONEWAY = _ONEWAY | {"f": FORWARD, "t": BACKWARD}


def tags_of(properties: Properties) -> Properties:
    """Those that have a value, in lower case, with any that GDAL packs into `other_tags` or Overpass into `tags`."""
    tags = {str(name).lower(): value for name, value in properties.items() if not _is_missing(value)}
    for name in ("other_tags", "all_tags", "tags"):
        packed = tags.get(name) or {}
        if isinstance(packed, str):
            packed = re.findall(r'"((?:[^"\\]|\\.)*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"', packed)
        if isinstance(packed, dict) or (isinstance(packed, list) and all(type(pair) is tuple for pair in packed)):
            tags = dict(packed) | tags
    return tags


def _is_missing(value: object) -> bool:
    return value is None or value != value or (isinstance(value, str) and value.strip().lower() in MISSING)


class RoadRules:
    """Reads the lines of one file, whose other lines tell how its publisher writes."""

    def __init__(self, lines: list[Properties], untagged: Ways) -> None:
        """`untagged` holds for a line of which nothing is said."""
        self._untagged = untagged
        is_geofabrik = any("fclass" in tags or _word(tags.get("oneway")) == "b" for tags in lines)
        self._oneway = _GEOFABRIK_ONEWAY if is_geofabrik else _ONEWAY
        self._has_every_line_of_the_map = any("other_tags" in tags and "highway" in tags for tags in lines)
        self.unknown_oneways: list[str] = []
        """Each value of `oneway` that was met and not understood."""

    def ways(self, tags: Properties) -> Ways:
        """Those that are open to a car."""
        rules = _nested(tags, "access_restrictions") or _nested(tags, "access_res")
        if not self._is_for_cars(tags, rules):
            return CLOSED
        directions = self._directions(tags)
        return Ways._make(
            is_open and not _is_barred(tags, f":{heading}") and _overture_allows(rules, heading)
            for is_open, heading in zip(directions, Ways._fields, strict=True)
        )

    def _is_for_cars(self, tags: Properties, rules: list[dict[str, Any]]) -> bool:
        if tags.get("subtype") in ("rail", "water") or tags.get("area") == "yes":
            return False
        if _words(tags.get("road_flags", "")) & _CLOSING_FLAGS:
            return False
        # OSMnx lists the classes of all the ways that it joins into one edge.
        classes = _words(next((tags[name] for name in CLASS_TAGS if name in tags), ""))
        if not classes:
            is_other = any(name in tags for name in _OTHER_THINGS) or tags.get("route") in _OTHER_ROUTES
            return not (is_other or self._has_every_line_of_the_map)
        is_let_in = any(_word(tags.get(name)) in _LET_IN for name in _ACCESS_TAGS[:3]) or any(map(_lets_cars_in, rules))
        return not (classes & _NO_ROADS or (classes & _PATHS and not is_let_in))

    def _directions(self, tags: Properties) -> Ways:
        names = ("oneway:motorcar", "oneway:motor_vehicle", "oneway", "one_way")
        written = next((_word(tags[name]) for name in names if name in tags), None)
        if written in self._oneway:
            return self._oneway[written]
        if written:
            self.unknown_oneways.append(written)
        is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
        return FORWARD if is_implied else self._untagged


def km_per_hour(tags: Properties) -> float | None:
    """OpenStreetMap writes `50`, `30 mph`, `none`, or a list for a road that changes. Geofabrik writes 0 for none."""
    written = [str(tags[name]) for name in _SPEED_TAGS if name in tags]
    is_cut_name = str(tags.get("speed_limi")).startswith("[")
    for rule in _nested(tags, "speed_limi" if is_cut_name else "speed_limits"):
        if isinstance(limit := rule.get("max_speed"), dict) and not any((rule.get("when") or {}).values()):
            written.append(f"{limit.get('value')} {limit.get('unit')}")
    for text in written:
        numbers = re.findall(r"(?<![\d.,-])\d{1,3}(?:[.,]\d+)?(?:[eE][+-]?0*\d)?(?!\d)", normalize("NFKC", text))
        if total := sum(float(number.replace(",", ".")) for number in numbers):
            return total / len(numbers) * (KM_PER_MILE if "mph" in text.lower() else 1)
    return None


def _is_barred(tags: Properties, heading: str) -> bool:
    names = (name for tag in _ACCESS_TAGS for name in (tag + heading, tag))
    value = next((tags[name] for name in names if name in tags), "")
    is_joined = str(value).startswith("[")
    return bool(_words(value) & _BARRED) if is_joined else bool(_words(value)) and _words(value) <= _BARRED


def _lets_cars_in(rule: Mapping[str, Any]) -> bool:
    when = rule.get("when") or {}
    return (
        rule.get("access_type") != "denied"
        and bool(_CAR_MODES & set(when.get("mode") or ()))
        and not when.get("during")
    )


def _overture_allows(rules: Iterable[Mapping[str, Any]], heading: str) -> bool:
    """The last rule that holds for a car at all hours decides, and those of one heading come last."""
    allowed = True
    for rule in sorted(rules, key=lambda rule: bool((rule.get("when") or {}).get("heading"))):
        when = rule.get("when") or {}
        is_for_cars = not when.get("mode") or bool(_CAR_MODES & set(when["mode"]))
        if not is_for_cars or when.get("heading") not in (None, heading) or when.get("during") or when.get("vehicle"):
            continue
        is_for_some = bool(when.get("recognized") or when.get("using"))
        if rule.get("access_type") == "denied":
            allowed = allowed and is_for_some
        elif is_for_some:  # Only those named may use it.
            allowed = bool({"at_destination", "as_customer"} & set(when.get("using") or ()))
        elif not rule.get("between"):
            allowed = True
    return allowed


def _nested(tags: Properties, name: str) -> list[dict[str, Any]]:
    """One of Overture's lists of rules. A format with no lists holds it as JSON, or as Python prints it."""
    value = tags.get(name) or []
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            value = _as_python_prints(value)
    if isinstance(value, list) and all(
        isinstance(one, dict) and isinstance(one.get("when") or {}, dict) for one in value
    ):
        return value
    raise InputError(f"its {name} are not Overture's rules, or are cut short. Export it as GeoParquet or GeoJSON.")


def _as_python_prints(text: str) -> object:
    listed = re.sub(r"\barray\(|,\s*dtype=\w+\)|(?<=\])\)", "", text)
    try:
        return ast.literal_eval(re.sub(r"\}\s+\{", "}, {", listed))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def _word(value: object) -> str:
    return str(value).strip().lower().removesuffix(".0")


def _words(value: object) -> set[str]:
    return set(re.findall(r"\w+", str(value).lower()))

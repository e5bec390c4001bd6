"""How a table is recognised as one source's, and where its columns are."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ride.data.sources import CHENGDU, SOURCES, TWIN, Source, field_of, squash
from ride.errors import InputError

Rows = Sequence[Sequence[str]]
_FIRST_END = re.compile(r"orig|start|begin|pick|board|depart|source|上车|开始|起|\b(pu|from|src|on)\b|^[os] ?l[aon]")
_LAST_END = re.compile(r"dest|stop|finish|drop|alight|arriv|下车|结束|终|\bend|\b(do|to|dst|off)\b|^[de] ?l[aon]")
_LIKE_A_START = re.compile(r"(pick(ed)?up|start(ed)?|begin)(date|time|ts$|at$)")


@dataclass(frozen=True)
class Layout:
    """How one file is arranged: its source, where its columns are, and whether a header names them (`headed`)."""

    source: Source
    columns: dict[str, int]
    """The position in the file of each field that it has. Further columns of one field are `fare#2` and so on."""
    headed: bool = True
    by_place: bool = False
    """Whether only the trips' coordinates told the source."""
    by_position: tuple[str, ...] = ()
    """The fields whose names in the header are not known, and which were found by their place in the order."""
    constants: dict[str, str | None] = field(default_factory=dict)
    """The fields that the file's path gives, as in `PULocationID=48/part-0.parquet`, with their values."""


def recognise(header: Sequence[str], rows: Rows) -> Layout | None:
    """The layout of the first source that matches this header and the `rows` below it, or None."""
    names = [squash(name) for name in header]
    for source in SOURCES:
        columns = with_a_start(locate(source.fields, names), names)
        if "start" not in columns:
            continue
        if any(squash(mark) in names for mark in source.marks) or not (source.marks or source.common_names):
            return Layout(source, columns)
        # With common names, only the place can tell. This source's clock, units and datum would corrupt another city's.
        if source.common_names and any(_starts_in_city(row, columns, source) for row in rows):
            return _completed(Layout(source, columns, by_place=True), rows)
    return None


def locate(fields: Mapping[str, Iterable[str]], names: list[str]) -> dict[str, int]:
    """The positions of the `fields` among these squashed `names`, as `Layout.columns` holds them."""
    columns: dict[str, int] = {}
    for name, aliases in fields.items():
        wanted = dict.fromkeys(map(squash, aliases))
        positions = (at for alias in wanted for at, present in enumerate(names) if present == alias)
        columns |= {name if number == 1 else f"{name}{TWIN}{number}": at for number, at in enumerate(positions, 1)}
    return columns


def with_a_start(columns: dict[str, int], names: list[str]) -> dict[str, int]:
    """The columns, with the request standing in for a start, unless one of the squashed `names` may be the start."""
    if "start" in columns or "requested" not in columns or any(map(_LIKE_A_START.search, names)):
        return columns
    return {**columns, "start": columns["requested"]}


def recognise_by_position(row: Sequence[str]) -> Layout | None:
    """Chengdu's layout if this row of data has its columns in their published order, or None.

    Copies of that data have no header, or any names at all.
    """
    while row and not row[-1].strip():
        row = row[:-1]
    for index_columns in (0, 1):
        if _is_chengdu_row(row[index_columns:]):
            columns = dict(zip(CHENGDU.fields, range(index_columns, len(row)), strict=False))
            return Layout(CHENGDU, columns, headed=False)
    return None


def refuse_other_order(header: Sequence[str], layout: Layout) -> None:
    """Refuse to read a column by its position, if its own name puts it at the other end of the trip."""
    for column, at in layout.columns.items():
        if (layout.headed and column not in layout.by_position) or at >= len(header):
            continue
        words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", header[at]).lower()
        own, other = (_LAST_END, _FIRST_END) if _LAST_END.search(column) else (_FIRST_END, _LAST_END)
        if own.search(column) and other.search(words) and not own.search(words):
            raise InputError(
                f"it looks like Chengdu's trips, but {header[at]!r} stands where the published order has {column}. "
                f"Name each column, as in --map start=NAME --map {column}=NAME, and give --city Chengdu --timezone "
                "Asia/Shanghai, with --datum gcj02 if its coordinates are DiDi's own."
            )


def _completed(layout: Layout, rows: Rows) -> Layout:
    """The layout with its unnamed fields found by position, if the named ones stand in the published order."""
    published = [found.columns for found in map(recognise_by_position, rows) if found and found.source is layout.source]
    order = max(published, key=len, default={})
    if any(order.get(field_of(name), at) != at for name, at in layout.columns.items()):
        return layout
    unnamed = {name: at for name, at in order.items() if name not in layout.columns}
    return replace(layout, columns=layout.columns | unnamed, by_position=tuple(unnamed))


def _is_chengdu_row(row: Sequence[str]) -> bool:
    timed = len(row) in (7, 8) and all(
        re.match(r"\s*\d[\d,. \xa0]{8}|\s*\w+[-/. ]\w+[-/., ]+\d+", value) for value in row[1:3]
    )
    return timed and _starts_in_city(row, {"origin_lng": 3, "origin_lat": 4}, CHENGDU)


def _degrees(cell: str) -> float:
    """The number in a cell, with a decimal comma or any way of writing a minus. Raises `ValueError` if it has none."""
    return float(re.sub(r"^\u2212(.*)|^\((.*)\)$|^(.*)-$", r"-\1\2\3", cell.strip()).replace(",", "."))


def _starts_in_city(row: Sequence[str], columns: dict[str, int], source: Source) -> bool:
    """The coordinates may be either way round, since a swap is mended later."""
    try:
        lat, lng = (_degrees(row[columns[name]]) for name in ("origin_lat", "origin_lng"))
    except (LookupError, ValueError):
        return False
    bounds = source.facts.bounds
    return bounds is not None and (bounds.holds(lat, lng) or bounds.holds(lng, lat))

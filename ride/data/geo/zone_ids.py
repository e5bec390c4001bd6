"""Which of a file's properties holds its zones' ids: the one whose values the trips use."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ride.data.sources import squash
from ride.errors import InputError

ID_NAMES = (
    "zone",
    "zone_id",
    "id",
    "location_id",
    "area_numbe",
    "area_num_1",
    "area_number",
    "community_area",
    "area",
    "geoid",
    "ward",
)
_VAGUE_NAMES = ("id", "area", "ward")
_ROW_NAME = re.compile(
    r"(orig|target|join|ogc|cartodb|feature|record)?(objectid|[fgo]?id)\d*|index|row(id|num|number)?|no|unnamed0|field1"
)
_NEAR_BEST = 0.95
"""Publishers' own ids have slips, so they may match a few trips less than a count of the rows does."""
Agreement = Callable[[list[str]], int]
"""Returns how many of the trips' ends have one of these ids as their area."""


class ChosenId(NamedTuple):
    """A property, or None if the rows must be numbered."""

    name: str | None
    counts_rows: bool
    """Whether the ids only number the rows, so that they may look like the trips' ids by chance."""
    rivals: tuple[str, ...] = ()
    """Other properties that match as well, and would give other zones."""


def choose_id(columns: Mapping[str, list[str]], usual: tuple[str, ...], agreement: Agreement) -> ChosenId:
    """Among `columns` that could be ids. Where the trips use none, it is the first of the `usual` names."""
    rank = {squash(name): number for number, name in enumerate(usual)}
    familiar = sorted((name for name in columns if squash(name) in rank), key=lambda name: rank[squash(name)])
    ends = {name: agreement(ids) for name, ids in columns.items()}
    if not any(ends.values()):
        return ChosenId(familiar[0], False) if familiar else ChosenId(None, True)
    matching = [name for name in columns if ends[name] >= _NEAR_BEST * max(ends.values())]
    telling = [name for name in matching if not _counts_rows(name, columns[name])]
    if known := [name for name in familiar if name in telling]:
        best = max(known, key=lambda name: (squash(name) not in _VAGUE_NAMES, ends[name], name.lower() != "id"))
        others = [name for name in telling if _bare(columns[name]) != _bare(columns[best])]
        return ChosenId(best, False, tuple(others) if squash(best) in _VAGUE_NAMES else ())
    if len({_bare(columns[name]) for name in telling}) > 1:
        raise several_ids(telling)
    best = max(telling or matching, key=lambda name: (ends[name], name.lower() == "id"))
    is_plain_id = best.lower() == "id" and columns[best][0] == "1"
    return ChosenId(best, not (telling or is_plain_id))


def several_ids(names: Sequence[str]) -> InputError:
    """The refusal of a file in which any of these properties could be the id."""
    return InputError(
        f"{' and '.join(names)} all look like the ids of the trips' areas. Name the right one with --id-field."
    )


def _bare(ids: list[str]) -> tuple[str, ...]:
    return tuple(one.lstrip("0") for one in ids)


def _counts_rows(name: str, ids: list[str]) -> bool:
    in_order = any(ids == [str(first + row) for row in range(len(ids))] for first in (0, 1))
    return bool(_ROW_NAME.fullmatch(squash(name))) and (in_order or squash(name) != "id")

"""Numbers, counts and labels in words."""

import re
from collections.abc import Mapping

from ride.pipelines.options.mechanism_table import CONTESTANT_LISTINGS
from ride.pipelines.results.common import Provenance

Table = tuple[list[str], list[list[str]]]
"""Headers, and rows."""
_NUMBER = re.compile(r"[-+]?[\d,.]+(e[-+]\d+)?%?( (±|\+/-) [\d,.]+%?)?|-|")


def is_number(cell: str) -> bool:
    """Whether a table's cell holds a figure, a dash or nothing."""
    return bool(_NUMBER.fullmatch(cell))


def rounded(value: float, sign: str = "") -> str:
    """A sum to three figures, such as `412,000`, for one that is only an estimate."""
    return f"{float(f'{value:.3g}'):{sign}z,.{0 if abs(value) >= 10 else 2}f}"


def titled(mechanism: str) -> str:
    """A mechanism's plain name, with its flag's beside it. A user's table keeps its own name."""
    listing = CONTESTANT_LISTINGS.get(mechanism)
    return f"{listing.label} ({mechanism})" if listing and listing.label else mechanism


def in_sentence(mechanism: str) -> str:
    """`titled`, for the middle of a sentence."""
    title = titled(mechanism)
    return f"the table {title}" if title == mechanism else f"the {title[0].lower()}{title[1:]}"


def amount(value: float, signed: bool = False) -> str:
    """A figure for people: whole from 1,000 up, and with two decimals below that."""
    return f"{value:{'+' if signed else ''}z,.{0 if abs(value) >= 999.995 else 2}f}"


def count(number: int, noun: str) -> str:
    """A number and its noun, such as `1 trip` or `1,200 trips`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def by_reason(counts: Mapping[str, int]) -> str:
    """Counts in words, such as `3 no zone, 1 stray time`."""
    return ", ".join(f"{number:,} {reason.replace('_', ' ')}" for reason, number in counts.items())


def city_label(result: Provenance) -> str:
    """The city's name, which says so if the trips are generated."""
    return f"a generated city on {result['city']}'s map" if result["generated"] else result["city"]


def sample_note(scale: float) -> str:
    """A sentence, with a space before it, if the trips are only a sample."""
    return f" They are a 1-in-{scale:,.10g} sample." * (scale != 1)


def week_label(monday: str | None) -> str:
    """`the week of` this Monday, or `the typical week`."""
    return f"the week of {monday}" if monday else "the typical week"


def replaced_prices(mechanism: str, old_week: str | None, new_week: str | None) -> str | None:
    """A warning that one week's prices replace another's. None if the week is the same."""
    if old_week == new_week:
        return None
    return (
        f"The {mechanism} prices of {week_label(new_week)} replace those of {week_label(old_week)}, since the "
        "workspace holds one week at a time. To keep a copy of each, use ride price --output FILE."
    )

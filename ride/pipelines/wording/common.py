"""Numbers, counts and labels in words."""

import math
import re
from collections.abc import Mapping, Sequence

from ride.pipelines.options.mechanism_table import CONTESTANT_LISTINGS
from ride.pipelines.results.common import Provenance
from ride.pipelines.results.compare import Basis
from ride.pipelines.results.zones import NamedRoute

Table = tuple[list[str], list[list[str]]]
"""Headers, and rows."""
_TENTH = 0.001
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


def is_named(currency: str) -> bool:
    """Whether a currency has a name that can follow a sum."""
    return not currency.startswith("the ")


def money_note(currency: str) -> str:
    """A sentence on what sums are in."""
    return f"Money is in {currency}{'' if is_named(currency) else ', which --currency names'}."


def sample_note(scale: float) -> str:
    """A sentence, with a space before it, if the trips are only a sample."""
    return f" They are a 1-in-{scale:,.10g} sample." if scale != 1 else ""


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


def listed(parts: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def drivers(commission_from: Basis) -> str:
    """Who gets the fares that are left after the commission. With none known, that is the platform too."""
    return "drivers and the platform" if commission_from == "assumed" else "drivers"


def with_margin(share: float, interval: Sequence[float] | None) -> str:
    """A signed percentage, such as `+3.1% ± 0.4%`. A margin that there is never shows as 0."""
    if not interval:
        return f"{share:+z.1%}"
    half = (interval[1] - interval[0]) / 2
    return f"{share:+z.1%} ± {max(half, _TENTH) if half > 0 else 0:.1%}"


def ends_of(interval: Sequence[float]) -> str:
    """Such as `+1.1% and +1.3%`. The ends are rounded outward, so that the words claim no more than the figures."""
    low = math.floor(interval[0] / _TENTH) * _TENTH
    high = math.ceil(interval[1] / _TENTH) * _TENTH
    return f"{low:+z.1%} and {high:+z.1%}"


def trip_name(route: NamedRoute) -> str:
    """Such as `Lake View to Loop`."""
    if route["origin"] == route["destination"]:
        return f"Within {route['origin_name']}"
    return f"{route['origin_name']} to {route['destination_name']}"

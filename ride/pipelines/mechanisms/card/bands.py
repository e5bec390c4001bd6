"""The bands of hours in each of which a card has one set of numbers."""

from collections.abc import Sequence
from itertools import groupby

from ride.errors import InputError
from ride.pipelines.windows import SLOTS, Window, window_of_each_slot

_PARTS_OF_THE_DAY = ("00-06", "06-10", "10-16", "16-20", "20-24")
USUAL_BANDS = [Window.parse(f"{days} {hours}") for days in ("mon-fri", "sat,sun") for hours in _PARTS_OF_THE_DAY]


def bands_of(given: Sequence[Window], named: Sequence[Window]) -> list[list[Window]]:
    """Each band's windows, of which no two share an hour. Hours that the `given` bands leave out make one more.

    `named` are the windows that are priced, if those are not simply all hours. Each must lie in one band.
    """
    bands = list(given) or USUAL_BANDS
    if not given and _split_window(bands, named):
        bands = list(named)
    if window := _split_window(bands, named):
        raise InputError(
            f'The window "{window}" has one set of prices, but lies in several bands. Widen --band to hold it.'
        )
    owner = window_of_each_slot(bands)
    priced = sorted({slot for window in named for slot in window.slots}) or list(range(SLOTS))
    hours = {band: [slot for slot in priced if owner.get(slot) == band] for band in (*bands, None)}
    return [
        [band] if band and sorted(band.slots) == slots else _as_windows(slots) for band, slots in hours.items() if slots
    ]


def _split_window(bands: Sequence[Window], named: Sequence[Window]) -> Window | None:
    band_of = window_of_each_slot(bands)
    window_of = window_of_each_slot(named)
    for window in named:
        if len({band_of.get(slot) for slot in window.slots if window_of[slot] == window}) > 1:
            return window
    return None


def _as_windows(slots: list[int]) -> list[Window]:
    """Runs of hours within a day, with the days that have the same run joined."""
    days_of_run: dict[tuple[int, int], list[int]] = {}
    for (day, _), run in groupby(enumerate(slots), lambda item: (item[1] // 24, item[1] - item[0])):
        hours = [slot % 24 for _, slot in run]
        days_of_run.setdefault((hours[0], len(hours)), []).append(day)
    return sorted(Window(tuple(days), first, length) for (first, length), days in days_of_run.items())

"""Windows: sets of hours of the week, such as `mon-fri 07-10`. An hour of the week, from Monday 00:00, is a slot."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from ride.errors import InputError

SLOTS = 168
DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAYS = tuple(name[:3] for name in DAY_NAMES)
_WINDOW = re.compile(r"(?P<days>[a-z][a-z,\- ]*?)?\s*(?:(?P<first>\d\d?)(?::00)?\s*-\s*(?P<end>\d\d?)(?::00)?)?")
_TIME = re.compile(r"(?P<day>[a-z]+)\s+(?P<hour>\d\d?)(?::(?P<minute>[0-5]\d))?\s*(?P<half>am|pm)?")


@dataclass(frozen=True, order=True)
class Window:
    """The same whole hours on each of some days. Monday is day 0, and the hours may run past midnight."""

    days: tuple[int, ...]
    first_hour: int
    hours: int

    @classmethod
    def parse(cls, text: str) -> "Window":
        """The window that text such as `mon-fri 07-10` names."""
        match = _WINDOW.fullmatch(text.strip().lower().replace("\u2013", "-"))
        if match and text.strip():
            days = _parse_days(match["days"] or "all")
            first = int(match["first"] or 0)
            end = int(match["end"] or 24)
            if days and first < 24 and end <= 24 and first != end:
                return cls(days, first, end - first if end > first else end + 24 - first)
        raise InputError(
            f"{text!r} is not a window. Give days (wed, mon-fri, sat,sun or all) and whole hours with the end "
            'excluded, such as "wed 07-08" or "fri,sat 22-02".'
        )

    @classmethod
    def of_slot(cls, slot: int) -> "Window":
        """The window of one hour of the week."""
        return cls((slot // 24,), slot % 24, 1)

    @property
    def slots(self) -> list[int]:
        """Its hours of the week, day by day."""
        return [(24 * day + self.first_hour + hour) % SLOTS for day in self.days for hour in range(self.hours)]

    @property
    def similar_slots(self) -> list[int]:
        """Other hours that should look like these: within an hour of them, on the same kind of day."""
        near = set()
        for slot in self.slots:
            days = (5, 6) if slot // 24 >= 5 else range(5)
            near |= {(24 * day + slot % 24 + shift) % SLOTS for day in days for shift in (-1, 0, 1)}
        return sorted(near - set(self.slots))

    def __str__(self) -> str:
        if len(self.days) == len(DAYS):
            days = "all"
        elif len(self.days) > 2 and self.days[-1] - self.days[0] == len(self.days) - 1:
            days = f"{DAYS[self.days[0]]}-{DAYS[self.days[-1]]}"
        else:
            days = ",".join(DAYS[day] for day in self.days)
        return f"{days} {self.first_hour:02}-{(self.first_hour + self.hours - 1) % 24 + 1:02}"


ALL_WEEK = Window(tuple(range(7)), 0, 24)


def window_of_each_slot(windows: Iterable[Window]) -> dict[int, Window]:
    """The window that each slot belongs to. Where windows overlap, that is the narrowest."""
    widest_first = sorted(dict.fromkeys(windows), key=lambda window: -len(window.slots))
    return {slot: window for window in widest_first for slot in window.slots}


def monday_of(day: date) -> date:
    """The Monday on or before `day`."""
    return day - timedelta(days=day.weekday())


def parse_moment(text: str) -> tuple[int, date | None]:
    """The minute of the week of `wed 07:30` or of `2019-07-03 07:30`, and the date if there is one."""
    match = _TIME.fullmatch(text.strip().lower())
    if match and (day := _parse_day(match["day"])) is not None and int(match["hour"]) <= (12 if match["half"] else 23):
        hour = int(match["hour"]) % 12 + 12 * (match["half"] == "pm") if match["half"] else int(match["hour"])
        return (24 * day + hour) * 60 + int(match["minute"] or 0), None
    try:
        moment = datetime.fromisoformat(text.strip()) if ":" in text else None
    except ValueError:
        moment = None
    if moment is None:
        raise InputError(f'{text!r} is not a time. Write it as "wed 07:30" or as "2019-07-03 07:30".')
    return (24 * moment.weekday() + moment.hour) * 60 + moment.minute, moment.date()


def _parse_days(text: str) -> tuple[int, ...]:
    if text.strip() == "all":
        return tuple(range(7))
    days = set()
    for part in text.split(","):
        first, _, last = part.partition("-")
        start = _parse_day(first)
        end = _parse_day(last if "-" in part else first)
        if start is None or end is None:
            return ()
        days |= {(start + offset) % 7 for offset in range((end - start) % 7 + 1)}
    return tuple(sorted(days))


def _parse_day(text: str) -> int | None:
    word = text.strip()
    return next((day for day, name in enumerate(DAY_NAMES) if len(word) >= 3 and name.startswith(word)), None)

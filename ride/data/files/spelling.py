"""A file's spelling: its date order and decimal mark. A cell such as 01/02/2019 or 1,234 cannot settle them alone."""

from collections import Counter
from dataclasses import dataclass

from ride.errors import InputError

_DISSENT_SHARE = 0.05
_DISSENT_CELLS = 3


@dataclass(frozen=True)
class Spelling:
    """Whether dates have the day first, and numbers a decimal comma. None is not yet settled, and reads as False."""

    day_first: bool | None = None
    decimal_comma: bool | None = None
    clock_digits: int = 2
    """How many a whole time of day has, where it is only digits: 2 for the hour, 4 for 0830, or 6 with seconds."""

    def settled(self, evidence: Counter[str], examples: dict[str, str], american: bool, delimiter: str) -> "Spelling":
        """This spelling, with what is unset decided by the `evidence` and `examples` of a `ValueReader`.

        Raises `InputError` if a cell reads either way and nothing decides it. `american` says that the publisher writes
        the month first and a decimal point.
        """
        # Semicolons are what a spreadsheet writes in a locale with decimal commas, and it rewrites dates as well.
        foreign = delimiter == ";" or evidence["decimal_comma"] > evidence["decimal_point"]
        day_first = self.day_first
        decimal_comma = self.decimal_comma
        if day_first is None:
            _refuse_both_orders(evidence)
            day_first = _by_evidence(evidence, "day_first", "month_first")
        if day_first is None and "date" in examples and (foreign or not american):
            raise InputError(
                f"the date {examples['date']!r} reads either way, and no other settles it. Give --date-order mdy or "
                "dmy."
            )
        if decimal_comma is None:
            decimal_comma = _by_evidence(evidence, "decimal_comma", "decimal_point")
        if decimal_comma is None and "number" in examples and (foreign or not (american or delimiter == ",")):
            raise InputError(
                f"the number {examples['number']!r} reads either way, and no other settles it. Give --decimal point "
                "or comma."
            )
        return Spelling(day_first, decimal_comma, _clock_digits(evidence))

    def reads_like(self, other: "Spelling") -> bool:
        """Whether both spellings parse every cell the same way."""
        same_order = bool(self.day_first) == bool(other.day_first)
        same_mark = bool(self.decimal_comma) == bool(other.decimal_comma)
        return same_order and same_mark and self.clock_digits == other.clock_digits


def _clock_digits(evidence: Counter[str]) -> int:
    """A stray cell such as 9999 must not turn a column of hours into one of minutes."""
    long = evidence["clock_4"]
    if evidence["no_clock"] >= max(_DISSENT_CELLS, 0.2 * long):
        raise InputError(
            "its times of day are numbers, but neither hours nor such as 0830. Write them as 08:30, or join them to "
            "the dates."
        )
    if long <= evidence["no_clock"]:
        return 2
    return 6 if 2 * evidence["clock_6"] > long else 4


def _by_evidence(evidence: Counter[str], yes: str, no: str) -> bool | None:
    return None if evidence[yes] == evidence[no] else evidence[yes] > evidence[no]


def _refuse_both_orders(evidence: Counter[str]) -> None:
    fewer, more = sorted((evidence["day_first"], evidence["month_first"]))
    if fewer >= max(_DISSENT_CELLS, _DISSENT_SHARE * more):
        raise InputError(
            "some of its dates have the day first, and some the month. Mend them, or give --date-order to keep one "
            "kind."
        )

"""Options that many commands share, and the functions that read their values."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, TypedDict, cast

from ride.pipelines.options.declare import Option
from ride.pipelines.windows import Window

DEFAULT_WORKSPACE = "ride-workspace"


class Jobs(TypedDict, total=False):
    """Where work runs. These change no result."""

    jobs: Annotated[
        int | None,
        Option("integer", "Processes to use. By default all cores, once the work is long enough to gain.", least=1),
    ]
    scheduler: Annotated[
        str | None, Option("text", "Run on the Dask cluster with this scheduler instead.", metavar="ADDRESS")
    ]


class Windows(TypedDict, total=False):
    """Which hours of the week to use."""

    window: Annotated[
        str | Window | Sequence[str | Window] | None,
        Option("window", 'Hours to treat as one market, such as "wed 07-08" or "mon-fri 07-10".', repeats=True),
    ]


class Dates(TypedDict, total=False):
    """Which days' trips to use."""

    from_date: Annotated[str | date | None, Option("date", "The first day of trips to use.", flag="--from")]
    to_date: Annotated[str | date | None, Option("date", "The last day of trips to use.", flag="--to")]


class Seed(TypedDict, total=False):
    """The source of all chance."""

    seed: Annotated[int, Option("integer", "Seed for all that is drawn by chance.", 0, least=0)]


class ReadingOptions(TypedDict, total=False):
    """How a user's table is written, where the file leaves that open."""

    date_order: Annotated[
        str | None, Option("choice", "How to read 01/02/2019, where the file leaves it open.", choices=("mdy", "dmy"))
    ]
    decimal: Annotated[
        str | None, Option("choice", "How to read 1,234, where the file leaves it open.", choices=("point", "comma"))
    ]
    encoding: Annotated[
        str | None, Option("text", "The text's encoding, such as cp1251. By default it is detected.", metavar="NAME")
    ]


# An option's type admits all that a caller may pass. `checked` has already turned that into lists of windows, dates,
# names or numbers, and the functions below tell the type checker so.


def windows_of(options: Windows) -> list[Window]:
    """The windows that were asked for. Empty if none was."""
    return cast(list[Window], options["window"] or [])


def date_of(value: str | date | None) -> date | None:
    """The day that a checked date option holds, if any."""
    return cast(date | None, value)


def dates_of(value: str | date | Sequence[str | date] | None) -> list[date]:
    """The days that a checked, repeatable date option holds."""
    return cast(list[date], value or [])


def names_of(value: str | Sequence[str] | None) -> list[str]:
    """The choices or texts that a checked, repeatable option holds."""
    return cast(list[str], value or [])


def numbers_of(value: float | Sequence[float]) -> list[float]:
    """The numbers that a checked, repeatable option holds."""
    return cast(list[float], value)

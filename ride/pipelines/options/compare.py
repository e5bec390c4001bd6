"""The options of `ride compare`."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

from ride.pipelines.options.common import Jobs, ReadingOptions, Seed, Windows
from ride.pipelines.options.declare import Option
from ride.pipelines.options.mechanism_table import CONTESTANT_LISTINGS
from ride.pipelines.options.mechanisms import (
    CardOptions,
    CommissionOptions,
    JumpOptions,
    MemoryOptions,
    PeriodOptions,
    RateOptions,
    RelocationOptions,
    RuleOptions,
)

TODAY = "observed"
PLANNED = "planned"
CARD = "card"
CONTESTANTS = tuple(CONTESTANT_LISTINGS)


class StreetOptions(Jobs, MemoryOptions, Seed, CommissionOptions, total=False):
    """The simulated market."""

    utilisation: Annotated[
        float | None,
        Option(
            "number",
            "Size the simulated fleet so that drivers have a rider for this share of their time. By default the "
            "files' own drivers are used, or else 0.6.",
            least=0.01,
            most=1,
        ),
    ]
    mean_wait: Annotated[
        float | None,
        Option(
            "number",
            "Minutes that riders wait at today's fares, to which simulated pickups are lengthened. By default the "
            "recorded mean, or else 3.",
            least=0,
            most=30,
        ),
    ]
    fixed_pickup: Annotated[
        float | None,
        Option(
            "number",
            "Minutes that a simulated pickup takes however near the car is. It wins over --mean-wait.",
            least=0,
            most=8,
        ),
    ]


class DayOptions(StreetOptions, total=False):
    """Which days of it are run, and how often."""

    week: Annotated[str | date | None, Option("date", "Hold out the week of this day, with any unusual days in it.")]
    days: Annotated[
        int | None,
        Option("integer", "Days to run, spread over the week. By default all.", least=1, most=7, own_section=True),
    ]
    seeds: Annotated[int, Option("integer", "Draws of the riders on each day.", 2, least=1, most=1000)]


class PartOfDayOptions(Windows, total=False):
    """Parts of days to run instead of whole ones."""

    max_windows: Annotated[
        int | None, Option("integer", "Run only this many of the fitted windows, spread over the day.", least=1)
    ]
    horizon: Annotated[
        int | None, Option("integer", "Run each window for this many hours from its start.", least=1, most=24)
    ]


class CompareOptions(
    DayOptions,
    PartOfDayOptions,
    RuleOptions,
    JumpOptions,
    CardOptions,
    RelocationOptions,
    PeriodOptions,
    RateOptions,
    ReadingOptions,
    total=False,
):
    """The rows of the scoreboard, and the market in which they are scored."""

    mechanism: Annotated[
        str | Sequence[str] | None, Option("choice", "The rows. By default all.", choices=CONTESTANTS, repeats=True)
    ]
    prices: Annotated[
        str | Sequence[str] | None,
        Option(
            "text",
            "Also score a table of origin, destination, price, and perhaps window and minute.",
            metavar="FILE",
            repeats=True,
        ),
    ]
    weeks: Annotated[
        int | None,
        Option(
            "integer",
            "Take the days from up to this many of the latest ordinary weeks. By default 4, or 1 if other flags "
            "choose the days or hours.",
            least=1,
            most=4,
            own_section=True,
        ),
    ]
    sensitivity: Annotated[
        bool,
        Option(
            "switch", "Run the whole scoreboard under each other assumption too. It takes up to 9 times as long.", False
        ),
    ]

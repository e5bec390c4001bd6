"""The options of `ride whatif`."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from ride.pipelines.options.common import ReadingOptions
from ride.pipelines.options.compare import CONTESTANTS, DayOptions
from ride.pipelines.options.declare import Option
from ride.pipelines.options.mechanisms import CardOptions, JumpOptions, PeriodOptions, RuleOptions
from ride.pipelines.windows import Window


class ChangeOptions(TypedDict, total=False):
    """What is changed. Any of these may be combined."""

    fee: Annotated[float | None, Option("number", "Riders pay the city this much on each trip.", least=0, most=1e9)]
    min_pay: Annotated[
        float | None,
        Option(
            "number",
            "Drivers get at least this for each hour with a rider aboard, and fares rise to cover it.",
            least=0,
            most=1e9,
        ),
    ]
    fleet_change: Annotated[
        float | None, Option("number", "Change the drivers by this share: -0.1 is a tenth fewer.", metavar="S", most=4)
    ]
    max_fleet: Annotated[int | None, Option("integer", "At most this many drivers are on duty at once.", least=1)]
    demand_change: Annotated[float | None, Option("number", "Change the riders by this share.", metavar="S", most=4)]


class WhatIfOptions(
    ChangeOptions, DayOptions, RuleOptions, JumpOptions, CardOptions, PeriodOptions, ReadingOptions, total=False
):
    """The change, where and when it holds, and the market in which it is tried."""

    name: Annotated[
        str | None,
        Option("text", "Keep the result under this name, beside the others.", metavar="NAME", own_section=True),
    ]
    zone: Annotated[
        str | int | Sequence[str | int] | None,
        Option("text", "Charge the fee only on trips that start or end in this zone.", metavar="NAME", repeats=True),
    ]
    window: Annotated[
        str | Window | Sequence[str | Window] | None,
        Option("window", "Charge the fee only in these hours.", repeats=True, own_section=True),
    ]
    supply_elasticity: Annotated[
        float,
        Option(
            "number",
            "The percent by which the fleet grows for each percent more in hourly income.",
            0.0,
            "E",
            least=0,
            most=10,
        ),
    ]
    mechanism: Annotated[
        str | None,
        Option(
            "choice",
            "The prices before the change. By default today's.",
            choices=CONTESTANTS,
            rivals=("prices",),
            own_section=True,
        ),
    ]
    prices: Annotated[
        str | None,
        Option(
            "text",
            "Or a table of them, as for `ride compare`.",
            metavar="FILE",
            rivals=("mechanism",),
            own_section=True,
        ),
    ]

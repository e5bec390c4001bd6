"""The options of `ride price` and `ride quote`."""

import os
from collections.abc import Sequence
from datetime import date
from typing import Annotated, TypedDict

from ride.pipelines.options.common import Jobs, Windows
from ride.pipelines.options.declare import Option
from ride.pipelines.options.mechanism_table import MECHANISMS
from ride.pipelines.options.mechanisms import (
    FixedOptions,
    FlowOptions,
    InpOptions,
    MyopicOptions,
    OptimalOptions,
    RelocationOptions,
    StepOptions,
)
from ride.pipelines.options.planned import CardPricingOptions


class MechanismChoice(TypedDict, total=False):
    """Which mechanisms to price with."""

    mechanism: Annotated[
        str | Sequence[str] | None,
        Option(
            "choice",
            "How prices are set. By default optimal and surge; `ride run` adds planned and card.",
            choices=tuple(MECHANISMS),
            repeats=True,
        ),
    ]


class ReplayOptions(Windows, Jobs, RelocationOptions, StepOptions, total=False):
    """`ride price --replay`."""

    exclude: Annotated[
        str | date | Sequence[str | date] | None, Option("date", "A day to leave out of --replay.", repeats=True)
    ]


class PricingOptions(
    MechanismChoice,
    OptimalOptions,
    InpOptions,
    ReplayOptions,
    MyopicOptions,
    FlowOptions,
    FixedOptions,
    CardPricingOptions,
    total=False,
):
    """The options of every mechanism, and of the replay."""

    top: Annotated[int | None, Option("integer", "Write only this many of the busiest pairs to --output.", least=1)]
    brief: Annotated[
        bool,
        Option(
            "switch", "Write only the hours, the two ends, today's price and the new one to --output, in cents.", False
        ),
    ]
    card_output: Annotated[
        str | os.PathLike[str] | None,
        Option("text", "Write the card alone, with each zone's region, to a .csv or .json file.", metavar="FILE"),
    ]


class PriceOptions(PricingOptions, total=False):
    """`ride price`."""

    replay: Annotated[
        bool, Option("switch", "Run `inp` through the weeks of the data, beside surge and the optimum.", False)
    ]


class QuoteOptions(TypedDict, total=False):
    """`ride quote`."""

    mechanism: Annotated[
        str | Sequence[str] | None,
        Option(
            "choice", "Whose price to quote. By default all that are stored.", choices=tuple(MECHANISMS), repeats=True
        ),
    ]

"""The options of `ride experiment`."""

from datetime import date
from typing import Annotated, TypedDict

from ride.pipelines.options.common import Jobs, ReadingOptions, Seed
from ride.pipelines.options.declare import Option
from ride.pipelines.options.mechanism_table import MECHANISMS


class NameOptions(TypedDict, total=False):
    """Which experiment is meant."""

    name: Annotated[
        str | None,
        Option(
            "text",
            "The experiment's name. A new one is named by its first day, and otherwise the latest is meant.",
            metavar="NAME",
            own_section=True,
        ),
    ]


class ExperimentPlanOptions(NameOptions, Seed, Jobs, ReadingOptions, total=False):
    """`ride experiment plan`."""

    start: Annotated[str | date | None, Option("date", "The first day. By default the Monday after the last trip.")]
    weeks: Annotated[int, Option("integer", "How many weeks it runs.", 1, least=1, most=52, own_section=True)]
    block: Annotated[int, Option("integer", "Hours between one switch of prices and the next.", 2, least=1, most=24)]
    washout: Annotated[
        int, Option("integer", "Minutes left out at the start of each block, in quarter hours.", 15, least=0, most=720)
    ]
    mechanism: Annotated[
        str | None,
        Option(
            "choice",
            "Whose stored prices to test. By default planned.",
            choices=tuple(MECHANISMS),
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


class ExperimentReadOptions(NameOptions, total=False):
    """`ride experiment read`."""

    skip_check: Annotated[
        bool,
        Option(
            "switch", "Give the effects even if the prices were not charged, as for a placebo. Nothing is kept.", False
        ),
    ]


class ExperimentPlayOptions(NameOptions, Seed, Jobs, total=False):
    """`ride experiment play`."""

    elasticity: Annotated[
        float | None,
        Option("number", "Riders' true elasticity. By default the fit's.", least=-2, below=0, own_section=True),
    ]
    fleet_change: Annotated[
        float,
        Option("number", "Change the drivers by this share.", 0.0, "S", above=-1, most=4, own_section=True),
    ]
    into: Annotated[
        str | None,
        Option(
            "text", "The new workspace for the rehearsal. By default this one's name, with -rehearsal.", metavar="DIR"
        ),
    ]


class ExperimentCancelOptions(NameOptions, total=False):
    """`ride experiment cancel`."""

    after: Annotated[
        str | date | None,
        Option("date", "It was run up to this day, and only the rest is cancelled.", own_section=True),
    ]


class ExperimentOptions(
    ExperimentPlanOptions, ExperimentReadOptions, ExperimentPlayOptions, ExperimentCancelOptions, total=False
):
    """The section `experiment` of `ride.toml`."""

"""The options of `ride adjust` and `ride learn`."""

from typing import Annotated

from ride.pipelines.options.common import Jobs, ReadingOptions, Windows
from ride.pipelines.options.declare import Option
from ride.pipelines.options.mechanisms import HorizonOptions, StepOptions


class AdjustOptions(StepOptions, ReadingOptions, total=False):
    """`ride adjust`."""

    balance_tolerance: Annotated[
        float, Option("number", "How far a zone's arrivals and departures may differ, as a share.", 0.2, above=0)
    ]


class LearnOptions(Windows, Jobs, HorizonOptions, ReadingOptions, total=False):
    """`ride learn`."""

    days: Annotated[int, Option("integer", "Days to simulate.", 50, least=1, most=10_000)]
    explore_days: Annotated[int, Option("integer", "Days for which the baseline prices at random.", 19, least=0)]
    timezone: Annotated[
        str | None,
        Option("text", "The city's time zone, for a log in UTC. By default that of the trips.", metavar="ZONE"),
    ]
    randomised: Annotated[
        bool,
        Option(
            "switch", "The log's prices were set by chance, so `ride fit` may use the elasticity that it shows.", False
        ),
    ]

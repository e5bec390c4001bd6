"""The options of `ride cluster` and `ride dispatch`."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from ride.pipelines.options.common import Dates, Jobs, Seed, Windows
from ride.pipelines.options.declare import Option

POLICIES = ("uniform", "best-uniform", "one-over-e", "backward-induction", "lookahead")
DEFAULT_STEP, SHORTEST_STEP = 10.0, 0.5


class SharingOptions(TypedDict, total=False):
    """When two orders can share a car."""

    max_wait: Annotated[
        float,
        Option(
            "number", "Seconds by which pooled orders may differ, in start and in driving.", 300.0, above=0, most=3600
        ),
    ]
    max_detour: Annotated[
        float,
        Option(
            "number", "How far a rider may be carried beyond their direct distance, as a share.", 0.3, least=0, most=10
        ),
    ]
    speed: Annotated[
        float | None, Option("number", "Straight-line km/h. By default from the trips, else 20.", least=1, most=300)
    ]


class VarianceOptions(TypedDict, total=False):
    """How unequal the weights of a cluster's edges may be, in Liu et al.'s clustering."""

    max_variance: Annotated[
        float, Option("number", "The most that weights may vary in a cluster's tree.", 50.0, least=0)
    ]


class GraphOptions(SharingOptions, VarianceOptions, Seed, total=False):
    """The graph of shareable pairs, and its clusters."""


class CellOptions(TypedDict, total=False):
    """The size of the cells that are clustered."""

    h3: Annotated[int | None, Option("integer", "The H3 resolution of the cells.", 8, "RES", least=3, most=11)]


class ClusterOptions(Windows, CellOptions, GraphOptions, Dates, Jobs, total=False):
    """`ride cluster`."""


class DispatchOptions(Windows, Dates, Seed, Jobs, total=False):
    """`ride dispatch`."""

    policy: Annotated[
        str | Sequence[str] | None,
        Option(
            "choice", "When a cluster dispatches. By default all that the data allows.", choices=POLICIES, repeats=True
        ),
    ]
    step: Annotated[
        float | Sequence[float] | None,
        Option(
            "number",
            f"Seconds between decisions. By default {DEFAULT_STEP:g}, or the shortest --max-interval if that is less.",
            least=SHORTEST_STEP,
            most=3600,
            repeats=True,
        ),
    ]
    max_interval: Annotated[
        float | Sequence[float],
        Option("number", "The most seconds between a cluster's dispatches.", [90.0], above=0, most=3600, repeats=True),
    ]
    in_trip: Annotated[bool, Option("switch", "Also add orders to trips under way.", False)]
    seeds: Annotated[
        int, Option("integer", "Runs of each day, with new cancellations and cars.", 1, least=1, most=1000)
    ]
    fleet: Annotated[
        float | None,
        Option("integer", "Cars. By default the file's drivers, else sized from the orders.", least=1, most=200_000),
    ]
    seats: Annotated[int, Option("integer", "Orders that a car may hold at once.", 3, least=1, most=6)]
    max_pickup: Annotated[
        float, Option("number", "The most seconds from dispatch to pickup.", 480.0, above=0, most=3600)
    ]
    max_wait: Annotated[
        float | None,
        Option(
            "number", "Seconds after which an order with no car is unserved. By default cluster's.", above=0, most=3600
        ),
    ]
    max_detour: Annotated[float | None, Option("number", "As for cluster, and by default the same.", least=0, most=10)]
    speed: Annotated[float | None, Option("number", "As for cluster, and by default the same.", least=1, most=300)]
    discount: Annotated[
        float, Option("number", "The share of the fare that a pooled rider saves.", 0.2, least=0, most=1)
    ]
    driver_share: Annotated[
        float, Option("number", "Drivers' pay, as a share of the tariff for the route driven.", 0.75, least=0, most=1)
    ]
    base_fare: Annotated[
        float | None, Option("number", "The tariff's fixed part. By default fitted to the fares, else 5.", least=0)
    ]
    fare_per_km: Annotated[
        float | None, Option("number", "Its part for each straight-line km. By default fitted, else 3.", least=0)
    ]
    patience: Annotated[
        float,
        Option("number", "Seconds by which half of waiting riders cancel.", 300.0, above=0, rivals=("cancellations",)),
    ]
    cancellations: Annotated[
        str | None,
        Option(
            "text",
            "Estimate patience from a table of orders' `wait` and `cancelled`.",
            metavar="FILE",
            rivals=("patience",),
        ),
    ]

"""The options of `ride cluster` and `ride dispatch`."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from ride.errors import InputError
from ride.pipelines.options.common import Dates, Jobs, Seed, Windows
from ride.pipelines.options.declare import Option

POLICIES = ("uniform", "best-uniform", "one-over-e", "backward-induction", "lookahead")
DEFAULT_STEP = 10.0
SHORTEST_STEP = 0.5
DEFAULT_VARIANCE = 50.0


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
        float | None,
        Option(
            "number",
            "Km/h in a straight line, or along --roads. By default from the trips, else 20.",
            least=1,
            most=300,
        ),
    ]


class VarianceOptions(TypedDict, total=False):
    """How unequal the weights of a cluster's edges may be, in Liu et al.'s clustering."""

    max_variance: Annotated[
        float, Option("number", "The most that weights may vary in a cluster's tree.", DEFAULT_VARIANCE, least=0)
    ]


class GraphOptions(SharingOptions, Seed, total=False):
    """The graph of shareable pairs, and its clusters."""

    method: Annotated[
        str | None,
        Option(
            "choice",
            "communities, the default, makes contiguous regions. variance is Liu et al.'s method.",
            choices=("communities", "variance"),
        ),
    ]
    regions: Annotated[
        int | None,
        Option("integer", "Make exactly this many regions.", least=1, most=10_000, rivals=("max_variance",)),
    ]
    max_variance: Annotated[
        float | None,
        Option(
            "number",
            "The most that weights may vary in a cluster's tree. It selects --method variance, whose default is "
            f"{DEFAULT_VARIANCE:g}.",
            least=0,
            rivals=("regions",),
        ),
    ]


class CellOptions(TypedDict, total=False):
    """The size of the cells that are clustered."""

    h3: Annotated[int | None, Option("integer", "The H3 resolution of the cells.", 8, "RES", least=3, most=11)]


class RoadFileOptions(TypedDict, total=False):
    """What the file of `--roads` leaves open."""

    roads_layer: Annotated[str | None, Option("text", "The layer of --roads, if it has several.", metavar="NAME")]
    roads_crs: Annotated[
        str | None, Option("text", "The projection of --roads, such as EPSG:2263, if it declares none.", metavar="CODE")
    ]


class ClusterOptions(RoadFileOptions, Windows, CellOptions, GraphOptions, Dates, Jobs, total=False):
    """`ride cluster`."""

    roads: Annotated[
        str | None,
        Option(
            "text",
            "Drive on a road network: GraphML, or lines in any format that --boundaries takes.",
            metavar="FILE",
            remind=True,
        ),
    ]


def method_of(options: GraphOptions) -> str:
    """The method of clustering that the options name or imply."""
    return options.get("method") or ("communities" if options.get("max_variance") is None else "variance")


def implied_method(flags: GraphOptions) -> GraphOptions:
    """The `method` that a caller's flags imply, to override `ride.toml`'s. Flags that contradict are refused."""
    for name, method in (("regions", "communities"), ("max_variance", "variance")):
        if name in flags:
            if flags.get("method", method) != method:
                raise InputError(f"--{name.replace('_', '-')} is for --method {method}. Drop one of the two flags.")
            return {"method": method}
    return {}


class DispatchOptions(RoadFileOptions, Windows, Dates, Seed, Jobs, total=False):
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
    roads: Annotated[str | None, Option("text", "As for cluster, and by default the same.", metavar="FILE")]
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
        float | None, Option("number", "Its part for each km, straight or by road. By default fitted, else 3.", least=0)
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

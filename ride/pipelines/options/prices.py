"""The options of every stage. This module imports nothing heavy, because `ride --help` is built from it."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, TypedDict

from ride.pipelines.options.declare import Option

DEFAULT_WORKSPACE = "ride-workspace"
MECHANISMS = ("optimal", "surge", "inp", "stp", "myopic", "flow", "fair", "fixed")
CONTESTANTS = ("observed", *MECHANISMS)
POLICIES = ("uniform", "best-uniform", "one-over-e", "backward-induction", "lookahead")
DEFAULT_MECHANISMS = ("optimal", "surge")


class Jobs(TypedDict, total=False):
    jobs: Annotated[
        int | None,
        Option("integer", "Processes to use. By default all cores, once the work is long enough to gain.", least=1),
    ]
    scheduler: Annotated[
        str | None, Option("text", "Run on the Dask cluster with this scheduler instead.", metavar="ADDRESS")
    ]


class Windows(TypedDict, total=False):
    window: Annotated[
        str | Sequence[str] | None,
        Option("window", 'Hours to treat as one market, such as "wed 07-08" or "mon-fri 07-10".', repeats=True),
    ]


class Dates(TypedDict, total=False):
    from_date: Annotated[str | date | None, Option("date", "The first day of trips to use.", flag="--from")]
    to_date: Annotated[str | date | None, Option("date", "The last day of trips to use.", flag="--to")]


class Seed(TypedDict, total=False):
    seed: Annotated[int, Option("integer", "Seed for all that is drawn by chance.", 0, least=0)]


class ReadingOptions(TypedDict, total=False):
    date_order: Annotated[
        str | None, Option("choice", "How to read 01/02/2019, where the file leaves it open.", choices=("mdy", "dmy"))
    ]
    decimal: Annotated[
        str | None, Option("choice", "How to read 1,234, where the file leaves it open.", choices=("point", "comma"))
    ]
    encoding: Annotated[
        str | None, Option("text", "The text's encoding, such as cp1251. By default it is detected.", metavar="NAME")
    ]


class SourceOptions(ReadingOptions, Jobs, total=False):
    map: Annotated[
        str | Sequence[str] | None,
        Option("text", "Read a column of the trip table from the file's NAME.", metavar="COLUMN=NAME", repeats=True),
    ]
    duration_unit: Annotated[
        str | None, Option("choice", "The unit of what is mapped to seconds.", choices=("seconds", "minutes", "hours"))
    ]
    distance_unit: Annotated[
        str | None, Option("choice", "The unit of what is mapped to km.", choices=("km", "miles", "metres"))
    ]
    timezone: Annotated[
        str | None, Option("text", "The city's time zone, for Unix times and times with a zone.", metavar="ZONE")
    ]
    city: Annotated[str | None, Option("text", "The city's name, for a file that is no publisher's.", metavar="NAME")]
    datum: Annotated[
        str | None,
        Option("choice", "The files' coordinates. By default gcj02 for DiDi, else wgs84.", choices=("wgs84", "gcj02")),
    ]


class IngestOptions(SourceOptions, total=False):
    dry_run: Annotated[bool, Option("switch", "Show what is recognised and the first rows, and store nothing.", False)]


class FetchOptions(Dates, Jobs, total=False):
    taxi: Annotated[bool, Option("switch", "Taxi trips, not ride-hailing.", False)]
    portal: Annotated[str, Option("text", "The portal's address.", "https://data.cityofchicago.org", "URL")]
    timeout: Annotated[float, Option("number", "Seconds to wait for an answer.", 120.0, above=0, most=86_400)]
    retries: Annotated[
        int, Option("integer", "Further tries of each request, each after twice the wait.", 6, least=0, most=100)
    ]


def _other_zones(own: str) -> tuple[str, ...]:
    return tuple(kind for kind in ("h3", "areas", "boundaries", "centres", "tracts") if kind != own)


class ZoneOptions(TypedDict, total=False):
    boundaries: Annotated[
        str | None, Option("text", "Use the polygons of a GeoJSON.", metavar="FILE", rivals=_other_zones("boundaries"))
    ]
    id_field: Annotated[str | None, Option("text", "The GeoJSON's property for a zone's id.", metavar="NAME")]
    name_field: Annotated[str | None, Option("text", "The GeoJSON's property for a zone's name.", metavar="NAME")]
    centres: Annotated[
        str | None,
        Option(
            "text", "Use a table of zone, lat, lng and perhaps name.", metavar="FILE", rivals=_other_zones("centres")
        ),
    ]
    tracts: Annotated[
        str | None,
        Option("text", "Use a table of each census tract and its zone.", metavar="FILE", rivals=_other_zones("tracts")),
    ]
    h3: Annotated[
        int | None,
        Option(
            "integer", "Use H3 cells of this resolution.", metavar="RES", least=3, most=11, rivals=_other_zones("h3")
        ),
    ]
    areas: Annotated[bool, Option("switch", "Use the publisher's areas.", False, rivals=_other_zones("areas"))]
    max_zones: Annotated[
        int | None,
        Option("integer", "Merge thin zones down to this many. By default 100 for cells.", least=1, most=2000),
    ]


class FitOptions(Windows, Dates, Jobs, total=False):
    model: Annotated[
        str,
        Option(
            "choice",
            "The model to write out. `fair` and `fixed` always use the second.",
            "exponential",
            choices=("exponential", "gaussian-poisson"),
        ),
    ]
    value_per_hour: Annotated[
        float | None,
        Option("number", "Riders' mean value for an hour's trip. 60 in Chicago.", above=0, rivals=("elasticity",)),
    ]
    elasticity: Annotated[
        float | None,
        Option(
            "number",
            "Set riders' value so that demand has this elasticity at observed prices. -0.8 outside Chicago.",
            above=-3,
            below=0,
            rivals=("value_per_hour",),
        ),
    ]
    cost_per_hour: Annotated[
        float | None, Option("number", "Cost of an hour's driving. By default a third of riders' value.", least=0)
    ]
    scale: Annotated[
        float, Option("number", "The files are a 1-in-K sample.", 1.0, "K", above=0, most=1e9, remind=True)
    ]
    smoothing: Annotated[
        float, Option("number", "How hard thin counts are shrunk. 0 gives raw counts.", 1.0, least=0, most=1e6)
    ]
    fleet: Annotated[
        float | None, Option("number", "Drivers in each window. By default the fewest that carry its trips.", above=0)
    ]


class MarketOptions(Windows, Jobs, total=False):
    week: Annotated[
        str | date | None, Option("date", "Price the week, Monday to Sunday, of this day, not the typical week.")
    ]


class SolverOptions(TypedDict, total=False):
    solver: Annotated[str, Option("choice", "How `optimal` is solved.", "dual", choices=("dual", "cvxpy"))]


class RelocationOptions(TypedDict, total=False):
    relocation_scale: Annotated[
        float,
        Option("number", "Under surge, empty moves on a free route, as a share of all trips.", 1 / 30, above=0),
    ]
    relocation_cutoff: Annotated[
        float,
        Option("number", "The price, as a share of the mean, above which none moves empty.", 0.2, above=0),
    ]


class OptimalOptions(MarketOptions, SolverOptions, total=False):
    pass


class SurgeOptions(MarketOptions, RelocationOptions, total=False):
    pass


class StepOptions(TypedDict, total=False):
    direction: Annotated[
        str | None,
        Option(
            "choice",
            "Which way `inp` moves the adjustments. By default newton, and simple in a replay.",
            choices=("newton", "gradient", "simple"),
        ),
    ]
    max_step: Annotated[
        float | None,
        Option(
            "number",
            "The most that a multiplier should move in a week; inf is pure Newton. By default it suits the prices.",
            metavar="TAU",
            above=0,
            infinite=True,
        ),
    ]
    gain: Annotated[
        float | None,
        Option("number", "The simple step, as a share of a trip's duration: 0.04, or 0.02 in a replay.", above=0),
    ]


class IterationOptions(StepOptions, total=False):
    backtrack: Annotated[
        bool, Option("switch", "Take back a step of `inp` that brings too little. On by default.", True)
    ]
    backtrack_shrink: Annotated[float, Option("number", "The share of such a step to try next.", 0.5, above=0, below=1)]
    backtrack_progress: Annotated[
        float, Option("number", "The share of its expected progress that a step must bring.", 1e-3, above=0, below=1)
    ]
    weeks: Annotated[
        int | None, Option("integer", "Stop `inp` after this many weeks, converged or not.", least=0, most=100_000)
    ]


class InpOptions(SurgeOptions, IterationOptions, total=False):
    adjustments: Annotated[
        str | None,
        Option("text", "Start `inp` from a table of zone and adjustment, as `adjust` writes.", metavar="FILE"),
    ]


class ReplayOptions(Windows, Jobs, RelocationOptions, StepOptions, total=False):
    exclude: Annotated[
        str | date | Sequence[str | date] | None, Option("date", "A day to leave out of --replay.", repeats=True)
    ]


class AdjustOptions(StepOptions, ReadingOptions, total=False):
    balance_tolerance: Annotated[
        float, Option("number", "How far a zone's arrivals and departures may differ, as a share.", 0.2, above=0)
    ]


class MemoryOptions(TypedDict, total=False):
    max_memory: Annotated[
        float, Option("number", "Refuse a market that would need more gigabytes.", 4.0, "GB", above=0)
    ]


class PeriodLength(MemoryOptions, Seed, total=False):
    period: Annotated[
        int, Option("integer", "Minutes in a period, for prices that change within a window.", 10, least=1, most=60)
    ]


class ClockOptions(PeriodLength, total=False):
    horizon: Annotated[
        int, Option("integer", "The most hours of a window that are planned at once.", 3, least=1, most=24)
    ]


class PeriodOptions(MarketOptions, ClockOptions, total=False):
    pass


class IdleOptions(TypedDict, total=False):
    idle: Annotated[
        str, Option("choice", "What `myopic` drivers do with no rider.", "wait", choices=("wait", "wander"))
    ]


class MyopicOptions(PeriodOptions, IdleOptions, total=False):
    pass


class FlowOptions(MarketOptions, total=False):
    served_value: Annotated[
        float | None,
        Option(
            "number", "For `flow`'s online policies, the worth of a served trip. By default its mean price.", above=0
        ),
    ]


class CommissionOptions(TypedDict, total=False):
    commission: Annotated[
        float, Option("number", "The platform's share of income under `fair` and `fixed`.", 0.0, least=0, below=1)
    ]


class FairOptions(PeriodOptions, CommissionOptions, total=False):
    pass


class RateOptions(TypedDict, total=False):
    price_per_km: Annotated[
        float | None, Option("number", "The rate of `fixed`. By default tuned for revenue.", above=0)
    ]


class FixedOptions(FairOptions, RateOptions, total=False):
    pass


class CompareOptions(Windows, Jobs, RelocationOptions, PeriodLength, RateOptions, ReadingOptions, total=False):
    mechanism: Annotated[
        str | Sequence[str] | None, Option("choice", "The rows. By default all.", choices=CONTESTANTS, repeats=True)
    ]
    prices: Annotated[
        str | Sequence[str] | None,
        Option(
            "text", "Also score a table of origin, destination, price and perhaps window.", metavar="FILE", repeats=True
        ),
    ]
    week: Annotated[str | date | None, Option("date", "Hold out the week of this day, not the last full one.")]
    max_windows: Annotated[
        int, Option("integer", "With no --window, how many fitted windows to take, spread over the day.", 12, least=1)
    ]
    horizon: Annotated[int, Option("integer", "Hours for which each window's market is run.", 3, least=1, most=24)]
    seeds: Annotated[int, Option("integer", "Draws of the riders in each window.", 5, least=1, most=1000)]
    commission: Annotated[float, Option("number", "The platform's share of fares.", 0.0, least=0, below=1)]
    sensitivity: Annotated[
        bool,
        Option(
            "switch", "Run the whole scoreboard under each other assumption too. It takes ten times as long.", False
        ),
    ]


class LearnOptions(Windows, Jobs, ClockOptions, ReadingOptions, total=False):
    days: Annotated[int, Option("integer", "Days to simulate.", 50, least=1, most=10_000)]
    explore_days: Annotated[int, Option("integer", "Days for which the baseline prices at random.", 19, least=0)]


class Mechanisms(TypedDict, total=False):
    mechanism: Annotated[
        str | Sequence[str] | None,
        Option("choice", "How prices are set. By default optimal and surge.", choices=MECHANISMS, repeats=True),
    ]


class PriceOptions(
    Mechanisms, OptimalOptions, InpOptions, ReplayOptions, MyopicOptions, FlowOptions, FixedOptions, total=False
):
    replay: Annotated[
        bool, Option("switch", "Run `inp` through the weeks of the data, beside surge and the optimum.", False)
    ]


class QuoteOptions(TypedDict, total=False):
    mechanism: Annotated[
        str | Sequence[str] | None,
        Option("choice", "Whose price to quote. By default all that are stored.", choices=MECHANISMS, repeats=True),
    ]


class SharingOptions(TypedDict, total=False):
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
    max_variance: Annotated[
        float, Option("number", "The most that weights may vary in a cluster's tree.", 50.0, least=0)
    ]


class GraphOptions(SharingOptions, VarianceOptions, Seed, total=False):
    pass


class CellOptions(TypedDict, total=False):
    h3: Annotated[int | None, Option("integer", "The H3 resolution of the cells.", 8, "RES", least=3, most=11)]


class ClusterOptions(Windows, CellOptions, GraphOptions, Dates, Jobs, total=False):
    pass


class DispatchOptions(Windows, Dates, Seed, Jobs, total=False):
    policy: Annotated[
        str | Sequence[str] | None,
        Option(
            "choice", "When a cluster dispatches. By default all that the data allows.", choices=POLICIES, repeats=True
        ),
    ]
    step: Annotated[
        float | Sequence[float],
        Option("number", "Seconds between decisions.", [10.0], least=0.5, most=3600, repeats=True),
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


class RunOptions(
    SourceOptions, ZoneOptions, FitOptions, Mechanisms, OptimalOptions, SurgeOptions, GraphOptions, total=False
):
    pass


class DemoOptions(Seed, Jobs, total=False):
    pass


class SolveNetworkOptions(SolverOptions, IterationOptions, total=False):
    mechanism: Annotated[str, Option("choice", "How prices are set.", "optimal", choices=("optimal", "surge", "inp"))]


class SolveSpacetimeOptions(IdleOptions, MemoryOptions, Seed, total=False):
    mechanism: Annotated[
        str, Option("choice", "How prices are set.", "stp", choices=("stp", "myopic", "static", "driver-optimal"))
    ]
    vcg: Annotated[bool, Option("switch", "Add each rider's VCG price. It takes a solve for each one served.", False)]
    regret: Annotated[bool, Option("switch", "Add what each driver, of up to 50, could gain by deviating once.", False)]


class ShareOptions(TypedDict, total=False):
    normalise: Annotated[bool, Option("switch", "Divide each list of shares by its sum.", False)]


class OnlineOptions(ShareOptions, total=False):
    chance: Annotated[
        float | None,
        Option(
            "number",
            "How often rand moves. By default the root of concentration over zones.",
            metavar="P",
            least=0,
            most=1,
        ),
    ]


class SolveFairOptions(CommissionOptions, MemoryOptions, total=False):
    exact: Annotated[
        bool, Option("switch", "Solve the integer program, for small markets that are not regular.", False)
    ]


class TableOptions(Seed, Jobs, total=False):
    side: Annotated[int, Option("integer", "Zones along each side of the generated city.", 10, least=2, most=20)]


class ScenarioOptions(Seed, Jobs, total=False):
    scenario: Annotated[
        str | Sequence[str] | None,
        Option("choice", "By default all.", choices=("event", "rush", "airport"), repeats=True),
    ]
    economies: Annotated[int, Option("integer", "Economies for each point. The paper has 1,000.", 100, least=1)]


SECTIONS: dict[str, type] = {
    "ingest": IngestOptions,
    "zones": ZoneOptions,
    "fit": FitOptions,
    "price": PriceOptions,
    "compare": CompareOptions,
    "learn": LearnOptions,
    "cluster": ClusterOptions,
    "dispatch": DispatchOptions,
}
"""The sections of `ride.toml`."""

"""The options that each mechanism reads. A mechanism's prices go stale only when one of its own changes."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from ride.pipelines.options.common import Seed
from ride.pipelines.options.declare import Option
from ride.pipelines.options.demand import MarketOptions
from ride.pipelines.plan_defaults import DEFAULT_JUMP, DEFAULT_OBJECTIVE, DEFAULT_WITHIN
from ride.pipelines.windows import Window


class SolverOptions(TypedDict, total=False):
    """How the steady-state optimum is found."""

    solver: Annotated[str, Option("choice", "How `optimal` is solved.", "dual", choices=("dual", "cvxpy"))]


class RelocationOptions(TypedDict, total=False):
    """How drivers move without a rider under surge pricing."""

    relocation_scale: Annotated[
        float,
        Option("number", "Under surge, empty moves on a free route, as a share of all trips.", 1 / 30, above=0),
    ]
    relocation_cutoff: Annotated[
        float,
        Option("number", "The price, as a share of the mean, above which none moves empty.", 0.2, above=0),
    ]


class CommissionOptions(TypedDict, total=False):
    """The platform's cut."""

    commission: Annotated[
        float | None,
        Option(
            "number",
            "The platform's share of fares. By default 0, but the simulated market takes it from drivers' pay where "
            "the trips record that.",
            least=0,
            below=1,
        ),
    ]


def given_commission(options: CommissionOptions) -> float:
    """The commission in the papers' own models, which take none from the trips."""
    return options["commission"] or 0.0


class BoundOptions(TypedDict, total=False):
    """The least and the most that any trip may cost."""

    min_price: Annotated[
        float | None, Option("number", "The lowest price of any trip. It wins over --within.", least=0, remind=True)
    ]
    max_price: Annotated[
        float | None, Option("number", "The highest price of any trip. It wins over --within.", above=0, remind=True)
    ]


class RuleOptions(BoundOptions, CommissionOptions, total=False):
    """The rules that `optimal`, `planned`, `card` and `live` keep."""

    objective: Annotated[
        str | None,
        Option(
            "choice",
            "What prices aim for. win-win is the most welfare at which riders, drivers and the platform are each no "
            "worse off. drivers-first protects only drivers, as win-win does for `optimal`. By default welfare for "
            f"`optimal`, and {DEFAULT_OBJECTIVE} for the others.",
            choices=("welfare", "win-win", "drivers-first", "profit"),
        ),
    ]
    within: Annotated[
        float | None,
        Option(
            "number",
            f"Keep each price within this share of today's. By default {DEFAULT_WITHIN}, except for `optimal`; inf "
            "lifts it.",
            metavar="S",
            least=0,
            infinite=True,
            remind=True,
        ),
    ]
    round: Annotated[
        float | None, Option("number", "Publish only multiples of this, inside the bounds.", least=1e-6, remind=True)
    ]


class JumpOptions(TypedDict, total=False):
    """The rule that keeps `planned` and `live` steady."""

    max_jump: Annotated[
        float | None,
        Option(
            "number",
            "How far a price of `planned` or `live`, as a share of today's, may move in a quarter hour. By default "
            f"{DEFAULT_JUMP}; inf lifts it.",
            metavar="S",
            least=0,
            infinite=True,
            remind=True,
        ),
    ]


class CardOptions(TypedDict, total=False):
    """The size of `card`."""

    card_regions: Annotated[int, Option("integer", "The regions of `card`.", 4, least=1, most=20)]
    band: Annotated[
        str | Window | Sequence[str | Window] | None,
        Option(
            "window",
            "Hours in which `card` has one set of numbers. By default five parts of weekdays, and five of weekends.",
            repeats=True,
        ),
    ]


class ObservedOptions(MarketOptions, CommissionOptions, total=False):
    """`observed`."""


class OptimalOptions(MarketOptions, SolverOptions, RuleOptions, total=False):
    """`optimal`."""


class SurgeOptions(MarketOptions, RelocationOptions, CommissionOptions, total=False):
    """`surge`."""


class StepOptions(TypedDict, total=False):
    """One week's step of Iterative Network Pricing."""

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
    """A whole run of such steps."""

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
    """`inp`."""

    adjustments: Annotated[
        str | None,
        Option("text", "Start `inp` from a table of zone and adjustment, as `adjust` writes.", metavar="FILE"),
    ]


class MemoryOptions(TypedDict, total=False):
    """The limit on a market's size."""

    max_memory: Annotated[
        float, Option("number", "Refuse a market that would need more gigabytes.", 4.0, "GB", above=0)
    ]


class PeriodOptions(MemoryOptions, Seed, total=False):
    """How time is cut into periods."""

    period: Annotated[
        int | None,
        Option(
            "integer",
            "Minutes in a period, for prices that change within an hour. By default 10; 15 for `planned` and `live`.",
            least=1,
            most=60,
        ),
    ]


def period_of(options: PeriodOptions) -> int:
    """The minutes in a period, for the papers' mechanisms."""
    return options["period"] or 10


class HorizonOptions(PeriodOptions, total=False):
    """How many of those periods are planned at once."""

    horizon: Annotated[
        int, Option("integer", "The most hours of a window that are planned at once.", 3, least=1, most=24)
    ]


class SpacetimeOptions(MarketOptions, HorizonOptions, total=False):
    """`stp`, and what the other mechanisms that work period by period share."""


class IdleOptions(TypedDict, total=False):
    """Drivers' behaviour under `myopic`."""

    idle: Annotated[
        str, Option("choice", "What `myopic` drivers do with no rider.", "wait", choices=("wait", "wander"))
    ]


class MyopicOptions(SpacetimeOptions, IdleOptions, total=False):
    """`myopic`."""


class FlowOptions(MarketOptions, total=False):
    """`flow`."""

    served_value: Annotated[
        float | None,
        Option(
            "number", "For `flow`'s online policies, the worth of a served trip. By default its mean price.", above=0
        ),
    ]


class FairOptions(SpacetimeOptions, CommissionOptions, total=False):
    """`fair`."""


class RateOptions(TypedDict, total=False):
    """The tariff under `fixed`."""

    price_per_km: Annotated[
        float | None, Option("number", "The rate of `fixed`. By default tuned for revenue.", above=0)
    ]


class FixedOptions(FairOptions, RateOptions, total=False):
    """`fixed`."""

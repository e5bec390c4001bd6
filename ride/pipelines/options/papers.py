"""The options of `ride solve` and `ride reproduce`."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from ride.pipelines.options.common import Jobs, Seed
from ride.pipelines.options.declare import Option
from ride.pipelines.options.mechanisms import (
    BoundOptions,
    CommissionOptions,
    IdleOptions,
    IterationOptions,
    MemoryOptions,
    SolverOptions,
)


class SolveNetworkOptions(SolverOptions, IterationOptions, BoundOptions, total=False):
    """`ride solve network`."""

    mechanism: Annotated[str, Option("choice", "How prices are set.", "optimal", choices=("optimal", "surge", "inp"))]
    objective: Annotated[
        str | None, Option("choice", "What `optimal` aims for. By default welfare.", choices=("welfare", "profit"))
    ]


class SolveSpacetimeOptions(IdleOptions, MemoryOptions, Seed, total=False):
    """`ride solve spacetime`."""

    mechanism: Annotated[
        str, Option("choice", "How prices are set.", "stp", choices=("stp", "myopic", "static", "driver-optimal"))
    ]
    vcg: Annotated[bool, Option("switch", "Add each rider's VCG price. It takes a solve for each one served.", False)]
    regret: Annotated[bool, Option("switch", "Add what each driver, of up to 50, could gain by deviating once.", False)]


class ShareOptions(TypedDict, total=False):
    """How lists of shares are read."""

    normalise: Annotated[bool, Option("switch", "Divide each list of shares by its sum.", False)]


class OnlineOptions(ShareOptions, total=False):
    """`ride solve online`."""

    chance: Annotated[
        float | None,
        Option(
            "number",
            "Probability that the `rand` policy moves drivers at each step. By default sqrt(concentration / zones).",
            metavar="P",
            least=0,
            most=1,
        ),
    ]


class SolveFairOptions(CommissionOptions, MemoryOptions, Seed, total=False):
    """`ride solve fair`."""

    exact: Annotated[
        bool, Option("switch", "Solve the integer program, for small markets that are not regular.", False)
    ]


class FairExperimentOptions(Seed, Jobs, total=False):
    """`ride reproduce fair`."""

    side: Annotated[int, Option("integer", "Zones along each side of the generated city.", 10, least=2, most=20)]


class SpacetimeExperimentOptions(Seed, Jobs, total=False):
    """`ride reproduce spacetime`."""

    scenario: Annotated[
        str | Sequence[str] | None,
        Option("choice", "By default all.", choices=("event", "rush", "airport"), repeats=True),
    ]
    economies: Annotated[int, Option("integer", "Economies for each point. The paper has 1,000.", 100, least=1)]

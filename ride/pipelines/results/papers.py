"""The results of `ride solve` and `ride reproduce`. Money and time are in the problem's own units."""

from typing import NotRequired, TypedDict

from ride.pipelines.results.common import Surpluses
from ride.pipelines.results.prices import InpWeek, PolicyShares


class NetworkResult(Surpluses):
    """`ride solve network`. `optimal` adds the gap, and `inp` the keys after it."""

    mechanism: str
    working_drivers: float
    prices: list[list[float]]
    riders: list[list[float]]
    drivers: list[list[float]]
    multipliers: list[float]
    adjustments: list[float]
    gap: NotRequired[float]
    weeks: NotRequired[int]
    converged: NotRequired[bool]
    spread: NotRequired[float]
    bound: NotRequired[float]
    history: NotRequired[list[InpWeek]]


class Move(TypedDict):
    """One step of a driver's path."""

    origin: int
    destination: int
    time: int
    end: int
    rider: NotRequired[int | None]
    pay: float


class RiderOutcome(TypedDict):
    """Whether a rider travels, and at what price."""

    served: bool
    price: float
    vcg_price: NotRequired[float]


class DriverOutcome(TypedDict):
    """A driver's path, and its pay less its cost."""

    pay: NotRequired[float]
    net: float
    net_if_followed: NotRequired[float]
    path: list[Move]
    regret: NotRequired[float | None]


class SpacetimeResult(TypedDict):
    """`ride solve spacetime`. It has `surge` under `myopic` and else `driver_value`, each by zone and period."""

    mechanism: str
    welfare: float
    time_efficiency: float
    riders: list[RiderOutcome]
    drivers: list[DriverOutcome]
    driver_value: NotRequired[list[list[float]]]
    surge: NotRequired[list[list[float]]]


class Arc(TypedDict):
    """All the cars that make one move in one period."""

    origin: int
    destination: int
    time: int
    riders: int
    drivers: int
    price: float
    pay: float
    waiting: bool


class FairResult(TypedDict):
    """`ride solve fair`."""

    revenue: float
    revenue_bound: float
    income: float
    regular: bool
    unfairness: float
    unfairness_before: float
    drivers: list[DriverOutcome]
    arcs: list[Arc]


class FlowResult(TypedDict):
    """`ride solve flow`."""

    cost: float
    prices: list[float]
    flow: list[list[float]]
    warnings: list[str]


class MatchResult(TypedDict):
    """`ride solve match`."""

    welfare: float
    prices: list[float]
    assignment: list[int | None]
    """Each rider's taxi."""
    warnings: list[str]


class OnlineResult(PolicyShares):
    """`ride solve online`."""

    welfare: dict[str, float]
    chance: float
    warnings: list[str]


class GraphClusters(TypedDict):
    """`ride solve cluster`."""

    clusters: list[list[str | int]]
    kept_share: float | None


class SweepPoint(TypedDict):
    """Means over the generated economies of one scenario at one size of crowd."""

    scenario: str
    crowd: int
    myopic_regret: float
    stp_welfare: float
    stp_time_efficiency: float
    myopic_welfare: float
    myopic_time_efficiency: float


class SpacetimeExperiments(TypedDict):
    """`ride reproduce spacetime`."""

    results: list[SweepPoint]
    economies: int
    generated: bool


class FairSetting(TypedDict):
    """One number of drivers and one spread of riders' values."""

    drivers: int
    spread: float
    fair_revenue: float
    fixed_revenue: float
    unfairness: float
    unfairness_before: float
    fixed_unfairness: float


class FairExperiments(TypedDict):
    """`ride reproduce fair`."""

    results: list[FairSetting]
    generated: bool

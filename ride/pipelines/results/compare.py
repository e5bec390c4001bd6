"""The result of `ride compare`."""

from typing import Literal, NotRequired, TypedDict

from ride.pipelines.results.common import Exported, Provenance, StageResult, Surpluses
from ride.pipelines.results.demand import ElasticityBasis
from ride.pipelines.results.prices import Card, Tuning

LEAST_SERVED_SHARE = 0.95
"""A market that serves less of today's requests is short of cars, so any rise in price looks good in it."""
FEWEST_DAYS = 3
"""With fewer, an interval cannot tell how much days differ, and so supports no recommendation."""
Basis = Literal["given", "recorded", "assumed"]
Doubt = Literal[
    "half_elasticity", "most_elastic", "least_elastic", "half_value_of_waiting", "longer_waits", "shorter_waits"
]


class MarketFigures(Surpluses):
    """What happened in the simulated market. Money and trips are sums over the scored hours, and means over seeds."""

    platform_margin: float
    """The commission."""
    existing_fees: float
    """The taxes, tolls and fees within today's prices. With the three surpluses, it sums to welfare."""
    waiting_cost: float
    """What waiting costs riders. It is taken off `rider_surplus`."""
    served: float
    """Trips."""
    share_of_optimum: float
    """Welfare as a share of `hindsight`'s."""
    unfairness: float
    """How far hourly incomes differ among drivers who start in the same zone and hour, as a share of the mean."""
    price_swing: float
    """The mean change in a price over ten minutes, as a share of the mean price."""
    gain: float
    """Welfare over that at today's fares, less 1."""
    driver_hourly: float
    """Drivers' income less the cost of driving, for each hour on duty."""
    mean_price: float
    mean_wait: float
    """Minutes from request to pickup."""
    served_share: float
    """Of requests."""
    utilisation: float
    """The share of time on duty that has a rider aboard."""
    empty_share: float
    """The share of driving that has no rider aboard."""


class ScoreboardRow(MarketFigures):
    """One mechanism's figures."""

    mechanism: str
    intervals: dict[str, list[float]] | None
    """Each figure's 95% interval, as wide as that of its difference from today's. None if there was a single run."""


class Hindsight(TypedDict):
    """A bound that no prices can reach: a car at the door of every rider whose trip is worth its driving."""

    welfare: float
    served: float


class FailedRow(TypedDict):
    """A mechanism that could not be scored, and why."""

    mechanism: str
    reason: str


class CaseFigures(TypedDict, total=False):
    """Results under one changed assumption.

    The first five set the optimum against surge in the steady model, and are absent if that `failed`. `shares` and
    `gains` are each row's `share_of_optimum` and `gain` in the simulated market, if the case was run there.
    """

    optimum: float
    gain: float
    gain_to_riders: float
    gain_to_drivers: float
    surge_share: float
    failed: str | None
    shares: dict[str, float] | None
    gains: dict[str, float] | None


class SensitivityCase(CaseFigures):
    """One assumption at one value."""

    assumption: str
    value: float


class StressCase(TypedDict):
    """The rows that could be shipped, scored again with their prices unchanged under one doubt."""

    case: Doubt
    gains: dict[str, float] | None
    """By row. None if the case was not run."""
    reason: str | None
    """Why it was not run."""
    fixed_pickup: NotRequired[float]
    """The minutes that gave the case its waits."""


class WeekGains(TypedDict):
    """Each row's gain on the scored days of one week."""

    week: str
    days: int
    gains: dict[str, float]


class MarketTerms(TypedDict):
    """The simulated market's commission and waits, and where each came from."""

    commission: float
    commission_from: Basis
    target_wait: float | None
    """The mean wait that was aimed at, in minutes. None if `--fixed-pickup` was given."""
    wait_from: Basis
    fixed_pickup: float
    """The minutes that every pickup takes, however near the car is."""


class MarketScope(Provenance, MarketTerms):
    """Which riders and drivers were simulated."""

    held_out_week: str | None
    """The Monday of the last of `held_out_weeks`."""
    held_out_weeks: list[str]
    dates: list[str]
    """The days that were scored."""
    in_sample: bool
    """Whether the forecast had seen those days."""
    riders_from: str
    """`recorded` or `fit`."""
    drivers_from: str
    """`recorded` or `fit`."""
    windows: list[str]
    """The hours that were scored."""
    windows_available: int
    """How many there were to choose from."""
    days: int
    hours: int
    seeds: int
    elasticity_from: ElasticityBasis
    cost_per_hour: float
    value_of_waiting: float
    calibration: MarketFigures
    """The market at today's fares."""
    warnings: list[str]


class CompareResult(MarketScope, StageResult, Exported):
    """The scoreboard, best first, and the market that it was scored in."""

    results: list[ScoreboardRow]
    failed: list[FailedRow]
    hindsight: Hindsight
    period: int
    """Minutes between the prices of rows that react."""
    horizon: int
    """The most hours that were scored in a row."""
    price_per_km: float | None
    """That of `fixed`."""
    tuning: Tuning | None
    """None without `planned`, `card` or `live`."""
    card: Card | None
    sensitivity: list[SensitivityCase]
    stress: list[StressCase]
    weeks: list[WeekGains]

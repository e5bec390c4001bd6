"""The result of `ride report`."""

from typing import Literal, NotRequired, TypedDict

from ride.pipelines.results.common import Provenance
from ride.pipelines.results.compare import Basis, CompareResult, Doubt
from ride.pipelines.results.demand import ElasticityBasis
from ride.pipelines.results.describe import DescribeResult
from ride.pipelines.results.experiment import ExperimentState
from ride.pipelines.results.pooling import ClusterResult, DispatchResult
from ride.pipelines.results.prices import Card, FailedWindow, InpWeek, OnlineScores, Totals, TripOutcome, Tuning
from ride.pipelines.results.what_if import WhatIfResult
from ride.pipelines.results.zones import NamedRoute, NamedZone

Outcome = Literal[
    "change", "no_clear_gain", "a_side_loses", "too_few_days", "not_held_out", "not_calibrated", "not_compared"
]


class Effect(TypedDict):
    """One mechanism against today's fares, in the simulated market. Sums are changes over `hours` of one week."""

    mechanism: str
    hours: int
    gain: float
    """The change in welfare as a share of today's."""
    interval: list[float] | None
    welfare: float
    rider_surplus: float
    driver_surplus: float
    platform_margin: float
    existing_fees: float
    saved_waiting: float
    """The fall in what waiting costs riders. It is a part of `rider_surplus`."""
    commission_from: Basis
    """If the commission is `assumed`, `driver_surplus` is that of drivers and the platform together."""
    sides: dict[str, float]
    """What `riders`, `drivers` and the `platform` gain, as shares of today's fares."""
    drivers_lose: bool
    """Whether drivers lose more than half a percent of today's fares."""
    served: list[float]
    """This and the next three are each today's figure, and then the mechanism's."""
    mean_price: list[float]
    mean_wait: list[float]
    driver_hourly: list[float]


class Recommendation(TypedDict):
    """Whether to change today's fares."""

    outcome: Outcome
    effect: Effect | None
    """That of `planned`. None if the stored plan has not been scored."""
    rival: Effect | None
    """The best row, if it gains more."""
    rules: list[str]
    """The flags of the rules that the stored plan keeps."""
    within: float | None
    """No published price is further from today's than this share. None if the plan has no such rule."""
    reason: str | None
    """Why nothing was compared, or why the plan advises no change."""
    commands: list[str]
    """If nothing was compared, commands of which any one would mend that."""


class Stress(TypedDict):
    """The plan's gain, with its prices unchanged, under one doubt."""

    case: Doubt
    gain: float | None
    """None if the case was not run."""
    reason: str | None
    """Why it was not run."""


class Evidence(TypedDict):
    """What the recommendation rests on, beyond the comparison's calibration and interval."""

    elasticity: float | None
    elasticity_from: ElasticityBasis
    elasticity_interval: list[float] | None
    gain_at_half_elasticity: float | None
    stress: list[Stress]
    scale: float
    trips_a_window: float | None
    """The recorded trips of the median window."""


class PairPrices(NamedRoute):
    """One pair's trips in a week, and its mean price today and as proposed."""

    trips: float
    observed_price: float
    price: float


class ZoneChange(NamedZone):
    """A zone's departures in a week, their mean price today, and the change in what they cost, as a share."""

    trips: float
    observed_price: float
    change: float


class HourChange(TypedDict):
    """An hour's trips, and the change in what they cost, as a share."""

    window: str
    trips: float
    change: float


class Proposal(TypedDict):
    """The prices that the report shows. All means and shares are over today's trips."""

    mechanism: str
    command: str
    """The command that made them."""
    change: float
    rising_share: float
    falling_share: float
    largest_rise: float
    largest_fall: float
    """These two are of any price in the table, as shares of today's. Neither is negative."""
    busiest: list[PairPrices]
    zones: list[ZoneChange]
    hours: list[HourChange]


class CardReport(Card):
    """The stored card, the rules that its prices are then held to, and what it gains."""

    rules: list[str]
    """In words."""
    effect: Effect | None
    """None if it was not scored beside the plan."""


class FurtherStep(TypedDict):
    """A section that the report lacks, since its command has not been run or its result is `stale`."""

    section: str
    command: str
    stale: bool


class MechanismTotals(Totals):
    """One mechanism over the report's hours."""

    mechanism: str


class WindowLoss(TypedDict):
    """The welfare an hour that surge loses in one window."""

    window: str
    loss: float
    share_of_optimum: float
    thin: bool


class ZoneLoss(NamedZone):
    """The welfare that surge loses on the trips from one zone, over all hours."""

    loss: float
    optimal_riders: float
    surge_riders: float


class PriceChange(NamedRoute):
    """One trip's optimal price against its surge price."""

    window: str
    surge_price: float
    optimal_price: float
    change: float
    observed_trips: float
    thin: bool


class ZoneImbalance(NamedZone):
    """A zone's observed trips an hour, and departures less arrivals as a share of their sum."""

    departures: float
    arrivals: float
    imbalance: float


class Imbalance(TypedDict):
    """Every zone in one window, the shortest of cars first."""

    window: str
    zones: list[ZoneImbalance]


class Convergence(TypedDict):
    """How long Iterative Network Pricing took, and its path in one window."""

    window: str
    path: list[InpWeek]
    converged: int
    median_weeks: float
    most_weeks: int


class Assumption(TypedDict):
    """An assumption in words, and the flag that changes it."""

    option: str | None
    command: str | None
    """The flag after the command that has it, such as `ride fit --scale`."""
    text: str


class WelfareFigures(TypedDict, total=False):
    """The fit, and the optimum against surge in the steady model."""

    zones: int
    first_day: str
    last_day: str
    trips_used: int
    trips_left_out: dict[str, int]
    week: str | None
    windows: int
    thin_windows: int
    hours: int
    mechanisms: list[MechanismTotals]
    over_time: list[MechanismTotals]
    """The mechanisms that price period by period."""
    online: OnlineScores | None
    fair_pay: list[MechanismTotals]
    gain: TripOutcome
    """Of the optimum over surge."""
    steady_finding: str
    worst_windows: list[WindowLoss]
    worst_zones: list[ZoneLoss]
    price_changes: list[PriceChange]
    imbalance: Imbalance
    convergence: Convergence | None
    failed: list[FailedWindow]
    assumptions: list[Assumption]


class PastRecommendation(TypedDict):
    """What is remembered of a recommendation, to tell how a later one differs."""

    outcome: Outcome
    gain: float
    last_day: str
    trips_used: int
    zones: int
    elasticity: float | None
    commission: float
    rules: list[str]
    price_change: float


class PricedFigures(WelfareFigures, total=False):
    """A report on trips with no fares has none of these."""

    recommendation: Recommendation
    proposal: Proposal
    evidence: Evidence
    comparison: CompareResult | None
    """The latest."""
    plan_comparison: CompareResult | None
    """The one on which the recommendation rests."""
    whatif: WhatIfResult | None
    """The latest."""
    whatifs: list[WhatIfResult]
    earlier: PastRecommendation | None
    """The last recommendation that differed from this one."""
    since: list[str]
    """What has changed since then, in words."""
    planned: Tuning | None
    """The stored plan's tuning."""
    card: CardReport | None
    experiments: list[ExperimentState]


class Headline(TypedDict):
    """How the report opens. It leads with a recommendation if there is one, else what-ifs, else the description."""

    lead: Literal["recommendation", "whatifs", "description"]
    verdict: str
    reason: str
    points: list[list[str]]
    """Pairs of a topic and its sentences: what each side gains, or else what was tried or seen."""
    doubt: str
    next_step: str


class ReportResult(PricedFigures, Provenance):
    """`ride report`."""

    priced: bool
    """Whether the trips have fares."""
    finding: str
    """The recommendation in a few sentences, or why there is none."""
    headline: NotRequired[Headline]
    description: NotRequired[DescribeResult]
    cluster: NotRequired[ClusterResult | None]
    """None unless it is up to date, as is `dispatch`."""
    dispatch: NotRequired[DispatchResult | None]
    further: NotRequired[list[FurtherStep]]
    page: NotRequired[str]
    """The path of `report.html`."""

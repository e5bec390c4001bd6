"""The results of `ride price` and `ride quote`."""

from typing import Literal, NotRequired, TypedDict, final

from ride.pipelines.results.common import Exported, Provenance, StageResult, Surpluses
from ride.pipelines.results.zones import NamedZone

SIDE_TOLERANCE = 0.005
"""A side that loses under this share of today's fares is within chance of not losing."""


class TripOutcome(Surpluses):
    """What any mechanism brings about."""

    riders: float
    """Trips."""


class Scores(TripOutcome, total=False):
    """The further figures, each from some mechanisms only, that can be combined over windows."""

    net_revenue: float
    """For `fair` and `fixed`: fares less the cost of driving."""
    platform_margin: float
    existing_fees: float
    time_efficiency: float
    """For `stp` and `myopic`: the share of drivers' time that has a rider."""
    regret: float
    """For `stp` and `myopic`: what a driver could gain by leaving the plan."""
    unfairness: float
    """For `fair` and `fixed`."""
    unfairness_before: float
    """For `fair`, had drivers kept their own fares."""
    share_of_optimum: float
    """Always of the optimum with no rules."""
    free_welfare: float
    """For `optimal` under rules, the welfare of the optimum with none."""


class Figures(Scores, total=False):
    """All that a mechanism may say of one window. Flows and money are per hour."""

    fleet: float
    working_drivers: float
    value_per_hour: float
    cost_per_hour: float
    elasticity: float
    gap: float
    """The relative duality gap of the optimum."""
    weeks: int
    """For `inp`, as is `converged`."""
    converged: bool
    spread: float
    bound: float
    """This and `spread` are those of the last `InpWeek`."""
    period: int
    """Minutes, for prices that change within a window."""
    moves: float
    """For `flow`: the empty moves that its surges bring about."""
    highest_surge: float
    fitted_trips: float
    alpha: float
    """The weight on riders' surplus, for `optimal` under rules."""


class WindowResult(Figures):
    """One mechanism in one window."""

    mechanism: str
    window: str
    recorded_trips: int
    thin: bool
    slots: list[int]
    """The window's hours of the week that the data covers."""


class Totals(Scores):
    """One mechanism over all the hours that it priced."""

    hours: int


class PolicyShares(TypedDict):
    """How the online policies for moving drivers did on one sequence of demands."""

    share_of_hindsight: dict[str, float]
    guarantees: dict[str, float]
    drift: float
    concentration: float


class OnlineScores(TypedDict):
    """Those policies over the week, on smoothed demand and on raw counts."""

    held_out_week: str | None
    steps: int
    served_value: float
    fitted: NotRequired[PolicyShares]
    recorded: NotRequired[PolicyShares]


class FailedWindow(TypedDict):
    """A window in which a mechanism found no prices, and why."""

    mechanism: str
    window: str
    reason: str


class Tuning(TypedDict):
    """How `planned` chose its settings in the simulated market."""

    objective: str
    outcome: Literal["tuned", "defaults", "no_change"]
    reason: str | None
    """Why it was not `tuned`."""
    alpha: float | None
    """The plan's weight on riders' surplus. None if no change is advised, as is `stock`."""
    stock: float | None
    """A factor on what idle cars are worth."""
    level: float | None
    """What each day's trips would pay, if they stayed as today, as a multiple of today. None if it is left free."""
    gain: float | None
    """In welfare on those `days`, as a share of today's. They chose the settings, so it is a little too high."""
    driver_change: float | None
    """In drivers' net income on those days, as a share of today's. None if nothing was tried."""
    sides: dict[str, float] | None
    """What `riders`, `drivers` and the `platform` gain on those days, as shares of today's fares."""
    commission: float
    fixed_pickup: float
    """This and `commission` are those of the market on the days of tuning. The plan is made for them."""
    days: list[str]
    in_sample: bool
    """Whether the forecast had seen those days too."""


class CardRegion(TypedDict):
    """Zones that share a card's numbers."""

    name: str
    zones: list[str]


class CardBand(TypedDict):
    """A card's numbers in some hours. `leaving` and `arriving` are in the order of the regions."""

    windows: list[str]
    share: float
    per_minute: float
    leaving: list[float]
    arriving: list[float]


class Card(TypedDict):
    """A price is `share` times today's, plus `per_minute` times the usual minutes, plus a sum for each end."""

    regions: list[CardRegion]
    bands: list[CardBand]
    level: float | None
    """As a plan's, but tuned for the card."""
    reason: str | None
    """Why it gives today's prices, if it does."""


class WholeWeek(TypedDict, total=False):
    """What some mechanisms work out for all their windows together."""

    online: OnlineScores
    price_per_km: float
    tuning: Tuning
    card: Card


class MechanismResult(StageResult, WholeWeek):
    """One mechanism's stage."""

    week: str | None
    """The week's Monday, or None for the typical week."""
    results: list[WindowResult]
    failed: list[FailedWindow]


@final
class PriceResult(MechanismResult, Provenance, Exported):
    """`ride price`: all the mechanisms that were asked for."""

    totals: dict[str, Totals]
    """By mechanism."""
    card_output: NotRequired[str | None]


class ReplayedWindow(TripOutcome):
    """One mechanism in one window, per hour, as a mean over the weeks."""

    mechanism: str
    window: str
    thin: bool


class ReplayedWeek(TypedDict):
    """Sums over one week's hours."""

    week: str
    inp: TripOutcome
    surge: TripOutcome
    optimal: TripOutcome


class UnusualInflow(NamedZone):
    """A zone where far more trips ended in one week than in the others."""

    week: str
    window: str
    arrivals: int
    usual: float


class ReplayRun(StageResult):
    """The replay's stage."""

    results: list[ReplayedWindow]
    totals: dict[str, TripOutcome]
    weeks: list[ReplayedWeek]
    direction: str
    flagged: list[UnusualInflow]
    excluded: list[str]
    failed: list[FailedWindow]


@final
class ReplayResult(ReplayRun, Provenance, Exported):
    """`ride price --replay`."""


class CardLookup(TypedDict):
    """Where a trip's numbers stand on the card."""

    windows: list[str]
    origin_region: str
    destination_region: str
    share: float
    per_minute: float


class Quote(TypedDict):
    """One mechanism's price for one trip."""

    mechanism: str
    week: str | None
    window: str
    minute: NotRequired[int]
    price: float
    pay: NotRequired[float]
    duration: float
    """In hours."""
    multiplier: NotRequired[float]
    card: NotRequired[CardLookup]
    bound: NotRequired[str | None]
    """The rule that holds the price back, if any: `within`, `min-price`, `max-price` or `max-jump`."""
    observed_price: float
    riders: float
    thin: bool
    parts: dict[str, float]
    """They sum to the price."""


class MergedEnd(NamedZone):
    """An end of a trip whose price is that of a larger zone than the place that was asked for."""

    end: str
    """`origin` or `destination`."""
    place: str
    """The name of the place that was asked for."""
    places: int
    """How many places the zone is made of."""


class QuoteResult(Provenance):
    """`ride quote`."""

    origin: NamedZone
    destination: NamedZone
    at: str
    quotes: list[Quote]
    merged: list[MergedEnd]


class InpWeek(TypedDict):
    """One week of Iterative Network Pricing."""

    week: int
    welfare: float
    dual_objective: float
    spread: float
    """Of the zones' multipliers. It is 0 at the optimum."""
    bound: float
    """The most welfare that the week can have lost against the optimum."""
    backtracked: bool
    share_of_optimum: NotRequired[float]
    adjustments: NotRequired[list[float]]
    multipliers: NotRequired[list[float]]


class InpEnding(TypedDict):
    """Where Iterative Network Pricing stopped."""

    weeks: int
    converged: bool
    spread: float
    bound: float

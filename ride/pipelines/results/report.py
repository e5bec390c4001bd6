"""The result of `ride report`."""

from typing import NotRequired, TypedDict

from ride.pipelines.results.common import Provenance
from ride.pipelines.results.compare import CompareResult
from ride.pipelines.results.prices import FailedWindow, InpWeek, OnlineScores, Totals, TripOutcome, Tuning
from ride.pipelines.results.what_if import WhatIfResult
from ride.pipelines.results.zones import NamedZone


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


class PriceChange(TypedDict):
    """One trip's optimal price against its surge price."""

    window: str
    origin: str
    destination: str
    origin_name: str
    destination_name: str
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
    """The optimum against surge. A report on trips with no fares has none of these."""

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
    online: OnlineScores | None
    fair_pay: list[MechanismTotals]
    gain: TripOutcome
    worst_windows: list[WindowLoss]
    worst_zones: list[ZoneLoss]
    price_changes: list[PriceChange]
    imbalance: Imbalance
    convergence: Convergence | None
    failed: list[FailedWindow]
    assumptions: list[Assumption]
    comparison: CompareResult | None
    whatif: WhatIfResult | None
    planned: Tuning | None


class ReportResult(WelfareFigures, Provenance):
    """`ride report`."""

    priced: bool
    finding: str
    page: NotRequired[str]

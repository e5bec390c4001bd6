"""The result of `ride fit`."""

from typing import Literal, TypedDict

from ride.pipelines.results.common import Provenance, StageResult

ElasticityBasis = Literal["experiment", "given", "assumed"]


class FittedWindow(TypedDict):
    """One window's market in brief. Its matrices are in `demand/`."""

    window: str
    trips_per_hour: float
    value_per_hour: float
    """What riders value an hour's trip at, on average."""
    cost_per_hour: float
    value_of_waiting: float
    fleet: float
    """The drivers on duty: as given, or else the fewest that could carry the trips."""
    elasticity: float
    mean_price: float
    mean_fees: float
    """The taxes, tolls and fees within `mean_price`."""
    price_deviation: float
    recorded_trips: int
    thin: bool
    """Whether it was fitted to under 100 recorded trips."""
    uncovered_slots: list[int]
    """Its hours of the week that the data lacks, from 0 for Monday's first."""


class SkippedWindow(TypedDict):
    """An hour that the data touches, but that cannot be fitted."""

    window: str
    reason: str
    recorded_trips: int


class HeldOutError(TypedDict):
    """Root mean square errors on an unseen week, in trips for each pair and window."""

    week: str
    error: float
    raw_error: float
    raw_unforeseen_share: float
    """The share of that week's trips on pairs to which raw counts gave no demand."""


class WeekErrors(TypedDict):
    """How far off a forecast of a week is, as shares: in its number of trips, and in what those trips paid."""

    trips: float
    fares: float


class ForecastError(WeekErrors):
    """The mean errors over some weeks, each foretold from the days before it."""

    weeks: list[str]
    last_four_weeks: WeekErrors
    """Those of taking each week to be like the four before."""


class FareChange(TypedDict):
    """A lasting step in what the same trips cost."""

    date: str
    change: float
    """As a share of the fares before."""


class UnusualDay(TypedDict):
    """A day whose recorded trips are far from those of the same weekday in nearby weeks."""

    date: str
    trips: int
    usual: int


class FitResult(StageResult, Provenance):
    """The fitted windows, and the trips behind them."""

    model: str
    warnings: list[str]
    zones: int
    trips_used: int
    trips_left_out: dict[str, int]
    """By reason."""
    first_day: str
    last_day: str
    elasticity_from: ElasticityBasis
    elasticity_interval: list[float] | None
    measured_by: list[str]
    """The experiments that the elasticity comes from. This and `elasticity_interval` are empty unless it does."""
    commission: float | None
    """One less drivers' pay over fares, if at least half of the trips record pay."""
    mean_wait: float | None
    """In minutes, if the trips record waits."""
    windows: list[FittedWindow]
    skipped: list[SkippedWindow]
    held_out: HeldOutError | None
    forecast: ForecastError | None
    weekly_growth: float
    """The growth in trips, as a share, that the forecast carries forward. 0 unless it is beyond chance."""
    fare_changes: list[FareChange]
    unusual_days: list[UnusualDay]

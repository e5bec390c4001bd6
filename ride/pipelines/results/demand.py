"""The result of `ride fit`."""

from typing import TypedDict

from ride.pipelines.results.common import Provenance, StageResult


class FittedWindow(TypedDict):
    """One window's market in brief. Its matrices are in `demand/`."""

    window: str
    trips_per_hour: float
    value_per_hour: float
    cost_per_hour: float
    value_of_waiting: float
    fleet: float
    elasticity: float
    mean_price: float
    mean_fees: float
    """The taxes, tolls and fees within `mean_price`."""
    price_deviation: float
    recorded_trips: int
    thin: bool
    uncovered_slots: list[int]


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


class FitResult(StageResult, Provenance):
    """The fitted windows, and the trips behind them."""

    model: str
    warnings: list[str]
    zones: int
    trips_used: int
    trips_left_out: dict[str, int]
    first_day: str
    last_day: str
    commission: float | None
    """One less drivers' pay over fares, if at least half of the trips record pay."""
    mean_wait: float | None
    """In minutes, if the trips record waits."""
    windows: list[FittedWindow]
    skipped: list[SkippedWindow]
    held_out: HeldOutError | None

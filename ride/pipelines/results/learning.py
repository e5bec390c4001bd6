"""The results of `ride adjust` and `ride learn`."""

from typing import TypedDict, final

from ride.pipelines.results.common import Exported, Provenance, StageResult
from ride.pipelines.results.experiment import Elasticity


class AdjustedWindow(TypedDict, total=False):
    """Next week's adjustments in one window. Each list is in the order of `zones`."""

    window: str | None
    zones: list[str]
    adjustments: list[float]
    changes: list[float]
    multipliers: list[float]
    expected_changes: list[float] | None
    bound: float
    spread: float


class AdjustResult(AdjustedWindow, Exported):
    """`ride adjust`. With a single window, that window's keys are at the top too."""

    direction: str
    results: list[AdjustedWindow]
    warnings: list[str]


class LearningCurve(TypedDict):
    """One way of learning, day by day."""

    policy: str
    mean_regret: float
    last_share_of_optimum: float
    revenue_by_day: list[float]


@final
class LearnResult(StageResult, Provenance):
    """Simulated learning on one window."""

    window: str
    days: int
    optimum: float
    """A day's net revenue if demand were known."""
    results: list[LearningCurve]


class ProposedWindow(TypedDict):
    """One hour of tomorrow's prices."""

    window: str
    offers: int
    accepted: int
    expected_net_revenue: float


@final
class OffersResult(Provenance, Exported):
    """Learning from a log of offers."""

    offers_added: int
    offers: int
    offers_outside_zones: int
    elasticity: Elasticity
    """That of the `randomised_offers` or, if there are none, of all."""
    randomised_offers: int
    days: int
    tomorrow: str
    windows: list[ProposedWindow]

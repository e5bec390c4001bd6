"""The result of `ride compare`."""

from typing import TypedDict

from ride.pipelines.results.common import Exported, Provenance, StageResult, Surpluses


class ScoreboardRow(Surpluses):
    """One mechanism's means over the seeds."""

    mechanism: str
    platform_margin: float
    served: float
    share_of_optimum: float
    unfairness: float
    price_swing: float
    intervals: dict[str, list[float]] | None
    """The 95% interval of each figure. None with one seed."""


class Hindsight(TypedDict):
    """The best plan, had every rider been known in advance."""

    welfare: float
    served: float


class Scoreboard(TypedDict):
    """The rows, best first, and their ceiling."""

    results: list[ScoreboardRow]
    hindsight: Hindsight


class CaseFigures(TypedDict, total=False):
    """The optimum against surge under one changed assumption. A case that `failed` has only the reason."""

    failed: str | None
    optimum: float
    gain: float
    gain_to_riders: float
    gain_to_drivers: float
    surge_share: float
    shares: dict[str, float] | None


class SensitivityCase(CaseFigures):
    """One assumption at one value."""

    assumption: str
    value: float


class CompareResult(Scoreboard, StageResult, Provenance, Exported):
    """The scoreboard, and the market that it was scored in."""

    held_out_week: str | None
    in_sample: bool
    windows: list[str]
    windows_available: int
    hours: int
    seeds: int
    period: int
    horizon: int
    commission: float
    price_per_km: float | None
    sensitivity: list[SensitivityCase]
    warnings: list[str]

"""The result of `ride whatif`."""

from typing import TypedDict, final

from ride.pipelines.results.common import Exported, StageResult
from ride.pipelines.results.compare import MarketFigures, MarketScope
from ride.pipelines.results.zones import NamedZone


class WhatIfFigures(MarketFigures):
    """The market before or after the change. `gain` is over before, and `mean_price` includes the fee."""

    fees: float
    """What a new fee raises. With the three surpluses and `existing_fees`, it sums to welfare."""
    pay_aboard: float
    """Drivers' pay for each hour with a rider aboard, before the cost of driving."""
    fleet: float
    """The mean number of drivers on duty."""


class Side(WhatIfFigures):
    """One of the two markets."""

    mechanism: str
    intervals: dict[str, list[float]] | None


class Change(WhatIfFigures):
    """Each figure after, less before."""

    served_change: float
    """The change in trips, as a share."""
    charged_change: float | None
    """The same for the trips that the fee applies to. None with no fee."""
    intervals: dict[str, list[float]] | None


class ZoneChange(NamedZone):
    """The trips that start in one zone: their number, mean price with the fee, and mean wait in minutes."""

    trips_before: float
    trips_after: float
    trips_change: float
    price_before: float | None
    price_change: float | None
    wait_before: float | None
    wait_change: float | None
    share_change: float | None
    """`trips_change` over `trips_before`."""
    beyond_chance: bool


class ElasticityCase(TypedDict):
    """The change if riders reacted less, or more, to price than is assumed."""

    factor: float
    elasticity: float
    served_change: float
    fees: float
    existing_fees: float
    rider_surplus: float
    driver_surplus: float
    platform_margin: float
    welfare: float


@final
class WhatIfResult(MarketScope, StageResult, Exported):
    """One change beside no change, on the same riders."""

    finding: str
    name: str | None
    subject: str
    """The change in words."""
    before: Side
    """A mean over no trips is 0, here and in `after`."""
    after: Side
    change: Change
    fleet_factor: float
    """The drivers after the change, as a multiple of those before."""
    elasticities: list[ElasticityCase]
    zones: list[ZoneChange]
    """By the trips that they gain or lose, most first."""
    hardest_hit: list[ZoneChange]
    """The few that gain or lose the largest share of their trips, where that is beyond chance."""


@final
class Dropped(TypedDict):
    """`ride whatif --drop`."""

    dropped: str
    kept: list[str]
    """The names of those that remain."""

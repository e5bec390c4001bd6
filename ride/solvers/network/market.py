"""One steady market, and what happens in it at given prices.

Riders from zone i to zone j arrive at the rate `demand * exp(-price / mean_value)`. A trip takes `duration` and costs
its driver `cost`, with or without a rider. Every mechanism here sets

    price[i, j] = cost[i, j] + duration[i, j] * multipliers[i] + adjustments[i] - adjustments[j]

A multiplier is what an hour of driving from a zone earns above cost, and an adjustment is the money that a driver is
worth there. Both are by zone, and matrices are origins by destinations. Any unit of time may stand for the hour.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ride.errors import InputError, SolverError
from ride.solvers.arrays import Floats, net_outflow, require, require_square


@dataclass(frozen=True)
class Relocation:
    """Under surge pricing, drivers make a trip empty at the rate `scale * max(0, 1 - price / cutoff) ** 4`."""

    scale: float
    cutoff: float

    def __post_init__(self) -> None:
        _require_positive("relocation.scale", self.scale)
        _require_positive("relocation.cutoff", self.cutoff)


@dataclass(frozen=True)
class Market:
    """One window's demand, costs and drivers. Invalid numbers raise `InputError`.

    `duration` is hours, `cost` and `mean_value` are money, `demand` is riders an hour at a price of 0, and `fleet` is
    drivers.
    """

    duration: Floats
    cost: Floats
    demand: Floats
    mean_value: Floats
    fleet: float
    relocation: Relocation

    def __post_init__(self) -> None:
        size = len(self.duration) if self.duration.ndim else 0
        for name in ("duration", "cost", "demand", "mean_value"):
            require_square(name, getattr(self, name), size)
        require("duration", self.duration, self.duration > 0, "above 0")
        require("cost", self.cost, self.cost >= 0, "0 or more")
        require("demand", self.demand, self.demand >= 0, "0 or more")
        require("mean_value", self.mean_value, self.mean_value > 0, "above 0")
        _require_positive("fleet", self.fleet)
        if not self.demand.any():
            raise InputError("demand is 0 for every pair, so there is nothing to price. Give some pair riders.")

    @property
    def zones(self) -> int:
        """The number of zones."""
        return len(self.duration)

    def prices(self, multipliers: Floats, adjustments: Floats) -> Floats:
        """The price for each pair, by the module's formula. It is not clipped, so it may be negative."""
        return self.cost + self.duration * multipliers[:, None] + (adjustments[:, None] - adjustments)

    def riders(self, prices: Floats) -> Floats:
        """The riders an hour on each pair who accept these prices."""
        return self.demand * np.exp(-prices / self.mean_value)


@dataclass(frozen=True)
class Outcome:
    """Prices, and the trips an hour that riders and drivers make at them. `drivers` counts empty trips too."""

    market: Market
    multipliers: Floats
    adjustments: Floats
    prices: Floats
    riders: Floats
    drivers: Floats

    @property
    def revenue(self) -> float:
        """What all riders pay, in money an hour."""
        return float(np.vdot(self.prices, self.riders))

    @cached_property
    def rider_value(self) -> Floats:
        """What each pair's trips are worth to its riders, in money an hour: the area under its demand curve."""
        served = np.divide(self.riders, self.market.demand, out=np.ones_like(self.riders), where=self.riders > 1e-300)
        return np.asarray(self.riders * self.market.mean_value * (1 - np.log(served)))

    @property
    def rider_surplus(self) -> float:
        """What trips are worth to riders less what they pay, in money an hour."""
        return float(self.rider_value.sum()) - self.revenue

    @property
    def driver_surplus(self) -> float:
        """What riders pay less the cost of all driving, empty trips included, in money an hour."""
        return self.revenue - float(np.vdot(self.market.cost, self.drivers))

    @property
    def welfare(self) -> float:
        """What trips are worth to riders less the cost of all driving, in money an hour."""
        return self.rider_surplus + self.driver_surplus

    @property
    def welfare_by_pair(self) -> Floats:
        """Each pair's value to riders less the cost of its driving, in money an hour."""
        return self.rider_value - self.market.cost * self.drivers

    @property
    def working_drivers(self) -> float:
        """The number of drivers on the road at any moment, with a rider or without."""
        return float(np.vdot(self.market.duration, self.drivers))

    @property
    def dual_objective(self) -> float:
        """An upper bound on the welfare of any plan in this market, in money an hour (the paper's equation 16)."""
        wanted = self.market.riders(self.prices)
        best_rate = max(float(self.multipliers.max()), 0.0)
        return self.market.fleet * best_rate + float(np.vdot(self.market.mean_value, wanted))

    @property
    def gap(self) -> float:
        """The relative duality gap: how far welfare is from `dual_objective`, as a share of it. 0 is optimal."""
        return abs(self.dual_objective - self.welfare) / self.dual_objective


def certify(outcome: Outcome, tolerance: float, **further_faults: float) -> Outcome:
    """Return `outcome` if it is feasible and its riders are those that its prices attract, or raise `SolverError`.

    Each fault is a relative error, which may be up to `tolerance`. `further_faults` adds the caller's own, by name.
    """
    market = outcome.market
    flow = outcome.drivers.sum()
    formula = market.prices(outcome.multipliers, outcome.adjustments)
    faults = {
        "negative_price": np.inf if outcome.prices.min() < 0 else 0.0,
        "price_off_its_formula": np.abs(outcome.prices - formula).max() / (formula + market.mean_value).max(),
        "riders_off_their_demand": np.abs(outcome.riders - market.riders(outcome.prices)).sum() / flow,
        "riders_without_drivers": np.maximum(outcome.riders - outcome.drivers, 0).sum() / flow,
        "flow_out_of_balance": np.abs(net_outflow(outcome.drivers)).sum() / flow,
        "fleet_exceeded": outcome.working_drivers / market.fleet - 1,
        **further_faults,
    }
    for name, size in faults.items():
        if not size <= tolerance:
            raise SolverError(f"The result failed its check: {name.replace('_', ' ')} by {size:.1e}.")
    return outcome


def _require_positive(name: str, value: float) -> None:
    require(name, np.asarray(value, dtype=float), np.asarray(value > 0), "above 0")

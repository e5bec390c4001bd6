"""A scenario changes a market: to try a policy, or an assumption that the trip files cannot settle."""

from dataclasses import dataclass, replace

import numpy as np

from ride.solvers.arrays import Bools
from ride.solvers.demand.exponential import FittedMarket, with_elasticity


@dataclass(frozen=True)
class Fee:
    """What riders pay the city on trips that start or end in `zones`, and start in `slots`. None is all of them."""

    amount: float
    zones: frozenset[int] | None = None
    slots: frozenset[int] | None = None

    def applies(self, slots: list[int], zones: int) -> Bools:
        """Whether it is charged, by origin and destination in each of these hours of the week."""
        inside = np.array([self.zones is None or zone in self.zones for zone in range(zones)])
        during = np.array([self.slots is None or slot in self.slots for slot in slots])
        return np.asarray(during[:, None, None] & (inside[:, None] | inside))


@dataclass(frozen=True)
class Scenario:
    """The default changes nothing."""

    elasticity: float | None = None
    """Riders react to price with this elasticity, at the same observed trips and fares."""
    elasticity_factor: float = 1.0
    """Multiplies every pair's elasticity."""
    even_elasticity: bool = False
    """Every pair has the market's mean elasticity. In the fit, pairs that are dear for their duration have more."""
    fleet_factor: float = 1.0
    relocation_factor: float = 1.0
    """Multiplies `--relocation-scale`, the rate of empty moves under surge pricing."""
    demand_factor: float = 1.0
    fee: Fee | None = None
    min_pay: float = 0.0
    """The least that drivers get for an hour with a rider aboard."""
    max_fleet: int | None = None
    """The most drivers on duty at once."""
    fixed_pickup: float | None = None
    """In place of the calibrated minutes. Only the simulated market has these last five."""

    def applied_to(self, market: FittedMarket) -> FittedMarket:
        """The market with this scenario's riders and fleet. A fitted market has no empty moves to scale."""
        if self.elasticity is not None:
            market = with_elasticity(market, self.elasticity)
        mean_value = market.price / -market.elasticity if self.even_elasticity else market.mean_value
        return replace(market, mean_value=mean_value / self.elasticity_factor, fleet=market.fleet * self.fleet_factor)

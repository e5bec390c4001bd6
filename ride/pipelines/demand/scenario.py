"""A scenario changes a market, to ask how a result depends on something that the trip files cannot settle."""

from dataclasses import dataclass, replace

from ride.solvers.demand.exponential import FittedMarket, with_elasticity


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

    def applied_to(self, market: FittedMarket) -> FittedMarket:
        """The market with this scenario's riders and fleet. A fitted market has no empty moves to scale."""
        if self.elasticity is not None:
            market = with_elasticity(market, self.elasticity)
        mean_value = market.price / -market.elasticity if self.even_elasticity else market.mean_value
        return replace(market, mean_value=mean_value / self.elasticity_factor, fleet=market.fleet * self.fleet_factor)

"""Exponential demand through the observed trips and prices (Yu and Ma, appendix C.2).

Completed trips do not show how riders react to price. That comes from an assumption: riders' mean value for a trip is
`value_per_hour` times its duration.
"""

from dataclasses import dataclass, replace

import numpy as np

from ride.solvers.arrays import Floats
from ride.solvers.demand.fleet import least_fleet
from ride.solvers.demand.smoothing import Pattern

MAX_ELASTICITY = 3.0
_MOST_FEE_SHARE = 0.95


@dataclass(frozen=True)
class Assumptions:
    """What trips cannot show and a fit must be told. Rates are money an hour, and `fleet` is drivers.

    `elasticity`, a negative number, sets the value per hour where that is None. The fleet is derived where it is None.
    """

    elasticity: float
    cost_per_hour: float
    value_of_waiting: float
    value_per_hour: float | None = None
    fleet: float | None = None


@dataclass(frozen=True)
class FittedMarket:
    """One window's demand, where riders an hour at price p are `demand * exp(-p / mean_value)`.

    Arrays are origins by destinations. `price` and `price_deviation` are the mean and standard deviation of what a trip
    paid, and `fees` is the part of it that was not the fare. They and `mean_value` are money, `duration` is hours, and
    `fleet` is drivers. `value_of_waiting` is what an hour's wait costs a rider.
    """

    trips_per_hour: Floats
    price: Floats
    price_deviation: Floats
    duration: Floats
    mean_value: Floats
    value_per_hour: float
    cost_per_hour: float
    fleet: float
    fees: Floats
    value_of_waiting: float

    @property
    def cost(self) -> Floats:
        """The money that driving each pair costs, with or without a rider."""
        return self.cost_per_hour * self.duration

    @property
    def demand(self) -> Floats:
        """Riders an hour at a price of zero."""
        return self.trips_per_hour * np.exp(self.price / self.mean_value)

    def riders_at(self, prices: Floats) -> Floats:
        """Riders an hour at these prices, whose last two axes are the pair."""
        return np.asarray(self.trips_per_hour * np.exp((self.price - prices) / self.mean_value))

    @property
    def elasticity(self) -> float:
        """The price elasticity of demand at the observed prices, averaged over trips. It is negative."""
        return -float(np.average(self.price / self.mean_value, weights=self.trips_per_hour))

    @property
    def mean_price(self) -> float:
        """The observed price averaged over trips, not over pairs."""
        return float(np.average(self.price, weights=self.trips_per_hour))


def fit_market(pattern: Pattern, trips_per_hour: float, assumptions: Assumptions) -> FittedMarket:
    """The market whose demand curves pass through the pattern's prices, at `trips_per_hour` over all pairs."""
    value = assumptions.value_per_hour or value_at_elasticity(pattern, assumptions.elasticity)
    trips = pattern.share * trips_per_hour
    return FittedMarket(
        trips_per_hour=trips,
        price=pattern.price,
        price_deviation=pattern.price * pattern.scatter,
        duration=pattern.duration,
        mean_value=_mean_values(pattern, value),
        value_per_hour=value,
        cost_per_hour=assumptions.cost_per_hour,
        fleet=assumptions.fleet or least_fleet(trips, pattern.duration),
        fees=np.clip(pattern.fees, 0, _MOST_FEE_SHARE * pattern.price),
        value_of_waiting=assumptions.value_of_waiting,
    )


def value_at_elasticity(pattern: Pattern, elasticity: float) -> float:
    """Riders' mean value for an hour's trip, if demand has this (negative) elasticity at the pattern's prices."""
    return _value_for_elasticity(pattern, pattern.share, -elasticity)


def with_elasticity(market: FittedMarket, elasticity: float) -> FittedMarket:
    """The same trips, fares, costs and fleet, with riders' values refitted to this (negative) price elasticity."""
    value = _value_for_elasticity(market, market.trips_per_hour / market.trips_per_hour.sum(), -elasticity)
    return replace(market, value_per_hour=value, mean_value=_mean_values(market, value))


def _mean_values(pattern: Pattern | FittedMarket, value_per_hour: float) -> Floats:
    """Each pair's mean value, raised where its elasticity would exceed `MAX_ELASTICITY`.

    Without that cap, one short and expensive trip would imply an enormous demand at low prices.
    """
    return np.maximum(value_per_hour * pattern.duration, pattern.price / MAX_ELASTICITY)


def _value_for_elasticity(pattern: Pattern | FittedMarket, share: Floats, target: float) -> float:
    """The value per hour at which the mean elasticity is `-target`, solved again whenever more pairs hit the cap."""
    rate = pattern.price / pattern.duration
    capped = np.zeros(rate.shape, dtype=bool)
    while True:
        value = (share * rate)[~capped].sum() / (target - MAX_ELASTICITY * share[capped].sum())
        over = capped | (rate > MAX_ELASTICITY * value)
        if (over == capped).all():
            return float(value)
        capped = over

"""Gaussian-Poisson demand: a trip has Poisson(`arrivals`) riders in a period, with Normal(`mu`, `sigma`) values.

Cars are sent before riders appear, so `n` of them at price `p` carry `E[min(n, takers)]`. Money is in a grid's units.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, pdtr, pdtrc

from ride.solvers.arrays import Floats, Ints
from ride.solvers.compiled import compiled
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.fair.revenue import Dispatch, Rewards, Trips, most_revenue
from ride.solvers.spacetime.economy import Drivers, Grid
from ride.solvers.spacetime.sampling import Clock

_PRICE_POINTS, _DEVIATIONS = 41, 4.0
_LEAST_GAIN = 1.0


@dataclass(frozen=True)
class GaussianMarket:
    """Demand is by pair, and the same in every period. A trip may end after the horizon."""

    grid: Grid
    drivers: Drivers
    arrivals: Floats
    mu: Floats
    sigma: Floats

    @classmethod
    def of(cls, market: FittedMarket, clock: Clock, grid: Grid, drivers: Drivers) -> "GaussianMarket":
        """Riders arrive as the fitted trips did, with values spread as their fares were."""
        values = market.price / clock.unit, market.price_deviation / clock.unit
        return cls(grid, drivers.take(drivers.time < grid.periods), market.trips_per_hour * clock.minutes / 60, *values)

    def takers(self, prices: Floats) -> Floats:
        return np.asarray(self.arrivals * ndtr((self.mu - prices) / self.sigma))

    def rewards(self, prices: Floats | None = None) -> Rewards:
        """At the best price for each number of cars, or at given prices. Every period shares each pair's entries."""
        most, sigma = len(self.drivers), self.sigma.ravel()
        if prices is None:
            starts, price, takers = _best_prices(self.arrivals.ravel(), self.mu.ravel(), sigma, most)
        else:
            # Values with no spread, and one price to choose from, are a fixed price.
            starts, price, takers = _best_prices(self.takers(prices).ravel(), prices.ravel(), 0 * sigma, most)
        counts, periods = np.diff(starts), self.grid.periods
        riders = expected_riders(np.arange(len(price)) - starts[:-1].repeat(counts) + 1, takers)
        time, origin, destination = np.indices(self.grid.durations.shape).reshape(3, -1)
        every_start = np.append(0, np.tile(counts, periods).cumsum())
        return Rewards(Trips(origin, destination, time), every_start, np.tile(price, periods), np.tile(riders, periods))

    def plan(self, prices: Floats | None = None) -> Dispatch:
        return most_revenue(self.grid, self.drivers, self.rewards(prices))

    def played(self, dispatch: Dispatch) -> Dispatch:
        """A plan made under other beliefs, with the riders that it can expect here."""
        takers = self.takers(dispatch.price.reshape(self.grid.durations.shape)).ravel()
        return replace(dispatch, riders=expected_riders(dispatch.cars, takers))

    def rider_value(self, dispatch: Dispatch) -> float:
        """Those who ride are drawn evenly from those who accept."""
        z = np.minimum((dispatch.price.reshape(self.grid.durations.shape) - self.mu) / self.sigma, 30)
        mean = self.mu + self.sigma * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) / ndtr(-z)
        return float(mean.ravel() @ dispatch.riders)


def expected_riders(cars: Ints, takers: Floats) -> Floats:
    some = np.flatnonzero(cars)
    riders = np.zeros(len(cars))
    riders[some] = takers[some] * pdtr(cars[some] - 1, takers[some]) + cars[some] * pdtrc(cars[some], takers[some])
    return riders


def best_rate(markets: list[GaussianMarket], km: Floats, units: list[float]) -> float:
    """The one price for a kilometre that earns most in these markets together. `units` is each one's unit of money."""
    usual = sum(np.vdot(market.arrivals, market.mu) * unit for market, unit in zip(markets, units, strict=True))
    usual /= sum(np.vdot(market.arrivals, km) for market in markets)

    def loss(share: float) -> float:
        return -sum(
            market.plan(share * usual * km / unit).revenue * unit for market, unit in zip(markets, units, strict=True)
        )

    # Revenue is flat at zero far from its peak, so a coarse look comes before the search.
    shares = np.array([0.4, 0.7, 1.0, 1.5, 2.2])
    losses = [loss(share) for share in shares]
    best = shares[np.argmin(losses)] if min(losses) < 0 else 1.0
    found = minimize_scalar(loss, bounds=(best / 1.6, best * 1.6), options={"xatol": 0.02})
    return float(usual * (found.x if found.fun < min(losses) else best))


@compiled
def _best_prices(arrivals: Floats, mu: Floats, sigma: Floats, most: int) -> tuple[Ints, Floats, Floats]:
    """For each pair and each number of cars that still gains: the best price, and the mean takers at it.

    Income is tabled on a grid of prices, a car at a time, and the best of them is refined by a parabola.
    """
    starts, prices, takers = np.zeros(len(mu) + 1, np.int64), [], []
    for pair in range(len(mu)):
        points = _PRICE_POINTS if sigma[pair] else 1
        lowest = max(mu[pair] - 1.25 * _DEVIATIONS * sigma[pair], 0.0)
        spacing = max(mu[pair] + _DEVIATIONS * sigma[pair] - lowest, 0.0) / _PRICE_POINTS
        grid, means = np.empty(points), np.empty(points)
        for point in range(points):
            grid[point] = lowest + point * spacing
            means[point] = max(arrivals[pair] * _accepting(grid[point], mu[pair], sigma[pair]), 1e-300)
        log_means, log_chance, beyond, income, earned = np.log(means), -means, np.ones(points), np.zeros(points), 0.0
        for cars in range(1, max(most, 1) + 1):
            best = 0
            for point in range(points):
                beyond[point] -= math.exp(log_chance[point])
                log_chance[point] += log_means[point] - math.log(cars)
                income[point] += grid[point] * beyond[point]
                best = point if income[point] > income[best] else best
            if cars > 1 and income[best] - earned < _LEAST_GAIN:
                break
            earned, price = income[best], grid[best]
            bend = income[best - 1] - 2 * earned + income[best + 1] if 0 < best < points - 1 else 0.0
            if bend < 0:
                price += spacing * (income[best - 1] - income[best + 1]) / (2 * bend)
            prices.append(price)
            takers.append(arrivals[pair] * _accepting(price, mu[pair], sigma[pair]))
        starts[pair + 1] = len(prices)
    return starts, np.array(prices), np.array(takers)


@compiled
def _accepting(price: float, mu: float, sigma: float) -> float:
    return 0.5 * math.erfc((price - mu) / (sigma * math.sqrt(2))) if sigma else 1.0

"""Gaussian-Poisson demand: a trip has Poisson(`arrivals`) riders in a period, with Normal(`mu`, `sigma`) values.

Takers are the riders who accept a trip's price. Cars are sent before riders appear, so `n` cars carry `E[min(n,
takers)]`. Money is in the same units as the grid's costs.
"""

import math
from collections.abc import Sequence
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

_PRICE_POINTS = 41
_DEVIATIONS = 4.0
_LEAST_GAIN = 1.0
_FEWEST_ARRIVALS = 1e-6
"""With no riders, every price earns 0. A pair with fewer than this is priced as if for a rare, lone rider."""


@dataclass(frozen=True)
class GaussianMarket:
    """Drivers, and demand that is the same in every period: arrays of origins by destinations.

    A trip may end after the horizon.
    """

    grid: Grid
    drivers: Drivers
    arrivals: Floats
    mu: Floats
    sigma: Floats

    @classmethod
    def of(cls, market: FittedMarket, clock: Clock, grid: Grid, drivers: Drivers) -> "GaussianMarket":
        """The market in which riders arrive as the fitted trips did, and values have the fares' mean and deviation."""
        values = market.price / clock.unit, market.price_deviation / clock.unit
        return cls(grid, drivers.take(drivers.time < grid.periods), market.trips_per_hour * clock.minutes / 60, *values)

    def takers(self, prices: Floats) -> Floats:
        """The expected riders a period who accept `prices`, whose last two axes are origin and destination."""
        return np.asarray(self.arrivals * ndtr((self.mu - prices) / self.sigma))

    def rewards(self, prices: Floats | None = None) -> Rewards:
        """What each trip earns for each number of cars, at the best price for that number or at `prices` by pair."""
        most = len(self.drivers)
        sigma = self.sigma.ravel()
        if prices is None:
            starts, price, takers = _best_prices(self.arrivals.ravel(), self.mu.ravel(), sigma, most)
        else:
            # With a deviation of 0 the search has only one price to choose from, which fixes it.
            starts, price, takers = _best_prices(self.takers(prices).ravel(), prices.ravel(), 0 * sigma, most)
        counts = np.diff(starts)
        periods = self.grid.periods
        riders = expected_riders(np.arange(len(price)) - starts[:-1].repeat(counts) + 1, takers)
        time, origin, destination = np.indices(self.grid.durations.shape).reshape(3, -1)
        every_start = np.append(0, np.tile(counts, periods).cumsum())
        return Rewards(Trips(origin, destination, time), every_start, np.tile(price, periods), np.tile(riders, periods))

    def plan(self, prices: Floats | None = None, seed: Sequence[int] = (0,)) -> Dispatch:
        """The dispatch that `most_revenue` finds for expected income, at the best prices or at `prices` by pair.

        `seed` decides only which driver makes which move.
        """
        return most_revenue(self.grid, self.drivers, self.rewards(prices), seed=seed)

    def played(self, dispatch: Dispatch) -> Dispatch:
        """A dispatch planned for other demand, with the riders that its cars and prices can expect in this market."""
        takers = self.takers(dispatch.price.reshape(self.grid.durations.shape)).ravel()
        return replace(dispatch, riders=expected_riders(dispatch.cars, takers))

    def rider_value(self, dispatch: Dispatch) -> float:
        """The expected total value of the trips to those who ride, who are a random sample of the takers."""
        z = np.minimum((dispatch.price.reshape(self.grid.durations.shape) - self.mu) / self.sigma, 30)
        mean = self.mu + self.sigma * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) / ndtr(-z)
        return float(mean.ravel() @ dispatch.riders)


def expected_riders(cars: Ints, takers: Floats) -> Floats:
    """The mean riders carried on each trip: `E[min(cars, N)]`, where N is Poisson with mean `takers`."""
    some = np.flatnonzero(cars)
    riders = np.zeros(len(cars))
    riders[some] = takers[some] * pdtr(cars[some] - 1, takers[some]) + cars[some] * pdtrc(cars[some], takers[some])
    return riders


def best_rate(markets: list[GaussianMarket], km: Floats, units: list[float]) -> float:
    """The one price per km, in currency, that earns the most revenue in these markets together.

    `km` is origins by destinations, and `units` is the worth in currency of each market's unit of money.
    """
    usual = sum(np.vdot(market.arrivals, market.mu) * unit for market, unit in zip(markets, units, strict=True))
    usual /= sum(np.vdot(market.arrivals, km) for market in markets)

    def loss(share: float) -> float:
        return -sum(
            market.plan(share * usual * km / unit).revenue * unit for market, unit in zip(markets, units, strict=True)
        )

    # Revenue is flat at zero far from its peak, so a coarse grid brackets the search.
    shares = np.array([0.4, 0.7, 1.0, 1.5, 2.2])
    losses = [loss(share) for share in shares]
    best = shares[np.argmin(losses)] if min(losses) < 0 else 1.0
    found = minimize_scalar(loss, bounds=(best / 1.6, best * 1.6), options={"xatol": 0.02})
    return float(usual * (found.x if found.fun < min(losses) else best))


@compiled
def _best_prices(arrivals: Floats, mu: Floats, sigma: Floats, most: int) -> tuple[Ints, Floats, Floats]:
    """For each pair, and each number of cars that still adds income: the best price, and the mean takers at it.

    The first result is where each pair's entries start. Income is computed on a grid of prices, a car at a time, and
    the best price is refined by a parabola through its neighbours.
    """
    starts = np.zeros(len(mu) + 1, np.int64)
    prices = []
    takers = []
    for pair in range(len(mu)):
        points = _PRICE_POINTS if sigma[pair] else 1
        lowest = max(mu[pair] - 1.25 * _DEVIATIONS * sigma[pair], 0.0)
        spacing = max(mu[pair] + _DEVIATIONS * sigma[pair] - lowest, 0.0) / _PRICE_POINTS
        grid = np.empty(points)
        means = np.empty(points)
        expected = max(arrivals[pair], _FEWEST_ARRIVALS)
        for point in range(points):
            grid[point] = lowest + point * spacing
            means[point] = max(expected * _accepting(grid[point], mu[pair], sigma[pair]), 1e-300)
        log_means = np.log(means)
        log_chance = -means
        beyond = np.ones(points)
        income = np.zeros(points)
        earned = 0.0
        for cars in range(1, max(most, 1) + 1):
            best = 0
            for point in range(points):
                beyond[point] -= math.exp(log_chance[point])
                log_chance[point] += log_means[point] - math.log(cars)
                income[point] += grid[point] * beyond[point]
                best = point if income[point] > income[best] else best
            if cars > 1 and income[best] - earned < _LEAST_GAIN:
                break
            earned = income[best]
            price = grid[best]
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

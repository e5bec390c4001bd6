"""A fitted market cut into periods: its grid, its drivers where a steady state has them, and riders drawn by chance."""

from dataclasses import dataclass

import numpy as np

from ride.errors import InputError
from ride.solvers.arrays import Floats, Ints
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.demand.fleet import empty_flows
from ride.solvers.spacetime.economy import Drivers, Grid, Riders

_BYTES_FOR_AN_ARC = 300
_BYTES_FOR_A_MOVE = 200


@dataclass(frozen=True)
class Clock:
    """How hours become periods and money whole units: a period is `minutes` long, and a unit is worth `unit`."""

    minutes: int
    unit: float

    @classmethod
    def suiting(cls, market: FittedMarket, minutes: int) -> "Clock":
        """The clock whose unit is the power of ten that gives the mean price four digits: a cent for a fare of 10."""
        return cls(minutes, float(10 ** (np.floor(np.log10(market.mean_price)) - 3)))

    def whole(self, money: Floats) -> Ints:
        """Amounts of money, rounded to whole units."""
        return np.rint(money / self.unit).astype(np.int64)

    def durations(self, market: FittedMarket) -> Ints:
        """Each pair's duration, rounded to whole periods and at least 1."""
        return np.maximum(np.rint(market.duration * 60 / self.minutes), 1).astype(np.int64)

    def grid(self, market: FittedMarket, periods: int) -> Grid:
        """The grid in which trips start in `periods` periods, with enough further periods for the longest to end."""
        durations = self.durations(market)
        return Grid(periods - 1 + int(durations.max()), durations, self.whole(market.cost))


def require_room(zones: int, periods: int, riders: float, drivers: float, gigabytes: float, advice: str) -> None:
    """Raise `InputError`, ending with `advice`, if planning such a market would need over `gigabytes` of memory."""
    needed = (_BYTES_FOR_AN_ARC * (zones**2 * periods + riders) + _BYTES_FOR_A_MOVE * drivers * periods) / 1e9
    if needed > gigabytes:
        raise InputError(
            f"A market of {zones:,} zones, {periods:,} periods, {riders:,.0f} riders and {drivers:,.0f} drivers needs "
            f"about {needed:,.1f} GB, and --max-memory is {gigabytes:g}. {advice}"
        )


def place_drivers(market: FittedMarket, grid: Grid, rng: np.random.Generator) -> Drivers:
    """The fleet, each driver coming free where and when a fitted trip or empty move under way at time 0 would end."""
    flows = market.trips_per_hour + empty_flows(market.trips_per_hour, market.duration)
    durations = grid.durations[0]
    landing = np.array([(flows * (durations > time)).sum(axis=0) for time in range(durations.max())]).ravel()
    count = max(round(market.fleet), 1)
    # Evenly spaced draws give each node its share to within one driver.
    nodes = (landing.cumsum() / landing.sum()).searchsorted((np.arange(count) + rng.random()) / count * (1 - 1e-12))
    time, zone = np.divmod(nodes, grid.zones)
    return Drivers(zone, time)


def draw_riders(
    market: FittedMarket, periods: range, clock: Clock, least: Floats, rng: np.random.Generator, scale: float = 1
) -> Riders:
    """Random riders in `periods` whose value is above `least`, which is money by pair. `scale` multiplies demand.

    Their values are in the clock's whole units. The exponential distribution is memoryless, so a value is `least` plus
    a draw with the usual mean.
    """
    hours = len(periods) * clock.minutes / 60
    counts = rng.poisson(scale * hours * market.demand * np.exp(-least / market.mean_value))
    pairs = np.repeat(np.arange(counts.size), counts.ravel())
    values = clock.whole(least.ravel()[pairs] + rng.exponential(market.mean_value.ravel()[pairs]))
    origin, destination = np.divmod(pairs, len(counts))
    return Riders(origin, destination, rng.integers(periods.start, periods.stop, len(pairs)), values)

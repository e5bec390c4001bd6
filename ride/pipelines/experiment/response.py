"""How trips responded to the frozen prices, pair by pair: whether those were charged, and the elasticity.

Riders who start in one zone in one period meet the same cars, while their prices change by different amounts. So the
elasticity compares destinations within each origin and period, and a shortage of cars does not pass for a response.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ride.pipelines.experiment.frozen import Frozen
from ride.pipelines.experiment.measures import REQUEST_MINUTE
from ride.pipelines.windows import SLOTS
from ride.solvers.arrays import Floats, Ints, sums_by
from ride.solvers.experiment.compliance import Charges
from ride.solvers.experiment.poisson import Moments, best_slope, dense_moments
from ride.solvers.experiment.randomisation import Estimate, fall_in_slope
from ride.solvers.experiment.schedule import Schedule


@dataclass(frozen=True)
class _Hour:
    """One hour's trips. Each has its position among the hour's prices, which are by period, origin and destination."""

    number: int
    cells: Ints
    paid: Floats


class Response:
    """Some trips, set beside the frozen prices and forecast of their hours of the week."""

    def __init__(self, frozen: Frozen, trips: pl.DataFrame) -> None:
        self._frozen = frozen
        zones = len(frozen.zone_map.ids)
        cell = (REQUEST_MINUTE % 60 // frozen.period * zones + pl.col("origin")) * zones + pl.col("destination")
        placed = trips.select("price", hour=REQUEST_MINUTE // 60, cell=cell).sort("hour", "cell", "price")
        self._hours = [
            _Hour(hour, own["cell"].to_numpy(), own["price"].to_numpy())
            for (hour,), own in placed.partition_by("hour", as_dict=True).items()
            if hour % SLOTS in frozen.prices
        ]

    @property
    def hours(self) -> Ints:
        """Those that have trips and new prices."""
        return np.array([hour.number for hour in self._hours], dtype=np.int64)

    def charges(self) -> Charges:
        """What was paid, beside what was planned."""
        products = []
        squares = []
        for hour in self._hours:
            today = self._frozen.markets[hour.number % SLOTS].price.ravel()
            priced = ~np.isnan(hour.paid)
            cells = hour.cells[priced]
            usual = today[cells % len(today)]
            planned = self._frozen.prices[hour.number % SLOTS].ravel()[cells] - usual
            products.append(planned @ (hour.paid[priced] - usual))
            squares.append(planned @ planned)
        return Charges(self.hours, np.array(products), np.array(squares))

    def multiple(self, schedule: Schedule) -> Estimate | None:
        """The elasticity, as a multiple of the frozen forecast's. None if the new prices cannot show it.

        Each arm has its own slope of trips on the planned change. Today's takes up any error of the forecast that goes
        with that change, and the multiple is how much steeper the new arm's is.
        """
        block = schedule.block_of(self.hours)
        slopes = np.zeros(len(block))
        moments = np.zeros((len(block), 2))
        for is_new in (False, True):
            own = np.flatnonzero((block >= 0) & (schedule.is_new[block] == is_new))
            slope = self._slope([self._hours[at] for at in own])
            if slope is None:
                return None
            slopes[own] = slope
            moments[own] = [self._moments(self._hours[at], slope) for at in own]
        return multiple_from(schedule, self.hours, slopes * moments[:, 1] + moments[:, 0], moments[:, 1])

    def moments_at_no_response(self) -> tuple[Floats, Floats]:
        """By hour, the score and the information at a slope of 0, on which any placebo schedule can be tried."""
        score, information = np.array([self._moments(hour, 0.0) for hour in self._hours]).reshape(-1, 2).T
        return score, information

    def _slope(self, hours: Sequence[_Hour]) -> float | None:
        def moments(slope: float) -> Moments:
            return Moments(*np.sum([(0.0, 0.0), *(self._moments(hour, slope) for hour in hours)], axis=0).tolist())

        return best_slope(moments, sum(len(hour.cells) for hour in hours))

    def _moments(self, hour: _Hour, slope: float) -> Moments:
        market = self._frozen.markets[hour.number % SLOTS]
        zones = len(market.price)
        groups, group_of_trip = np.unique(hour.cells // zones, return_inverse=True)
        origins = groups % zones
        prices = self._frozen.prices[hour.number % SLOTS].reshape(-1, zones)[groups]
        x = (prices - market.price[origins]) / market.mean_value[origins]
        offset = market.trips_per_hour[origins]
        counts = np.bincount(group_of_trip * zones + hour.cells % zones, minlength=x.size).reshape(x.shape)
        return dense_moments(counts * (offset > 0).astype(float), offset, x, slope)


def multiple_from(schedule: Schedule, hours: Ints, weighted_slopes: Floats, information: Floats) -> Estimate | None:
    """`Response.multiple`, from each hour's slope times its information, and that information."""
    block = schedule.block_of(hours)
    inside = block >= 0
    by_block = sums_by(block[inside], information[inside], len(schedule))
    weighted = sums_by(block[inside], weighted_slopes[inside], len(schedule))
    return fall_in_slope(
        schedule, np.divide(weighted, by_block, out=np.zeros(len(schedule)), where=by_block > 0), by_block
    )

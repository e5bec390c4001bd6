"""From the forecast of consecutive hours to the plan's `Program`, and from its solution to each pair's shadow cost.

The program is solved for districts. A pair of zones then takes its own driving, pickup and duration, and the value of a
car in the districts at its two ends.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.planning.arcs import Arcs, arcs_of, falls
from ride.solvers.planning.districts import Districts
from ride.solvers.planning.program import Plan, Program
from ride.solvers.street.shifts import SHIFT_MINUTES, fleet_by_minute
from ride.solvers.street.world import reach_minutes

LONGEST_MINUTES = 90
"""The most that `Model` allows a trip."""
_LEAST_LONGEST_MINUTES = 45
_LONGER_SHARE = 0.002
_DRIVING_OVER_ABOARD = 1.2
_LEAST_IDLE_SHARE = 0.15
_FEWEST_IDLE = 0.25


class Shape(NamedTuple):
    """The two tuned numbers that a plan is solved for."""

    alpha: float
    """The weight on riders' surplus."""
    stock: float
    """A factor on what idle cars are worth."""


class _Means(NamedTuple):
    """By hour and pair of districts, the means over today's trips."""

    price: Floats
    mean_value: Floats
    fees: Floats
    minutes: Floats
    driving_cost: Floats
    waiting_cost: Floats


class Model:
    """Consecutive hours, with `fleet` drivers on duty in each, in periods of `period` minutes.

    Cars are worth nothing after the last hour, and all start idle in the first, so only the hours between are sound.
    """

    def __init__(
        self, markets: Sequence[FittedMarket], fleet: Floats, period: int, fixed_pickup: float, most_districts: int
    ) -> None:
        self.markets = markets
        self.period = period
        self._fleet = fleet
        self._each = 60 // period
        self._departures = np.array([market.trips_per_hour.sum(axis=1) for market in markets])
        self.share = _positive_shares(self._departures)
        """By hour, each zone's share of the trips."""
        aboard = np.array([np.vdot(market.trips_per_hour, market.duration) for market in markets])
        self._search = _search_minutes(markets, fleet, aboard, self.share)
        self._pickup = self._search + fixed_pickup
        net = [np.vdot(market.trips_per_hour, market.price - market.fees - market.cost) for market in markets]
        self._earning = np.maximum(net, 0) / aboard / 60
        mean_minutes = np.asarray(60 * sum(market.duration for market in markets) / len(markets))
        trips = np.asarray(sum(market.trips_per_hour for market in markets))
        self._longest = _longest_minutes(mean_minutes + self._pickup.mean(axis=0)[:, None], trips, period)
        self.districts = Districts.grouping(mean_minutes, self._departures.sum(axis=0), most_districts)

    def program(self, shape: Shape) -> Program:
        """The program for the districts."""
        trips, means = self._by_district
        period = self.period
        # Pickups fall with the root of the idle cars, so 1% more of those saves half a percent of the pickups' cost.
        requests = self.share * self._departures.sum(axis=1, keepdims=True) / self._each
        a_minute = np.array([market.cost_per_hour + market.value_of_waiting for market in self.markets]) / 60
        stock = shape.stock * 0.5 * self._search * requests * a_minute[:, None]
        on_duty = fleet_by_minute(self._fleet).reshape(-1, period).mean(axis=1)
        turnover = np.exp(-period / SHIFT_MINUTES)
        survival = np.minimum(turnover, on_duty[1:] / on_duty[:-1])
        joining = np.maximum(on_duty - np.append(0, survival * on_duty[:-1]), 0)
        after = self._longest // period + 2
        return Program(
            demand=self._by_period(trips * np.exp(means.price / means.mean_value) / self._each),
            mean_value=self._by_period(means.mean_value),
            alpha=shape.alpha,
            cost=self._by_period(means.driving_cost + shape.alpha * means.waiting_cost),
            duration=self._by_period(means.minutes / period),
            joining=joining[:, None] * self._by_period(self.districts.zone_sums(self.share)),
            stock=self._by_period(self.districts.zone_sums(stock)),
            survival=np.append(survival, np.full(after + 1, turnover)),
            ending=np.zeros((after, trips.shape[1])),
            fees=self._by_period(means.fees),
        )

    def cost(self, hour: int, alpha: float) -> Floats:
        """Each pair's driving and pickup, with `alpha` times the rider's wait."""
        return self._driving_cost(hour) + alpha * self._waiting_cost(hour)

    def markup(self, hour: int, alpha: float) -> Floats:
        """What each pair's price adds to its shadow cost."""
        market = self.markets[hour]
        return (1 - alpha) * (market.mean_value + market.fees)

    def values(self, plan: Plan, first: int = 0) -> Floats:
        """By period and zone, an idle car's value from the plan's period `first` on, and after its last."""
        return np.concatenate([plan.values[first:], plan.program.ending])[:, self.districts.of_zone]

    def arcs(self, hour: int, plan: Plan, first: int, periods: int) -> Arcs:
        """Where and when the hour's trips land, if they start in so many of the plan's periods from `first`."""
        duration = self._planned_minutes(hour) / self.period
        return arcs_of(np.broadcast_to(duration, (periods, *duration.shape)), plan.program.survival[first:])

    def shadow(self, hour: int, plan: Plan, first: int, periods: int) -> Floats:
        """The shadow cost of the hour's trips in those periods, by period and pair of zones."""
        fall = falls(self.arcs(hour, plan, first, periods), np.ascontiguousarray(self.values(plan, first)))
        return self.cost(hour, plan.program.alpha) + fall

    @cached_property
    def _by_district(self) -> tuple[Floats, _Means]:
        """By hour and pair of districts: today's trips an hour, and their means."""
        trips = []
        means = []
        for hour, market in enumerate(self.markets):
            weight = market.trips_per_hour + 1e-12
            by_pair = _Means(
                market.price,
                market.mean_value,
                market.fees,
                self._planned_minutes(hour),
                self._driving_cost(hour),
                self._waiting_cost(hour),
            )
            total = self.districts.pair_sums(weight)
            trips.append(self.districts.pair_sums(market.trips_per_hour))
            means.append([self.districts.pair_sums(weight * values) / total for values in by_pair])
        return np.array(trips), _Means._make(np.array(means).swapaxes(0, 1))

    def _by_period(self, by_hour: Floats) -> Floats:
        return by_hour.repeat(self._each, axis=0)

    def _minutes(self, hour: int) -> Floats:
        return np.asarray(60 * self.markets[hour].duration + self._pickup[hour, :, None])

    def _planned_minutes(self, hour: int) -> Floats:
        return np.minimum(self._minutes(hour), self._longest - 1e-6)

    def _driving_cost(self, hour: int) -> Floats:
        minutes = self._minutes(hour)
        beyond_the_plan = 0.5 * self._earning[hour] * np.maximum(minutes - self._longest, 0)
        return np.asarray(self.markets[hour].cost_per_hour / 60 * minutes + beyond_the_plan)

    def _waiting_cost(self, hour: int) -> Floats:
        return np.asarray(self.markets[hour].value_of_waiting / 60 * self._pickup[hour, :, None])


def _longest_minutes(minutes: Floats, trips: Floats, period: int) -> int:
    """When a trip ends in the plan at the latest. One of the few that are longer pays for the rest as a cost.

    The band of the Hessian is as wide as the longest trip, and a solve's time grows with its square.
    """
    limits = range(math.ceil(_LEAST_LONGEST_MINUTES / period) * period, LONGEST_MINUTES, period)
    enough = (limit for limit in limits if trips[minutes > limit].sum() <= _LONGER_SHARE * trips.sum())
    return next(enough, LONGEST_MINUTES)


def _positive_shares(departures: Floats) -> Floats:
    """Each zone's share of an hour's trips. None is 0, so that every node has a car, however small a part of one."""
    share = departures / departures.sum(axis=1, keepdims=True) + 1e-4 / departures.shape[1]
    return np.asarray(share / share.sum(axis=1, keepdims=True))


def _search_minutes(markets: Sequence[FittedMarket], fleet: Floats, aboard: Floats, share: Floats) -> Floats:
    """A pickup's minutes by hour and zone, if the cars that today's trips leave idle were spread as the riders are."""
    idle = np.maximum(fleet - _DRIVING_OVER_ABOARD * aboard, _LEAST_IDLE_SHARE * fleet)
    reach = np.array([reach_minutes(market.duration) for market in markets])
    return np.asarray(reach / np.sqrt(idle[:, None] * share + _FEWEST_IDLE))

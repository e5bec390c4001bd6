"""From the forecast of consecutive hours to the plan's `Program`: pickups, shifts, and what idle cars are worth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.planning.program import Program
from ride.solvers.street.shifts import SHIFT_MINUTES, fleet_by_minute
from ride.solvers.street.world import Street

LONGEST_MINUTES = 90
"""The band of the Hessian is as wide as the longest trip. A longer one ends here, and pays for the rest as a cost."""
_DRIVING_OVER_ABOARD, _LEAST_IDLE_SHARE, _FEWEST_IDLE = 1.2, 0.15, 0.25


class Setting(NamedTuple):
    """The two numbers that are tuned in the simulated market."""

    alpha: float
    """The weight on riders' surplus."""
    stock: float
    """A factor on what idle cars are worth."""


def program_of(
    markets: Sequence[FittedMarket], fleet: Floats, period: int, setting: Setting, fixed_pickup: float = 0.0
) -> Program:
    """The program for these hours, with `fleet` drivers on duty in each, in periods of `period` minutes.

    Cars are worth nothing after the last hour, and all start idle in the first, so only the hours between are sound.
    """
    street, each = Street.of(markets), 60 // period
    share = _positive_shares(street.departures)
    search, aboard = _search_minutes(markets, fleet, street, share), _aboard(markets)
    pickup = (search + fixed_pickup)[:, :, None]
    minutes, driving, waiting = street.travel + pickup, street.driving_cost, street.waiting_cost
    earning = (
        np.array([max(np.vdot(one.trips_per_hour, one.price - one.fees - one.cost), 0) for one in markets])
        / aboard
        / 60
    )
    cost = driving[:, None, None] * minutes + setting.alpha * waiting[:, None, None] * pickup
    cost += 0.5 * earning[:, None, None] * np.maximum(minutes - LONGEST_MINUTES, 0)
    # Pickups fall with the root of the idle cars, so 1% more of those saves half a percent of the pickups' cost.
    requests = share * street.departures.sum(axis=1, keepdims=True) / each
    stock = setting.stock * 0.5 * search * requests * (driving + waiting)[:, None]
    on_duty, turnover = fleet_by_minute(fleet).reshape(-1, period).mean(axis=1), np.exp(-period / SHIFT_MINUTES)
    survival, after = np.minimum(turnover, on_duty[1:] / on_duty[:-1]), LONGEST_MINUTES // period + 2
    joining = np.maximum(on_duty - np.append(0, survival * on_duty[:-1]), 0)
    return Program(
        np.array([market.demand / each for market in markets]).repeat(each, axis=0),
        np.array([market.mean_value for market in markets]).repeat(each, axis=0),
        setting.alpha,
        cost.repeat(each, axis=0),
        (np.minimum(minutes, LONGEST_MINUTES - 1e-6) / period).repeat(each, axis=0),
        joining[:, None] * share.repeat(each, axis=0),
        stock.repeat(each, axis=0),
        np.append(survival, np.full(after + 1, turnover)),
        np.zeros((after, street.zones)),
        street.existing_fees.repeat(each, axis=0),
    )


def _positive_shares(departures: Floats) -> Floats:
    """Each zone's share of an hour's trips. None is 0, so that every node has a car, however small a part of one."""
    share = departures / departures.sum(axis=1, keepdims=True) + 1e-4 / departures.shape[1]
    return np.asarray(share / share.sum(axis=1, keepdims=True))


def _aboard(markets: Sequence[FittedMarket]) -> Floats:
    """The cars that have a rider in each hour, at today's prices."""
    return np.array([np.vdot(market.trips_per_hour, market.duration) for market in markets])


def _search_minutes(markets: Sequence[FittedMarket], fleet: Floats, street: Street, share: Floats) -> Floats:
    """A pickup's minutes by hour and zone, if the cars that today's trips leave idle were spread as the riders are."""
    idle = np.maximum(fleet - _DRIVING_OVER_ABOARD * _aboard(markets), _LEAST_IDLE_SHARE * fleet)
    return np.asarray(street.reach / np.sqrt(idle[:, None] * share + _FEWEST_IDLE))

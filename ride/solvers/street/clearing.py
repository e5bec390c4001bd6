"""Prices that react: in each period, each zone's expected requests are brought down to the cars that it will have."""

from collections.abc import Callable

import numpy as np

from ride.solvers.arrays import Floats
from ride.solvers.network.market import Market
from ride.solvers.street.behaviour import Offer, View

_BISECTIONS = 14
_FEWEST_CARS = 0.05
"""A zone with no car is priced as if it had this many, so that its price is finite."""


def by_multiplier(markets: list[Market], adjustments: list[Floats], period: int, view: View) -> Offer:
    """Yu and Ma's clearing by origin, in the hour's market: cost, adjustments, and a multiplier on the duration.

    As in the paper, cars that would move empty on a cheap trip count as demand, which keeps prices off zero.
    """
    market = markets[view.minute // 60]
    base = market.prices(np.zeros(market.zones), adjustments[view.minute // 60])
    floor = base + market.duration * (-base / market.duration).max(axis=1, keepdims=True)
    scale = np.float32(market.relocation.scale)
    cutoff = np.float32(market.relocation.cutoff)

    def relocating(prices: Floats) -> Floats:
        return np.asarray(scale * np.square(np.square(np.maximum(1 - prices / cutoff, 0))))

    return Offer(_cleared(market, np.maximum(floor, 0), market.duration, relocating, period, view))


def by_surcharge(markets: list[Market], period: int, view: View) -> Offer:
    """The myopic rule of Ma, Fang and Parkes: cost, plus one surcharge on every trip from a zone that is short."""
    market = markets[view.minute // 60]
    return Offer(_cleared(market, market.cost, np.ones_like(market.cost), np.zeros_like, period, view))


def _cleared(
    market: Market, floor: Floats, slope: Floats, further: Callable[[Floats], Floats], period: int, view: View
) -> Floats:
    """The lowest prices `floor + slope * lift[origin]` at which riders and `further` trips an hour fit the cars."""
    cars = np.maximum(view.idle + view.arriving[: period - 1].sum(axis=0) - view.waiting, _FEWEST_CARS) * 60 / period
    # Single precision is three times as fast, and finds a price to well within a cent.
    demand, decay, lowest, rise = (
        array.astype(np.float32) for array in (market.demand, -1 / market.mean_value, floor, slope)
    )
    unit = np.average(market.mean_value / slope, axis=1, weights=market.demand + 1e-12)
    low = np.zeros(market.zones)
    high = unit * (4 + np.log1p(market.demand.sum(axis=1) / cars))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        prices = lowest + rise * middle[:, None].astype(np.float32)
        short = (demand * np.exp(prices * decay) + further(prices)).sum(axis=1) > cars
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray(floor + slope * low[:, None])

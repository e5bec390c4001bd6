"""Fits a card to the plans of some days."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ride.pipelines.engine.executor import run_threaded
from ride.pipelines.engine.progress import tracked
from ride.pipelines.mechanisms.card.names import region_names
from ride.pipelines.mechanisms.planning.day import DayPlanner, Setting
from ride.pipelines.options.common import Jobs
from ride.pipelines.results.prices import Card, CardBand, CardRegion
from ride.pipelines.street.forecast import Forecast
from ride.pipelines.windows import Window
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats
from ride.solvers.card.band import Band
from ride.solvers.card.regions import find_regions, neighbours
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.planning.levels import scale_for_level

_PERIOD = 30
_DISTRICTS = 32
_TOLERANCE = 1e-3
"""A card keeps so little of a plan's detail that a rough plan gives the same card, in a tenth of the time."""
_BEYOND_BOUNDS = 0.1
"""The card is held to the bounds too, so it may follow the plan this share of today's price past them."""
_MOST_LEVELLED_PRICES = 2_000_000


class CardFit:
    """The least squares of every band, and the regions that they share."""

    def __init__(
        self,
        days: Sequence[tuple[DayPlanner, list[int]]],
        setting: Setting,
        bands: list[list[Window]],
        zone_map: ZoneMap,
        most_regions: int,
        jobs: Jobs,
    ) -> None:
        """Each of the `days` comes with its hours of the week."""
        self._zone_map = zone_map
        self._rules = days[0][0].terms.rules
        self._windows = bands
        self._bands: dict[int, Band] = {}
        self._hours: list[tuple[int, FittedMarket]] = []
        plans = run_threaded((partial(_hourly_prices, planner, setting) for planner, _ in days), jobs)
        for (planner, slots), by_hour in zip(days, tracked(plans, "Fitting the card", len(days)), strict=True):
            self._add(planner.forecast, slots, by_hour)
        markets = [market for _, market in self._hours]
        distance = zone_map.km if zone_map.km is not None else sum(market.duration for market in markets)
        self._region = find_regions(list(self._bands.values()), neighbours(np.asarray(distance)), most_regions)
        self._trips = np.asarray(
            sum(one.trips_per_hour.sum(axis=0) + one.trips_per_hour.sum(axis=1) for one in markets)
        )
        mean_price = float(np.mean([market.mean_price for market in markets]))
        self._unit = 10.0 ** (math.floor(math.log10(mean_price / 5)) - 2)

    def card(self, level: float | None) -> Card:
        """The card, rounded to print, at which today's trips would pay `level` times what they do."""
        factor = 1.0 if level is None else self._factor(level)
        bands: list[CardBand] = []
        for number, band in sorted(self._bands.items()):
            tariff = band.fitted(self._region, factor, self._unit)
            bands.append(
                {
                    "windows": [str(window) for window in self._windows[number]],
                    "share": tariff.share,
                    "per_minute": tariff.per_minute,
                    "leaving": tariff.leaving.tolist(),
                    "arriving": tariff.arriving.tolist(),
                }
            )
        regions: list[CardRegion] = [
            {"name": name, "zones": self._zone_map.ids.filter(self._region == number).to_list()}
            for number, name in enumerate(region_names(self._zone_map, self._region, self._trips))
        ]
        return {"regions": regions, "bands": bands, "level": level, "reason": None}

    def _add(self, forecast: Forecast, slots: list[int], by_hour: Floats) -> None:
        band_of = {slot: at for at, windows in enumerate(self._windows) for one in windows for slot in one.slots}
        hours = list(zip(slots, forecast.hours, by_hour, strict=True))
        for slot, market, prices in hours[forecast.warm_up :]:
            if slot not in band_of:
                continue
            floor, cap = self._rules.bounds(market.price)
            target = np.clip(prices, floor - _BEYOND_BOUNDS * market.price, cap + _BEYOND_BOUNDS * market.price)
            if band_of[slot] not in self._bands:
                self._bands[band_of[slot]] = Band(len(market.price))
            minutes = 60 * market.duration
            self._bands[band_of[slot]].add(target, market.price, minutes, market.trips_per_hour, market.mean_value)
            self._hours.append((band_of[slot], market))

    def _factor(self, level: float) -> float:
        """In a large city, every fifth hour stands for all."""
        is_large = len(self._hours) * len(self._region) ** 2 > _MOST_LEVELLED_PRICES
        hours = self._hours[:: 5 if is_large else 1]
        tariffs = {number: band.fitted(self._region) for number, band in self._bands.items()}
        wanted = np.array([tariffs[band].prices(one.price, 60 * one.duration, self._region) for band, one in hours])
        today = np.array([market.price for _, market in hours])
        trips = np.array([market.trips_per_hour for _, market in hours])
        return scale_for_level(wanted, *self._rules.bounds(today), trips, level * float(np.vdot(trips, today)))


def _hourly_prices(planner: DayPlanner, setting: Setting) -> Floats:
    """A rough plan's mean prices by hour and pair, at the setting's level and before the rules."""
    terms = planner.terms
    coarse = replace(terms, period=max(terms.period, _PERIOD), districts=min(terms.districts, _DISTRICTS))
    rough = DayPlanner(planner.forecast, coarse)
    wanted = rough.wanted(rough.solve(setting.shape, _TOLERANCE))
    return np.asarray(rough.scale(wanted, setting.level) * wanted.mean(axis=1))


def unchanged_card(bands: list[list[Window]], zone_map: ZoneMap, reason: str) -> Card:
    """The card that gives today's prices, and why no other is advised."""
    windows = [str(window) for band in bands for window in band]
    return {
        "regions": [{"name": "The whole city", "zones": zone_map.ids.to_list()}],
        "bands": [{"windows": windows, "share": 1.0, "per_minute": 0.0, "leaving": [0.0], "arriving": [0.0]}],
        "level": None,
        "reason": reason,
    }

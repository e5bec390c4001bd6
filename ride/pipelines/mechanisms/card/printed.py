"""A card as it is printed, and the prices that it gives. Nothing else decides them."""

import numpy as np

from ride.pipelines.results.prices import Card, CardBand
from ride.pipelines.windows import Window
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats
from ride.solvers.card.band import Tariff
from ride.solvers.demand.exponential import FittedMarket


class PrintedCard:
    """Looks up a card's numbers by hour of the week and by zone."""

    def __init__(self, card: Card, zone_map: ZoneMap) -> None:
        number = {zone: at for at, region in enumerate(card["regions"]) for zone in region["zones"]}
        self.region = np.array([number[zone] for zone in zone_map.ids])
        self._bands = {
            slot: band for band in card["bands"] for window in band["windows"] for slot in Window.parse(window).slots
        }

    def band(self, slot: int) -> CardBand | None:
        """The band that holds in this hour, if any does."""
        return self._bands.get(slot)

    def tariff(self, slot: int) -> Tariff:
        """The hour's numbers. Outside every band, they give today's prices."""
        if band := self.band(slot):
            return Tariff(band["share"], band["per_minute"], np.array(band["leaving"]), np.array(band["arriving"]))
        nothing = np.zeros(self.region.max() + 1)
        return Tariff(1.0, 0.0, nothing, nothing)

    def wanted(self, slot: int, market: FittedMarket) -> Floats:
        """The hour's prices before the rules."""
        return self.tariff(slot).prices(market.price, 60 * market.duration, self.region)

"""`observed`: today's fares, so that every table can show today beside a proposal."""

from dataclasses import replace
from functools import partial
from types import MappingProxyType

import numpy as np
import polars as pl

from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Mechanism, PricingInputs
from ride.pipelines.mechanisms.by_window import PricedWindow, price_each_window
from ride.pipelines.mechanisms.steady import network_market, steady_prices
from ride.pipelines.options.mechanisms import ObservedOptions, given_commission
from ride.pipelines.results.prices import MechanismResult
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.network.objectives import observed_outcome
from ride.solvers.street.behaviour import Behaviour, standing


class Observed(Mechanism[ObservedOptions]):
    """The fitted fares and trips, with the cheapest empty moves that balance them."""

    options = ObservedOptions
    model = "steady"
    parts = MappingProxyType({"fare": pl.col("price")})

    def price(self, workspace: Workspace, options: ObservedOptions) -> MechanismResult:
        return price_each_window(workspace, self.name, options, lambda _: partial(_price, given_commission(options)))

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        return standing(np.array([market.price for market in inputs.forecast.hours]))


def _price(commission: float, fitted: WindowMarket, zone_map: ZoneMap) -> PricedWindow:
    outcome = observed_outcome(network_market(fitted.market, {}), fitted.market.price)
    priced = steady_prices(fitted.market, outcome, commission)
    return replace(priced, rows=priced.rows.drop("multiplier", "adjustment", "destination_adjustment"))

"""`flow` on the fitted week: each zone's surcharge, and the moves that it brings about."""

from functools import partial
from types import MappingProxyType

import numpy as np
import polars as pl

from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.demand.markets import neighbouring_markets
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Mechanism, PricingInputs
from ride.pipelines.mechanisms.by_window import PricedWindow, price_each_window
from ride.pipelines.mechanisms.flow_online import score_online
from ride.pipelines.options.mechanisms import FlowOptions, period_of
from ride.pipelines.results.prices import Figures, MechanismResult
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.flow.continuous import driving_costs, zone_surge
from ride.solvers.street.behaviour import Behaviour, Offer, View, reacting

ZONES_FILE = "details/flow_zones.parquet"


class Flow(Mechanism[FlowOptions]):
    """Today's fares, plus a surcharge by origin at which drivers choose to move to where the riders are."""

    options = FlowOptions
    model = "flow"
    parts = MappingProxyType({"fare": pl.col("observed_price"), "surge": pl.col("surge")})

    def price(self, workspace: Workspace, options: FlowOptions) -> MechanismResult:
        before = neighbouring_markets(workspace, -1)
        priced = price_each_window(workspace, self.name, options, lambda window: partial(_price, before(window)))
        return {**priced, "online": score_online(workspace, options)}

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        distances = inputs.for_each_hour(lambda market: driving_costs(market.cost))
        period = period_of(inputs.options)
        return reacting(partial(_draw_drivers, inputs.forecast.hours, distances), period, moves_cars=True)


def _draw_drivers(markets: list[FittedMarket], distances: list[Floats], view: View) -> Offer:
    """The surcharge that draws the idle cars, and those on their way empty, toward the forecast demand."""
    market = markets[view.minute // 60]
    cars = view.idle + view.sent
    if not cars.any():
        return Offer(market.price)
    found = zone_surge(distances[view.minute // 60], cars.astype(float), market.trips_per_hour.sum(axis=1))
    # Only idle cars can move. Rounding the running sum keeps each zone's total within them.
    wanted = found.flow * cars.sum() * ~np.eye(len(cars), dtype=bool)
    running = np.minimum(wanted.cumsum(axis=1) + 0.5, view.idle[:, None]).astype(np.int64)
    return Offer(market.price + found.prices[:, None], np.diff(running, axis=1, prepend=0))


def _price(before: FittedMarket | None, fitted: WindowMarket, zone_map: ZoneMap) -> PricedWindow:
    """Drivers start where the trips of the hour `before` ended, or else where this window's own do."""
    market = fitted.market
    riders = fitted.market.trips_per_hour
    supply = (before or market).trips_per_hour.sum(axis=0)
    demand = riders.sum(axis=1)
    found = zone_surge(driving_costs(market.cost), supply, demand)
    moves = found.flow * riders.sum() * ~np.eye(len(demand), dtype=bool)
    surge = found.prices[:, None] + np.zeros_like(riders)
    matrices = {
        "price": market.price + surge,
        "riders": riders,
        "drivers": riders + moves,
        "moves": moves,
        "surge": surge,
    }
    matrices |= {"duration": market.duration, "cost": market.cost, "observed_price": market.price}
    origin, destination = np.indices(riders.shape).reshape(2, -1)
    rows = pl.DataFrame(
        {"origin": origin, "destination": destination} | {name: matrix.ravel() for name, matrix in matrices.items()}
    )
    value, revenue = (float(np.vdot(riders, each)) for each in (market.price + market.mean_value, matrices["price"]))
    cost = float(np.vdot(riders, market.cost) + found.cost * riders.sum())
    figures: Figures = {
        "welfare": value - cost,
        "rider_surplus": value - revenue,
        "driver_surplus": revenue - cost,
        "revenue": revenue,
        "riders": float(riders.sum()),
        "moves": float(moves.sum()),
        "highest_surge": float(found.prices.max()),
    }
    by_zone = {
        "zone": zone_map.ids,
        "supply": supply / supply.sum(),
        "demand": demand / demand.sum(),
        "surge": found.prices,
    }
    return PricedWindow(figures, rows, {ZONES_FILE: pl.DataFrame(by_zone)})

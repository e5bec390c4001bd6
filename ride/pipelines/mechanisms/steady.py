"""The steady-state mechanisms, `optimal` and `surge` on a fitted window."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import polars as pl

from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.engine.stage import Summary
from ride.pipelines.mechanisms.base import Priced, price_stage
from ride.pipelines.options.declare import Values, layered
from ride.pipelines.options.prices import OptimalOptions, RelocationOptions, SurgeOptions
from ride.pipelines.zones.zone_map import Zoning
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.network.clearing import StarvedZoneError, clear_market
from ride.solvers.network.market import Market, Outcome, Relocation
from ride.solvers.network.optimum import solve_optimum


def network_market(fitted: FittedMarket, options: Values) -> Market:
    settings = layered(RelocationOptions, options)
    scale = settings["relocation_scale"] * float(fitted.trips_per_hour.sum())
    relocation = Relocation(scale, settings["relocation_cutoff"] * fitted.mean_price)
    return Market(fitted.duration, fitted.cost, fitted.demand, fitted.mean_value, fitted.fleet, relocation)


def optimum(market: Market, solver: str) -> Outcome:
    if solver == "cvxpy":
        from ride.solvers.network.reference import solve_reference  # cvxpy is slow to load.

        return solve_reference(market)
    return solve_optimum(market)


def totals(outcome: Outcome) -> Summary:
    sums = {name: getattr(outcome, name) for name in ("welfare", "rider_surplus", "driver_surplus", "revenue")}
    return sums | {"working_drivers": outcome.working_drivers}


def steady_prices(fitted: FittedMarket, outcome: Outcome, slopes: Floats | None = None, **further: object) -> Priced:
    origin, destination = np.indices(outcome.prices.shape).reshape(2, -1)
    matrices = {
        "price": outcome.prices,
        "riders": outcome.riders,
        "drivers": outcome.drivers,
        "duration": fitted.duration,
        "cost": outcome.market.cost,
        "welfare": outcome.welfare_by_pair,
        "observed_price": fitted.price,
        "observed_trips": fitted.trips_per_hour,
        **({} if slopes is None else {"slope": slopes}),
    }
    rows = {
        "origin": origin,
        "destination": destination,
        **{name: matrix.ravel() for name, matrix in matrices.items()},
        "multiplier": outcome.multipliers[origin],
        "adjustment": outcome.adjustments[origin],
        "destination_adjustment": outcome.adjustments[destination],
    }
    market = {"fleet": fitted.fleet, "value_per_hour": fitted.value_per_hour, "cost_per_hour": fitted.cost_per_hour}
    result = totals(outcome) | {"riders": float(outcome.riders.sum())} | further | market
    return Priced(result | {"elasticity": fitted.elasticity}, pl.DataFrame(rows))


@contextmanager
def naming_zones(zoning: Zoning) -> Iterator[None]:
    """Solvers know a zone only by its position."""
    try:
        yield
    except StarvedZoneError as error:
        raise StarvedZoneError(zoning.ids[int(error.zone)]) from error


def _price_optimal(fitted: WindowMarket, zoning: Zoning, options: Values) -> Priced:
    outcome = optimum(network_market(fitted.market, options), options["solver"])
    return steady_prices(fitted.market, outcome, gap=outcome.gap)


def _price_surge(fitted: WindowMarket, zoning: Zoning, options: Values) -> Priced:
    with naming_zones(zoning):
        cleared = clear_market(network_market(fitted.market, options))
    return steady_prices(fitted.market, cleared.outcome, cleared.slopes)


OPTIMAL = price_stage("optimal", OptimalOptions, _price_optimal)
SURGE = price_stage("surge", SurgeOptions, _price_surge)

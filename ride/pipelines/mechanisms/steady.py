"""`optimal` and `surge`, in the steady market of Yu and Ma: flows of riders and cars that stay the same all window."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from types import MappingProxyType

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Mechanism, PricingInputs
from ride.pipelines.mechanisms.by_window import PricedWindow, price_each_window
from ride.pipelines.mechanisms.rules import holding_bounds, price_rules, rule_parts
from ride.pipelines.options.declare import layered
from ride.pipelines.options.mechanisms import (
    OptimalOptions,
    RelocationOptions,
    RuleOptions,
    SurgeOptions,
    given_commission,
    period_of,
)
from ride.pipelines.results.common import Surpluses
from ride.pipelines.results.prices import Figures, MechanismResult
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.network.bounded import BoundedOutcome
from ride.solvers.network.clearing import UnclearedZoneError, clear_market
from ride.solvers.network.market import Market, Outcome, Relocation
from ride.solvers.network.objectives import driver_net, under_rules, win_win
from ride.solvers.network.optimum import solve_optimum
from ride.solvers.rules import PriceRules
from ride.solvers.street.behaviour import Behaviour, reacting, standing
from ride.solvers.street.clearing import by_multiplier

STEADY_PARTS = {
    "cost": pl.col("cost"),
    "driver_time": pl.col("duration") * pl.col("multiplier"),
    "adjustment": pl.col("adjustment") - pl.col("destination_adjustment"),
}


class Optimal(Mechanism[OptimalOptions]):
    """The prices with the most welfare, or the best that the rules allow."""

    options = OptimalOptions
    model = "steady"
    parts = MappingProxyType(
        {**STEADY_PARTS, "markup": pl.col("markup"), **rule_parts(pl.sum_horizontal(*STEADY_PARTS.values(), "markup"))}
    )

    def price(self, workspace: Workspace, options: OptimalOptions) -> MechanismResult:
        return price_each_window(workspace, self.name, options, lambda _: partial(_price_optimal, options))

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        return standing(np.array(inputs.for_each_hour(lambda market: _best(market, inputs.options, "dual").prices)))


class Surge(Mechanism[SurgeOptions]):
    """One multiplier for each origin, at which its riders and drivers balance."""

    options = SurgeOptions
    model = "steady"
    parts = STEADY_PARTS

    def price(self, workspace: Workspace, options: SurgeOptions) -> MechanismResult:
        return price_each_window(workspace, self.name, options, lambda _: partial(_price_surge, options))

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        return clearing_by_origin(inputs, lambda market: np.zeros(market.zones))


def clearing_by_origin(inputs: PricingInputs, adjustments_for: Callable[[Market], Floats]) -> Behaviour:
    """Surge pricing in the simulated market, with the adjustments that are found for each hour's forecast."""
    markets = [network_market(market, inputs.options) for market in inputs.forecast.hours]
    adjustments = inputs.for_each_hour(lambda market: adjustments_for(network_market(market, inputs.options)))
    period = period_of(inputs.options)
    return reacting(partial(by_multiplier, markets, adjustments, period), period)


def network_market(fitted: FittedMarket, options: RelocationOptions) -> Market:
    """A fitted market as the steady-state solvers take it. Options that are not given take their defaults."""
    settings = layered(RelocationOptions, options)
    scale = settings["relocation_scale"] * float(fitted.trips_per_hour.sum())
    relocation = Relocation(scale, settings["relocation_cutoff"] * fitted.mean_price)
    return Market(fitted.duration, fitted.cost, fitted.demand, fitted.mean_value, fitted.fleet, relocation)


def optimum(market: Market, solver: str) -> Outcome:
    """The certified outcome with the most welfare, found by the solver that `--solver` names."""
    if solver == "cvxpy":
        from ride.solvers.network.reference import solve_reference  # cvxpy is slow to load.

        return solve_reference(market)
    return solve_optimum(market)


def surpluses(outcome: Outcome) -> Surpluses:
    """An outcome's welfare and its split, in money for each unit of time."""
    return {
        "welfare": outcome.welfare,
        "rider_surplus": outcome.rider_surplus,
        "driver_surplus": outcome.driver_surplus,
        "revenue": outcome.revenue,
    }


def steady_prices(
    fitted: FittedMarket, outcome: Outcome, commission: float, slopes: Floats | None = None
) -> PricedWindow:
    """An outcome as a window's figures and rows, all per hour. `slopes` are those of drivers against price."""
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
    figures: Figures = {
        **surpluses(outcome),
        "driver_surplus": driver_net(outcome, commission),
        "platform_margin": commission * outcome.revenue,
        "working_drivers": outcome.working_drivers,
        "riders": float(outcome.riders.sum()),
        "fleet": fitted.fleet,
        "value_per_hour": fitted.value_per_hour,
        "cost_per_hour": fitted.cost_per_hour,
        "elasticity": fitted.elasticity,
    }
    return PricedWindow(figures, pl.DataFrame(rows))


@contextmanager
def naming_zones(zone_map: ZoneMap) -> Iterator[None]:
    """Put a zone's id into a solver's complaint about it. Solvers know a zone only by its position."""
    try:
        yield
    except UnclearedZoneError as error:
        raise UnclearedZoneError(zone_map.ids[int(error.zone)], error.fault, error.cause) from error


def _best(fitted: FittedMarket, options: RuleOptions, solver: str) -> Outcome:
    market = network_market(fitted, {})
    rules = price_rules(options)
    if rules == PriceRules() and options["objective"] in (None, "welfare"):
        return optimum(market, solver)
    require_dual_solver(solver)
    if options["objective"] in ("win-win", "drivers-first"):
        return win_win(market, fitted.price, rules, given_commission(options))
    return under_rules(market, fitted.price, rules, 0.0 if options["objective"] == "profit" else 1.0)


def require_dual_solver(solver: str) -> None:
    """Refuse cvxpy for a market with rules."""
    if solver != "dual":
        raise InputError("--solver cvxpy cannot keep rules: it fails on real markets that have bounds. Drop it.")


def _price_optimal(options: OptimalOptions, fitted: WindowMarket, zone_map: ZoneMap) -> PricedWindow:
    outcome = _best(fitted.market, options, options["solver"])
    if not isinstance(outcome, BoundedOutcome):
        priced = steady_prices(fitted.market, outcome, given_commission(options))
        return replace(priced, figures={**priced.figures, "gap": outcome.gap})
    exact = outcome.unrounded or outcome
    alpha = outcome.terms.alpha
    explained = replace(outcome, multipliers=exact.multipliers, adjustments=exact.adjustments)
    priced = steady_prices(fitted.market, explained, given_commission(options))
    markup = (1 - alpha) * fitted.market.mean_value
    bounds = holding_bounds(price_rules(options), exact.shadow + markup, fitted.market.price)
    free = solve_optimum(outcome.market).welfare
    figures: Figures = {**priced.figures, "gap": max(outcome.gap, exact.gap), "alpha": alpha, "free_welfare": free}
    return PricedWindow(figures, priced.rows.with_columns(bounds, markup=markup.ravel()))


def _price_surge(options: SurgeOptions, fitted: WindowMarket, zone_map: ZoneMap) -> PricedWindow:
    with naming_zones(zone_map):
        cleared = clear_market(network_market(fitted.market, options))
    return steady_prices(fitted.market, cleared.outcome, given_commission(options), cleared.slopes)

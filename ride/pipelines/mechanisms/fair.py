"""`fair` and `fixed` on a fitted window, with Gaussian-Poisson demand."""

from functools import partial

import numpy as np
import polars as pl

from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.demand.markets import requested_markets
from ride.pipelines.engine.stage import Summary
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Priced, price_stage
from ride.pipelines.mechanisms.spacetime import SHRINK_ADVICE, Horizon, horizons, trip_table
from ride.pipelines.options.declare import Values
from ride.pipelines.options.prices import FairOptions, FixedOptions
from ride.pipelines.zones.zone_map import Zoning
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.fair.gaussian import GaussianMarket, best_rate
from ride.solvers.fair.pay import fair_pay, net_incomes, unfairness
from ride.solvers.fair.revenue import Dispatch
from ride.solvers.spacetime.economy import Grid
from ride.solvers.spacetime.sampling import Clock, place_drivers, require_room

DRIVERS_FILE = "details/fair_drivers.parquet"
_TUNING_WINDOWS = 6
_SPARSE_SHARE = 0.15
_SUMS = ("welfare", "rider_surplus", "driver_surplus", "revenue", "net_revenue", "riders")


def gaussian_market(market: FittedMarket, horizon: Horizon, options: Values) -> tuple[GaussianMarket, Clock]:
    clock = Clock.suiting(market, options["period"])
    grid = Grid(horizon.published, clock.durations(market), clock.whole(market.cost))
    arrivals = market.trips_per_hour * clock.minutes / 60
    riders = (arrivals.sum() + arrivals.size) * grid.periods
    require_room(grid.zones, grid.periods, riders, market.fleet, options["max_memory"], SHRINK_ADVICE)
    drivers = place_drivers(market, grid, np.random.default_rng(horizon.seed))
    return GaussianMarket.of(market, clock, grid, drivers), clock


def trip_km(zoning: Zoning, market: FittedMarket) -> Floats:
    """Between centres, and within a zone half the way to the next. With no centres, 20 km for each hour."""
    km = zoning.km
    if km is None or len(km) == 1:
        return 20 * market.duration
    return np.asarray(km + np.diag(np.sort(km, axis=1)[:, 1] / 2))


def straight_unfairness(dispatch: Dispatch, commission: float = 0) -> float:
    """If each driver keeps what their own trips take in."""
    return unfairness(dispatch.grid, dispatch.drivers, net_incomes(dispatch, (1 - commission) * dispatch.takings))


def tune_rate(markets: list[FittedMarket], zoning: Zoning, options: Values) -> float:
    hour = next(horizons("mon 00-01", options))
    built = [gaussian_market(market, hour, options) for market in markets]
    return best_rate([market for market, _ in built], trip_km(zoning, markets[0]), [clock.unit for _, clock in built])


def sparse_warnings(results: list[Summary]) -> list[str]:
    served, fitted = (
        sum(result[key] for result in results if "fitted_trips" in result) for key in ("riders", "fitted_trips")
    )
    if served >= _SPARSE_SHARE * fitted:
        return []
    return [
        "fair and fixed send cars before riders appear, and here most trips expect too few to pay for one: only "
        f"{served / fitted:.0%} are served. Use fewer zones (ride zones --max-zones 15) or a longer --period."
    ]


def _tuned(workspace: Workspace, options: Values) -> Values:
    """One rate for the whole week, tuned on a few windows spread through it."""
    if options["price_per_km"]:
        return {"price_per_km": options["price_per_km"]}
    names = requested_markets(workspace, options).windows
    sample = [names[index] for index in np.unique(np.linspace(0, len(names), _TUNING_WINDOWS + 2)[1:-1].astype(int))]
    markets = [task().market for task in requested_markets(workspace, options | {"window": sample}).tasks]
    return {"price_per_km": tune_rate(markets, Zoning.load(workspace), options)}


def _price(mechanism: str, fitted: WindowMarket, zoning: Zoning, options: Values) -> Priced:
    parts = [
        _price_horizon(mechanism, fitted.market, horizon, zoning, options)
        for horizon in horizons(fitted.window, options)
    ]
    hours = sum(horizon.published for horizon in horizons(fitted.window, options)) * options["period"] / 60
    result = {
        name: sum(part.result[name] for part in parts) / (hours if name in _SUMS else len(parts))
        for name in parts[0].result
    }
    details = {name: pl.concat(part.details[name] for part in parts) for name in parts[0].details}
    return Priced(
        result | {"period": options["period"], "fitted_trips": float(fitted.market.trips_per_hour.sum())},
        pl.concat(part.rows for part in parts),
        details,
    )


def _price_horizon(mechanism: str, fitted: FittedMarket, horizon: Horizon, zoning: Zoning, options: Values) -> Priced:
    market, clock = gaussian_market(fitted, horizon, options)
    plan = market.plan(None if mechanism == "fair" else options["price_per_km"] * trip_km(zoning, fitted) / clock.unit)
    grid, kept = market.grid, 1 - options["commission"]
    rows, time = trip_table(grid, plan.moves, horizon, clock)
    pair = rows["origin"], rows["destination"]
    money, details = {"price": plan.price, "pay": kept * plan.price, "cost": grid.cost[pair]}, {}
    result: Summary = {"unfairness": straight_unfairness(plan, options["commission"])}
    if mechanism == "fair":
        paid = fair_pay(plan, options["commission"])
        falls = (
            paid.potentials[grid.node(pair[0], time)] - paid.potentials[grid.node(pair[1], time + grid.duration[pair])]
        )
        money["pay"], net = np.maximum(falls + money["cost"], 0), net_incomes(plan, paid.pay[paid.arcs.of_move])
        result = {"unfairness": unfairness(grid, plan.drivers, net), "unfairness_before": result["unfairness"]}
        start = {
            "zone": zoning.ids.gather(plan.drivers.zone),
            "minute": horizon.first_minute + plan.drivers.time * clock.minutes,
        }
        details[DRIVERS_FILE] = pl.DataFrame(
            {**start, "net_before": net_incomes(plan, kept * plan.takings) * clock.unit, "net": net * clock.unit}
        )
    value, cost = market.rider_value(plan), plan.income - plan.revenue
    sums = value - cost, value - plan.income, kept * plan.income - cost, plan.income, plan.revenue
    result |= {name: amount * clock.unit for name, amount in zip(_SUMS, sums, strict=False)} | {
        "riders": float(plan.riders.sum())
    }
    columns = {name: column * clock.unit for name, column in money.items()} | {"riders": plan.riders}
    return Priced(
        result,
        pl.DataFrame(rows | columns | {"duration": fitted.duration[pair], "observed_price": fitted.price[pair]}),
        details,
    )


FAIR = price_stage("fair", FairOptions, partial(_price, "fair"))
FIXED = price_stage("fixed", FixedOptions, partial(_price, "fixed"), prepare=_tuned)

"""`fair` and `fixed` on a fitted window, with Gaussian-Poisson demand."""

from functools import partial

import numpy as np
import polars as pl

from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.demand.markets import requested_markets
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Mechanism, PricingInputs
from ride.pipelines.mechanisms.by_window import PricedWindow, price_each_window
from ride.pipelines.mechanisms.horizons import SHRINK_ADVICE, Horizon, horizons, one_hour, trip_table
from ride.pipelines.mechanisms.totals import per_hour
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.options.mechanisms import FairOptions, FixedOptions, PeriodOptions, given_commission, period_of
from ride.pipelines.results.prices import Figures, MechanismResult, WholeWeek, WindowResult
from ride.pipelines.street.forecast import Forecaster
from ride.pipelines.street.spans import some_windows
from ride.pipelines.windows import Window
from ride.pipelines.zones.command import load_zone_map
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.fair.gaussian import GaussianMarket, best_rate
from ride.solvers.fair.pay import fair_pay, net_incomes, unfairness
from ride.solvers.fair.revenue import Dispatch
from ride.solvers.spacetime.economy import Grid
from ride.solvers.spacetime.sampling import Clock, place_drivers, require_room
from ride.solvers.street.behaviour import Behaviour, standing

DRIVERS_FILE = "details/fair_drivers.parquet"
_TUNING_WINDOWS = 6
_SPARSE_SHARE = 0.15
_PARTS = {"pay": pl.col("pay"), "not_paid_out": pl.col("price") - pl.col("pay")}


class Fair(Mechanism[FairOptions]):
    """The prices with the most revenue, and pay that is equal for drivers who start alike."""

    options = FairOptions
    model = "revenue"
    parts = _PARTS

    def price(self, workspace: Workspace, options: FairOptions) -> MechanismResult:
        return price_each_window(workspace, self.name, options, lambda _: partial(_price, options, None))

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        """It posts its plan's prices. Its pay needs drivers who follow that plan, so here they keep their fares."""
        options = inputs.options

        def prices(fitted: FittedMarket) -> Floats:
            market, clock = gaussian_market(fitted, one_hour(0, options), options)
            posted = market.plan().prices_covering_cost(given_commission(options))
            return clock.unit * posted.reshape(market.grid.durations.shape)

        return standing(np.concatenate(inputs.for_each_hour(prices)), period_of(options))

    def warnings(self, results: list[WindowResult]) -> list[str]:
        return sparse_warnings(results)


class Fixed(Mechanism[FixedOptions]):
    """The baseline for `fair`: one rate for each kilometre, and drivers keep their own fares."""

    options = FixedOptions
    model = "revenue"
    parts = _PARTS

    def price(self, workspace: Workspace, options: FixedOptions) -> MechanismResult:
        rate = options["price_per_km"] or _rate_for_week(workspace, options)
        priced = price_each_window(workspace, self.name, options, lambda _: partial(_price, options, rate))
        return {**priced, "price_per_km": rate}

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        km = inputs.for_each_hour(partial(trip_km, inputs.zone_map))
        return standing(inputs.prepared["price_per_km"] * np.array(km))

    def prepare(self, forecaster: Forecaster, options: CompareOptions, others: WholeWeek) -> WholeWeek:
        if options["price_per_km"]:
            return {"price_per_km": options["price_per_km"]}
        sample = some_windows([Window.of_slot(slot) for slot in forecaster.slots], _TUNING_WINDOWS // 2)
        markets = forecaster.markets([window.slots[0] for window in sample])
        return {"price_per_km": tune_rate(markets, forecaster.known.usable.zone_map, options)}

    def warnings(self, results: list[WindowResult]) -> list[str]:
        return sparse_warnings(results)


def gaussian_market(market: FittedMarket, horizon: Horizon, options: PeriodOptions) -> tuple[GaussianMarket, Clock]:
    """One stretch of a market in whole periods and whole units of money, and the clock that gives their sizes."""
    clock = Clock.suiting(market, period_of(options))
    grid = Grid(horizon.published, clock.durations(market), clock.whole(market.cost))
    arrivals = market.trips_per_hour * clock.minutes / 60
    riders = (arrivals.sum() + arrivals.size) * grid.periods
    require_room(grid.zones, grid.periods, riders, market.fleet, options["max_memory"], SHRINK_ADVICE)
    drivers = place_drivers(market, grid, np.random.default_rng(horizon.seed))
    return GaussianMarket.of(market, clock, grid, drivers), clock


def trip_km(zone_map: ZoneMap, market: FittedMarket) -> Floats:
    """Each pair's km: between centres, and within a zone half the way to the next.

    Where centres are unknown or coincide, it is the trip's duration at 20 km/h.
    """
    km = zone_map.km
    by_duration = 20 * market.duration
    if km is None or len(km) == 1:
        return by_duration
    km = km + np.diag(np.sort(km, axis=1)[:, 1] / 2)
    return np.where(km > 0, km, by_duration)


def straight_unfairness(dispatch: Dispatch, commission: float = 0) -> float:
    """The unfairness if each driver keeps what their own trips take in, as a share of the mean net income."""
    return unfairness(dispatch.grid, dispatch.drivers, net_incomes(dispatch, (1 - commission) * dispatch.takings))


def tune_rate(markets: list[FittedMarket], zone_map: ZoneMap, options: PeriodOptions) -> float:
    """The price for each km that earns the most over one hour of each of these markets."""
    hour = one_hour(0, options)
    built = [gaussian_market(market, hour, options) for market in markets]
    return best_rate([market for market, _ in built], trip_km(zone_map, markets[0]), [clock.unit for _, clock in built])


def sparse_warnings(results: list[WindowResult]) -> list[str]:
    """A warning if these results of `fair` or `fixed` serve only a small share of the fitted trips."""
    served, fitted = (sum(result[key] for result in results) for key in ("riders", "fitted_trips"))
    if served >= _SPARSE_SHARE * fitted:
        return []
    return [
        "fair and fixed send cars before riders appear, and here most trips expect too few to pay for one: only "
        f"{served / fitted:.0%} are served. They need about a rider a period on each pair: give a longer --period, or "
        "use far fewer zones (ride zones --max-zones N)."
    ]


def _rate_for_week(workspace: Workspace, options: FixedOptions) -> float:
    """One rate for the whole week, tuned on a few windows spread through it."""
    windows = requested_markets(workspace, options).windows
    picks = np.unique(np.linspace(0, len(windows), _TUNING_WINDOWS + 2)[1:-1].astype(int))
    sample = requested_markets(workspace, {"window": [windows[index] for index in picks], "week": options["week"]})
    return tune_rate([task().market for task in sample.tasks], load_zone_map(workspace), options)


def _price(options: FairOptions, rate: float | None, fitted: WindowMarket, zone_map: ZoneMap) -> PricedWindow:
    """`fixed` at this `rate` for each km, or `fair` if there is none."""
    stretches = [
        _price_horizon(options, rate, fitted.market, horizon, zone_map) for horizon in horizons(fitted.window, options)
    ]
    figures: Figures = {
        **per_hour([stretch.figures for stretch in stretches], fitted.window.hours),
        "period": period_of(options),
        "fitted_trips": float(fitted.market.trips_per_hour.sum()),
    }
    details = {file: pl.concat(stretch.details[file] for stretch in stretches) for file in stretches[0].details}
    return PricedWindow(figures, pl.concat(stretch.rows for stretch in stretches), details)


def _price_horizon(
    options: FairOptions, rate: float | None, fitted: FittedMarket, horizon: Horizon, zone_map: ZoneMap
) -> PricedWindow:
    market, clock = gaussian_market(fitted, horizon, options)
    plan = market.plan(None if rate is None else rate * trip_km(zone_map, fitted) / clock.unit, horizon.seed)
    grid = market.grid
    kept = 1 - given_commission(options)
    rows, time = trip_table(grid, plan.moves, horizon, clock)
    pair = rows["origin"], rows["destination"]
    money = {"price": plan.price, "pay": kept * plan.price, "cost": grid.cost[pair]}
    details = {}
    value = market.rider_value(plan)
    cost = plan.income - plan.revenue
    figures: Figures = {
        "welfare": (value - cost) * clock.unit,
        "rider_surplus": (value - plan.income) * clock.unit,
        "driver_surplus": (kept * plan.income - cost) * clock.unit,
        "revenue": plan.income * clock.unit,
        "net_revenue": plan.revenue * clock.unit,
        "riders": float(plan.riders.sum()),
        "unfairness": straight_unfairness(plan, given_commission(options)),
    }
    if rate is None:
        paid = fair_pay(plan, given_commission(options))
        starts = grid.node(pair[0], time)
        ends = grid.node(pair[1], time + grid.duration[pair])
        pay = np.maximum(paid.potentials[starts] - paid.potentials[ends] + money["cost"], 0)
        money["price"] = plan.prices_covering_cost(given_commission(options))
        # Where nobody drives, the potentials only cap the pay, and the budget has nothing for it beyond the fare.
        money["pay"] = np.where(rows["drivers"] > 0, pay, np.minimum(pay, kept * money["price"]))
        net = net_incomes(plan, paid.pay[paid.arcs.of_move])
        figures["unfairness_before"] = figures["unfairness"]
        figures["unfairness"] = unfairness(grid, plan.drivers, net)
        details[DRIVERS_FILE] = pl.DataFrame(
            {
                "zone": zone_map.ids.gather(plan.drivers.zone),
                "minute": horizon.first_minute + plan.drivers.time * clock.minutes,
                "net_before": net_incomes(plan, kept * plan.takings) * clock.unit,
                "net": net * clock.unit,
            }
        )
    columns = {name: column * clock.unit for name, column in money.items()} | {"riders": plan.riders}
    observed = {"duration": fitted.duration[pair], "observed_price": fitted.price[pair]}
    return PricedWindow(figures, pl.DataFrame(rows | columns | observed), details)

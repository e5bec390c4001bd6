"""`stp` and `myopic` on a fitted window.

One flow for a whole week is far too large, so each window is planned on its own. A driver is worth nothing at the end
of a plan, which distorts the last prices, so a further hour is planned and not published.
"""

from collections.abc import Callable
from functools import partial
from types import MappingProxyType

import numpy as np
import polars as pl

from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.demand.markets import neighbouring_markets
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Mechanism, PricingInputs
from ride.pipelines.mechanisms.by_window import PricedWindow, price_each_window
from ride.pipelines.mechanisms.horizons import SHRINK_ADVICE, Horizon, horizons, one_hour, trip_table
from ride.pipelines.mechanisms.steady import network_market
from ride.pipelines.mechanisms.totals import per_hour
from ride.pipelines.options.mechanisms import MemoryOptions, MyopicOptions, SpacetimeOptions, period_of
from ride.pipelines.results.prices import Figures, MechanismResult, Scores
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Ints
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.spacetime.economy import Economy, Outcome, time_efficiency
from ride.solvers.spacetime.game import Game, regret
from ride.solvers.spacetime.plan import best_responses, optimal_plan, trip_prices
from ride.solvers.spacetime.sampling import Clock, draw_riders, place_drivers, require_room
from ride.solvers.street.behaviour import Behaviour, reacting, standing
from ride.solvers.street.clearing import by_surcharge

_REGRET_DRIVERS = 10
_REGRET_ZONES = 3


class Stp(Mechanism[SpacetimeOptions]):
    """Spatio-Temporal Pricing (Ma, Fang and Parkes): a trip costs what its driver's prospects lose by it."""

    options = SpacetimeOptions
    model = "periods"
    parts = MappingProxyType({"cost": pl.col("cost"), "fall_in_driver_value": pl.col("price") - pl.col("cost")})

    def price(self, workspace: Workspace, options: SpacetimeOptions) -> MechanismResult:
        return _price_windows(workspace, self.name, options, _plan)

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        """It posts the prices of its plan for riders drawn from the forecast, an hour at a time."""
        markets = inputs.forecast.markets[inputs.forecast.before :]
        options = inputs.options
        prices = []
        for hour, slot in enumerate(inputs.slots):
            clock = Clock.suiting(markets[hour], period_of(options))
            horizon = one_hour(slot, options)
            economy = _economy(markets[hour], markets[min(hour + 1, len(markets) - 1)], horizon, clock, options)
            time, origin, destination = np.indices((horizon.published, economy.grid.zones, economy.grid.zones))
            prices.append(
                clock.unit * trip_prices(economy.grid, optimal_plan(economy).values, origin, destination, time)
            )
        return standing(np.concatenate(prices), period_of(options))


class Myopic(Mechanism[MyopicOptions]):
    """The baseline for `stp`: in each period, each zone's price clears it with no thought of what follows."""

    options = MyopicOptions
    model = "periods"
    parts = MappingProxyType({"cost": pl.col("cost"), "surge": pl.col("surge")})

    def price(self, workspace: Workspace, options: MyopicOptions) -> MechanismResult:
        return _price_windows(workspace, self.name, options, partial(_play_myopic, options["idle"] == "wander"))

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        markets = inputs.for_each_hour(lambda market: network_market(market, {}))
        period = period_of(inputs.options)
        return reacting(partial(by_surcharge, markets, period), period)


_Play = Callable[[Economy, Horizon], tuple[Outcome, Ints]]
"""Returns what happens in an economy, and what drivers could each have gained by deviating."""


def _price_windows(workspace: Workspace, name: str, options: SpacetimeOptions, play: _Play) -> MechanismResult:
    following = neighbouring_markets(workspace, +1)
    return price_each_window(
        workspace, name, options, lambda window: partial(_price, name, play, options, following(window))
    )


def _economy(
    market: FittedMarket, following: FittedMarket, horizon: Horizon, clock: Clock, options: MemoryOptions
) -> Economy:
    """The hour after has its own pattern of demand, scaled to this fleet, since no driver joins or leaves."""
    rng = np.random.default_rng(horizon.seed)
    published = horizon.published
    planned = published + 60 // clock.minutes
    grid = clock.grid(market, planned)
    expected = (market.demand * np.exp(-market.cost / market.mean_value)).sum() * planned * clock.minutes / 60
    require_room(grid.zones, grid.periods, expected, market.fleet, options["max_memory"], SHRINK_ADVICE)
    riders = draw_riders(market, range(published), clock, market.cost, rng)
    later = draw_riders(following, range(published, planned), clock, market.cost, rng, market.fleet / following.fleet)
    return Economy(grid, place_drivers(market, grid, rng), riders.joined(later))


def _price(
    name: str,
    play: _Play,
    options: SpacetimeOptions,
    following: FittedMarket | None,
    fitted: WindowMarket,
    zone_map: ZoneMap,
) -> PricedWindow:
    market = fitted.market
    clock = Clock.suiting(fitted.market, period_of(options))
    stretches = list(horizons(fitted.window, options))
    tables = []
    scores = []
    for horizon in stretches:
        economy = _economy(market, (horizon is stretches[-1] and following) or market, horizon, clock, options)
        outcome, regrets = play(economy, horizon)
        tables.append(_rows(name, outcome, horizon, clock, market))
        scores.append(_scores(outcome, regrets, horizon.published, clock.unit))
    figures: Figures = {
        **per_hour(scores, fitted.window.hours),
        "fleet": len(economy.drivers),
        "period": clock.minutes,
    }
    return PricedWindow(figures, pl.concat(tables))


def _plan(economy: Economy, horizon: Horizon) -> tuple[Outcome, Ints]:
    """Regret is exact here. By the paper's Theorem 2, no deviation pays more than the best path at posted prices."""
    plan = optimal_plan(economy)
    best = best_responses(economy.grid, plan.values)
    assert best is not None
    return plan, best[economy.drivers.time, economy.drivers.zone] - plan.net


def _play_myopic(wander: bool, economy: Economy, horizon: Horizon) -> tuple[Outcome, Ints]:
    """Regret is sampled: a few drivers each try waiting, and driving to the zones where the surge will be highest."""
    game = Game(economy, "myopic", horizon.seed if wander else None)
    grid = economy.grid
    zones = np.arange(grid.zones)
    surge = game.followed.values

    def shortlist(zone: int, time: int) -> Ints:
        end, cost = grid.empty_move(zone, zones, time)
        best = np.argsort(cost - surge[np.minimum(end, grid.periods), zones], kind="stable")[:_REGRET_ZONES]
        return np.union1d(best, [zone]) if time < horizon.published else zones[:0]

    sampled = np.random.default_rng(horizon.seed).permutation(len(economy.drivers))[:_REGRET_DRIVERS]
    return game.followed, regret(game, sampled.tolist(), shortlist)


def _rows(name: str, outcome: Outcome, horizon: Horizon, clock: Clock, market: FittedMarket) -> pl.DataFrame:
    grid = outcome.economy.grid
    rows, time = trip_table(grid, outcome.moves, horizon, clock)
    pair = rows["origin"], rows["destination"]
    cost = grid.cost[pair]
    price = trip_prices(grid, outcome.values, *pair, time) if name == "stp" else outcome.values[time, pair[0]] + cost
    money = {
        "price": price,
        "cost": cost,
        "driver_value" if name == "stp" else "surge": outcome.values[time, pair[0]],
    }
    observed = {"duration": market.duration[pair], "observed_price": market.price[pair]}
    return pl.DataFrame(rows | {key: column / (1 / clock.unit) for key, column in money.items()} | observed)


def _scores(outcome: Outcome, regrets: Ints, published: int, unit: float) -> Scores:
    moves = outcome.moves
    early = outcome.moves.time < published
    riders = moves.rider[early & moves.carrying]
    value, revenue, cost = (
        float(part.sum()) * unit
        for part in (outcome.economy.riders.value[riders], outcome.prices[riders], moves.cost[early])
    )
    return {
        "welfare": value - cost,
        "rider_surplus": value - revenue,
        "driver_surplus": revenue - cost,
        "revenue": revenue,
        "riders": len(riders),
        "time_efficiency": time_efficiency(moves, published),
        "regret": float(regrets.mean()) * unit,
    }

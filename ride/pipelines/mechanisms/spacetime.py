"""`stp` and `myopic` on a fitted window.

One flow for a whole week is far too large, so each window is its own horizon. Values fall to zero at a horizon's end,
so an hour that is planned and not published follows the window.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.demand.command import neighbouring_market
from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.engine.stage import Summary
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Priced, price_stage
from ride.pipelines.options.declare import Values
from ride.pipelines.options.prices import MyopicOptions, PeriodOptions
from ride.pipelines.windows import Window
from ride.pipelines.zones.zone_map import Zoning
from ride.solvers.arrays import Ints
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.spacetime.economy import Economy, Grid, Moves, Outcome, time_efficiency
from ride.solvers.spacetime.game import Game, regret
from ride.solvers.spacetime.plan import best_responses, optimal_plan, trip_prices
from ride.solvers.spacetime.sampling import Clock, draw_riders, place_drivers, require_room

SHRINK_ADVICE = "Shrink it with a longer --period, a shorter --horizon, or fewer zones (ride zones --max-zones N)."
_REGRET_DRIVERS, _REGRET_ZONES = 10, 3
_SUMS = ("welfare", "rider_surplus", "driver_surplus", "revenue", "riders")


@dataclass(frozen=True)
class Horizon:
    first_minute: int
    published: int
    """The periods whose prices are kept."""
    seed: tuple[int, ...]


def require_whole_periods(options: Values) -> None:
    if 60 % options["period"]:
        raise InputError(
            f"--period {options['period']} does not divide an hour. Give 5, 10, 15 or another number that does."
        )


def horizons(window: str, options: Values) -> Iterator[Horizon]:
    require_whole_periods(options)
    parsed = Window.parse(window)
    for hour in range(0, parsed.hours, options["horizon"]):
        published = min(options["horizon"], parsed.hours - hour) * 60 // options["period"]
        yield Horizon(hour * 60, published, (options["seed"], hour, *parsed.slots))


def trip_table(grid: Grid, moves: Moves, horizon: Horizon, clock: Clock) -> tuple[dict[str, Ints], Ints]:
    """A row for each published period and pair, with its counts of riders and of drivers; and each row's period."""
    shape = (horizon.published, grid.zones, grid.zones)
    time, origin, destination = np.indices(shape).reshape(3, -1)
    moves = moves.take((moves.time < horizon.published) & (moves.carrying | (moves.origin != moves.destination)))
    rows = np.ravel_multi_index((moves.time, moves.origin, moves.destination), shape)
    counts = {
        "riders": np.bincount(rows[moves.carrying], minlength=len(time)),
        "drivers": np.bincount(rows, minlength=len(time)),
    }
    return {
        "origin": origin,
        "destination": destination,
        "minute": horizon.first_minute + time * clock.minutes,
        **counts,
    }, time


def _economy(market: FittedMarket, following: FittedMarket, horizon: Horizon, clock: Clock, options: Values) -> Economy:
    """The hour after has its own pattern of demand, scaled to this fleet, since no driver joins or leaves."""
    rng, published = np.random.default_rng(horizon.seed), horizon.published
    planned = published + 60 // clock.minutes
    grid = clock.grid(market, planned)
    expected = (market.demand * np.exp(-market.cost / market.mean_value)).sum() * planned * clock.minutes / 60
    require_room(grid.zones, grid.periods, expected, market.fleet, options["max_memory"], SHRINK_ADVICE)
    riders = draw_riders(market, range(published), clock, market.cost, rng)
    later = draw_riders(following, range(published, planned), clock, market.cost, rng, market.fleet / following.fleet)
    return Economy(grid, place_drivers(market, grid, rng), riders.joined(later))


def _price(
    mechanism: str, fitted: WindowMarket, zoning: Zoning, options: Values, following: FittedMarket | None
) -> Priced:
    market, clock = fitted.market, Clock.suiting(fitted.market, options["period"])
    parts, tables = list(horizons(fitted.window, options)), []
    figures = []
    for horizon in parts:
        economy = _economy(market, (horizon is parts[-1] and following) or market, horizon, clock, options)
        outcome, regrets = _plan(economy) if mechanism == "stp" else _play_myopic(economy, horizon, options)
        tables.append(_rows(mechanism, outcome, horizon, clock, market))
        figures.append(
            _figures(outcome, horizon.published, clock.unit) | {"regret": float(regrets.mean()) * clock.unit}
        )
    hours = Window.parse(fitted.window).hours
    result = {name: sum(one[name] for one in figures) / hours for name in _SUMS}
    result |= {name: float(np.mean([one[name] for one in figures])) for name in ("time_efficiency", "regret")}
    return Priced(result | {"fleet": len(economy.drivers), "period": clock.minutes}, pl.concat(tables))


def _plan(economy: Economy) -> tuple[Outcome, Ints]:
    """By Theorem 2 no deviation pays more than the best path at the posted prices, which the certificate has found."""
    plan = optimal_plan(economy)
    best = best_responses(economy.grid, plan.values)
    assert best is not None
    return plan, best[economy.drivers.time, economy.drivers.zone] - plan.net


def _play_myopic(economy: Economy, horizon: Horizon, options: Values) -> tuple[Outcome, Ints]:
    """Regret is sampled: a few drivers each try waiting, and driving to the zones where the surge will be highest."""
    game, grid = Game(economy, "myopic", horizon.seed if options["idle"] == "wander" else None), economy.grid
    zones, surge = np.arange(grid.zones), game.followed.values

    def shortlist(zone: int, time: int) -> Ints:
        end, cost = grid.empty_move(zone, zones, time)
        best = np.argsort(cost - surge[np.minimum(end, grid.periods), zones], kind="stable")[:_REGRET_ZONES]
        return np.union1d(best, [zone]) if time < horizon.published else zones[:0]

    sampled = np.random.default_rng(horizon.seed).permutation(len(economy.drivers))[:_REGRET_DRIVERS]
    return game.followed, regret(game, sampled.tolist(), shortlist)


def _rows(mechanism: str, outcome: Outcome, horizon: Horizon, clock: Clock, market: FittedMarket) -> pl.DataFrame:
    grid = outcome.economy.grid
    rows, time = trip_table(grid, outcome.moves, horizon, clock)
    pair = rows["origin"], rows["destination"]
    cost = grid.cost[pair]
    price = (
        trip_prices(grid, outcome.values, *pair, time) if mechanism == "stp" else outcome.values[time, pair[0]] + cost
    )
    money = {
        "price": price,
        "cost": cost,
        "driver_value" if mechanism == "stp" else "surge": outcome.values[time, pair[0]],
    }
    observed = {"duration": market.duration[pair], "observed_price": market.price[pair]}
    return pl.DataFrame(rows | {name: column / (1 / clock.unit) for name, column in money.items()} | observed)


def _figures(outcome: Outcome, published: int, unit: float) -> Summary:
    moves, early = outcome.moves, outcome.moves.time < published
    riders = moves.rider[early & moves.carrying]
    value, revenue, cost = (
        float(part.sum()) * unit
        for part in (outcome.economy.riders.value[riders], outcome.prices[riders], moves.cost[early])
    )
    sums = value - cost, value - revenue, revenue - cost, revenue, len(riders)
    return dict(zip(_SUMS, sums, strict=True)) | {"time_efficiency": time_efficiency(moves, published)}


def _following(workspace: Workspace, window: str) -> Values:
    return {"following": neighbouring_market(workspace, window, +1)}


STP = price_stage("stp", PeriodOptions, partial(_price, "stp"), _following)
MYOPIC = price_stage("myopic", MyopicOptions, partial(_price, "myopic"), _following)

"""The common market: its rule against a plain twin, its accounts, and what mechanisms may know."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from ride.pipelines.compare.scoreboard import scoreboard
from ride.pipelines.compare.simulation import Contest
from ride.pipelines.mechanisms.steady import network_market
from ride.pipelines.options.compare import CONTESTANTS, CompareOptions
from ride.pipelines.options.declare import layered
from ride.pipelines.windows import Window
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arena.scores import draw_economy
from ride.solvers.arena.simulator import play
from ride.solvers.demand.exponential import FittedMarket, with_elasticity
from ride.solvers.demand.fleet import least_fleet
from ride.solvers.network.optimum import solve_optimum


def contest(seed, trips=60, zones=4, **options):
    rng = np.random.default_rng(seed)
    duration, flows = rng.integers(1, 4, (zones, zones)) / 6, rng.exponential(trips / zones**2, (zones, zones))
    price = 3 + 30 * duration
    market = FittedMarket(flows, price, price / 4, duration, 60 * duration, 60, 20, least_fleet(flows, duration))
    table = pl.DataFrame({"zone": list(map(str, range(zones))), "lat": None})
    settings = {"mechanism": CONTESTANTS, "price_per_km": 2, "seeds": 2}
    zone_map = ZoneMap(table, table, "areas", None, True)
    return Contest(
        Window.parse("mon 08-09"), 1, market, market, {}, zone_map, layered(CompareOptions) | settings | options
    )


@pytest.mark.parametrize("seed", range(6))
def test_surpluses_add_up_and_nothing_beats_hindsight(seed):
    board = scoreboard([contest(seed, trips=[5, 60, 900][seed % 3], commission=0.05 * (seed > 2)).run()])
    for row in board["results"]:
        assert row["rider_surplus"] + row["driver_surplus"] + row["platform_margin"] == pytest.approx(row["welfare"])
        assert row["welfare"] <= board["hindsight"]["welfare"]
        assert row["rider_surplus"] >= 0
        if row["mechanism"] == "fair":
            assert row["unfairness"] == 0
        else:
            assert row["platform_margin"] == pytest.approx(0.05 * (seed > 2) * row["revenue"])


@pytest.mark.parametrize("seed", range(3))
def test_the_rule_equals_a_plain_queue_and_drivers_paths_join_up(seed):
    made = contest(seed)
    economy, periods = draw_economy(made.forecast, made.truth, [seed]), made.forecast.periods
    riders = economy.riders
    for name, mechanism in made.behaviours().items():
        played = play(economy, periods, mechanism.pricing, [seed])
        moves, free = played.moves, list(zip(economy.drivers.zone, economy.drivers.time, strict=True))
        for time in range(periods):
            idle, served = [zone for zone, ready in free if ready == time], set()
            for rider in np.flatnonzero(riders.time == time):
                origin = riders.origin[rider]
                if riders.value[rider] >= played.prices[time, origin, riders.destination[rider]] and origin in idle:
                    idle.remove(origin)
                    served.add(rider)
            now = moves.take(moves.time == time)
            assert set(now.rider[now.carrying]) == served, name
            for driver, origin, to, end, rider in zip(
                now.driver, now.origin, now.destination, now.end, now.rider, strict=True
            ):
                assert free[driver] == (origin, time)
                assert rider < 0 or (origin, to) == (riders.origin[rider], riders.destination[rider])
                assert end - time == (1 if rider < 0 and origin == to else economy.grid.duration[origin, to])
                free[driver] = to, end


def test_later_riders_change_no_earlier_price_or_move():
    made, cut = contest(0, trips=300), 9
    one, other = (draw_economy(made.forecast, made.truth, [seed]) for seed in (0, 1))
    riders = one.riders.take(one.riders.time < cut).joined(other.riders.take(other.riders.time >= cut))
    for name, mechanism in made.behaviours().items():
        first, second = (play(economy, 18, mechanism.pricing, [0]) for economy in (one, replace(one, riders=riders)))
        assert np.array_equal(first.prices[:cut], second.prices[:cut]), name
        paths = [np.column_stack([m.driver, m.destination, m.carrying, m.time]) for m in (first.moves, second.moves)]
        assert np.array_equal(*(path[path[:, -1] < cut] for path in paths)), name
        assert not np.array_equal(*paths)


def test_on_a_large_steady_market_the_optimum_nears_its_steady_welfare():
    made = contest(1, trips=30_000, mechanism=["optimal"], seeds=1, horizon=6)
    steady = solve_optimum(network_market(made.learnt, made.options)).welfare
    assert made.run()[0]["optimal"]["welfare"] == pytest.approx(steady, rel=0.03)


def test_another_elasticity_keeps_the_observed_trips_and_costs():
    market = contest(2).learnt
    varied = with_elasticity(market, -1.4)
    assert varied.elasticity == pytest.approx(-1.4)
    assert varied.demand * np.exp(-market.price / varied.mean_value) == pytest.approx(market.trips_per_hour)
    assert np.array_equal(varied.cost, market.cost)

"""`ride solve spacetime`: the mechanisms over zones and periods, on a market written by hand."""

from typing import Unpack

import numpy as np

from ride.pipelines.engine.stage import Summary
from ride.pipelines.options.declare import checked, layered
from ride.pipelines.options.prices import SolveSpacetimeOptions
from ride.pipelines.papers.economy_file import paths, read_economy
from ride.pipelines.papers.json_input import Problem, reading
from ride.solvers.spacetime.economy import time_efficiency
from ride.solvers.spacetime.game import Game, regret
from ride.solvers.spacetime.plan import optimal_plan, vcg_price

_MOST_REGRET_DRIVERS = 50


def solve_spacetime(problem: Problem, **options: Unpack[SolveSpacetimeOptions]) -> Summary:
    """Play a mechanism on a market of zones and periods, with any deviations that the problem lists."""
    settings = layered(SolveSpacetimeOptions, checked(SolveSpacetimeOptions, options))
    with reading(problem) as document:
        given = read_economy(document, settings["max_memory"])
        economy, scale = given.economy, given.scale
        game = Game(economy, settings["mechanism"], [settings["seed"]] if settings["idle"] == "wander" else None)
        outcome = game.play(given.deviations)
    riders = [
        {"served": served, "price": price / scale}
        for served, price in zip(outcome.served.tolist(), outcome.prices.tolist(), strict=True)
    ]
    routes = paths(outcome.moves, len(economy.drivers), pay=outcome.fares / scale)
    money = {"pay": outcome.pay, "net": outcome.net} | (
        {"net_if_followed": game.followed.net} if given.deviations else {}
    )
    drivers: list[Summary] = [
        {name: int(amounts[driver]) / scale for name, amounts in money.items()} | {"path": path}
        for driver, path in enumerate(routes)
    ]
    if settings["vcg"]:
        plan = optimal_plan(economy, tidy=True)
        for index, rider in enumerate(riders):
            rider["vcg_price"] = vcg_price(plan, index) / scale
    if settings["regret"]:
        sampled = sorted(
            np.random.default_rng(settings["seed"]).permutation(len(drivers))[:_MOST_REGRET_DRIVERS].tolist()
        )
        regrets = dict(zip(sampled, (regret(game, sampled) / scale).tolist(), strict=True))
        drivers = [driver | {"regret": regrets.get(index)} for index, driver in enumerate(drivers)]
    return {
        "mechanism": settings["mechanism"],
        "welfare": outcome.welfare / scale,
        "time_efficiency": time_efficiency(outcome.moves, economy.grid.periods),
        "riders": riders,
        "drivers": drivers,
        "surge" if settings["mechanism"] == "myopic" else "driver_value": (outcome.values.T / scale).tolist(),
    }

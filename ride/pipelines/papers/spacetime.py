"""`ride solve spacetime`: the mechanisms over zones and periods, on a market written by hand."""

from typing import Unpack

import numpy as np

from ride.pipelines.options.declare import resolved
from ride.pipelines.options.papers import SolveSpacetimeOptions
from ride.pipelines.papers.economy_file import paths, read_economy
from ride.pipelines.papers.json_input import Problem, reading
from ride.pipelines.results.papers import DriverOutcome, RiderOutcome, SpacetimeResult
from ride.solvers.spacetime.economy import time_efficiency
from ride.solvers.spacetime.game import Game, regret
from ride.solvers.spacetime.plan import optimal_plan, vcg_price

_MOST_REGRET_DRIVERS = 50


def solve_spacetime(problem: Problem, **options: Unpack[SolveSpacetimeOptions]) -> SpacetimeResult:
    """Play a mechanism on a market of zones and periods, with any deviations that the problem lists.

    Returns the welfare, each rider's price, and each driver's path and pay, in the problem's money.
    """
    settings = resolved(SolveSpacetimeOptions, options)
    with reading(problem) as document:
        given = read_economy(document, settings["max_memory"])
        economy = given.economy
        scale = given.scale
        game = Game(economy, settings["mechanism"], [settings["seed"]] if settings["idle"] == "wander" else None)
        outcome = game.play(given.deviations)
    riders: list[RiderOutcome] = [
        {"served": served, "price": price / scale}
        for served, price in zip(outcome.served.tolist(), outcome.prices.tolist(), strict=True)
    ]
    drivers: list[DriverOutcome] = [
        {"pay": int(outcome.pay[index]) / scale, "net": int(outcome.net[index]) / scale, "path": path}
        for index, path in enumerate(paths(outcome.moves, len(economy.drivers), outcome.fares / scale))
    ]
    for index, driver in enumerate(drivers) if given.deviations else ():
        driver["net_if_followed"] = int(game.followed.net[index]) / scale
    if settings["vcg"]:
        plan = optimal_plan(economy, tidy=True)
        for index, rider in enumerate(riders):
            rider["vcg_price"] = vcg_price(plan, index) / scale
    if settings["regret"]:
        sampled = sorted(
            np.random.default_rng(settings["seed"]).permutation(len(drivers))[:_MOST_REGRET_DRIVERS].tolist()
        )
        regrets = dict(zip(sampled, (regret(game, sampled) / scale).tolist(), strict=True))
        drivers = [{**driver, "regret": regrets.get(index)} for index, driver in enumerate(drivers)]
    result: SpacetimeResult = {
        "mechanism": settings["mechanism"],
        "welfare": outcome.welfare / scale,
        "time_efficiency": time_efficiency(outcome.moves, economy.grid.periods),
        "riders": riders,
        "drivers": drivers,
    }
    values = (outcome.values.T / scale).tolist()
    return {**result, "surge": values} if settings["mechanism"] == "myopic" else {**result, "driver_value": values}

"""`ride reproduce spacetime`: the three sweeps of Ma, Fang and Parkes, section 5, on generated economies."""

from functools import partial
from typing import Unpack, cast

import numpy as np

from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.options.common import names_of
from ride.pipelines.options.declare import resolved
from ride.pipelines.options.papers import SpacetimeExperimentOptions
from ride.pipelines.results.papers import SpacetimeExperiments, SweepPoint
from ride.solvers.spacetime.economy import time_efficiency
from ride.solvers.spacetime.game import Game, regret
from ride.solvers.spacetime.scenarios import CENTS, SCENARIOS


def reproduce_spacetime(**options: Unpack[SpacetimeExperimentOptions]) -> SpacetimeExperiments:
    """Returns mean welfare and time efficiency under `stp` and `myopic`, and `myopic`'s regret, as each crowd grows."""
    settings = resolved(SpacetimeExperimentOptions, options)
    points = [(name, crowd) for name in names_of(settings["scenario"]) or SCENARIOS for crowd in SCENARIOS[name][1]]
    tasks = (partial(_average, *point, settings["economies"], settings["seed"]) for point in points)
    results = list(run_tasks(tasks, len(points), "Scenarios", settings))
    return {"results": results, "economies": settings["economies"], "generated": True}


def _average(scenario: str, crowd: int, economies: int, seed: int) -> SweepPoint:
    rows = []
    for number in range(economies):
        economy = SCENARIOS[scenario][0](crowd, np.random.default_rng([seed, number]))
        games = {"stp": Game(economy, "stp"), "myopic": Game(economy, "myopic", [seed, number, 1])}
        row = {"myopic_regret": regret(games["myopic"], range(len(economy.drivers))).mean() / CENTS}
        for name, game in games.items():
            row[f"{name}_welfare"] = game.followed.welfare / CENTS
            row[f"{name}_time_efficiency"] = time_efficiency(game.followed.moves, economy.grid.periods)
        rows.append(row)
    means = {key: float(np.mean([row[key] for row in rows])) for key in rows[0]}
    return cast(SweepPoint, {"scenario": scenario, "crowd": crowd, **means})

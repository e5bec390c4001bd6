"""`ride reproduce fair`: Tables 1 and 2 of the paper on revenue and fairness, in a generated city."""

from functools import partial
from typing import Unpack

from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.mechanisms.fair import straight_unfairness
from ride.pipelines.options.declare import resolved
from ride.pipelines.options.papers import FairExperimentOptions
from ride.pipelines.results.papers import FairExperiments, FairSetting
from ride.solvers.fair.gaussian import best_rate
from ride.solvers.fair.pay import fair_pay, net_incomes, unfairness
from ride.solvers.fair.scenarios import square_city

_SETTINGS = ((0.5, 1.0), (1.0, 1.0), (2.0, 1.0), (1.0, 0.5), (1.0, 1.5))
"""Multiples of the usual drivers, and of the usual deviation of riders' values."""
_CENTS = 100


def reproduce_fair(**options: Unpack[FairExperimentOptions]) -> FairExperiments:
    """Returns revenue and unfairness in a generated city, as the drivers and the spread of values vary."""
    settings = resolved(FairExperimentOptions, options)
    tasks = (partial(_table_column, settings["side"], settings["seed"], *setting) for setting in _SETTINGS)
    return {"results": list(run_tasks(tasks, len(_SETTINGS), "Tables", settings)), "generated": True}


def _table_column(side: int, seed: int, driver_share: float, spread: float) -> FairSetting:
    market, km = square_city(side, seed, driver_share, spread)
    plan = market.plan(seed=[seed])
    fixed = market.plan(best_rate([market], km, [1.0]) * km, [seed])
    paid = fair_pay(plan)
    return {
        "drivers": len(market.drivers),
        "spread": spread,
        "fair_revenue": plan.revenue / _CENTS,
        "fixed_revenue": fixed.revenue / _CENTS,
        "unfairness": unfairness(plan.grid, plan.drivers, net_incomes(plan, paid.pay[paid.arcs.of_move])),
        "unfairness_before": straight_unfairness(plan),
        "fixed_unfairness": straight_unfairness(fixed),
    }

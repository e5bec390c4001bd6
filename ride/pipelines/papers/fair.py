"""`ride solve fair` on a market written by hand, and `ride reproduce fair`, the paper's Tables 1 and 2."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from ride.errors import InputError
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Summary
from ride.pipelines.mechanisms.fair import straight_unfairness
from ride.pipelines.options.declare import checked, layered
from ride.pipelines.options.prices import SolveFairOptions, TableOptions
from ride.pipelines.papers.economy_file import paths, read_economy
from ride.pipelines.papers.json_input import Problem, reading
from ride.solvers.fair.gaussian import best_rate
from ride.solvers.fair.pay import FairPay, fair_pay, net_incomes, unfairness
from ride.solvers.fair.revenue import Dispatch, known_rewards, most_revenue
from ride.solvers.fair.scenarios import square_city
from ride.solvers.spacetime.economy import EMPTY

_MOST_EXACT_RIDERS = 2000
_SETTINGS = ((0.5, 1.0), (1.0, 1.0), (2.0, 1.0), (1.0, 0.5), (1.0, 1.5))
_CENTS = 100


def solve_fair(problem: Problem, **options: Unpack[SolveFairOptions]) -> Summary:
    """The dispatch with the most revenue from known riders, and fair pay for its drivers."""
    settings = layered(SolveFairOptions, checked(SolveFairOptions, options))
    with reading(problem) as document:
        given = read_economy(document, settings["max_memory"])
        grid, drivers, riders = given.economy.grid, given.economy.drivers, given.economy.riders
        if given.deviations:
            raise InputError("deviations are for ride solve spacetime. Remove them.")
        if settings["exact"] and len(riders) > _MOST_EXACT_RIDERS:
            raise InputError(
                f"there are {len(riders):,} riders, and --exact takes up to {_MOST_EXACT_RIDERS:,}. Drop it."
            )
    # Ironing takes means, so money is counted more finely than it was given.
    finer = max(10**9 // int(max(riders.value.max(initial=1), grid.cost.max(), 1)), 1)
    rewards, scale = known_rewards(replace(riders, value=riders.value * finer)), given.scale * finer
    plan = most_revenue(replace(grid, cost=grid.cost * finer), drivers, rewards, settings["exact"], tidy=True)
    paid = fair_pay(plan, settings["commission"])
    net = net_incomes(plan, by_move := paid.pay[paid.arcs.of_move])
    routes = paths(replace(plan.moves, rider=np.full_like(plan.moves.rider, EMPTY)), len(drivers), pay=by_move / scale)
    return {
        "revenue": plan.revenue / scale,
        "revenue_bound": plan.bound / scale,
        "income": plan.income / scale,
        "regular": rewards.regular,
        "unfairness": unfairness(grid, drivers, net),
        "unfairness_before": straight_unfairness(plan, settings["commission"]),
        "drivers": [
            {
                "net": float(own) / scale,
                "path": [{key: value for key, value in move.items() if key != "rider"} for move in path],
            }
            for own, path in zip(net, routes, strict=True)
        ],
        "arcs": _arcs(plan, paid, scale),
    }


def _arcs(plan: Dispatch, paid: FairPay, scale: float) -> list[Summary]:
    moves = paid.arcs.moves
    columns = {name: getattr(moves, name) for name in ("origin", "destination", "time")} | {
        "riders": np.append(plan.riders, 0)[moves.rider].astype(int),
        "drivers": paid.arcs.cars,
        "price": np.append(plan.price, 0)[moves.rider] / scale,
        "pay": paid.pay / scale,
        "waiting": ~moves.carrying & (moves.origin == moves.destination),
    }
    return [
        dict(zip(columns, row, strict=True))
        for row in zip(*(column.tolist() for column in columns.values()), strict=True)
    ]


def reproduce_fair(**options: Unpack[TableOptions]) -> Summary:
    """Revenue and unfairness in a generated city, with half and twice the drivers and other spreads of values."""
    settings = layered(TableOptions, checked(TableOptions, options))
    tasks = (partial(_table_column, settings["side"], settings["seed"], *setting) for setting in _SETTINGS)
    return {"results": list(run_tasks(tasks, len(_SETTINGS), "Tables", settings)), "generated": True}


def _table_column(side: int, seed: int, driver_share: float, spread: float) -> Summary:
    market, km = square_city(side, seed, driver_share, spread)
    plan, fixed = market.plan(), market.plan(best_rate([market], km, [1.0]) * km)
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

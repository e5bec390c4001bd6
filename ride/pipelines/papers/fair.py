"""`ride solve fair`: revenue and fair pay, on a market written by hand."""

from dataclasses import replace
from typing import Unpack, cast

import numpy as np

from ride.errors import InputError
from ride.pipelines.mechanisms.fair import straight_unfairness
from ride.pipelines.options.declare import resolved
from ride.pipelines.options.mechanisms import given_commission
from ride.pipelines.options.papers import SolveFairOptions
from ride.pipelines.papers.economy_file import paths, read_economy
from ride.pipelines.papers.json_input import Problem, reading
from ride.pipelines.results.papers import Arc, FairResult
from ride.solvers.fair.pay import FairPay, fair_pay, net_incomes, unfairness
from ride.solvers.fair.revenue import Dispatch, known_rewards, most_revenue

_MOST_EXACT_RIDERS = 2000


def solve_fair(problem: Problem, **options: Unpack[SolveFairOptions]) -> FairResult:
    """Returns the dispatch with the most revenue from known riders, and fair pay for it, in the problem's money."""
    settings = resolved(SolveFairOptions, options)
    with reading(problem) as document:
        given = read_economy(document, settings["max_memory"])
        grid = given.economy.grid
        drivers = given.economy.drivers
        riders = given.economy.riders
        if given.deviations:
            raise InputError("deviations are for ride solve spacetime. Remove them.")
        if settings["exact"] and len(riders) > _MOST_EXACT_RIDERS:
            raise InputError(
                f"there are {len(riders):,} riders, and --exact takes up to {_MOST_EXACT_RIDERS:,}. Drop it."
            )
    # Irregular demand is smoothed by taking means, so money is counted more finely than it was given.
    finer = max(10**9 // int(max(riders.value.max(initial=1), grid.cost.max(), 1)), 1)
    rewards = known_rewards(replace(riders, value=riders.value * finer))
    scale = given.scale * finer
    plan = most_revenue(
        replace(grid, cost=grid.cost * finer), drivers, rewards, settings["exact"], tidy=True, seed=[settings["seed"]]
    )
    paid = fair_pay(plan, given_commission(settings))
    net = net_incomes(plan, by_move := paid.pay[paid.arcs.of_move])
    routes = paths(plan.moves, len(drivers), by_move / scale, with_riders=False)
    return {
        "revenue": plan.revenue / scale,
        "revenue_bound": plan.bound / scale,
        "income": plan.income / scale,
        "regular": rewards.regular,
        "unfairness": unfairness(grid, drivers, net),
        "unfairness_before": straight_unfairness(plan, given_commission(settings)),
        "drivers": [{"net": float(own) / scale, "path": path} for own, path in zip(net, routes, strict=True)],
        "arcs": _arcs(plan, paid, scale),
    }


def _arcs(plan: Dispatch, paid: FairPay, scale: float) -> list[Arc]:
    moves = paid.arcs.moves
    columns = {name: getattr(moves, name) for name in ("origin", "destination", "time")} | {
        "riders": np.append(plan.riders, 0)[moves.rider].astype(int),
        "drivers": paid.arcs.cars,
        "price": np.append(plan.price, 0)[moves.rider] / scale,
        "pay": paid.pay / scale,
        "waiting": ~moves.carrying & (moves.origin == moves.destination),
    }
    return [
        cast(Arc, dict(zip(columns, row, strict=True)))
        for row in zip(*(column.tolist() for column in columns.values()), strict=True)
    ]

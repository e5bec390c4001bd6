"""`ride solve network`: the steady-state mechanisms on a market written by hand."""

from typing import Unpack

import numpy as np

from ride.pipelines.engine.stage import Summary
from ride.pipelines.mechanisms.inp import ending, figures, iterate
from ride.pipelines.mechanisms.steady import optimum, totals
from ride.pipelines.options.declare import checked, layered
from ride.pipelines.options.prices import RelocationOptions, SolveNetworkOptions
from ride.pipelines.papers.json_input import Entry, Problem, reading
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.market import Market, Relocation

_ARRAYS = ("prices", "riders", "drivers", "multipliers", "adjustments")


def solve_network(problem: Problem, **options: Unpack[SolveNetworkOptions]) -> Summary:
    """Solve a steady market, given as a JSON file or as the mapping that such a file holds."""
    settings = layered(SolveNetworkOptions, checked(SolveNetworkOptions, options))
    with reading(problem) as document:
        market = _market(document)
    if settings["mechanism"] == "optimal":
        outcome = optimum(market, settings["solver"])
        further: Summary = {"gap": outcome.gap}
    elif settings["mechanism"] == "inp":
        path = iterate(market, settings)
        lists = [{name: getattr(week, name).tolist() for name in ("adjustments", "multipliers")} for week in path.weeks]
        history = [week | more for week, more in zip(figures(path.weeks), lists, strict=True)]
        outcome, further = path.last.outcome, ending(path) | {"history": history}
    else:
        outcome, further = clear_market(market).outcome, {}
    arrays = {name: getattr(outcome, name).tolist() for name in _ARRAYS}
    return {"mechanism": settings["mechanism"], **totals(outcome), **further, **arrays}


def _market(document: Entry) -> Market:
    fields = document.fields("duration", "demand", "mean_value", "fleet", optional=("cost", "relocation"))
    duration, demand, mean_value = (fields[name].matrix() for name in ("duration", "demand", "mean_value"))
    cost = fields["cost"].matrix() if "cost" in fields else np.zeros_like(duration)
    if demand.shape == mean_value.shape:
        mean_value[(demand == 0) & (mean_value == 0)] = 1  # A pair with no riders needs no value.
    market = Market(duration, cost, demand, mean_value, fields["fleet"].number(), Relocation(1, 1))
    if "relocation" in fields:
        given = fields["relocation"].fields("scale", "cutoff")
        relocation = Relocation(given["scale"].number(), given["cutoff"].number())
    else:
        # The defaults of a fitted market, with a full fleet's trips and the mean value in place of observed ones.
        shares, trips = layered(RelocationOptions), market.fleet / np.average(duration, weights=demand)
        value = np.average(mean_value, weights=demand)
        relocation = Relocation(shares["relocation_scale"] * trips, shares["relocation_cutoff"] * value)
    return Market(duration, cost, demand, mean_value, market.fleet, relocation)

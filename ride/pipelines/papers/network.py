"""`ride solve network`: the steady-state mechanisms on a market written by hand."""

import math
from typing import Unpack

import numpy as np

from ride.errors import InputError
from ride.pipelines.mechanisms.inp import ending, iterate, week_figures
from ride.pipelines.mechanisms.rules import rules_in
from ride.pipelines.mechanisms.steady import optimum, require_dual_solver, surpluses
from ride.pipelines.options.declare import layered, resolved
from ride.pipelines.options.mechanisms import RelocationOptions
from ride.pipelines.options.papers import SolveNetworkOptions
from ride.pipelines.papers.json_input import Entry, Problem, reading
from ride.pipelines.results.papers import NetworkResult
from ride.pipelines.results.prices import InpWeek
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.market import Market, Outcome, Relocation
from ride.solvers.network.objectives import under_rules
from ride.solvers.rules import PriceRules


def solve_network(problem: Problem, **options: Unpack[SolveNetworkOptions]) -> NetworkResult:
    """Solve a steady market, given as a JSON file or as the mapping that such a file holds.

    Returns the welfare, and each pair's price, riders and drivers, in the problem's own money and time.
    """
    settings = resolved(SolveNetworkOptions, options)
    with reading(problem) as document:
        market = _market(document)
    if (rules := rules_in(settings)) and settings["mechanism"] != "optimal":
        raise InputError(f"{settings['mechanism']} cannot keep {' or '.join(rules)}. Only --mechanism optimal can.")
    if settings["mechanism"] == "optimal":
        outcome = _under_rules(market, settings) if rules else optimum(market, settings["solver"])
        return {**_result("optimal", outcome), "gap": outcome.gap}
    if settings["mechanism"] == "surge":
        return _result("surge", clear_market(market).outcome)
    path = iterate(market, settings)
    history: list[InpWeek] = [
        {
            **week_figures(number, week),
            "adjustments": week.adjustments.tolist(),
            "multipliers": week.multipliers.tolist(),
        }
        for number, week in enumerate(path.weeks)
    ]
    return {**_result("inp", path.last.outcome), **ending(path), "history": history}


def _under_rules(market: Market, settings: SolveNetworkOptions) -> Outcome:
    require_dual_solver(settings["solver"])
    rules = PriceRules(least=settings["min_price"] or 0.0, most=settings["max_price"] or math.inf)
    return under_rules(market, np.zeros_like(market.cost), rules, 0.0 if settings["objective"] == "profit" else 1.0)


def _result(mechanism: str, outcome: Outcome) -> NetworkResult:
    return {
        "mechanism": mechanism,
        **surpluses(outcome),
        "working_drivers": outcome.working_drivers,
        "prices": outcome.prices.tolist(),
        "riders": outcome.riders.tolist(),
        "drivers": outcome.drivers.tolist(),
        "multipliers": outcome.multipliers.tolist(),
        "adjustments": outcome.adjustments.tolist(),
    }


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
        shares = layered(RelocationOptions)
        trips = market.fleet / np.average(duration, weights=demand)
        value = np.average(mean_value, weights=demand)
        relocation = Relocation(shares["relocation_scale"] * trips, shares["relocation_cutoff"] * value)
    return Market(duration, cost, demand, mean_value, market.fleet, relocation)

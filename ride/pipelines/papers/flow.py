"""`ride solve flow`, `match` and `online`: surge prices that move drivers, on markets written by hand."""

from typing import Unpack

import numpy as np

from ride.errors import InputError
from ride.pipelines.engine.stage import warn
from ride.pipelines.options.declare import resolved
from ride.pipelines.options.papers import OnlineOptions, ShareOptions
from ride.pipelines.papers.json_input import Entry, Problem, money_scale, reading
from ride.pipelines.results.papers import FlowResult, MatchResult, OnlineResult
from ride.solvers.arrays import Floats, require, require_square
from ride.solvers.flow.continuous import find_shortcut, surge_prices
from ride.solvers.flow.discrete import NO_TAXI, match_riders
from ride.solvers.flow.online import score_policies

_SUM_TOLERANCE = 1e-6


def solve_flow(problem: Problem, **options: Unpack[ShareOptions]) -> FlowResult:
    """Returns each zone's price that brings `supply` to `demand`, or to a `target`, in the units of `distance`."""
    normalise = resolved(ShareOptions, options)["normalise"]
    with reading(problem) as document:
        fields = document.fields("distance", "supply", "demand", optional=("target",))
        distance, warnings = _distance(fields.pop("distance"))
        shares = {name: _shares(entry, len(distance), normalise) for name, entry in fields.items()}
        if "target" in shares:
            rule = "0, since no price draws drivers to a zone with no demand"
            require("target", shares["target"], (shares["demand"] > 0) | (shares["target"] == 0), rule)
    found = surge_prices(distance, **shares)
    warn(warnings)
    return {"cost": found.cost, "prices": found.prices.tolist(), "flow": found.flow.tolist(), "warnings": warnings}


def solve_match(problem: Problem) -> MatchResult:
    """Returns the best matching of riders to taxis, its welfare, and the least prices by zone that support it."""
    with reading(problem) as document:
        fields = document.fields("distance", "taxis", "riders")
        distance, warnings = _distance(fields["distance"])
        taxis = [entry.index(len(distance), "zone") for entry in fields["taxis"].items()]
        riders = [entry.fields("zone", "value") for entry in fields["riders"].items()]
        zones = [rider["zone"].index(len(distance), "zone") for rider in riders]
        values = np.array([rider["value"].amount() for rider in riders])
    scale = money_scale(np.append(values, distance))
    whole_distance, whole_values = (np.rint(amounts * scale).astype(np.int64) for amounts in (distance, values))
    found = match_riders(whole_distance, np.array(taxis, dtype=np.int64), np.array(zones, dtype=np.int64), whole_values)
    assignment = [None if taxi == NO_TAXI else taxi for taxi in found.assignment.tolist()]
    warn(warnings)
    return {
        "welfare": found.welfare / scale,
        "prices": (found.prices / scale).tolist(),
        "assignment": assignment,
        "warnings": warnings,
    }


def solve_online(problem: Problem, **options: Unpack[OnlineOptions]) -> OnlineResult:
    """Returns each online policy's expected welfare on a sequence of demands, and its share of hindsight's."""
    settings = resolved(OnlineOptions, options)
    with reading(problem) as document:
        fields = document.fields("distance", "demand", optional=("forecast",))
        distance, warnings = _distance(fields.pop("distance"))
        require("distance", distance, (distance == 0) | ~np.eye(len(distance), dtype=bool), "0: staying is free")
        steps = {
            name: np.array([_shares(step, len(distance), settings["normalise"]) for step in entry.items()])
            for name, entry in fields.items()
        }
        for name, sequence in steps.items():
            if not len(sequence) or len(sequence) != len(steps["demand"]):
                raise fields[name].fault("a list of shares for each step of demand, of which there is at least one")
    scores = score_policies(distance, chance=settings["chance"], **steps)
    warn(warnings)
    return {
        "welfare": scores.welfare,
        "share_of_hindsight": {name: welfare / scores.welfare["offline"] for name, welfare in scores.welfare.items()},
        "guarantees": scores.guarantees,
        "drift": scores.drift,
        "concentration": scores.concentration,
        "chance": scores.chance,
        "warnings": warnings,
    }


def _distance(entry: Entry) -> tuple[Floats, list[str]]:
    distance = entry.matrix()
    require_square("distance", distance, len(distance))
    require("distance", distance, distance >= 0, "0 or more")
    a, b, via = find_shortcut(distance)
    warning = (
        f"The distances break the triangle inequality: zone {a} to {b} is longer than by way of {via}. They are "
        "used as given: a driver makes one direct move, and the result is still checked to be an equilibrium."
    )
    return distance, [warning] if a >= 0 else []


def _shares(entry: Entry, zones: int, normalise: bool) -> Floats:
    shares = entry.vector()
    if len(shares) != zones:
        raise entry.fault(f"a list of {zones} shares, one for each zone")
    require(entry.where, shares, shares >= 0, "0 or more")
    if not shares.any() or not (normalise or abs(shares.sum() - 1) <= _SUM_TOLERANCE):
        fix = "Give --normalise to divide them by their sum." if shares.any() else "Give some zone a share."
        raise InputError(f"{entry.where} sums to {shares.sum():.7g}, but shares must sum to 1. {fix}")
    return np.asarray(shares / shares.sum())

"""`flow` on the fitted week: each zone's surge, the moves that it brings about, and the online policies' scores."""

from collections import defaultdict
from functools import partial

import numpy as np
import polars as pl

from ride.pipelines.demand.command import neighbouring_market
from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.demand.markets import fitter_of, window_names
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Summary
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Priced, price_stage
from ride.pipelines.options.declare import Values
from ride.pipelines.options.prices import FlowOptions
from ride.pipelines.windows import Window, window_of_each_slot
from ride.pipelines.zones.zone_map import Zoning
from ride.solvers.arrays import Floats
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.flow.continuous import driving_costs, zone_surge
from ride.solvers.flow.online import Scores, score_policies

ZONES_FILE = "details/flow_zones.parquet"


def _price(fitted: WindowMarket, zoning: Zoning, options: Values, before: FittedMarket | None) -> Priced:
    market, riders = fitted.market, fitted.market.trips_per_hour
    supply, demand = (before or market).trips_per_hour.sum(axis=0), riders.sum(axis=1)
    found = zone_surge(driving_costs(market.cost), supply, demand)
    moves, surge = (
        found.flow * riders.sum() * ~np.eye(len(demand), dtype=bool),
        found.prices[:, None] + np.zeros_like(riders),
    )
    matrices = {
        "price": market.price + surge,
        "riders": riders,
        "drivers": riders + moves,
        "moves": moves,
        "surge": surge,
    }
    matrices |= {"duration": market.duration, "cost": market.cost, "observed_price": market.price}
    origin, destination = np.indices(riders.shape).reshape(2, -1)
    rows = pl.DataFrame(
        {"origin": origin, "destination": destination} | {name: matrix.ravel() for name, matrix in matrices.items()}
    )
    value, revenue = (float(np.vdot(riders, each)) for each in (market.price + market.mean_value, matrices["price"]))
    cost = float(np.vdot(riders, market.cost) + found.cost * riders.sum())
    result = {
        "welfare": value - cost,
        "rider_surplus": value - revenue,
        "driver_surplus": revenue - cost,
        "revenue": revenue,
    }
    result |= {"riders": float(riders.sum()), "moves": float(moves.sum()), "highest_surge": float(found.prices.max())}
    by_zone = {
        "zone": zoning.ids,
        "supply": supply / supply.sum(),
        "demand": demand / demand.sum(),
        "surge": found.prices,
    }
    return Priced(result, rows, {ZONES_FILE: pl.DataFrame(by_zone)})


def _score_online(workspace: Workspace, options: Values) -> Summary:
    """Day by day and hour by hour: on a held-out week if there is one, and otherwise on the fitted week itself."""
    fitter, owner = fitter_of(workspace), window_of_each_slot(window_names(workspace, options))
    windows = {name: Window.parse(name) for name in owner.values()}
    split = fitter.held_out(list(windows.values()))
    known, week = (split.rest, split.week) if split else (fitter, fitter.history)
    slots = [
        slot for slot in sorted(owner) if week.hours[slot] and known.history.trips[windows[owner[slot]].slots].any()
    ]
    typical = {name: known.typical(windows[name])().market for name in dict.fromkeys(owner[slot] for slot in slots)}
    weights = [market.trips_per_hour.sum() for market in typical.values()]
    rate = options["served_value"] or float(
        np.average([market.mean_price for market in typical.values()], weights=weights)
    )
    distance = driving_costs(np.average([market.cost for market in typical.values()], axis=0, weights=weights)) / rate
    days: defaultdict[tuple[str, int], list[tuple[Floats, Floats]]] = defaultdict(list)
    for slot in slots:
        window, recorded = windows[owner[slot]], week.tally([slot]).trips.sum(axis=1)
        forecast = typical[owner[slot]].trips_per_hour.sum(axis=1)
        smoothed = known.pattern_in(window, week, [slot]).share.sum(axis=1) if split else forecast
        for kind, demand in (("fitted", smoothed), ("recorded", recorded)):
            if demand.any():
                days[kind, slot // 24].append((demand / demand.sum(), forecast / forecast.sum()))
    sequences = {key: np.array(steps).transpose(1, 0, 2) for key, steps in days.items()}
    tasks = (partial(score_policies, distance, demand, None, forecast) for demand, forecast in sequences.values())
    scores = dict(zip(sequences, run_tasks(tasks, len(sequences), "Online policies", options), strict=True))
    pooled = {
        kind: _pooled([one for key, one in scores.items() if key[0] == kind])
        for kind in dict.fromkeys(key[0] for key in scores)
    }
    return {
        "online": {"held_out_week": split and str(split.monday), "steps": len(slots), "served_value": rate, **pooled}
    }


def _pooled(days: list[Scores]) -> Summary:
    """A guarantee holds on each day, so it holds for their sum when weighed by each day's hindsight."""
    best = np.array([day.welfare["offline"] for day in days])
    return {
        "share_of_hindsight": {name: sum(day.welfare[name] for day in days) / best.sum() for name in days[0].welfare},
        "guarantees": {
            name: float(np.average([day.guarantees[name] for day in days], weights=best)) for name in ("stay", "match")
        },
        "drift": float(np.average([day.drift for day in days], weights=best)),
        "concentration": min(day.concentration for day in days),
    }


def _before(workspace: Workspace, window: str) -> Values:
    return {"before": neighbouring_market(workspace, window, -1)}


FLOW = price_stage("flow", FlowOptions, _price, _before, _score_online)

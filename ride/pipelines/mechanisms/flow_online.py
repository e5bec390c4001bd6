"""The online policies for moving drivers, scored on the fitted week."""

from collections import defaultdict
from functools import partial

import numpy as np

from ride.pipelines.demand.held_out import last_split
from ride.pipelines.demand.markets import requested_windows, stored_estimator
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.mechanisms import FlowOptions
from ride.pipelines.results.prices import OnlineScores, PolicyShares
from ride.pipelines.windows import window_of_each_slot
from ride.solvers.arrays import Floats
from ride.solvers.flow.continuous import driving_costs
from ride.solvers.flow.online import Scores, score_policies


def score_online(workspace: Workspace, options: FlowOptions) -> OnlineScores:
    """Each policy's share of the best welfare in hindsight, with each hour a step and each day a sequence.

    They are scored on a held-out week if there is one, and otherwise on the fitted week itself.
    """
    estimator = stored_estimator(workspace)
    owner = window_of_each_slot(requested_windows(workspace, options))
    split = last_split(estimator, list(dict.fromkeys(owner.values())))
    known, week = (split.rest, split.week) if split else (estimator, estimator.history)
    slots = [slot for slot in sorted(owner) if week.hours[slot] and known.history.trips[owner[slot].slots].any()]
    typical = {window: known.typical(window)().market for window in dict.fromkeys(owner[slot] for slot in slots)}
    weights = [market.trips_per_hour.sum() for market in typical.values()]
    rate = options["served_value"] or float(
        np.average([market.mean_price for market in typical.values()], weights=weights)
    )
    distance = driving_costs(np.average([market.cost for market in typical.values()], axis=0, weights=weights)) / rate
    days: defaultdict[tuple[str, int], list[tuple[Floats, Floats]]] = defaultdict(list)
    for slot in slots:
        window = owner[slot]
        recorded = week.tally([slot]).trips.sum(axis=1)
        forecast = typical[owner[slot]].trips_per_hour.sum(axis=1)
        smoothed = known.pattern_in(window, week, [slot]).share.sum(axis=1) if split else forecast
        for kind, demand in (("fitted", smoothed), ("recorded", recorded)):
            if demand.any():
                days[kind, slot // 24].append((demand / demand.sum(), forecast / forecast.sum()))
    sequences = {key: np.array(steps).transpose(1, 0, 2) for key, steps in days.items()}
    tasks = (partial(score_policies, distance, demand, None, forecast) for demand, forecast in sequences.values())
    scores = dict(zip(sequences, run_tasks(tasks, len(sequences), "Online policies", options), strict=True))
    online: OnlineScores = {
        "held_out_week": str(split.monday) if split else None,
        "steps": len(slots),
        "served_value": rate,
    }
    for counted in ("fitted", "recorded"):
        if by_day := [one for key, one in scores.items() if key[0] == counted]:
            online[counted] = _pooled(by_day)
    return online


def _pooled(days: list[Scores]) -> PolicyShares:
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

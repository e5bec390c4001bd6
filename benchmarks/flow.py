"""Continuous prices beside POT's `emd`, and discrete prices beside an assignment of every rider to every taxi."""

from functools import partial

import numpy as np
import ot
from scipy.optimize import linear_sum_assignment

from benchmarks.measure import agreeing, in_turns, show_speedup
from ride.solvers.arrays import Floats
from ride.solvers.flow.continuous import surge_prices
from ride.solvers.flow.discrete import match_riders


def _distances(zones: int, rng: np.random.Generator) -> Floats:
    places = rng.uniform(0, 20, (zones, 2))
    return np.asarray(np.linalg.norm(places[:, None] - places, axis=2))


def run() -> None:
    rng = np.random.default_rng(0)
    distance = _distances(1000, rng)
    supply, demand = rng.dirichlet(np.ones(1000), 2)
    prices = partial(surge_prices, distance, supply, demand)
    peer = agreeing(lambda: np.vdot(ot.emd(supply, demand, distance, numItermax=10**9), distance), prices().cost)
    ours, theirs = in_turns(prices, peer, 5)
    show_speedup("Continuous prices, 1,000 zones", ours, "POT's emd", theirs, least=0.5)

    cents = np.rint(50 * _distances(77, rng)).astype(np.int64)
    taxis, zones = (rng.choice(77, count, p=rng.dirichlet(np.ones(77))) for count in (5_000, 10_000))
    values = np.rint(rng.exponential(1500, len(zones))).astype(np.int64)
    worth = np.maximum(values - cents[taxis][:, zones], 0).astype(float)
    matching = partial(match_riders, cents, taxis, zones, values)
    peer = agreeing(lambda: worth[linear_sum_assignment(worth, maximize=True)].sum(), matching().welfare)
    ours, theirs = in_turns(matching, peer, 1)
    show_speedup("Discrete prices, 5,000 taxis and 10,000 riders", ours, "linear_sum_assignment", theirs, least=10)

"""Where to keep drivers as demand moves, without knowing where it will go (section 5).

Demand and supply are arrays of steps by zones, and each step's shares sum to 1. Welfare is the demand served less the
distance moved (Definition 2.9), so serving all of one step's demand is worth 1. The first placement is free.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Floats, Ints
from ride.solvers.flow.continuous import moving_cost
from ride.solvers.min_cost_flow import Network, cheapest_flow

_SHARE_STEPS = 10**8
_COST_STEPS = 10**7
_STEPS_AHEAD = 3
_NEGLIGIBLE_CHANCE = 1e-12


@dataclass(frozen=True)
class Scores:
    """Each policy's expected welfare over all steps, by name. `offline` is the best possible in hindsight."""

    welfare: dict[str, float]
    guarantees: dict[str, float]
    """The least share of `offline`'s welfare that the paper proves, for the policies to which a theorem applies."""
    drift: float
    """The share of demand that changes zone in a step, on average."""
    concentration: float
    """The paper's rho: one over the largest share of demand."""
    chance: float
    """The probability that `rand` moves drivers to the demand at each step."""


def score_policies(
    distance: Floats, demand: Floats, chance: float | None = None, forecast: Floats | None = None
) -> Scores:
    """Expected welfare under each policy. With a `forecast` of every step, `pattern` is among them.

    `chance` is the probability that `rand` moves drivers at each step. Default: sqrt(concentration / zones).
    """
    steps, zones = demand.shape
    concentration = float(1 / demand.max())
    drift = float(np.abs(np.diff(demand, axis=0)).sum() / 2 / steps)
    chance = min(float(np.sqrt(concentration / zones)), 1) if chance is None else chance
    stay = float(np.minimum(demand, 1 / zones).sum())
    rand = _expected_rand(distance, demand, chance)
    welfare = {
        "stay": stay,
        "match": social_welfare(distance, demand, demand),
        "rand": rand,
        "composite": (stay + rand) / 2,
    }
    if forecast is not None:
        welfare["pattern"] = social_welfare(distance, demand, follow_pattern(distance, demand, forecast))
    welfare["offline"] = _hindsight(distance, demand, welfare)
    guarantees = {"stay": concentration / zones, "match": max(1 - drift * float(distance.max()), 0)}
    if (distance == 1 - np.eye(zones)).all() and np.isclose(chance**2, concentration / zones):
        guarantees["composite"] = chance / (2 * np.e)
    return Scores(welfare, guarantees, drift, concentration, chance)


def social_welfare(distance: Floats, demand: Floats, supply: Floats) -> float:
    """The demand that `supply` serves, summed over steps, less the least cost of moving between the steps."""
    return float(np.minimum(supply, demand).sum()) - sum(moving_cost(distance, *move) for move in pairwise(supply))


def follow_pattern(distance: Floats, demand: Floats, forecast: Floats) -> Floats:
    """The supply under `pattern`, our own policy: plan for the next few steps' forecast, and make the first move."""
    supply: list[Floats] = []
    for step, now in enumerate(demand):
        expected = np.vstack([now, forecast[step + 1 : step + 1 + _STEPS_AHEAD]])
        supply.append(best_supply(distance, expected, supply[-1] if supply else None)[0])
    return np.array(supply)


def best_supply(distance: Floats, demand: Floats, start: Floats | None = None) -> Floats:
    """The supply with the most welfare when all demand is known. `start` is where drivers are before step 0, if given.

    It is one min-cost flow, in which each zone has a node before each step and one after it.
    """
    steps, zones = demand.shape
    before = zones + 2 * np.arange(steps * zones).reshape(steps, zones)
    after = before + 1
    source = zones + 2 * steps * zones
    sink = zones + 2 * steps * zones + 1
    # A move that costs more than all that is left to serve is never made.
    origin, destination = np.nonzero(distance <= steps)
    left = np.vstack([np.arange(zones), after[:-1]])
    arcs = [
        (before, after, _whole(demand), -1),
        (before, after, _SHARE_STEPS, 0),
        (left[:, origin], before[:, destination], _SHARE_STEPS, distance[origin, destination]),
        (after[-1], sink, _SHARE_STEPS, 0),
        (source, np.arange(zones), _SHARE_STEPS if start is None else _whole(start), 0),
    ]
    columns = zip(*(np.broadcast_arrays(*map(np.asarray, group)) for group in arcs), strict=True)
    tails, heads, capacities, costs = (np.concatenate([part.ravel() for part in column]) for column in columns)
    supplies = np.zeros(sink + 1, dtype=np.int64)
    supplies[[source, sink]] = _SHARE_STEPS, -_SHARE_STEPS
    flow = cheapest_flow(Network(tails, heads, capacities, np.rint(costs * _COST_STEPS).astype(np.int64), supplies))
    return np.asarray(flow[: 2 * demand.size].reshape(2, steps, zones).sum(axis=0) / _SHARE_STEPS)


def _hindsight(distance: Floats, demand: Floats, policies: dict[str, float]) -> float:
    """The best welfare in hindsight. Raises `SolverError` if one of the `policies` beats it by more than rounding."""
    steps, zones = demand.shape
    best = social_welfare(distance, demand, best_supply(distance, demand))
    # The flow rounds each share and each distance, which can leave it a hair under a policy that is itself the best.
    rounding = 2 * steps * (zones / _SHARE_STEPS + 1 / _COST_STEPS)
    # A negligible share or chance still counts for something over a vast distance.
    rounding += steps**2 * _NEGLIGIBLE_CHANCE * float(distance.max())
    leader = max(policies, key=policies.__getitem__)
    if not policies[leader] <= best + rounding:
        raise SolverError(
            f"The best supply in hindsight failed its check: its welfare is {best:.9g}, and the policy {leader} "
            f"reaches {policies[leader]:.9g}."
        )
    return max(best, policies[leader])


def _whole(shares: Floats) -> Ints:
    """Shares as whole numbers out of `_SHARE_STEPS`, rounded so that every row has exactly the same sum."""
    return np.asarray(np.diff(np.rint(shares.cumsum(axis=-1) * _SHARE_STEPS), prepend=0), dtype=np.int64)


def _expected_rand(distance: Floats, demand: Floats, chance: float) -> float:
    """The exact expected welfare of `rand`. `held[s]` is the probability that drivers last moved at step s."""
    total = 1.0
    held = np.ones(1)
    for step, now in enumerate(demand[1:], 1):
        likely = np.flatnonzero(held > _NEGLIGIBLE_CHANCE)
        moved = 1 - np.array([moving_cost(distance, demand[last], now) for last in likely])
        total += held[likely] @ (chance * moved + (1 - chance) * np.minimum(demand[:step][likely], now).sum(axis=1))
        held = np.append(held * (1 - chance), chance)
    return float(total)

"""How long and how far it is from one place to another, compiled.

A place is two numbers. With straight lines they are km east and north. On roads they are a node of `Rules.roads`, and
the seconds that a car on its way there still needs to reach it.
"""

import numpy as np

from ride.solvers.compiled import inner
from ride.solvers.pooling.city import Rules
from ride.solvers.pooling.roads import KM, NEXT, SECONDS


@inner
def leg(from_x: float, from_y: float, to_x: float, to_y: float, rules: Rules) -> tuple[float, float]:
    """The seconds and the km of the quickest way. On roads the km count from the first place's node."""
    if len(rules.roads):
        to = int(to_x)
        at = int(from_x)
        return from_y + rules.roads[to, at, SECONDS], float(rules.roads[to, at, KM])
    km = float(np.sqrt((to_x - from_x) ** 2 + (to_y - from_y) ** 2))
    return km / rules.km_per_second, km


@inner
def along_roads(node: float, target: float, seconds_left: float, rules: Rules) -> tuple[float, float]:
    """The place of a car that drives from one node to another, and has `seconds_left` to go."""
    at = int(node)
    to = int(target)
    while rules.roads[to, at, SECONDS] > seconds_left:
        at = int(rules.roads[to, at, NEXT])
    return float(at), seconds_left - rules.roads[to, at, SECONDS]

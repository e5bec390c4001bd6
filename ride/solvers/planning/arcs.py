"""The plan's network. A node is a zone in a period, and an arc is a trip from it to any zone.

A trip that takes 1.25 periods lands three quarters of its cars one period on, and a quarter two periods on. Rounding to
whole periods would waste or invent a large share of the fleet.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ride.solvers.arrays import Floats
from ride.solvers.compiled import compiled


class Arcs(NamedTuple):
    """Each array is by period, origin and destination."""

    whole: NDArray[np.int8]
    """The whole periods that the trip takes."""
    early: Floats
    """The share of its cars that land so many periods on, and are still on duty."""
    late: Floats
    """The share that land one period after that, and are still on duty."""


def arcs_of(duration: Floats, survival: Floats) -> Arcs:
    """The arcs of trips that take `duration` periods. `survival` must go on for as long as the last trip does."""
    whole = duration.astype(np.int8, order="C")
    staying = np.append(1, survival.cumprod())
    if len(duration) + int(whole.max()) >= len(staying):
        raise IndexError("A trip lands after the last period of survival.")
    return Arcs(whole, *_landing_shares(np.ascontiguousarray(duration), staying))


@compiled
def _landing_shares(duration: Floats, staying: Floats) -> tuple[Floats, Floats]:
    early = np.empty(duration.shape)
    late = np.empty(duration.shape)
    for time in range(duration.shape[0]):
        still_on_duty = staying[time:] / staying[time]
        for origin in range(duration.shape[1]):
            for to in range(duration.shape[2]):
                whole = int(duration[time, origin, to])
                fraction = duration[time, origin, to] - whole
                early[time, origin, to] = (1 - fraction) * still_on_duty[whole]
                late[time, origin, to] = fraction * still_on_duty[whole + 1]
    return early, late


@compiled
def falls(arcs: Arcs, values: Floats) -> Floats:
    """For each arc, a car's value where it starts less its value where it lands."""
    whole, early, late = arcs
    fall = np.empty(whole.shape)
    for time in range(whole.shape[0]):
        for origin in range(whole.shape[1]):
            for to in range(whole.shape[2]):
                at = (time, origin, to)
                landing = time + whole[time, origin, to]
                fall[at] = values[time, origin] - early[at] * values[landing, to] - late[at] * values[landing + 1, to]
    return fall


@compiled
def net_departures(arcs: Arcs, flow: Floats, periods: int) -> Floats:
    """For each node of so many periods, the cars that `flow` takes from it less those that it brings."""
    whole, early, late = arcs
    net = np.zeros((periods, whole.shape[1]))
    for time in range(whole.shape[0]):
        for origin in range(whole.shape[1]):
            leaving = 0.0
            for to in range(whole.shape[2]):
                at = (time, origin, to)
                landing = time + whole[time, origin, to]
                leaving += flow[at]
                net[landing, to] -= early[at] * flow[at]
                net[landing + 1, to] -= late[at] * flow[at]
            net[time, origin] += leaving
    return net


@compiled
def fill_hessian(band: Floats, arcs: Arcs, weight: Floats, idle_weight: Floats, survival: Floats) -> None:
    """Write the Hessian of `sum(weight * falls**2) / 2`, and likewise of idle cars' falls, into `band`.

    `band[node, k]` is the entry of `node` and `node + k`, which is LAPACK's lower banded form, transposed.
    """
    whole, early, late = arcs
    periods, zones = idle_weight.shape
    band[:] = 0
    for time in range(periods):
        for origin in range(zones):
            start = time * zones + origin
            band[start, 0] += idle_weight[time, origin]
            if time + 1 < periods:
                band[start, zones] -= idle_weight[time, origin] * survival[time]
                band[start + zones, 0] += idle_weight[time, origin] * survival[time] ** 2
            for to in range(zones):
                at = (time, origin, to)
                landing = time + whole[time, origin, to]
                first = landing * zones + to
                own = weight[at]
                a = early[at]
                b = late[at]
                band[start, 0] += own
                if landing < periods:
                    band[first, 0] += own * a * a
                    band[min(start, first), abs(first - start)] -= own * a * (2 if first == start else 1)
                if landing + 1 < periods:
                    band[first + zones, 0] += own * b * b
                    band[first, zones] += own * a * b
                    band[start, first + zones - start] -= own * b

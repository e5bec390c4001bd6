"""The least fleet that carries given trips in a steady state (Yu and Ma, program 67)."""

import numpy as np

from ride.solvers.arrays import Floats, net_outflow
from ride.solvers.min_cost_flow import Network, cheapest_flow

_FLOW_STEPS = 2**30
_TIME_STEPS = 2**24


def least_fleet(trips_per_hour: Floats, duration: Floats) -> float:
    """The number of drivers on trips, plus those on the quickest empty moves that balance the flow.

    Both arguments are origins by destinations, and `duration` is in hours.
    """
    from ride.solvers.demand.kernels import shortest_paths

    quickest = shortest_paths(np.ascontiguousarray(duration, dtype=np.float64))
    return float(np.vdot(trips_per_hour, duration) + np.vdot(empty_flows(trips_per_hour, quickest), quickest))


def empty_flows(trips_per_hour: Floats, duration: Floats) -> Floats:
    """Empty trips an hour for each pair: the direct moves that balance every zone in the least total time."""
    flow_unit = trips_per_hour.sum() / _FLOW_STEPS
    surplus = np.rint(-net_outflow(trips_per_hour) / flow_unit).astype(np.int64)
    surplus[np.abs(surplus).argmax()] -= surplus.sum()
    tails, heads = np.nonzero(np.outer(surplus > 0, surplus < 0))
    costs = np.rint(duration[tails, heads] / duration.max() * _TIME_STEPS).astype(np.int64)
    flows = np.zeros_like(duration)
    flows[tails, heads] = flow_unit * cheapest_flow(Network(tails, heads, surplus[tails], costs, surplus))
    return flows

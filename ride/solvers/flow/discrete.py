"""Riders matched to taxis for the most value less distance, at the least Walrasian prices (section 4).

Prices are Walrasian if, at them, no taxi and no rider would rather do otherwise. Taxis in one zone are alike, so the
flow runs from zone to zone and then through one arc for each rider. Money is in whole units.
"""

from dataclasses import dataclass

import numpy as np

from ride.errors import SolverError
from ride.solvers.arrays import Ints
from ride.solvers.min_cost_flow import Network, cheapest_flow
from ride.solvers.residual import gain_from_one_more

NO_TAXI = -1


@dataclass(frozen=True)
class Matching:
    """Who rides in which taxi, each zone's price, and the welfare: served riders' values less the pickup distances."""

    assignment: Ints
    """Each rider's taxi, or `NO_TAXI`."""
    prices: Ints
    welfare: int


def match_riders(distance: Ints, taxis: Ints, zones: Ints, values: Ints) -> Matching:
    """The matching with the most welfare. `taxis` holds each taxi's zone, and `zones` and `values` each rider's."""
    size = len(distance)
    assignment = np.full(len(zones), NO_TAXI)
    if not len(taxis):
        highest = np.zeros(size, dtype=np.int64)
        np.maximum.at(highest, zones, values)
        return Matching(assignment, highest, 0)
    stands = np.unique(taxis)
    sink = 2 * size
    origin = stands.repeat(size)
    destination = np.tile(np.arange(size), len(stands))
    tails = np.concatenate([origin, stands, size + zones])
    heads = np.append(size + destination, np.full(len(stands) + len(zones), sink))
    capacities = np.where(tails < size, len(taxis) + 1, 1)
    costs = np.concatenate([distance[origin, destination], np.zeros_like(stands), -values])
    network = Network(tails, heads, capacities, costs, np.append(np.bincount(taxis, minlength=sink), -len(taxis)))
    flow = cheapest_flow(network)
    # A taxi's least price is the welfare that a copy of it would add (equation 17).
    prices = (gain_from_one_more(network, flow, sink)[stands, None] + distance[stands]).min(axis=0)

    leaving, arriving = (end.repeat(flow[: len(origin)]) for end in (origin, destination))
    place_in_zone = np.arange(len(leaving)) - leaving.searchsorted(leaving)
    by_zone = np.argsort(taxis, kind="stable")
    sent = by_zone[taxis[by_zone].searchsorted(leaving) + place_in_zone]
    served = np.flatnonzero(flow[len(origin) + len(stands) :])
    assignment[served[np.argsort(zones[served], kind="stable")]] = sent[np.argsort(arriving, kind="stable")]
    welfare = int((values[served] - distance[taxis[assignment[served]], zones[served]]).sum())
    return certify(Matching(assignment, prices, welfare), distance, taxis, zones, values)


def certify(found: Matching, distance: Ints, taxis: Ints, zones: Ints, values: Ints) -> Matching:
    """Return `found` if it is an equilibrium (Definition 2.8), or raise `SolverError`.

    No taxi would rather go elsewhere or stay idle, no rider pays above their value, and none is left who values the
    trip above its price.
    """
    served = found.assignment != NO_TAXI
    sent = found.assignment[served]
    earned = np.zeros(len(taxis), dtype=np.int64)
    earned[sent] = found.prices[zones[served]] - distance[taxis[sent], zones[served]]
    best = np.maximum((found.prices - distance).max(axis=1), 0)[taxis]
    surplus = values - found.prices[zones]
    if (
        len(np.unique(sent)) < len(sent)
        or (earned < best).any()
        or (surplus[served] < 0).any()
        or (surplus[~served] > 0).any()
    ):
        raise SolverError("The matching failed its check: a taxi or a rider would rather do otherwise at these prices.")
    return found

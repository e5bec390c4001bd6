"""A card's regions: zones that want the same additions to their prices, joined only where they are neighbours."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from ride.solvers.arrays import Bools, Floats, Ints
from ride.solvers.card.band import Band

_SWEEPS = 10


def neighbours(distance: Floats) -> Bools:
    """Two zones are neighbours if no third lies in the circle that has them at its ends. That joins up all zones."""
    squares = np.minimum(distance, distance.T) ** 2
    np.fill_diagonal(squares, 0)
    shortest_detour = np.array([(squares[zone][:, None] + squares).min(axis=0) for zone in range(len(squares))])
    return np.asarray((squares <= shortest_detour * (1 + 1e-9)) & ~np.eye(len(squares), dtype=bool))


def find_regions(bands: Sequence[Band], adjacent: Bools, most: int) -> Ints:
    """Each zone's region, of up to `most`, each in one piece. The heaviest is number 0."""
    zones = len(adjacent)
    own = [band.fitted(np.arange(zones)) for band in bands]
    wishes = np.column_stack([end for tariff in own for end in (tariff.leaving, tariff.arriving)])
    weights = np.concatenate([band.weights for band in bands]).T + 1e-12
    region = _joined(wishes, weights, adjacent, most)
    for _ in range(_SWEEPS):
        if not _move_borders(region, wishes, weights, adjacent):
            break
    heaviest_first = np.argsort(-np.bincount(region, weights.sum(axis=1)), kind="stable")
    return np.asarray(np.argsort(heaviest_first)[region])


def _joined(wishes: Floats, weights: Floats, adjacent: Bools, most: int) -> Ints:
    """Ward's method: the two neighbouring groups that lose least by sharing their numbers are joined, in turn."""
    means = wishes.copy()
    weights = weights.copy()
    touching = adjacent.copy()
    leader = np.arange(len(wishes))
    for _ in range(len(wishes) - most):
        first, second = np.nonzero(np.triu(touching))
        shared = weights[first] * weights[second] / (weights[first] + weights[second])
        cheapest = (shared * (means[first] - means[second]) ** 2).sum(axis=1).argmin()
        kept = first[cheapest]
        gone = second[cheapest]
        means[kept] = (weights[kept] * means[kept] + weights[gone] * means[gone]) / (weights[kept] + weights[gone])
        weights[kept] += weights[gone]
        touching[kept] = touching[:, kept] = touching[kept] | touching[gone]
        touching[gone] = touching[:, gone] = touching[kept, kept] = False
        leader[leader == gone] = kept
    return np.asarray(np.unique(leader, return_inverse=True)[1])


def _move_borders(region: Ints, wishes: Floats, weights: Floats, adjacent: Bools) -> bool:
    """Move zones to a neighbouring region that suits them better, if theirs stays whole. Returns whether any moved."""
    members = np.eye(int(region.max()) + 1)[region]
    means = members.T @ (weights * wishes) / (members.T @ weights)
    moved = False
    for zone in range(len(region)):
        choices = np.unique([region[zone], *region[adjacent[zone]]])
        best = choices[(weights[zone] * (means[choices] - wishes[zone]) ** 2).sum(axis=1).argmin()]
        rest = np.flatnonzero((region == region[zone]) & (np.arange(len(region)) != zone))
        if best != region[zone] and len(rest) and connected_components(adjacent[np.ix_(rest, rest)])[0] == 1:
            region[zone] = best
            moved = True
    return moved

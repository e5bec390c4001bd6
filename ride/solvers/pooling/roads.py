"""The quickest ways through a road network, between the points that trips use.

The result is a table, `table[to, from]`, whose last axis holds the way's `SECONDS`, its `KM`, and the `NEXT` of the
table's nodes along it. It is indexed by the destination first, since a dispatch asks how far every car is from one
rider.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ride.solvers.arrays import Bools, Floats, Ints
from ride.solvers.compiled import compiled

RoadTable = NDArray[np.float32]
SECONDS, KM, NEXT = range(3)
NO_ROADS: RoadTable = np.empty((0, 0, 3), dtype=np.float32)
"""Stands for straight lines."""
MOST_NODES = 4000
"""A table of this many takes 192 MB."""
_POINTS_EVERY_KM = 0.1
_ENTRIES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Network:
    """Points, and the straight steps between them. A road's steps are listed together, in the order of driving."""

    points: Floats
    """Rows of (east, north) in km."""
    steps: Ints
    """Rows of the point that a step leaves and the one that it reaches."""
    km: Floats
    hours: Floats
    """The time that each step takes at the road's own speed. NaN for a road that has none."""
    opens: Bools
    """Whether each step is the first of its road."""

    def largest_part(self) -> "Network":
        """The longest set of roads on which every point can be reached from every other."""
        matrix = csr_array((np.ones(len(self.km)), tuple(self.steps.T)), shape=(len(self.points),) * 2)
        part = connected_components(matrix, connection="strong")[1][self.steps]
        inside = part[:, 0] == part[:, 1]
        kept = inside & (part[:, 0] == np.bincount(part[:, 0], self.km * inside).argmax())
        used, steps = np.unique(self.steps[kept], return_inverse=True)
        opens = self.opens | ~np.roll(kept, 1)
        return Network(self.points[used], steps.reshape(-1, 2), self.km[kept], self.hours[kept], opens[kept])

    def subdivided(self) -> "Network":
        """The network with points along its long steps, so that a trip can begin in the middle of one."""
        sides, side = np.unique(self.steps.min(axis=1) * len(self.points) + self.steps.max(axis=1), return_inverse=True)
        low, high = (self.points[end] for end in np.divmod(sides, len(self.points)))
        cuts = (np.linalg.norm(high - low, axis=1) / _POINTS_EVERY_KM).astype(np.int64)
        owner, rank = _runs(cuts)
        added = low[owner] + (high - low)[owner] * ((rank + 1) / (cuts[owner] + 1))[:, None]
        # The two directions of a road share its new points, and pass them in opposite orders.
        step, rank = _runs(cuts[side] + 1)
        count = cuts[side][step]
        first = len(self.points) + (cuts.cumsum() - cuts)[side][step]
        tail, head = self.steps[step].T
        leaves = np.where(rank == 0, tail, first + np.where(tail < head, rank - 1, count - rank))
        reaches = np.where(rank == count, head, np.roll(leaves, -1))
        return Network(
            np.concatenate([self.points, added]),
            np.column_stack([leaves, reaches]),
            self.km[step] / (count + 1),
            self.hours[step] / (count + 1),
            self.opens[step] & (rank == 0),
        )


def choose_nodes(network: Network, uses: Ints, most: int = MOST_NODES) -> tuple[Ints, Ints]:
    """The points that the table is to join, and for each point of the network its node among them.

    `uses` counts the trips' ends at each point. If more than `most` are used, the busiest of each square of a grid is
    kept. A point's node is the nearest by road, so that no trip is moved across a river.
    """
    used = np.argsort(-uses, kind="stable")[: np.count_nonzero(uses)]
    nodes = used
    side = _POINTS_EVERY_KM / 2
    while len(nodes) > most:
        side *= 1.1
        squares = np.floor(network.points[used] / side)
        nodes = used[np.unique(squares[:, 0] + 1j * squares[:, 1], return_index=True)[1]]
    nodes = np.sort(nodes)
    links, quickest = _least_of_parallel(network.steps, network.km)
    matrix = csr_array((network.km[quickest], tuple(links.T)), shape=(len(uses),) * 2)
    nearest = dijkstra(matrix, directed=False, indices=nodes, return_predecessors=True, min_only=True)[2]
    return nodes, nodes.searchsorted(nearest)


def quickest_ways(network: Network, nodes: Ints, speed: float) -> RoadTable:
    """The table between these points. Roads with no speed of their own are driven at `speed`, in km/h."""
    kept, links, km, seconds = _between_junctions(network, nodes, speed)
    backwards = csr_array((seconds, (links[:, 1], links[:, 0])), shape=(len(kept), len(kept)))
    ends = kept.searchsorted(nodes)
    node_at = np.full(len(kept), -1)
    node_at[ends] = np.arange(len(nodes))
    firsts = links[:, 0].searchsorted(np.arange(len(kept)))
    heads = np.ascontiguousarray(links[:, 1])
    table = np.empty((len(nodes), len(nodes), 3), dtype=np.float32)
    for start in range(0, len(nodes), rows := max(_ENTRIES_AT_ONCE // len(kept), 1)):
        times, onward = dijkstra(backwards, indices=ends[start : start + rows], return_predecessors=True)
        _follow(times, onward, ends, node_at, firsts, heads, km, table[start : start + rows])
    return table


def _between_junctions(network: Network, nodes: Ints, speed: float) -> tuple[Ints, Ints, Floats, Floats]:
    """The junctions and `nodes`, and the links that join them directly: sorted rows of two, with km and seconds."""
    tail, head = network.steps.T
    count = len(network.points)
    sides = np.unique(np.minimum(tail, head) * count + np.maximum(tail, head))
    keep = np.bincount(np.concatenate(np.divmod(sides, count)), minlength=count) != 2
    keep[nodes] = keep[tail[network.opens]] = keep[head[np.roll(network.opens, -1)]] = True
    kept = np.flatnonzero(keep)
    starts = np.flatnonzero(keep[tail])
    links = kept.searchsorted(np.column_stack([tail[starts], head[np.append(starts[1:], len(head)) - 1]]))
    hours = np.where(np.isnan(network.hours), network.km / speed, network.hours)
    km = np.add.reduceat(network.km, starts)
    seconds = np.add.reduceat(hours, starts) * 3600
    links, quickest = _least_of_parallel(links, seconds)
    return kept, links, km[quickest], seconds[quickest]


def _least_of_parallel(links: Ints, cost: Floats) -> tuple[Ints, Ints]:
    """The distinct links, sorted, and the row of the cheapest of each. A sparse matrix would add them up."""
    order = np.lexsort((cost, links[:, 1], links[:, 0]))
    rows = order[np.append(True, (np.diff(links[order], axis=0) != 0).any(axis=1))]
    return links[rows], rows


def _runs(counts: Ints) -> tuple[Ints, Ints]:
    """Each position repeated by its count, and the number of each repeat, from 0."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


@compiled
def _follow(
    times: Floats, onward: Ints, ends: Ints, node_at: Ints, firsts: Ints, heads: Ints, km: Floats, table: RoadTable
) -> None:
    """Fill rows of the table from trees of quickest ways, in which `onward` is each point's next toward the root."""
    count = len(node_at)
    total = np.empty(count)
    upcoming = np.empty(count, np.int64)
    path = np.empty(count, np.int64)
    for row in range(len(table)):
        total[:] = -1.0
        for node, point in enumerate(ends):
            depth = 0
            at = point
            while total[at] < 0 and onward[row, at] >= 0:
                path[depth] = at
                at = onward[row, at]
                depth += 1
            if total[at] < 0:
                total[at] = 0.0
                upcoming[at] = node_at[at]
            for back in range(depth - 1, -1, -1):
                link = firsts[path[back]]
                while heads[link] != at:
                    link += 1
                total[path[back]] = total[at] + km[link]
                upcoming[path[back]] = node_at[at] if node_at[at] >= 0 else upcoming[at]
                at = path[back]
            table[row, node, SECONDS] = times[row, point]
            table[row, node, KM] = total[point]
            table[row, node, NEXT] = upcoming[point]

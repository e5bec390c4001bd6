"""Regions that an operator could draw on a map: communities of the graph of shareable pairs, each in one piece.

Louvain's method finds the communities. A stray piece of one, a cell with no edge and a region with hardly any orders
then each join a region beside them. Two cells are beside each other if they touch, or if they face each other across a
gap with no cell in between (the Gabriel graph), so that every cell has a neighbour.
"""

import heapq
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import networkx
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from ride.solvers.arrays import Bools, Floats, Ints
from ride.solvers.pooling.clusters import kept_share

LEAST_SHARE = 0.01
"""Unless a number of regions is asked for, each has at least this share of the orders."""
_STRAY_SHARE = 0.05
"""A piece that is cut off from its community becomes a region only with this share of the orders."""
_LEAST_OF_EVEN_SHARE = 0.1
"""If a number is asked for, communities are made finer until that many have this part of an even share."""
_TRIED = (1.0, 1.2, 1.0, 1.1, 1.2, 1.1)
"""Louvain's result depends on chance, so it is tried several times, at these multiples of its resolution."""
_EDGES_TRIED = 40_000
_RESOLUTIONS = 1.4 ** np.arange(11)


@dataclass(frozen=True)
class CellGraph:
    """Cells, and the shareable pairs between them."""

    places: Floats
    """Each cell's centre, as (east, north) in km."""
    orders: Ints
    touching: Ints
    """Rows of two cells that share a side."""
    edges: Ints
    """Rows of two cells, one for each of `pairs`."""
    pairs: Floats

    @cached_property
    def beside(self) -> Ints:
        """Rows of two cells that touch, or that face each other across a gap."""
        if len(self.places) < 4:
            sides = np.column_stack(np.triu_indices(len(self.places), 1))
        else:
            corners = Delaunay(self.places, qhull_options="QJ").simplices
            sides = np.concatenate([corners[:, [0, 1]], corners[:, [1, 2]], corners[:, [0, 2]]])
        clearance = KDTree(self.places).query(self.places[sides].mean(axis=1), k=3)[0][:, 2]
        facing = sides[clearance > (0.5 + 1e-9) * self.km(sides)]
        return np.unique(np.sort(np.concatenate([facing, self.touching]), axis=1), axis=0).astype(np.int64)

    def km(self, links: Ints) -> Floats:
        """The distance between the two cells of each row."""
        return np.asarray(np.linalg.norm(self.places[links[:, 0]] - self.places[links[:, 1]], axis=1))


def find_regions(graph: CellGraph, wanted: int | None, seed: int) -> Ints:
    """Each cell's region, where 0 has the most orders. There are exactly `wanted`, which is at most the cells.

    Of several tries, it takes the one whose share of pairs kept most exceeds its largest region's share of orders.
    """
    network = networkx.Graph()
    rng = np.random.default_rng(seed)
    network.add_weighted_edges_from(zip(*graph.edges.T.tolist(), graph.pairs.tolist(), strict=True))

    def communities(resolution: float) -> Ints:
        labels = np.arange(len(graph.orders))
        for cells in networkx.community.louvain_communities(
            network, "weight", resolution, seed=int(rng.integers(2**31))
        ):
            labels[list(cells)] = min(cells)
        return labels

    def merit(regions: Ints) -> float:
        return (kept_share(regions, graph.edges, graph.pairs) or 0) - largest_share(regions, graph.orders)

    least_orders = graph.orders.sum() * (_LEAST_OF_EVEN_SHARE / wanted if wanted else LEAST_SHARE)
    for resolution in _RESOLUTIONS:
        first = communities(resolution)
        if (np.bincount(_pieces(first, graph.beside), graph.orders) >= least_orders).sum() >= (wanted or 0):
            break
    tries = [
        first,
        *(communities(resolution * times) for times in _TRIED[1 : _EDGES_TRIED // max(len(graph.edges), 1)]),
    ]
    return max((_regions_from(graph, one, wanted) for one in tries), key=merit)


def largest_share(labels: Ints, orders: Ints) -> float:
    """The share of all orders that the busiest region has."""
    return float(np.bincount(labels, orders).max() / orders.sum())


def _regions_from(graph: CellGraph, communities: Ints, wanted: int | None) -> Ints:
    least_orders = LEAST_SHARE * graph.orders.sum()
    pieces = _pieces(communities, graph.beside)
    if wanted and pieces.max() + 1 < wanted:
        communities = pieces = np.arange(len(pieces))
    orders = np.bincount(pieces, graph.orders).astype(float)
    a, b = pieces[graph.edges].T
    has_pairs = np.bincount(a[a == b], minlength=len(orders)) > 0
    stands = has_pairs & (_is_main(pieces, communities, orders) | (orders >= _STRAY_SHARE * orders.sum()))
    regions = _merged(graph, pieces, stands.tolist(), wanted or 1, np.inf if wanted else least_orders)
    tidied = _without_enclaves(graph, regions, least_orders)
    # An enclave may be all that joins its region to cells across a gap.
    whole = _pieces(tidied, graph.beside).max() + 1 == len(set(tidied.tolist()))
    regions = np.unique(tidied if whole else regions, return_inverse=True)[1]
    return np.asarray(np.argsort(np.argsort(-np.bincount(regions, graph.orders), kind="stable"))[regions])


def _pieces(labels: Ints, links: Ints) -> Ints:
    """Each cell's piece: the cells of one label that `links` connect."""
    inside = links[labels[links[:, 0]] == labels[links[:, 1]]]
    matrix = coo_array((np.ones(len(inside)), tuple(inside.T)), shape=(len(labels), len(labels)))
    return np.asarray(connected_components(matrix, directed=False)[1], dtype=np.int64)


def _merged(graph: CellGraph, pieces: Ints, stands: list[bool], fewest: int, least_orders: float) -> Ints:
    """Join pieces to those beside them, until each `stands` and has `least_orders`, or only `fewest` remain.

    Those that cannot stand as a region go first, and the smallest first among them.
    """
    orders = np.bincount(pieces, graph.orders).tolist()
    degree = np.bincount(pieces[graph.edges].ravel(), graph.pairs.repeat(2), len(orders)).tolist()
    total = max(sum(degree), 1)
    shared = _between(pieces, graph.edges, graph.pairs)
    # A long border, or a narrow gap, counts for more than a distant one.
    closeness = _between(pieces, graph.beside, graph.km(graph.beside) ** -2.0)
    queue = [(stands[piece], size, piece) for piece, size in enumerate(orders)]
    joins = list[tuple[int, int]]()
    heapq.heapify(queue)
    while len(orders) - len(joins) > fewest and queue[0][:2] < (True, least_orders):
        _, size, piece = heapq.heappop(queue)
        if size != orders[piece]:
            continue
        # The host is the partner that adds most modularity, else the closest piece that stands, else the closest.
        host = max(
            (
                shared[piece][other] - degree[piece] * degree[other] / total if shared[piece][other] else -np.inf,
                stands[other],
                close,
                other,
            )
            for other, close in closeness[piece].items()
        )[-1]
        stands[host] |= stands[piece]
        for links in (shared, closeness):
            _move_links(links, piece, host)
        orders[host] = orders[host] + size
        degree[host] = degree[host] + degree[piece]
        orders[piece] = -1
        heapq.heappush(queue, (stands[host], orders[host], host))
        joins.append((piece, host))
    region = np.arange(len(orders))
    for piece, host in reversed(joins):
        region[piece] = region[host]
    return np.asarray(region[pieces])


def _between(pieces: Ints, links: Ints, weights: Floats) -> list[Counter[int]]:
    """For each piece, the sum of the weights of its links to each other piece."""
    sums: list[Counter[int]] = [Counter() for _ in range(pieces.max() + 1)]
    for (a, b), weight in zip(pieces[links].tolist(), weights.tolist(), strict=True):
        if a != b:
            sums[a][b] += weight
            sums[b][a] += weight
    return sums


def _move_links(links: list[Counter[int]], piece: int, host: int) -> None:
    for other, weight in links[piece].items():
        del links[other][piece]
        if other != host:
            links[other][host] += weight
            links[host][other] += weight


def _without_enclaves(graph: CellGraph, regions: Ints, least_orders: float) -> Ints:
    """Give a small part that touches another region's main part, and not its own, to that region."""
    regions = regions.copy()
    links = np.concatenate([graph.touching, graph.touching[:, ::-1]])
    while True:
        parts = _pieces(regions, graph.touching)
        orders = np.bincount(parts, graph.orders).astype(float)
        main = _is_main(parts, regions, orders)
        moves = links[(~main & (orders < least_orders))[parts[links[:, 0]]] & main[parts[links[:, 1]]]]
        if not len(moves):
            return regions
        borders = Counter(zip(parts[moves[:, 0]].tolist(), regions[moves[:, 1]].tolist(), strict=True))
        for (part, host), _ in reversed(borders.most_common()):  # The longest border comes last, and stands.
            regions[parts == part] = host


def _is_main(parts: Ints, regions: Ints, orders: Floats) -> Bools:
    """For each part, whether it has the most orders in its region."""
    region = np.zeros(len(orders), dtype=np.int64)
    region[parts] = regions
    busiest_first = np.argsort(-orders, kind="stable")
    main = np.zeros(len(orders), dtype=bool)
    main[busiest_first[np.unique(region[busiest_first], return_index=True)[1]]] = True
    return main

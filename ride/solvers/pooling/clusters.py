"""The paper's Algorithms 1 and 2: a maximum spanning forest, cut until each tree's weights vary little.

Edges are ranked by weight and then by their vertices. The forest prefers the higher ranked of two equal edges, and a
cut takes the lower ranked of two that are equally far from the mean, so the input's order never matters.
"""

from collections.abc import Iterator

import numpy as np
import rustworkx

from ride.solvers.arrays import Floats, Ints


def cluster_graph(vertices: int, edges: Ints, weights: Floats, max_variance: float) -> Ints:
    """Each vertex's cluster, where 0 is the largest. `edges` has a row of two vertices for each of `weights`."""
    ranked = np.lexsort((edges.max(axis=1), edges.min(axis=1), weights))
    walk, rank, stop = _walk_forest(vertices, edges[ranked])
    labels = np.empty(vertices, dtype=np.int64)
    for tree in _cut(rank, stop, np.append(weights[ranked], 0)[rank], max_variance):
        labels[walk[tree]] = walk[tree].min()
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return np.asarray(np.argsort(np.argsort(-sizes, kind="stable"))[labels])


def kept_share(labels: Ints, edges: Ints, weights: Floats) -> float | None:
    """The share of the whole graph's weight that lies inside clusters. None for a graph with no weight."""
    inside = labels[edges[:, 0]] == labels[edges[:, 1]]
    return float(weights[inside].sum() / weights.sum()) if weights.any() else None


def _walk_forest(vertices: int, edges: Ints) -> tuple[Ints, Ints, Ints]:
    """The forest in depth-first order, so that every subtree is a run of positions.

    For each position: its vertex, the rank of the edge to its parent (-1 at a root), and where its subtree ends.
    """
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.add_nodes_from([None] * vertices)
    graph.add_edges_from([(a, b, rank) for rank, (a, b) in enumerate(edges.tolist())])
    forest = rustworkx.minimum_spanning_tree(graph, lambda rank: -float(rank))
    walk = list[int]()
    ranks = list[int]()
    parents = list[int]()
    seen = np.zeros(vertices, dtype=bool)
    pending = [(vertex, -1, -1) for vertex in range(vertices)]
    while pending:
        vertex, rank, parent = pending.pop()
        if not seen[vertex]:
            seen[vertex] = True
            pending += [(other, edge, len(walk)) for other, edge in forest.adj(vertex).items()]
            walk.append(vertex)
            ranks.append(rank)
            parents.append(parent)
    stop = np.arange(1, vertices + 1)
    for position in reversed(range(vertices)):
        if parents[position] >= 0:
            stop[parents[position]] = max(stop[parents[position]], stop[position])
    return np.array(walk, dtype=np.int64), np.array(ranks, dtype=np.int64), stop


def _cut(rank: Ints, stop: Ints, weight: Floats, max_variance: float) -> Iterator[Ints]:
    """Yield the positions in each final tree. The first is its root, and each other stands for the edge above it."""
    trees = [np.arange(root, stop[root]) for root in np.flatnonzero(rank < 0)]
    while trees:
        tree = trees.pop()
        count = len(tree) - 1
        weights = weight[tree[1:]]
        # Scaled by the count, deviations of whole numbers are exact, and so are ties.
        deviation = np.abs(count * weights - weights.sum())
        if count < 2 or weights.min() == weights.max() or deviation @ deviation <= max_variance * count**3:
            yield tree
            continue
        furthest = tree[1:][deviation == deviation.max()]
        head = furthest[rank[furthest].argmin()]
        first, last = tree.searchsorted([head, stop[head]])
        trees += [tree[first:last].copy(), np.concatenate([tree[:first], tree[last:]])]

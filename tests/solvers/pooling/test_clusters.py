"""Clusters, against a plain reading of the paper's algorithms."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import ride


def variance(edges):
    weights = [Fraction(weight) for _, _, weight in edges]
    return sum(w * w for w in weights) / len(weights) - (sum(weights) / len(weights)) ** 2 if edges else 0


def prim(start, edges):
    """The vertices that `start` reaches, and their maximum spanning tree."""
    vertices, tree = {start}, []
    while crossing := [edge for edge in edges if (edge[0] in vertices) != (edge[1] in vertices)]:
        tree.append(max(crossing, key=lambda edge: (edge[2], edge[:2])))
        vertices |= set(tree[-1][:2])
    return frozenset(vertices), tree


def edge_delete(vertices, tree, limit):
    if variance(tree) <= limit:
        return {vertices}
    cut = min(tree, key=lambda edge: (variance([other for other in tree if other != edge]), edge[2], edge[:2]))
    rest = [edge for edge in tree if edge != cut]
    return edge_delete(*prim(cut[0], rest), limit) | edge_delete(*prim(cut[1], rest), limit)


@pytest.mark.parametrize("seed", range(40))
def test_clusters_equal_a_literal_reading_of_algorithms_1_and_2(seed):
    rng = np.random.default_rng(seed)
    size, limit = int(rng.integers(2, 25)), float(rng.choice([0, 1, 10, 50]))
    edges = [
        (a, b, int(rng.integers(1, 6 if seed % 2 else 90)))
        for a, b in combinations(range(size), 2)
        if rng.random() < 0.15
    ]
    expected = set().union(*(edge_delete(*prim(vertex, edges), limit) for vertex in range(size)))
    shuffled = [edges[index] for index in rng.permutation(len(edges))]
    clusters = ride.solve_cluster({"edges": shuffled, "vertices": list(range(size))}, max_variance=limit)["clusters"]
    assert set(map(frozenset, clusters)) == expected
    assert list(map(len, clusters)) == sorted(map(len, clusters), reverse=True)


def test_a_path_of_20000_cells_whose_every_cut_is_at_an_end():
    clusters = ride.solve_cluster({"edges": [[n, n + 1, n + 1] for n in range(19_999)]})["clusters"]
    # The variance of k whole numbers in a row is (k * k - 1) / 12, so 24 edges may stay.
    assert clusters[0] == list(range(19_975, 20_000))
    assert len(clusters) == 19_976

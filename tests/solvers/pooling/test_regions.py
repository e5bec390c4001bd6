"""Regions on a grid of cells, with planted communities."""

from itertools import combinations

import networkx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ride.solvers.pooling.regions import CellGraph, find_regions


def grid_city(seed, side=10, density=1.0):
    """Four quarters, within which cells pool. Some cells pool with nobody, and two with the opposite quarter."""
    rng = np.random.default_rng(seed)
    places = np.indices((side, side)).reshape(2, -1).T.astype(float)
    quarter = (places // (side / 2)).astype(int) @ [2, 1]
    pools_with = np.where(rng.random(len(places)) < 0.1, -1, quarter)
    pools_with[[0, -1]] = quarter[[-1, 0]]
    links = np.array(list(combinations(range(len(places)), 2)))
    a, b = links.T
    edges = links[(pools_with[a] == pools_with[b]) & (pools_with[a] >= 0) & (rng.random(len(a)) < density)]
    touching = links[np.abs(places[a] - places[b]).sum(axis=1) == 1]
    orders = 10 + 5 * quarter
    orders[[0, -1]] = 5
    return (
        CellGraph(places, orders, touching, edges, rng.integers(1, 20, len(edges)).astype(float)),
        pools_with,
        quarter,
    )


def is_contiguous(graph, regions):
    network = networkx.Graph(graph.touching.tolist())
    return all(networkx.is_connected(network.subgraph(np.flatnonzero(regions == one))) for one in set(regions))


@pytest.mark.parametrize("seed", range(5))
def test_planted_quarters_are_found_and_strays_join_the_region_around_them(seed):
    graph, pools_with, quarter = grid_city(seed)
    regions = find_regions(graph, None, seed)
    assert is_contiguous(graph, regions)
    settled = pools_with == quarter
    assert len(set(zip(regions[settled], quarter[settled], strict=True))) == len(set(regions[settled])) == 4
    assert (np.diff(np.bincount(regions, graph.orders)) <= 0).all()
    assert_array_equal(regions, find_regions(graph, None, seed))


@pytest.mark.parametrize("density", [0, 0.02, 1])
@pytest.mark.parametrize("wanted", [1, 2, 3, 7, 30, 100])
def test_any_number_of_regions_can_be_had(wanted, density):
    graph = grid_city(wanted, density=density)[0]
    regions = find_regions(graph, wanted, 0)
    assert set(regions) == set(range(wanted))
    assert is_contiguous(graph, regions)


@pytest.mark.parametrize("cells", [1, 2, 3, 6])
def test_a_few_cells_in_a_line_with_gaps_between_them(cells):
    none = np.empty((0, 2), dtype=np.int64)
    graph = CellGraph(np.outer(np.arange(cells) ** 2, [3.0, 0]), np.full(cells, 5), none, none, np.empty(0))
    regions = find_regions(graph, min(cells, 2), 0)
    assert np.count_nonzero(np.diff(regions)) == min(cells, 2) - 1

"""The two loops in which a large city's fit spends most of its time. Import them late: Numba is slow to load."""

import numpy as np

from ride.solvers.arrays import Floats, Ints
from ride.solvers.compiled import compiled


@compiled
def add_rows(sums: Floats, groups: Ints, rows: Floats) -> None:
    """Add each row to the row of `sums` that its group names."""
    for at in range(len(groups)):
        for column in range(rows.shape[1]):
            sums[groups[at], column] += rows[at, column]


@compiled
def shortest_paths(lengths: Floats) -> Floats:
    """Floyd and Warshall's algorithm, for a network in which every pair has a length."""
    shortest = lengths.copy()
    np.fill_diagonal(shortest, 0)
    for via in range(len(shortest)):
        onward = shortest[via].copy()
        for origin in range(len(shortest)):
            row = shortest[origin]
            so_far = row[via]
            for destination in range(len(row)):
                row[destination] = min(row[destination], so_far + onward[destination])
    return shortest

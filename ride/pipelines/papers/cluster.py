"""`ride solve cluster`: the clustering, on a graph written by hand."""

from collections import defaultdict
from typing import Unpack

import numpy as np

from ride.pipelines.options.declare import resolved
from ride.pipelines.options.pooling import VarianceOptions
from ride.pipelines.papers.json_input import Entry, Problem, reading
from ride.pipelines.results.papers import GraphClusters
from ride.solvers.pooling.clusters import cluster_graph, kept_share

Vertex = str | int


def solve_cluster(problem: Problem, **options: Unpack[VarianceOptions]) -> GraphClusters:
    """Cluster a graph given as `edges`, each two vertices and a weight, and optionally further `vertices`.

    Returns each cluster's vertices, and the share of the weight that lies inside clusters.
    """
    max_variance = resolved(VarianceOptions, options)["max_variance"]
    with reading(problem) as document:
        fields = document.fields("edges", optional=("vertices",))
        given = [_edge(entry) for entry in fields["edges"].items()]
        lone = [_vertex(entry) for entry in fields["vertices"].items()] if "vertices" in fields else []
    names = sorted(
        {*lone, *(end for edge in given for end in edge[:2])}, key=lambda name: (isinstance(name, str), name)
    )
    number = {name: position for position, name in enumerate(names)}
    joined: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for a, b, weight in given:
        if a != b and weight:
            joined[tuple(sorted((number[a], number[b])))] += weight
    edges = np.array(list(joined), dtype=np.int64).reshape(-1, 2)
    weights = np.array(list(joined.values()))
    labels = cluster_graph(len(names), edges, weights, max_variance)
    clusters: list[list[Vertex]] = [[] for _ in range(labels.max(initial=-1) + 1)]
    for name, label in zip(names, labels, strict=True):
        clusters[label].append(name)
    return {"clusters": clusters, "kept_share": kept_share(labels, edges, weights)}


def _edge(entry: Entry) -> tuple[Vertex, Vertex, float]:
    parts = entry.items()
    if len(parts) != 3:
        raise entry.fault('two vertices and a weight, such as ["a", "b", 9]')
    return _vertex(parts[0]), _vertex(parts[1]), parts[2].amount()


def _vertex(entry: Entry) -> Vertex:
    if isinstance(entry.value, bool) or not isinstance(entry.value, str | int):
        raise entry.fault("a name or a whole number")
    return entry.value

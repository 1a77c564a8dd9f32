"""Coarser graphs and recombination, for graphs whose unlisted pairs weigh 0."""

import numpy as np

from graphlode.kernels.chance import uniform
from graphlode.kernels.disjoint_sets import find
from graphlode.kernels.jit import kernel
from graphlode.mining.editing.graph import Graph, first_members


def coarsen(graph: Graph, cluster: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Small blocks that lie within the clusters, numbered from 0."""
    block = np.full(graph.n, -1, np.int32)
    _gather(graph, cluster, random.permutation(graph.n), block, random.integers(2**62, size=1))
    return np.unique(block, return_inverse=True)[1].astype(np.int32)


def recombine(graph: Graph, best: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A clustering that is no worse than either, and takes each region from the better.

    Each cluster of `other` is named like the one of `best` that it overlaps most, if that is
    mutual. A region is a connected set of the vertices whose names then differ. A listed pair
    touches one region at most, so the regions' gains add up.
    """
    n = graph.n
    both, overlap = np.unique(best.astype(np.int64) * n + other, return_counts=True)
    old, new = np.divmod(both[np.argsort(-overlap, kind="stable")], max(n, 1))
    mutual = np.intersect1d(np.unique(old, True)[1], np.unique(new, True)[1])
    name = np.arange(n, 2 * n, dtype=np.int32)
    name[new[mutual]] = old[mutual]
    child = name[other]
    _take_regions(graph, best, child, np.arange(n, dtype=np.int32), np.zeros(n, np.int64))
    return first_members(child)


@kernel
def _gather(
    graph: Graph, cluster: np.ndarray, order: np.ndarray, block: np.ndarray, random: np.ndarray
) -> None:
    """Each vertex without a block joins a neighbour. Heavy pairs and small degrees are likelier."""
    for vertex in order:
        if block[vertex] >= 0:
            continue
        mate, most = vertex, 0.0
        for arc in range(graph.start[vertex], graph.start[vertex + 1]):
            other = graph.to[arc]
            if cluster[other] == cluster[vertex]:
                degree = graph.start[other + 1] - graph.start[other]
                appeal = graph.excess[arc] * (0.5 + uniform(random)) / degree
                if appeal > most:
                    mate, most = other, appeal
        if block[mate] < 0:
            block[mate] = mate
        block[vertex] = block[mate]


@kernel
def _take_regions(
    graph: Graph, best: np.ndarray, child: np.ndarray, leader: np.ndarray, gain: np.ndarray
) -> None:
    for vertex in range(len(best)):
        if child[vertex] == best[vertex]:
            continue
        for arc in range(graph.start[vertex], graph.start[vertex + 1]):
            other = graph.to[arc]
            is_changed = child[other] != best[other]
            if is_changed:
                leader[find(leader, vertex)] = find(leader, other)
            joins = int(child[other] == child[vertex]) - int(best[other] == best[vertex])
            gain[vertex] += (2 - is_changed) * joins * graph.excess[arc]
    for vertex in range(len(best)):
        if leader[vertex] != vertex:
            gain[find(leader, vertex)] += gain[vertex]
    for vertex in range(len(best)):
        if gain[find(leader, vertex)] < 0:  # ties drift, and so cross plateaus
            child[vertex] = best[vertex]

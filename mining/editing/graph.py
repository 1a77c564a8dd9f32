"""The problem as a sparse graph with integer weights.

A pair with a positive weight costs that much to separate, and one with a negative weight costs
that much to put together. A vertex may stand for `size` merged ones, so the weight of a pair is
`absent * size * size`, plus its `excess` if it is listed.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from graphlode.kernels.disjoint_sets import find
from graphlode.kernels.jit import inline, kernel


class Graph(NamedTuple):
    start: np.ndarray  # by vertex, into the next two; each pair is listed from both ends
    to: np.ndarray  # sorted within a vertex
    excess: np.ndarray
    size: np.ndarray
    absent: int  # never positive

    @property
    def n(self) -> int:
        return len(self.size)

    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(self.n, dtype=np.int32), np.diff(self.start))

    def weights(self) -> np.ndarray:
        if not self.absent:
            return self.excess.copy()
        return self.excess + self.absent * self.size[self.sources()] * self.size[self.to]

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends and weight of each listed pair that has a weight; those that attract first."""
        sources, weights = self.sources(), self.weights() if self.absent else self.excess
        once = sources < self.to
        arcs = np.append(np.flatnonzero(once & (weights > 0)), np.flatnonzero(once & (weights < 0)))
        return np.column_stack([sources[arcs], self.to[arcs]]), weights[arcs]

    def within(self, group: np.ndarray) -> "Graph":
        """Without the pairs that are listed between groups."""
        kept = np.repeat(group, np.diff(self.start)) == group[self.to]
        if kept.all():
            return self
        start = np.append(np.int32(0), np.cumsum(kept, dtype=np.int32))[self.start]
        return self._replace(start=start, to=self.to[kept], excess=self.excess[kept])

    def connected(self, cluster: np.ndarray) -> np.ndarray:
        """Cut each cluster where nothing attracts, which never costs more."""
        return self._linked_within(cluster.astype(np.int32), 1)

    def contract(self, group: np.ndarray) -> "Graph":
        """Merge the vertices of each group, numbered from 0."""
        src, dst = np.repeat(group, np.diff(self.start)), group[self.to]
        size = np.bincount(group, self.size).astype(np.int64)
        once = src < dst
        src, dst = src[once], dst[once]
        return from_excess(src, dst, self.excess[once], size, self.absent)

    def induced(self, vertices: np.ndarray) -> "Graph":
        if len(vertices) == self.n:
            return self
        return _from_matrix(
            self._matrix(self.excess)[vertices][:, vertices], self.size[vertices], self.absent
        )

    def components(self, least_weight: int) -> np.ndarray:
        """Each vertex's component, over the pairs of at least this weight."""
        if self.absent >= least_weight:
            return np.zeros(self.n, np.int32)
        first = self._linked_within(np.zeros(self.n, np.int32), least_weight)
        return (np.cumsum(first == np.arange(self.n), dtype=np.int32) - 1)[first]

    def shares(self, cluster: np.ndarray) -> np.ndarray:
        """By vertex, the cost of the edits at it; so they add up to twice the clustering's cost.

        Clusters are numbered below n, and vertices in the cluster -1 are left out.
        """
        out = np.zeros(self.n, np.int64)
        _shares(self, cluster.astype(np.int32, copy=False), np.zeros(self.n, np.int64), out)
        return out

    def cost(self, cluster: np.ndarray) -> int:
        return int(self.shares(cluster).sum()) // 2

    def _linked_within(self, cluster: np.ndarray, least_weight: int) -> np.ndarray:
        first = np.arange(self.n, dtype=np.int32)
        _link(self, cluster, least_weight, first)
        return first

    def _matrix(self, values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, self.to, self.start), (self.n, self.n))


def from_excess(
    src: np.ndarray, dst: np.ndarray, excess: np.ndarray, size: np.ndarray, absent: int
) -> Graph:
    """From pairs listed one way. Those of the same ends add up."""
    one_way = sparse.csr_array((excess, (src, dst)), (len(size), len(size)), np.int64)
    return _from_matrix(one_way + one_way.T.tocsr(), size, absent)


def _from_matrix(matrix: sparse.csr_array, size: np.ndarray, absent: int) -> Graph:
    matrix.eliminate_zeros()
    matrix.sort_indices()
    start, to = (part.astype(np.int32, copy=False) for part in (matrix.indptr, matrix.indices))
    return Graph(start, to, matrix.data, size, int(absent))


def linked(n: int, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """Each vertex's component over these pairs, numbered in the order of their first vertices."""
    links = sparse.coo_array((np.ones(len(src), bool), (src, dst)), (n, n))
    return csgraph.connected_components(links, directed=False)[1].astype(np.int32)


def first_members(cluster: np.ndarray) -> np.ndarray:
    """Name each cluster by its first vertex, so that equal clusterings are equal arrays."""
    first = np.empty(cluster.max(initial=0) + 1, np.int32)
    first[cluster[::-1]] = np.arange(len(cluster) - 1, -1, -1)
    return first[cluster]


def sum_by(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    sums = np.zeros(group.max(initial=-1) + 1, np.int64)
    np.add.at(sums, group, values)
    return sums


@inline
def weight_of(graph: Graph, vertex: int, arc: int) -> int:
    return graph.excess[arc] + graph.absent * graph.size[vertex] * graph.size[graph.to[arc]]


@kernel
def _shares(graph: Graph, cluster: np.ndarray, mass: np.ndarray, out: np.ndarray) -> None:
    for vertex, own in enumerate(cluster):
        if own >= 0:
            mass[own] += graph.size[vertex]
    for vertex, own in enumerate(cluster):
        if own < 0:
            continue
        share = -graph.absent * graph.size[vertex] * (mass[own] - graph.size[vertex])
        for arc in range(graph.start[vertex], graph.start[vertex + 1]):
            other = cluster[graph.to[arc]]
            if other >= 0:
                share += max(weight_of(graph, vertex, arc), 0) - graph.excess[arc] * (other == own)
        out[vertex] = share


@kernel
def _link(graph: Graph, cluster: np.ndarray, least_weight: int, first: np.ndarray) -> None:
    """Name each set that heavy enough pairs join, within a cluster, by its first vertex."""
    for vertex in range(len(first)):
        for arc in range(graph.start[vertex], graph.start[vertex + 1]):
            other = graph.to[arc]
            is_mate = other < vertex and cluster[other] == cluster[vertex]
            if is_mate and weight_of(graph, vertex, arc) >= least_weight:
                a, b = find(first, vertex), find(first, other)
                first[max(a, b)] = min(a, b)
    for vertex in range(len(first)):
        first[vertex] = first[first[vertex]]

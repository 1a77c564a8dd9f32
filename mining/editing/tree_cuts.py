"""Cheap ways to cut each component in two: at one pair of its heaviest spanning tree."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from graphlode.kernels.jit import kernel
from graphlode.mining.editing.graph import Graph


class TreeCuts(NamedTuple):
    """By vertex: the cut between its subtree and the rest of its component."""

    parent: np.ndarray  # n for a root
    weight: np.ndarray  # of all the pairs across


def tree_cuts(graph: Graph) -> TreeCuts:
    n, component = graph.n, graph.components(1)
    ends, weight = graph.pairs()
    ends, weight = ends[weight > 0], weight[weight > 0]
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((1 / weight, ends.T), (n, n))).tocoo()
    roots = np.unique(component, return_index=True)[1]
    links = np.append(tree.row, roots), np.append(tree.col, np.full(len(roots), n))
    forest = sparse.csr_array((np.ones(len(links[0])), links), (n + 1, n + 1))
    order, parent = csgraph.breadth_first_order(forest, n, directed=False)
    excess, mass = np.zeros(n + 1, np.int64), np.append(graph.size, 0)
    _add_up(graph.within(component), order, parent, np.argsort(order), excess, mass)
    rest = np.bincount(component, graph.size).astype(np.int64)[component] - mass[:n]
    return TreeCuts(parent[:n], excess[:n] + graph.absent * mass[:n] * rest)


@kernel
def _add_up(
    graph: Graph,
    order: np.ndarray,
    parent: np.ndarray,
    place: np.ndarray,
    excess: np.ndarray,
    mass: np.ndarray,
) -> None:
    """A pair crosses the cuts on the way from each end up to where the two ways meet."""
    for vertex in range(len(graph.size)):
        for arc in range(graph.start[vertex], graph.start[vertex + 1]):
            u, v = np.int64(vertex), np.int64(graph.to[arc])
            while u != v:
                if place[u] > place[v]:
                    u = parent[u]
                else:
                    v = parent[v]
            excess[vertex] += graph.excess[arc]
            excess[u] -= graph.excess[arc]
    for at in range(len(order) - 1, 0, -1):
        excess[parent[order[at]]] += excess[order[at]]
        mass[parent[order[at]]] += mass[order[at]]

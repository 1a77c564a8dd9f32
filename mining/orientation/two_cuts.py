"""Splits a graph at all its cuts of two edges, into the paper's graphs Γ(C) (Definition 5.5).

In a depth-first tree, a tree edge makes a cut with the back edge that alone covers it, or with a
tree edge above it that has the same covers. The second needs no sets or hashes. A back edge that
covers only the lower edge lands deeper than any that covers only the upper one. So the covers are
the same just when their number and the sum of their landing darts are.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.disjoint_sets import Sets, find, link
from graphlode.kernels.jit import inline, kernel
from graphlode.mining.orientation.cubic import Cubic, Forest, cubic_part, searched
from graphlode.mining.orientation.streets import NONE


class Covered(NamedTuple):
    """A graph in depth-first order, and the back edges over the tree edge above each vertex."""

    graph: Cubic
    forest: Forest
    covers: np.ndarray  # how many; none at a root or below a bridge
    landings: np.ndarray  # the sum of their upper darts


def covered(graph: Cubic) -> Covered:
    graph, forest = searched(graph, graph.mate)
    n = len(forest.up)
    tree = Covered(graph, forest, np.zeros(n, np.int32), np.zeros(n, np.int64))
    _add_up(tree)
    return tree


def split(tree: Covered, ties: Sets) -> Cubic:
    """The 3-edge-connected pieces of a bridgeless graph. Vertices of degree two drop out."""
    n = len(tree.covers)
    _switch_cuts(tree, ties, np.full(n + 2, NONE, np.int32), np.empty(n, np.int32))
    return cubic_part(tree.graph)


@kernel
def _add_up(tree: Covered) -> None:
    mate, (parent, up, _) = tree.graph.mate, tree.forest
    for v in range(len(up) - 1, -1, -1):
        for dart in range(3 * v, 3 * v + 3):
            other = mate[dart]
            if other != NONE and other // 3 < v and dart != up[v]:
                tree.covers[v] += 1
                tree.landings[v] += other
                tree.covers[other // 3] -= 1
                tree.landings[other // 3] -= other
        if parent[v] != NONE:
            tree.covers[parent[v]] += tree.covers[v]
            tree.landings[parent[v]] += tree.landings[v]


@kernel
def _switch_cuts(tree: Covered, ties: Sets, deepest: np.ndarray, above: np.ndarray) -> None:
    """`deepest[k]` is the deepest vertex with k covers on the path from the root.

    That is the only candidate: an edge between two with the same covers has all of those.
    """
    parent, up, _ = tree.forest
    for v in range(len(up)):
        left = v - 1
        while left != parent[v]:
            deepest[tree.covers[left]] = above[left]
            left = parent[left]
        above[v] = deepest[tree.covers[v]]
        deepest[tree.covers[v]] = v
        if parent[v] == NONE:
            continue
        if above[v] != NONE and tree.landings[above[v]] == tree.landings[v]:
            _switch(tree.graph, ties, up[above[v]], tree.graph.mate[up[v]])
        elif tree.covers[v] == 1:
            _switch(tree.graph, ties, tree.landings[v], tree.graph.mate[up[v]])


@inline
def _switch(graph: Cubic, ties: Sets, a: int, b: int) -> None:
    """Darts a and b are on one side of a cut of two edges. Close each side with an edge."""
    far_a, far_b = graph.mate[a], graph.mate[b]
    graph.mate[a], graph.mate[b] = b, a
    graph.mate[far_a], graph.mate[far_b] = far_b, far_a
    _tie(ties, graph.literal[a], graph.literal[b] ^ 1)  # one edge leaves, and the other returns


@inline
def _tie(ties: Sets, a: int, b: int) -> None:
    """Make two literals equal. Their opposites follow, so opposites have opposite roots."""
    a, b = find(ties.leader, a), find(ties.leader, b)
    if a != b:
        link(ties, a, b)
        link(ties, a ^ 1, b ^ 1)


@kernel
def read_ties(ties: Sets, is_reversed: np.ndarray) -> None:
    """Any values that keep the ties will do, so let the even roots be true."""
    for trail in range(len(is_reversed)):
        is_reversed[trail] = find(ties.leader, 2 * trail) % 2 == 1

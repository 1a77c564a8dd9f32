"""Deletes a sixth as many edges as there are vertices from 3-edge-connected cubic graphs.

Take a spanning tree with the trails' inner edges (Lemma 5.3), and call the other edges links. A
link is at the end of its trail, or opens a closed one, so once deleted it can follow the rest.
Every tree edge lies under two links or more. Give the links three colours so that every tree edge
lies under two colours: then any one colour can go, and leave no bridge. This stands in for the
paper's minimal 2-edge-connected subgraph.

Links are coloured from the top down, by their apex, the common ancestor of their ends. An earlier
link over an edge of a leg, the path from an end to the apex, is then over the rest of the leg too.
So a leg has bare edges, then edges of one and the same colour, then finished ones. Two legs rule
out two colours at most, and each tree edge is painted twice in all.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.disjoint_sets import Sets, find, link, singletons, unite
from graphlode.kernels.jit import inline, kernel
from graphlode.mining.orientation.cubic import END, Cubic, Forest, searched
from graphlode.mining.orientation.streets import NONE

COLOURS = 3


class Links(NamedTuple):
    """Lists of the links with one apex. A link goes by its greater dart."""

    first: np.ndarray  # by apex
    after: np.ndarray  # by dart


class Paint(NamedTuple):
    colour: np.ndarray  # by link
    first: np.ndarray  # by vertex: the first link over the tree edge above it
    second: np.ndarray  # and the next, which has another colour
    used: np.ndarray  # by colour: how many links have it and are first or second somewhere


def thinned(graph: Cubic) -> Cubic:
    n = len(graph.mate) // 3
    in_tree = np.full(3 * n, NONE, np.int32)
    _span(graph.mate, singletons(n), in_tree)
    graph, forest = searched(graph, in_tree)
    links = Links(np.full(n, NONE, np.int32), np.empty(3 * n, np.int32))
    _list_links(graph.mate, forest, singletons(n), np.arange(n, dtype=np.int32), links)
    first, second = np.full((2, n), NONE, np.int32)
    paint = Paint(np.empty(3 * n, np.int8), first, second, np.zeros(COLOURS, np.int64))
    _colour_links(graph.mate, forest.parent, links, paint)
    kept = np.full(3 * n, NONE, np.int32)
    _keep(graph.mate, forest.up, paint, int(paint.used.argmax()), kept)
    return Cubic(kept, graph.literal)


@kernel
def _span(mate: np.ndarray, sets: Sets, in_tree: np.ndarray) -> None:
    """Kruskal's algorithm, with the inner edges first."""
    for turn in range(2):
        for dart in range(len(mate)):
            other = mate[dart]
            at_end = dart % 3 == END or other % 3 == END
            if other < dart and at_end == turn and unite(sets, dart // 3, other // 3):
                in_tree[dart], in_tree[other] = other, dart


@kernel
def _list_links(
    mate: np.ndarray, forest: Forest, sets: Sets, top: np.ndarray, links: Links
) -> None:
    """Tarjan's offline common ancestors: a finished vertex joins the set of its parent."""
    for v in range(len(top)):
        left = v - 1
        while left != forest.parent[v]:
            parent = forest.parent[left]
            if parent != NONE:
                top[link(sets, find(sets.leader, parent), find(sets.leader, left))] = parent
            left = parent
        for dart in range(3 * v, 3 * v + 3):
            if mate[dart] < dart and dart != forest.up[v]:
                apex = top[find(sets.leader, mate[dart] // 3)]
                links.after[dart] = links.first[apex]
                links.first[apex] = dart


@kernel
def _colour_links(mate: np.ndarray, parent: np.ndarray, links: Links, paint: Paint) -> None:
    for apex in range(len(parent)):
        dart = links.first[apex]
        while dart != NONE:
            u, v = dart // 3, mate[dart] // 3
            taken = _lone_colour(parent, paint, u, apex) | _lone_colour(parent, paint, v, apex)
            colour = 0
            while taken >> colour & 1:
                colour += 1
            paint.colour[dart] = colour
            if _paint(parent, paint, u, apex, dart) + _paint(parent, paint, v, apex, dart):
                paint.used[colour] += 1
            dart = links.after[dart]


@inline
def _lone_colour(parent: np.ndarray, paint: Paint, v: int, apex: int) -> int:
    """As a bit, the colour of the leg's edges that have just one."""
    while v != apex and paint.first[v] == NONE:
        v = parent[v]
    if v == apex or paint.second[v] != NONE:
        return 0
    return 1 << paint.colour[paint.first[v]]


@inline
def _paint(parent: np.ndarray, paint: Paint, v: int, apex: int, dart: int) -> int:
    painted = 0
    while v != apex and paint.second[v] == NONE:
        if paint.first[v] == NONE:
            paint.first[v] = dart
        else:
            paint.second[v] = dart
        painted += 1
        v = parent[v]
    return painted


@kernel
def _keep(mate: np.ndarray, up: np.ndarray, paint: Paint, dropped: int, kept: np.ndarray) -> None:
    """The tree, and for each of its edges one link that has not the dropped colour."""
    for v in range(len(up)):
        if up[v] != NONE:
            cover = paint.second[v] if paint.colour[paint.first[v]] == dropped else paint.first[v]
            kept[cover], kept[mate[cover]] = mate[cover], cover
            kept[up[v]], kept[mate[up[v]]] = mate[up[v]], up[v]

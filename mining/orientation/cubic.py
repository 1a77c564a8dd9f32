"""Cubic graphs: the reduction to them (Lemma 5.1), and their depth-first search.

Vertex v has three darts, or ends of edges. A trail may pass through 3v and 3v + 1, and ends at
3v + 2. To suppose that one passes where none does is safe: that asks more of the answer, and any
trails can be directed (Theorem 3.1).

Each dart has a literal, which says "my edge leaves by me". Literal 2t says that trail t runs
forwards, and `literal ^ 1` is the opposite.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.mining.orientation.streets import NONE, Streets, trail_count

STREET, THROUGH, END = 0, 1, 2


class Cubic(NamedTuple):
    mate: np.ndarray  # by dart: the other end of its edge, or NONE once that is deleted
    literal: np.ndarray  # by dart


class Forest(NamedTuple):
    """By vertex. The vertices are numbered in preorder."""

    parent: np.ndarray  # NONE at a root
    up: np.ndarray  # its dart towards the parent, or NONE
    was: np.ndarray  # its number before the search


def literal_count(streets: Streets) -> int:
    return 2 * (trail_count(streets) + 2 * len(streets.src))


def as_cubic(streets: Streets) -> Cubic:
    """Make each junction a ring. Edge e gets the vertices 2e, at its src, and 2e + 1."""
    graph = _blank(2 * len(streets.src))
    junction = np.column_stack([streets.src, streets.dst]).ravel()
    latest = np.full(streets.n, NONE, np.int32)
    _make_rings(junction, streets.trail, trail_count(streets), latest, graph)
    return graph


def searched(graph: Cubic, usable: np.ndarray) -> tuple[Cubic, Forest]:
    """The graph renumbered in depth-first order. `usable` is `mate`, with NONE for barred darts."""
    n = len(graph.mate) // 3
    forest = Forest(*np.empty((3, n), np.int32))
    number = np.full(n, NONE, np.int32)
    _search(usable, number, forest, np.empty(2 * n + 3, np.int32))
    return _renumbered(graph, forest.was, number), forest


def cubic_part(graph: Cubic) -> Cubic:
    """Without the vertices that have lost an edge, which must be cut off from the others."""
    whole = (graph.mate[0::3] != NONE) & (graph.mate[1::3] != NONE) & (graph.mate[2::3] != NONE)
    number = np.cumsum(whole, dtype=np.int32) - 1
    return _renumbered(graph, np.flatnonzero(whole).astype(np.int32), number)


def _blank(n: int) -> Cubic:
    return Cubic(np.empty(3 * n, np.int32), np.empty(3 * n, np.int32))


def _renumbered(graph: Cubic, was: np.ndarray, number: np.ndarray) -> Cubic:
    new = _blank(len(was))
    _copy(graph, was, number, new)
    return new


@kernel
def _make_rings(
    junction: np.ndarray, trail: np.ndarray, trails: int, latest: np.ndarray, graph: Cubic
) -> None:
    """Rings are in order of number, so the two ends that a trail passes between are neighbours."""
    for v in range(len(junction)):
        latest[junction[v]] = v
    for v in range(len(junction)):
        if v % 2 == 0:
            _add_edge(graph, 3 * v + STREET, 3 * (v + 1) + STREET, 2 * trail[v // 2])
        u = latest[junction[v]]
        latest[junction[v]] = v
        passes = v % 2 == 0 and u == v - 1 and trail[u // 2] == trail[v // 2]
        onwards = 3 * u + (THROUGH if u % 2 else END)
        backwards = 3 * v + (END if v % 2 else THROUGH)
        _add_edge(graph, onwards, backwards, 2 * (trail[v // 2] if passes else trails + v))


@inline
def _add_edge(graph: Cubic, a: int, b: int, literal: int) -> None:
    graph.mate[a], graph.mate[b] = b, a
    graph.literal[a], graph.literal[b] = literal, literal ^ 1


@kernel
def _search(mate: np.ndarray, number: np.ndarray, forest: Forest, stack: np.ndarray) -> None:
    """The stack holds darts to arrive by."""
    reached = 0
    for root in range(len(number)):
        stack[0], height = 3 * root, 1
        while height:
            height -= 1
            arrival = stack[height]
            v = arrival // 3
            if number[v] != NONE:
                continue
            number[v], forest.was[reached] = reached, v
            forest.parent[reached] = NONE if v == root else number[mate[arrival] // 3]
            forest.up[reached] = NONE if v == root else 3 * reached + arrival % 3
            reached += 1
            for dart in range(3 * v, 3 * v + 3):
                if mate[dart] != NONE and number[mate[dart] // 3] == NONE:
                    stack[height] = mate[dart]
                    height += 1


@kernel
def _copy(old: Cubic, was: np.ndarray, number: np.ndarray, new: Cubic) -> None:
    for v in range(len(was)):
        for slot in range(3):
            mate = old.mate[3 * was[v] + slot]
            new.mate[3 * v + slot] = NONE if mate == NONE else 3 * number[mate // 3] + mate % 3
            new.literal[3 * v + slot] = old.literal[3 * was[v] + slot]

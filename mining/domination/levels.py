"""An O(log n)-approximate dominating set: section 2 of Hjuler and others' paper.

Each vertex has one dominator, and shares its level, which grows with how many it dominates. The
solution is *stable*: no vertex could form a dominator of level `l` from neighbours below `l`.

The paper's levels double, and a dominator keeps its level until it has shrunk 1,024-fold, which on
most graphs is never. Here they grow by about √2, and it may shrink by one level. The proof is the
same. A vertex of an optimum has fewer than `size[l + 1]` neighbours up to level `l`, and a
dominator there has at least `size[l - 1]`. So no level has over three times an optimum's number.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.bag import Bag, empty_bag, put, size_of, take
from graphlode.kernels.changing_graph import Graph, neighbours
from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import prefetch
from graphlode.kernels.state import by_reference

SIZES = np.array([1, *(base << shift for shift in range(31) for base in (2, 3))])


@by_reference
class Levels(NamedTuple):
    owner: np.ndarray  # by vertex: its dominator
    level: np.ndarray  # by vertex: its dominator's rank
    owned: np.ndarray  # by vertex: how many it dominates
    rank: np.ndarray  # by vertex: its level as a dominator, or -1
    first: np.ndarray  # by vertex: where its row of `around` starts
    # How many of a vertex and its neighbours are at each level. The last cell of a row counts
    # all the levels that the vertex could never rise above.
    around: np.ndarray
    unstable: Bag  # perhaps
    shrunk: Bag

    def state(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("owner", "level", "owned", "rank")}


def all_alone(graph: Graph) -> Levels:
    n = len(graph.degree)
    cells = np.searchsorted(SIZES, np.diff(graph.first) + 1, "right") + 1
    first = np.concatenate([[0], np.cumsum(cells)]).astype(np.int32)
    around = np.zeros(first[-1], np.int32)
    around[first[:-1]] = 1
    level, rank = np.zeros((2, n), np.int8)
    alone = np.arange(n, dtype=np.int32), level, np.ones(n, np.int32), rank
    return Levels(*alone, first, around, empty_bag(n), empty_bag(n))


@kernel
def count_around(graph: Graph, levels: Levels) -> None:
    """Fill `around`, in a state whose other arrays were restored."""
    for vertex in range(len(graph.degree)):
        levels.around[levels.first[vertex]] = 0
        _count(levels, vertex, levels.level[vertex], 1)
        for other in neighbours(graph, vertex):
            _count(levels, vertex, levels.level[other], 1)


@routine
def after_update(graph: Graph, levels: Levels, u: int, v: int, sign: int, changed: Bag) -> None:
    _count(levels, u, levels.level[v], sign)
    _count(levels, v, levels.level[u], sign)
    for vertex, other in ((u, v), (v, u)):
        if sign > 0:
            put(levels.unstable, vertex)
        elif levels.owner[vertex] == other:
            levels.rank[vertex] = max(0, levels.rank[vertex])
            _assign(graph, levels, vertex, vertex, changed)
    _stabilize(graph, levels, changed)


@inline
def fetch_vertex(levels: Levels, vertex: int) -> None:
    for values in (levels.first, levels.owner, levels.owned, levels.unstable.place):
        prefetch(values, vertex)
    prefetch(levels.level, vertex)
    prefetch(levels.rank, vertex)


@routine
def _stabilize(graph: Graph, levels: Levels, changed: Bag) -> None:
    """It ends: a claim adds vertices to a level, and takes them only from lower ones."""
    while size_of(levels.shrunk) or size_of(levels.unstable):
        if size_of(levels.shrunk):
            _lower(graph, levels, take(levels.shrunk), changed)
            continue
        vertex = take(levels.unstable)
        rank = _rank_to_claim(levels, vertex)
        if rank >= 0:
            levels.rank[vertex] = rank
            if levels.level[vertex] < rank:
                _assign(graph, levels, vertex, vertex, changed)
            for other in neighbours(graph, vertex):
                if levels.level[other] < rank:
                    _assign(graph, levels, other, vertex, changed)


@inline
def _rank_to_claim(levels: Levels, vertex: int) -> int:
    """The highest level that it could fill from below, or its own if any lie below; else -1."""
    below, best, first = 0, -1, levels.first[vertex]
    for rank in range(1, levels.first[vertex + 1] - first):
        below += levels.around[first + rank - 1]
        if below >= SIZES[rank] or (below and rank == levels.rank[vertex]):
            best = rank
    return best


@routine
def _lower(graph: Graph, levels: Levels, dominator: int, changed: Bag) -> None:
    owned, rank = levels.owned[dominator], levels.rank[dominator]
    if not owned:
        levels.rank[dominator] = -1
        put(changed, dominator)
    elif rank and owned < SIZES[rank - 1]:
        while SIZES[rank] > owned:
            rank -= 1
        levels.rank[dominator] = rank
        if levels.owner[dominator] == dominator:
            _set_level(graph, levels, dominator, rank)
        for other in neighbours(graph, dominator):
            if levels.owner[other] == dominator:
                _set_level(graph, levels, other, rank)


@routine
def _assign(graph: Graph, levels: Levels, vertex: int, dominator: int, changed: Bag) -> None:
    former, levels.owner[vertex] = levels.owner[vertex], dominator
    levels.owned[former] -= 1
    levels.owned[dominator] += 1
    put(levels.shrunk, former)
    put(changed, dominator)
    _set_level(graph, levels, vertex, levels.rank[dominator])


@routine
def _set_level(graph: Graph, levels: Levels, vertex: int, new: int) -> None:
    old, levels.level[vertex] = levels.level[vertex], new
    for other in neighbours(graph, vertex):
        prefetch(levels.around, levels.first[other])
        prefetch(levels.unstable.place, other)
    _recount(levels, vertex, old, new)
    for other in neighbours(graph, vertex):
        _recount(levels, other, old, new)


@inline
def _recount(levels: Levels, vertex: int, old: int, new: int) -> None:
    _count(levels, vertex, old, -1)
    _count(levels, vertex, new, 1)
    if new < old:
        put(levels.unstable, vertex)


@inline
def _count(levels: Levels, vertex: int, level: int, sign: int) -> None:
    levels.around[min(levels.first[vertex] + level, levels.first[vertex + 1] - 1)] += sign

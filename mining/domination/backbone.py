"""Connects a dominating set within each component: section 3 of Hjuler and others' paper.

The *backbone* is the dominators and some connectors. Its connected *pieces* have labels. An update
leaves at most two pieces in one component, and one or two connectors join them again. Where the
paper keeps a dynamic spanning tree, this searches from both sides at once until the smaller ends.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.bag import Bag, contents, discard, empty_bag, holds, put
from graphlode.kernels.changing_graph import Graph, neighbours
from graphlode.kernels.jit import inline, routine, spliced
from graphlode.kernels.state import as_array, by_reference, counters
from graphlode.mining.domination.levels import Levels
from graphlode.mining.domination.levels import after_update as update_dominators

OUTSIDE = -1


@by_reference
class Backbone(NamedTuple):
    piece: np.ndarray  # by vertex: a label, or OUTSIDE
    linked: Bag  # its vertices that have an edge
    connectors: Bag
    counts: np.record  # last_label; news, the changes since it was last pruned; races
    reached: np.ndarray  # by vertex: the race and side that last came there
    sides: np.ndarray  # [side, place in its queue]

    def state(self) -> dict[str, np.ndarray]:
        state = {"piece": self.piece, "news": as_array(self.counts)[:-1]}  # races may start again
        return state | self.linked.state("linked") | self.connectors.state("connectors")


def all_apart(n: int) -> Backbone:
    scratch = np.zeros(n, np.int64), np.zeros((2, n), np.int32)
    counts = counters("last_label", "news", "races")
    counts.last_label = n
    return Backbone(np.arange(n), empty_bag(n), empty_bag(n), counts, *scratch)


@routine
def after_update(
    graph: Graph, levels: Levels, backbone: Backbone, u: int, v: int, sign: int, changed: Bag
) -> None:
    """`changed` holds `u` and `v`."""
    piece, owner_of_u, owner_of_v = backbone.piece, levels.owner[u], levels.owner[v]
    update_dominators(graph, levels, u, v, sign, changed)
    if piece[u] != OUTSIDE and piece[v] != OUTSIDE:
        _relabel_pieces(graph, backbone, u, v, sign)
    for vertex in contents(changed):
        _follow_dominators(graph, levels, backbone, vertex)
    for other in (owner_of_v, levels.owner[u], levels.owner[v]):
        if piece[owner_of_u] != piece[other]:
            side = _smaller_side(graph, backbone, owner_of_u, other)
            _bridge(graph, levels, backbone, side, changed)
    for vertex in contents(changed):
        _tidy(graph, backbone, vertex, changed)


@inline
def _relabel_pieces(graph: Graph, backbone: Backbone, u: int, v: int, sign: int) -> None:
    """An edge within the backbone may join two pieces, or part one."""
    backbone.counts.news += 1
    if sign > 0:
        _unite(graph, backbone, u, v)
    else:
        _label_anew(backbone, _smaller_side(graph, backbone, u, v))


@inline
def _follow_dominators(graph: Graph, levels: Levels, backbone: Backbone, vertex: int) -> None:
    """A new dominator enters the backbone. A former one stays in it, as a connector."""
    if levels.owned[vertex]:
        _enter(graph, backbone, vertex)
        discard(backbone.connectors, vertex)
    elif backbone.piece[vertex] != OUTSIDE and not holds(backbone.connectors, vertex):
        put(backbone.connectors, vertex)
        backbone.counts.news += 1


@inline
def _tidy(graph: Graph, backbone: Backbone, vertex: int, changed: Bag) -> None:
    if holds(backbone.connectors, vertex) and _is_leaf(graph, backbone, vertex):
        release(backbone, vertex, changed)
    if backbone.piece[vertex] != OUTSIDE and graph.degree[vertex]:
        put(backbone.linked, vertex)
    else:
        discard(backbone.linked, vertex)


@routine
def release(backbone: Backbone, connector: int, changed: Bag) -> None:
    backbone.piece[connector] = OUTSIDE
    discard(backbone.connectors, connector)
    discard(backbone.linked, connector)
    put(changed, connector)


@routine
def _bridge(
    graph: Graph, levels: Levels, backbone: Backbone, side: np.ndarray, changed: Bag
) -> None:
    """Join this piece to another of its component, if there is one, by the fewest connectors."""
    piece, own = backbone.piece, backbone.piece[side[0]]
    near = far = -1
    for member in side:
        for first in neighbours(graph, member):
            if piece[first] != OUTSIDE:
                continue
            for second in neighbours(graph, first):
                if piece[second] != OUTSIDE and piece[second] != own:
                    _connect(graph, backbone, first, changed)
                    return
                if near < 0 and piece[levels.owner[second]] != own:
                    near, far = first, second
    if near >= 0:
        _connect(graph, backbone, near, changed)
        _connect(graph, backbone, far, changed)


@routine
def _connect(graph: Graph, backbone: Backbone, vertex: int, changed: Bag) -> None:
    _enter(graph, backbone, vertex)
    put(backbone.connectors, vertex)
    put(changed, vertex)


@routine
def _enter(graph: Graph, backbone: Backbone, vertex: int) -> None:
    if backbone.piece[vertex] == OUTSIDE:
        backbone.piece[vertex] = _new_label(backbone)
        backbone.counts.news += 1
        for other in neighbours(graph, vertex):
            if backbone.piece[other] != OUTSIDE:
                _unite(graph, backbone, vertex, other)


@routine
def _unite(graph: Graph, backbone: Backbone, a: int, b: int) -> None:
    piece = backbone.piece
    if piece[a] != piece[b]:
        side = _smaller_side(graph, backbone, a, b)
        label = piece[b] if side[0] == a else piece[a]
        for vertex in side:
            piece[vertex] = label


@inline
def _label_anew(backbone: Backbone, side: np.ndarray) -> None:
    label = _new_label(backbone)
    for vertex in side:
        backbone.piece[vertex] = label


@inline
def _new_label(backbone: Backbone) -> int:
    backbone.counts.last_label += 1
    return backbone.counts.last_label


@spliced
def _smaller_side(graph: Graph, backbone: Backbone, a: int, b: int) -> np.ndarray:
    """All that `a` or `b` reaches within its label, whichever ends first. Empty if they meet."""
    side, size = _race(graph, backbone, a, b)
    return backbone.sides[side, :size]


@routine
def _race(graph: Graph, backbone: Backbone, a: int, b: int) -> tuple[int, int]:
    backbone.counts.races += 2
    race, reached, piece = backbone.counts.races, backbone.reached, backbone.piece
    backbone.sides[0, 0], backbone.sides[1, 0], reached[a], reached[b] = a, b, race, race + 1
    side, done, size, other_done, other_size = 0, 0, 1, 0, 1
    lead = 0  # in edges read, of this side over the other
    while done < size:
        waiting = backbone.sides[1 - side, other_done]
        if lead + graph.degree[backbone.sides[side, done]] > graph.degree[waiting]:
            side, lead = 1 - side, -lead
            done, size, other_done, other_size = other_done, other_size, done, size
        queue = backbone.sides[side]
        vertex, done = queue[done], done + 1
        lead += graph.degree[vertex]
        for other in neighbours(graph, vertex):
            if piece[other] == piece[vertex] and reached[other] != race + side:
                if reached[other] == race + 1 - side:
                    return 0, 0
                queue[size], reached[other], size = other, race + side, size + 1
    return side, size


@inline
def _is_leaf(graph: Graph, backbone: Backbone, vertex: int) -> bool:
    inside = 0
    for other in neighbours(graph, vertex):
        inside += backbone.piece[other] != OUTSIDE
    return inside < 2

"""Removes every connector that the backbone can do without.

Each is tried in turn, with the later ones still in place. Halving the list, with a union-find that
can be undone, answers all those questions in O(m log² n). One pass is enough: whatever a connector
holds on to includes a dominator, and that stays. Then there are under two for each dominator.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.bag import Bag, contents
from graphlode.kernels.changing_graph import Graph, neighbours
from graphlode.kernels.jit import inline, routine
from graphlode.mining.domination.backbone import NEWS, OUTSIDE, Backbone, release

PRUNE_EVERY = 16  # once the changes to the backbone are this fraction of its size
LOW, HIGH, MARK, STAGE = range(4)


class Pruning(NamedTuple):
    parent: np.ndarray  # by vertex; at a root, minus the size of its set
    turn: np.ndarray  # by vertex: its place in `order`, or -1 for a dominator
    order: np.ndarray
    trail: np.ndarray  # [union, the root that went under | its size]
    stack: np.ndarray  # [depth, LOW | HIGH | MARK | STAGE]


def pruning_space(n: int) -> Pruning:
    parent, turn, order = np.zeros((3, n), np.int32)
    return Pruning(parent, turn, order, np.zeros((n, 2), np.int32), np.zeros((40, 4), np.int64))


@routine
def prune_if_due(graph: Graph, backbone: Backbone, space: Pruning, changed: Bag) -> None:
    size, connectors = backbone.linked.size[0], backbone.connectors.size[0]
    is_stale = backbone.counts[NEWS] * PRUNE_EVERY > size
    if not is_stale and connectors <= 2 * (size - connectors):
        return
    backbone.counts[NEWS] = 0
    for vertex in contents(backbone.linked):
        space.parent[vertex], space.turn[vertex] = -1, backbone.connectors.place[vertex]
    for turn in range(connectors):
        space.order[turn] = backbone.connectors.items[turn]
    unions = 0
    for vertex in contents(backbone.linked):
        if space.turn[vertex] < 0:
            unions = _join(graph, backbone, space, vertex, 0, connectors, unions)
    if connectors:
        _try_each(graph, backbone, space, connectors, unions, changed)


@routine
def _try_each(
    graph: Graph, backbone: Backbone, space: Pruning, connectors: int, unions: int, changed: Bag
) -> None:
    """At a frame, the union-find holds all the backbone but the connectors from LOW to HIGH."""
    depth = _push(space.stack, -1, 0, connectors, unions)
    while depth >= 0:
        frame = space.stack[depth]
        low, high, stage = frame[LOW], frame[HIGH], frame[STAGE]
        unions = _undo(space, unions, frame[MARK])
        if high - low == 1 and not _is_needed(graph, backbone, space, space.order[low]):
            release(backbone, space.order[low], changed)
        if high - low == 1 or stage == 2:
            depth -= 1
            continue
        frame[STAGE] += 1
        middle = (low + high) // 2
        start, stop = (middle, high) if stage else (low, middle)
        for vertex in space.order[low:middle] if stage else space.order[middle:high]:
            if backbone.piece[vertex] != OUTSIDE:
                unions = _join(graph, backbone, space, vertex, start, stop, unions)
        depth = _push(space.stack, depth, start, stop, unions)


@inline
def _push(stack: np.ndarray, depth: int, low: int, high: int, mark: int) -> int:
    frame = stack[depth + 1]
    frame[LOW], frame[HIGH], frame[MARK], frame[STAGE] = low, high, mark, 0
    return depth + 1


@routine
def _join(
    graph: Graph, backbone: Backbone, space: Pruning, vertex: int, low: int, high: int, unions: int
) -> int:
    parent = space.parent
    for other in neighbours(graph, vertex):
        if backbone.piece[other] != OUTSIDE and not low <= space.turn[other] < high:
            large, small = _root(parent, vertex), _root(parent, other)
            if large != small:
                if parent[large] > parent[small]:
                    large, small = small, large
                space.trail[unions, 0], space.trail[unions, 1] = small, parent[small]
                parent[large] += parent[small]
                parent[small], unions = large, unions + 1
    return unions


@inline
def _undo(space: Pruning, unions: int, mark: int) -> int:
    for union in range(unions - 1, mark - 1, -1):
        small, size = space.trail[union, 0], space.trail[union, 1]
        space.parent[space.parent[small]] -= size
        space.parent[small] = size
    return mark


@inline
def _is_needed(graph: Graph, backbone: Backbone, space: Pruning, connector: int) -> bool:
    first = -1
    for other in neighbours(graph, connector):
        if backbone.piece[other] != OUTSIDE:
            if first >= 0 and _root(space.parent, other) != first:
                return True
            first = _root(space.parent, other)
    return False


@inline
def _root(parent: np.ndarray, vertex: int) -> int:
    while parent[vertex] >= 0:
        vertex = parent[vertex]
    return vertex

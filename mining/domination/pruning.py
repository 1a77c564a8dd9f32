"""Removes every connector that the backbone can do without.

Each is tried in turn, with the later ones still in place. Halving the list, with a union-find that
can be undone, answers all those questions in O(m log² n). One pass is enough: whatever a connector
holds on to includes a dominator, and that stays. Then there are under two for each dominator.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import copy
from graphlode.kernels.bag import Bag, contents, size_of
from graphlode.kernels.buffer import Buffer, claim, new_buffer
from graphlode.kernels.changing_graph import Graph, neighbours
from graphlode.kernels.disjoint_sets import (
    Undoable,
    root,
    undo_to,
    undoable_singletons,
    unite_for_now,
)
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference, record_type
from graphlode.mining.domination.backbone import OUTSIDE, Backbone, release

PRUNE_EVERY = 16  # once the changes to the backbone are this fraction of its size
_FRAME = record_type("low", "high", "unions", "halves_tried")
_DEEPEST = 40


@by_reference
class Pruning(NamedTuple):
    unions: Undoable
    turn: np.ndarray  # by vertex: its place in `order`, or -1 for a dominator
    order: np.ndarray
    frames: Buffer

    def state(self) -> dict[str, np.ndarray]:
        return {}  # it is all scratch space


def pruning_space(n: int) -> Pruning:
    turn, order = np.zeros((2, n), np.int32)
    return Pruning(undoable_singletons(n), turn, order, new_buffer(_DEEPEST, _FRAME))


@inline
def is_due(backbone: Backbone) -> bool:
    size, connectors = size_of(backbone.linked), size_of(backbone.connectors)
    return backbone.counts.news * PRUNE_EVERY > size or connectors > 2 * (size - connectors)


@routine
def prune(graph: Graph, backbone: Backbone, space: Pruning, changed: Bag) -> None:
    connectors, sets = size_of(backbone.connectors), space.unions.sets
    backbone.counts.news = space.unions.trail.tally.rows = 0
    copy(backbone.connectors.items, space.order, connectors)
    for vertex in contents(backbone.linked):
        sets.leader[vertex], sets.rank[vertex] = vertex, 0
        space.turn[vertex] = backbone.connectors.place[vertex]
    for vertex in contents(backbone.linked):
        if space.turn[vertex] < 0:
            _join(graph, backbone, space, vertex, 0, connectors)
    if connectors:
        _descend(space, 0, connectors)
        _try_each(graph, backbone, space, changed)


@inline
def _try_each(graph: Graph, backbone: Backbone, space: Pruning, changed: Bag) -> None:
    """At a frame, the union-find holds all the backbone but the connectors from low to high."""
    while space.frames.tally.rows:
        frame = space.frames.rows[space.frames.tally.rows - 1]
        low, high, is_second = frame.low, frame.high, frame.halves_tried
        undo_to(space.unions, frame.unions)
        if high - low == 1 and not _is_needed(graph, backbone, space, space.order[low]):
            release(backbone, space.order[low], changed)
        if high - low == 1 or frame.halves_tried == 2:
            space.frames.tally.rows -= 1
            continue
        frame.halves_tried += 1
        middle = (low + high) // 2
        start, stop = (middle, high) if is_second else (low, middle)
        for vertex in space.order[low:middle] if is_second else space.order[middle:high]:
            if backbone.piece[vertex] != OUTSIDE:
                _join(graph, backbone, space, vertex, start, stop)
        _descend(space, start, stop)


@inline
def _descend(space: Pruning, low: int, high: int) -> None:
    frame = space.frames.rows[claim(space.frames, 1)]
    frame.low, frame.high, frame.halves_tried = low, high, 0
    frame.unions = space.unions.trail.tally.rows


@routine
def _join(
    graph: Graph, backbone: Backbone, space: Pruning, vertex: int, low: int, high: int
) -> None:
    """With its neighbours in the backbone, but for the connectors from `low` to `high`."""
    for other in neighbours(graph, vertex):
        if backbone.piece[other] != OUTSIDE and not low <= space.turn[other] < high:
            unite_for_now(space.unions, vertex, other)


@inline
def _is_needed(graph: Graph, backbone: Backbone, space: Pruning, connector: int) -> bool:
    first = -1
    for other in neighbours(graph, connector):
        if backbone.piece[other] != OUTSIDE:
            part = root(space.unions.sets.leader, other)
            if first >= 0 and part != first:
                return True
            first = part
    return False

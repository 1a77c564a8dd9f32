"""Replays a change log into one union graph a step: what changed, and what is recent around it."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import fill
from graphlode.kernels.buffer import Buffer, append, new_buffer
from graphlode.kernels.jit import inline, search_kernel
from graphlode.kernels.machine import mix
from graphlode.kernels.state import by_reference, record_type
from graphlode.mining.change_log import ADD, DELETE, KEEP, RELABEL, ChangeLog
from graphlode.mining.rules.element_types import (
    CHANGE_AT,
    DIRECTED_AT,
    LABEL_AT,
    NEW_LABEL_AT,
    Types,
    tabulate,
)
from graphlode.mining.rules.interning import intern

_BUCKETS = 64
_ALIKE = record_type("kind", "count")
_ELEMENT = record_type(  # its state after the rows so far
    "last_row",
    "changed",  # the step of its last change
    "touched",  # the same, counting changes to a vertex's edges too
    "previous",  # the step of the change before the last
    *("label", "old_label", "added_row", "node", "degree", "is_recent"),
    of=np.int32,
)


class View(NamedTuple):
    window: int
    vertex_age_cap: int
    edge_age_cap: int
    enough_alike: int  # a step's nodes of one type and with no edge; more may be left out


@by_reference
class UnionGraphs(NamedTuple):
    """All steps' union graphs side by side. A node is one vertex in one step.

    A step's nodes go by falling degree, so a search tries the likeliest first, in little memory.
    """

    node_start: np.ndarray  # by step, not counting the steps 0
    edge_start: np.ndarray
    node_vertex: np.ndarray
    node_type: np.ndarray
    edge_src: np.ndarray  # nodes
    edge_dst: np.ndarray
    edge_type: np.ndarray


@by_reference
class _Replay(NamedTuple):
    log: ChangeLog
    sight: View
    elements: np.ndarray
    recent: Buffer  # the elements that may still be inside the window
    next_node: np.ndarray  # by degree
    alike: np.ndarray  # by the hash of a type: the step's nodes of it that have no edge


def union_graphs(log: ChangeLog, view: View, label_hashes: np.ndarray) -> tuple[UnionGraphs, Types]:
    steps = int(np.count_nonzero(log.is_initial == 0))
    elements = max(log.n_vertices, int(log.element.max(initial=0)) + 1)
    node_start, edge_start = np.zeros((2, steps + 1), np.int64)
    for _ in ("count", "fill"):
        if max(node_start[-1], 2 * edge_start[-1] + node_start[-1]) >= 2**31:
            raise MemoryError("the union graphs are too large; try a smaller window")
        vertex = np.empty(node_start[-1], np.int32)
        src, dst = np.empty((2, edge_start[-1]), np.int32)
        packed = np.empty(len(vertex) + len(src), np.int64)
        node_type, edge_type = np.split(packed, [len(vertex)])
        graphs = UnionGraphs(node_start, edge_start, vertex, node_type, src, dst, edge_type)
        state = np.zeros(elements, _ELEMENT), new_buffer(elements, np.int32)
        buckets = np.zeros(_BUCKETS, np.int64), np.zeros(_BUCKETS, _ALIKE)
        _unfold(_Replay(log, view, *state, *buckets), graphs)
    numbers, seen = intern(packed)
    types, place = tabulate(seen, label_hashes)
    node_type, edge_type = np.split(place[numbers], [len(vertex)])
    return graphs._replace(node_type=node_type, edge_type=edge_type), types


@search_kernel
def _unfold(replay: _Replay, out: UnionGraphs) -> None:
    """Write the union graphs with packed types, or only count them where `out` has no room."""
    log, done = replay.log, 0
    for step in range(len(log.is_initial)):
        if log.is_initial[step]:
            replay.recent.tally.rows = 0
        for row in range(log.step_start[step], log.step_start[step + 1]):
            _apply(replay, row, step)
        if not log.is_initial[step]:
            _expire(replay, step)
            recent = replay.recent.rows[: replay.recent.tally.rows]
            _place_by_degree(replay, recent, out.node_start[done])
            out.node_start[done + 1] = _write_nodes(replay, recent, step, out)
            out.edge_start[done + 1] = _write_edges(replay, recent, step, out.edge_start[done], out)
            done += 1


@inline
def _apply(replay: _Replay, row: int, step: int) -> None:
    log, element = replay.log, replay.log.element[row]
    state = replay.elements[element]
    state.last_row, state.previous, state.changed = row, state.changed, step
    state.old_label = state.label
    if log.change[row] != DELETE:
        state.label = log.label[row]
    if log.change[row] == ADD:
        state.added_row = row
    _touch(replay, element, step)
    if element >= log.n_vertices:
        _touch(replay, log.src[state.added_row], step)
        _touch(replay, log.dst[state.added_row], step)


@inline
def _touch(replay: _Replay, element: int, step: int) -> None:
    state = replay.elements[element]
    if not state.is_recent:
        append(replay.recent, element)
    state.touched, state.is_recent = step, True


@inline
def _expire(replay: _Replay, step: int) -> None:
    before, replay.recent.tally.rows = replay.recent.tally.rows, 0
    for at in range(before):
        element = replay.recent.rows[at]
        state = replay.elements[element]
        is_gone = replay.log.change[state.last_row] == DELETE and state.changed < step
        if is_gone or step - state.touched >= replay.sight.window:
            state.is_recent = False
        else:
            append(replay.recent, element)


@inline
def _place_by_degree(replay: _Replay, recent: np.ndarray, first_node: int) -> None:
    """A counting sort: set where the nodes of each degree begin."""
    log, elements, place = replay.log, replay.elements, replay.next_node
    for element in recent:
        if element >= log.n_vertices:
            elements[log.src[elements[element].added_row]].degree += 1
            elements[log.dst[elements[element].added_row]].degree += 1
    fill(place, _BUCKETS, 0)
    for element in recent:
        if element < log.n_vertices:
            place[min(elements[element].degree, _BUCKETS - 1)] += 1
    for degree in range(_BUCKETS - 1, -1, -1):
        place[degree], first_node = first_node, first_node + place[degree]


@inline
def _write_nodes(replay: _Replay, recent: np.ndarray, step: int, out: UnionGraphs) -> int:
    """Return where they end."""
    for bucket in replay.alike:
        bucket.count = 0
    for vertex in recent:
        if vertex < replay.log.n_vertices:
            state = replay.elements[vertex]
            degree, state.degree = min(state.degree, _BUCKETS - 1), 0
            kind = _type(replay, vertex, step, replay.sight.vertex_age_cap)
            if degree or _count_alike(replay.alike, kind) <= replay.sight.enough_alike:
                state.node = replay.next_node[degree]
                replay.next_node[degree] += 1
                if state.node < len(out.node_vertex):
                    out.node_vertex[state.node], out.node_type[state.node] = vertex, kind
    return replay.next_node[0]


@inline
def _write_edges(replay: _Replay, recent: np.ndarray, step: int, at: int, out: UnionGraphs) -> int:
    """From `at` on. Return where they end."""
    log, elements = replay.log, replay.elements
    for element in recent:
        if element >= log.n_vertices:
            if at < len(out.edge_src):
                row = elements[element].added_row
                kind = _type(replay, element, step, replay.sight.edge_age_cap)
                out.edge_src[at] = elements[log.src[row]].node
                out.edge_dst[at] = elements[log.dst[row]].node
                out.edge_type[at] = kind | log.directed[row] << DIRECTED_AT
            at += 1
    return at


@inline
def _count_alike(buckets: np.ndarray, kind: int) -> int:
    """Too few where two types share a bucket, which only keeps more nodes."""
    bucket = buckets[mix(kind) & (_BUCKETS - 1)]
    bucket.kind, bucket.count = kind, 1 + bucket.count * (bucket.kind == kind)
    return bucket.count


@inline
def _type(replay: _Replay, element: int, step: int, age_cap: int) -> int:
    state = replay.elements[element]
    label, new_label = state.label, 0
    if state.changed < step:
        change, age = KEEP, step - state.changed
    else:
        change = replay.log.change[state.last_row]
        age = 0 if change == ADD else step - state.previous
        if change == RELABEL:
            label, new_label = state.old_label, label
    age = min(age, age_cap)
    return int(change << CHANGE_AT | label << LABEL_AT | new_label << NEW_LABEL_AT | age)

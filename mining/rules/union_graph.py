"""Replays a change log into one union graph a step: what changed, and what is recent around it."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import mix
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
_PLACE, _TYPE, _ALIKE = range(3)  # rows of tallies: by degree, and by the hash of a type


class View(NamedTuple):
    window: int
    vertex_age_cap: int
    edge_age_cap: int
    enough_alike: int  # a step's nodes of one type and with no edge; more may be left out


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


class _Replay(NamedTuple):
    """By element: its state after the rows so far."""

    last_row: np.ndarray
    changed: np.ndarray  # the step of its last change
    touched: np.ndarray  # the same, counting changes to a vertex's edges too
    previous: np.ndarray  # the step of the change before the last
    label: np.ndarray
    old_label: np.ndarray
    added_row: np.ndarray
    node: np.ndarray
    degree: np.ndarray
    is_recent: np.ndarray
    recent: np.ndarray  # a list of the elements that may still be inside the window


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
        replay = _Replay(*np.zeros((len(_Replay._fields), elements), np.int32))
        _unfold(log, replay, view, np.zeros((3, _BUCKETS), np.int64), graphs)
    numbers, seen = intern(packed)
    types, place = tabulate(seen, label_hashes)
    node_type, edge_type = np.split(place[numbers], [len(vertex)])
    return graphs._replace(node_type=node_type, edge_type=edge_type), types


@kernel
def _unfold(
    log: ChangeLog, state: _Replay, view: View, tallies: np.ndarray, out: UnionGraphs
) -> None:
    """Write the union graphs with packed types, or only count them where `out` has no room."""
    recent = nodes = edges = done = 0
    for step in range(len(log.is_initial)):
        if log.is_initial[step]:
            recent = 0
        for row in range(log.step_start[step], log.step_start[step + 1]):
            recent = _apply(log, state, row, step, recent)
        if log.is_initial[step]:
            continue
        recent = _expire(log, state, step, view.window, recent)
        nodes = _number_nodes(log, state, view, tallies, state.recent[:recent], step, nodes, out)
        for element in state.recent[:recent]:
            if element >= log.n_vertices:
                if edges < len(out.edge_src):
                    row = state.added_row[element]
                    out.edge_src[edges] = state.node[log.src[row]]
                    out.edge_dst[edges] = state.node[log.dst[row]]
                    direction = log.directed[row] << DIRECTED_AT
                    out.edge_type[edges] = (
                        _type(log, state, element, step, view.edge_age_cap) | direction
                    )
                edges += 1
        done += 1
        out.node_start[done], out.edge_start[done] = nodes, edges


@routine
def _number_nodes(
    log: ChangeLog,
    state: _Replay,
    view: View,
    tallies: np.ndarray,
    recent: np.ndarray,
    step: int,
    nodes: int,
    out: UnionGraphs,
) -> int:
    """From `nodes` on. Return where they end."""
    for element in recent:
        if element >= log.n_vertices:
            state.degree[log.src[state.added_row[element]]] += 1
            state.degree[log.dst[state.added_row[element]]] += 1
    place, tallies[:] = tallies[_PLACE], 0
    for element in recent:
        if element < log.n_vertices:
            place[min(state.degree[element], _BUCKETS - 1)] += 1
    for degree in range(_BUCKETS - 1, -1, -1):
        place[degree], nodes = nodes, nodes + place[degree]
    for vertex in recent:
        if vertex < log.n_vertices:
            degree, state.degree[vertex] = min(state.degree[vertex], _BUCKETS - 1), 0
            kind = _type(log, state, vertex, step, view.vertex_age_cap)
            if degree or _count_alike(tallies, kind) <= view.enough_alike:
                node = state.node[vertex] = place[degree]
                place[degree] += 1
                if node < len(out.node_vertex):
                    out.node_vertex[node], out.node_type[node] = vertex, kind
    return place[0]


@inline
def _count_alike(tallies: np.ndarray, kind: int) -> int:
    """Too few where two types share a bucket, which only keeps more nodes."""
    bucket = mix(kind) & (_BUCKETS - 1)
    if tallies[_TYPE, bucket] != kind:
        tallies[_TYPE, bucket], tallies[_ALIKE, bucket] = kind, 0
    tallies[_ALIKE, bucket] += 1
    return tallies[_ALIKE, bucket]


@inline
def _apply(log: ChangeLog, state: _Replay, row: int, step: int, recent: int) -> int:
    element = log.element[row]
    state.last_row[element] = row
    state.previous[element] = state.changed[element]
    state.changed[element] = step
    state.old_label[element] = state.label[element]
    if log.change[row] != DELETE:
        state.label[element] = log.label[row]
    if log.change[row] == ADD:
        state.added_row[element] = row
    added = state.added_row[element]
    ends = (log.src[added], log.dst[added]) if element >= log.n_vertices else (element, element)
    for touched in (element, *ends):
        state.touched[touched] = step
        if not state.is_recent[touched]:
            state.is_recent[touched] = True
            state.recent[recent] = touched
            recent += 1
    return recent


@routine
def _expire(log: ChangeLog, state: _Replay, step: int, window: int, recent: int) -> int:
    kept = 0
    for element in state.recent[:recent]:
        gone = log.change[state.last_row[element]] == DELETE and state.changed[element] < step
        if gone or step - state.touched[element] >= window:
            state.is_recent[element] = False
        else:
            state.recent[kept] = element
            kept += 1
    return kept


@inline
def _type(log: ChangeLog, state: _Replay, element: int, step: int, age_cap: int) -> int:
    label, new_label = state.label[element], 0
    if state.changed[element] < step:
        change, age = KEEP, step - state.changed[element]
    else:
        change = log.change[state.last_row[element]]
        age = 0 if change == ADD else step - state.previous[element]
        if change == RELABEL:
            label, new_label = state.old_label[element], label
    age = min(age, age_cap)
    return int(change << CHANGE_AT | label << LABEL_AT | new_label << NEW_LABEL_AT | age)

"""Lists a pattern's matches one by one, down to which of several parallel edges each uses.

The matcher only says whether a pattern occurs. Anomalies and separate occurrences need every
match, on the whole union graph, so this is plain backtracking over *slots*: a slot binds a vertex,
or an edge from a bound vertex. Only twins and identical parallel edges are kept in order.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import first_at_least
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.machine import urgency
from graphlode.mining.rules.element_types import Types
from graphlode.mining.rules.match_plan import NONE
from graphlode.mining.rules.pattern import HEADER
from graphlode.mining.rules.union_graph import UnionGraphs
from graphlode.mining.slices import ABORT

EXACT, AS_BEFORE, OPTIONAL = range(3)  # how a slot compares types; the last may stay unmatched

SLOT = np.dtype(
    [
        (name, np.int64)
        for name in (
            "element",  # a vertex, or n plus an edge
            "mode",
            "anchor",  # the bound end of an edge; NONE in a vertex's slot
            "far",  # the vertex, or the edge's other end
            "binds",  # whether this slot is the one that binds `far`
            "side",  # 0 if the anchor is the edge's source
            "after",  # a twin of `far` that must have a smaller node
            "repeats",  # whether the slot before has an identical edge
            "cursor",
            "end",
        )
    ]
)


class Walkable(NamedTuple):
    graphs: UnionGraphs
    before: np.ndarray  # by type
    family: np.ndarray  # by type: its type before the step, or itself if it is added
    directed: np.ndarray
    end_start: np.ndarray  # by node
    ends: np.ndarray  # twice an edge, plus 1 at its destination; sorted by family within a node
    end_family: np.ndarray
    node_taken: np.ndarray
    edge_taken: np.ndarray
    nodes: np.ndarray  # those that a vertex's slot tries, with their number in the last cell


class Walk(NamedTuple):
    slots: np.ndarray
    kinds: np.ndarray  # by element
    image: np.ndarray  # by element: its node or edge, or NONE


def walkable(graphs: UnionGraphs, types: Types) -> Walkable:
    family = np.where(types.before < 0, np.arange(len(types.before)), types.before)
    at = np.column_stack([graphs.edge_src, graphs.edge_dst]).ravel()
    families = family[graphs.edge_type].repeat(2)
    ends = np.argsort(at.astype(np.int64) * len(family) + families, kind="stable")
    nodes = len(graphs.node_type)
    return Walkable(
        graphs,
        types.before,
        family,
        types.directed,
        np.searchsorted(at[ends], np.arange(nodes + 1)),
        ends,
        families[ends],
        np.zeros(nodes, np.bool_),
        np.zeros(len(graphs.edge_type), np.bool_),
        np.zeros(np.diff(graphs.node_start).max(initial=0) + 1, np.int64),
    )


def plan_walk(code: np.ndarray, before: np.ndarray | None = None) -> tuple[Walk, int]:
    """A walk, and how many of its slots are not optional.

    With `before`, the antecedent is matched as it was before the step, and the rest is optional.
    """
    n, mode = int(code[0]), EXACT if before is None else AS_BEFORE
    kinds, edges = code[HEADER : HEADER + n], code[HEADER + n :].reshape(-1, 3).tolist()
    old = [v for v in range(n) if before is None or before[kinds[v]] >= 0]
    needed = [
        i
        for i, (a, b, kind) in enumerate(edges)
        if a in old and b in old and (before is None or before[kind] >= 0)
    ]
    looks = [
        (kinds[v], sorted((a == v, a + b - v, kind) for a, b, kind in edges if v in (a, b)))
        for v in range(n)
    ]
    bound: list[int] = []
    slots: list[tuple[int, ...]] = []

    def add(element: int, how: int, anchor: int, far: int, side: int = 0) -> None:
        binds = far not in bound
        twins = [v for v in bound if binds and how != OPTIONAL and looks[v] == looks[far]]
        i = element - n
        repeats = i > 0 and edges[i] == edges[i - 1] and slots[-1][0] == element - 1
        slots.append((element, how, anchor, far, binds, side, [NONE, *twins][-1], repeats, 0, 0))
        bound.extend([far] * binds)

    left = list(needed)
    while left or len(bound) < len(old):
        reach = [sum(end in bound for end in edges[i][:2]) for i in left]
        if max(reach, default=0):
            i = left.pop(reach.index(max(reach)))
            repeated = slots[-1][0] == n + i - 1 and i > 0 and edges[i] == edges[i - 1]
            side = slots[-1][5] if repeated else int(edges[i][0] not in bound)
            add(n + i, mode, edges[i][side], edges[i][1 - side], side)
        else:
            vertex = edges[left[0]][0] if left else next(v for v in old if v not in bound)
            add(vertex, mode, NONE, vertex)
    required = len(slots)
    for vertex in (v for v in range(n) if v not in old):
        add(vertex, OPTIONAL, NONE, vertex)
    for i in (i for i in range(len(edges)) if i not in needed):
        add(n + i, OPTIONAL, *edges[i][:2])
    all_kinds = np.array([*kinds, *(kind for _, _, kind in edges)], np.int64)
    return Walk(np.array(slots, SLOT), all_kinds, np.full(len(all_kinds), NONE)), required


@routine
def next_walk(
    graph: Walkable, walk: Walk, first: int, end: int, resume: bool, alarm: np.ndarray
) -> bool:
    """Fill the slots from `first` to `end` in the first way, or with `resume` in the next."""
    level, opening = end - 1 if resume else first, not resume
    while first <= level < end:
        if opening:
            _open(graph, walk, level)
        else:
            _release(graph, walk, level)
        opening = urgency(alarm) != ABORT and _advance(graph, walk, level)
        level += 1 if opening else -1
    return level == end


@routine
def abandon_walk(graph: Walkable, walk: Walk) -> None:
    for level in range(len(walk.slots)):
        _release(graph, walk, level)


@inline
def _open(graph: Walkable, walk: Walk, level: int) -> None:
    slot = walk.slots[level]
    if slot.anchor == NONE:
        slot.cursor, slot.end = 0, graph.nodes[-1]
    elif walk.image[slot.anchor] == NONE or not (slot.binds or walk.image[slot.far] != NONE):
        slot.cursor = slot.end = 0
    else:
        node, family = walk.image[slot.anchor], graph.family[walk.kinds[slot.element]]
        low, high = graph.end_start[node], graph.end_start[node + 1]
        slot.cursor = first_at_least(graph.end_family, low, high, family)
        slot.end = first_at_least(graph.end_family, slot.cursor, high, family + 1)
        if slot.repeats and slot.mode != OPTIONAL:
            slot.cursor = walk.slots[level - 1].cursor


@inline
def _release(graph: Walkable, walk: Walk, level: int) -> None:
    slot = walk.slots[level]
    if slot.anchor != NONE and walk.image[slot.element] != NONE:
        graph.edge_taken[walk.image[slot.element]] = False
        walk.image[slot.element] = NONE
    if slot.binds and walk.image[slot.far] != NONE:
        graph.node_taken[walk.image[slot.far]] = False
        walk.image[slot.far] = NONE


@inline
def _advance(graph: Walkable, walk: Walk, level: int) -> bool:
    slot = walk.slots[level]
    while slot.cursor < slot.end:
        slot.cursor += 1
        if slot.anchor == NONE:
            if _bind(graph, walk, level, graph.nodes[slot.cursor - 1]):
                return True
            continue
        edge, side = graph.ends[slot.cursor - 1] >> 1, graph.ends[slot.cursor - 1] & 1
        kind = graph.graphs.edge_type[edge]
        if graph.edge_taken[edge] or (graph.directed[kind] and side != slot.side):
            continue
        if slot.mode != AS_BEFORE and kind != walk.kinds[slot.element]:
            continue
        node = graph.graphs.edge_src[edge] if side else graph.graphs.edge_dst[edge]
        if _bind(graph, walk, level, node) if slot.binds else node == walk.image[slot.far]:
            walk.image[slot.element], graph.edge_taken[edge] = edge, True
            if slot.mode == OPTIONAL:  # one such edge is as good as another, and better than none
                slot.cursor = slot.end + 1
            return True
    slot.cursor += 1
    return slot.mode == OPTIONAL and slot.cursor == slot.end + 1


@inline
def _bind(graph: Walkable, walk: Walk, level: int, node: int) -> bool:
    slot = walk.slots[level]
    real, wanted = graph.graphs.node_type[node], walk.kinds[slot.far]
    fits = graph.before[real] == graph.before[wanted] if slot.mode == AS_BEFORE else real == wanted
    if not fits or graph.node_taken[node] or (slot.after != NONE and node < walk.image[slot.after]):
        return False
    walk.image[slot.far], graph.node_taken[node] = node, True
    return True

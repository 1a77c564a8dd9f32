"""The order in which to match a pattern's vertices.

The *core* is matched by backtracking, and covers every edge. The other vertices, the *fringe*, have
no edge between them, so placing them is a bipartite matching: the leaves of a hub are never
permuted. Fringe vertices that are interchangeable share a *role*.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels import bitset
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import counters, record_type
from graphlode.mining.rules.pattern import edge, n_edges, n_vertices, vertex_type
from graphlode.mining.rules.step_index import (
    ALONE,
    StepIndex,
    bit_of,
    keys_of,
    pack_triple,
    triple_number,
)

NONE = -1

# A *link* is an edge seen from one end, or several parallel ones of one type.
LINK = record_type("to", "key", "count", "peers", "low", "high", "next")
VERTEX = record_type(
    "first_link",
    "degree",  # in links
    "signature",
    "rarest_key",
    "rank",  # its position in the order, or NONE where it has no edge
    "role",  # the first of its twins
    "twins",  # at the first: how many share the role
    "image",  # from here on, the state of a match
    "via",  # the link whose arcs give its candidates; NONE starts a component
    "cursor",
    "end",
    "holder",  # how far the steps so far have used its rarest key's holders
    "came_from",
)


class Plan(NamedTuple):
    """Links come in pairs: `link ^ 1` is the same edge from its other end.

    A link's `peers` counts its vertex's links of the same key, and `low:high` are the arcs of that
    key at the vertex's image.
    """

    vertices: np.ndarray
    links: np.ndarray
    order: np.ndarray  # the core, then the fringe
    ends: np.record  # where in the order the `core` ends, and the `fringe`


def new_plan(max_edges: int) -> Plan:
    n = max_edges + 2
    vertices, links = np.zeros(n, VERTEX), np.zeros(2 * n, LINK)
    return Plan(vertices, links, np.zeros(n, np.int64), counters("core", "fringe"))


@routine
def make_plan(code: np.ndarray, index: StepIndex, directed: np.ndarray, plan: Plan) -> None:
    """Plan a canonical code. Vertices without edges are left out, unless there is no other."""
    _describe_vertices(code, index, directed, plan)
    placed = 0
    for _ in range(n_vertices(code)):
        vertex = _next_core_vertex(n_vertices(code), index, plan)
        if vertex == NONE:
            break
        placed = _place(plan, vertex, placed)
    if n_vertices(code) == 1:
        placed = _place(plan, 0, placed)
    plan.ends.core = placed
    for vertex in range(n_vertices(code)):
        if plan.vertices[vertex].rank == NONE and plan.vertices[vertex].degree:
            placed = _place(plan, vertex, placed)
            _join_twins(plan, vertex)
    plan.ends.fringe = placed


@routine
def possible_steps(code: np.ndarray, index: StepIndex, plan: Plan, steps: np.ndarray) -> None:
    """Clear the steps that lack one of a planned pattern's triples."""
    for number in range(n_vertices(code)):
        vertex = plan.vertices[number]
        if vertex.degree == 0:
            bitset.intersect(steps, index.steps[vertex.rarest_key >> 1])
        link = vertex.first_link
        while link != NONE:
            if link & 1:
                bitset.intersect(steps, index.steps[plan.links[link].key >> 1])
            link = plan.links[link].next


@inline
def count_holders(index: StepIndex, key: int) -> int:
    return index.holder_count[key]


@inline
def _describe_vertices(
    code: np.ndarray, index: StepIndex, directed: np.ndarray, plan: Plan
) -> None:
    for number in range(n_vertices(code)):
        vertex = plan.vertices[number]
        vertex.first_link = vertex.rank = vertex.rarest_key = vertex.image = NONE
        vertex.degree = vertex.signature = 0
        vertex.role, vertex.twins = number, 1
    for at in range(_link_edges(code, index, directed, plan)):
        plan.links[at].peers = count_links(plan, plan.links[at ^ 1].to, plan.links[at].key)
    for number in range(n_vertices(code)):
        vertex, kind = plan.vertices[number], vertex_type(code, number)
        if vertex.degree == 0:
            vertex.rarest_key = 2 * triple_number(index, pack_triple(kind, ALONE, kind, False))
        vertex.holder = index.holder_start[vertex.rarest_key]


@inline
def _link_edges(code: np.ndarray, index: StepIndex, directed: np.ndarray, plan: Plan) -> int:
    """Return how many links they make. In a canonical code, parallel edges are neighbours."""
    used = 0
    for i in range(n_edges(code)):
        a, b, kind = edge(code, i)
        if i and edge(code, i - 1) == (a, b, kind):
            plan.links[used - 2].count += 1
            plan.links[used - 1].count += 1
            continue
        type_a, type_b = vertex_type(code, a), vertex_type(code, b)
        triple = triple_number(index, pack_triple(type_a, kind, type_b, directed[kind]))
        key_a, key_b = keys_of(triple, type_a, type_b, directed[kind])
        _add_link(index, plan, used, a, b, key_a)
        _add_link(index, plan, used + 1, b, a, key_b)
        used += 2
    return used


@inline
def _add_link(index: StepIndex, plan: Plan, at: int, start: int, to: int, key: int) -> None:
    vertex, link = plan.vertices[start], plan.links[at]
    link.to, link.key, link.count, link.next = to, key, 1, vertex.first_link
    if not vertex.degree or count_holders(index, key) < count_holders(index, vertex.rarest_key):
        vertex.rarest_key = key
    vertex.first_link = at
    vertex.degree += 1
    vertex.signature |= bit_of(key)


@routine
def count_links(plan: Plan, vertex: int, key: int) -> int:
    found, link = 0, plan.vertices[vertex].first_link
    while link != NONE:
        found += plan.links[link].key == key
        link = plan.links[link].next
    return found


@routine
def count_edges(plan: Plan, vertex: int, key: int, to: int) -> int:
    link = plan.vertices[vertex].first_link
    while link != NONE:
        if plan.links[link].key == key and plan.links[link].to == to:
            return plan.links[link].count
        link = plan.links[link].next
    return 0


@inline
def _next_core_vertex(n: int, index: StepIndex, plan: Plan) -> int:
    """Of the vertices that cover a new edge: the best tied to the core, a hub, the rarest."""
    best, best_score = NONE, (-1, 0, 0)
    for number in range(n):
        vertex = plan.vertices[number]
        if vertex.rank != NONE:
            continue
        behind, is_inner, link = 0, 0, vertex.first_link
        while link != NONE:
            behind += plan.vertices[plan.links[link].to].rank != NONE
            is_inner |= plan.links[link].to != plan.links[vertex.first_link].to
            link = plan.links[link].next
        score = (behind, is_inner, -count_holders(index, max(vertex.rarest_key, 0)))
        if behind < vertex.degree and score > best_score:
            best, best_score = number, score
    return best


@inline
def _place(plan: Plan, vertex: int, placed: int) -> int:
    plan.order[placed], plan.vertices[vertex].rank = vertex, placed
    return placed + 1


@inline
def _join_twins(plan: Plan, vertex: int) -> None:
    for rank in range(plan.ends.core, plan.vertices[vertex].rank):
        other = plan.order[rank]
        if plan.vertices[other].role == other and _are_twins(plan, vertex, other):
            plan.vertices[vertex].role = other
            plan.vertices[other].twins += 1
            return


@inline
def _are_twins(plan: Plan, first: int, second: int) -> bool:
    if plan.vertices[first].degree != plan.vertices[second].degree:
        return False
    at = plan.vertices[first].first_link
    while at != NONE:
        link = plan.links[at]
        if count_edges(plan, second, link.key, link.to) != link.count:
            return False
        at = link.next
    return True

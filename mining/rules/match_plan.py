"""The order in which to match a pattern's vertices.

The *core* is matched by backtracking, and covers every edge. The other vertices, the *fringe*, have
no edge between them, so placing them is a bipartite matching: the leaves of a hub are never
permuted. Fringe vertices that are interchangeable share a *role*.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, routine
from graphlode.mining.rules.pattern import edge, vertex_type
from graphlode.mining.rules.step_index import (
    ALONE,
    StepIndex,
    keys_of,
    pack_triple,
    triple_number,
)

NONE = -1
CORE, PLACED = range(2)  # cells of `Plan.size`

# A *link* is an edge seen from one end, or several parallel ones of one type.
LINK = np.dtype(
    [(name, np.int64) for name in ("to", "key", "count", "peers", "low", "high", "next")],
    align=True,
)
VERTEX = np.dtype(
    [
        ("first_link", np.int64),
        ("degree", np.int64),  # in links
        ("signature", np.int64),
        ("rarest_key", np.int64),
        ("rank", np.int64),  # its position in the order, or NONE where it has no edge
        ("role", np.int64),  # the first of its twins
        ("twins", np.int64),  # at the first: how many share the role
        ("image", np.int64),  # from here on, the state of a match
        ("via", np.int64),  # the link whose arcs give its candidates; NONE starts a component
        ("cursor", np.int64),
        ("end", np.int64),
        ("holder", np.int64),  # how far the steps so far have used its rarest key's holders
        ("came_from", np.int64),
    ],
    align=True,
)


class Plan(NamedTuple):
    """Links come in pairs: `link ^ 1` is the same edge from its other end.

    A link's `peers` counts its vertex's links of the same key, and `low:high` are the arcs of that
    key at the vertex's image.
    """

    vertices: np.ndarray
    links: np.ndarray
    order: np.ndarray  # the core, then the fringe
    size: np.ndarray


def new_plan(max_edges: int) -> Plan:
    n = max_edges + 2
    vertices, links = np.zeros(n, VERTEX), np.zeros(2 * n, LINK)
    return Plan(vertices, links, np.zeros(n, np.int64), np.zeros(2, np.int64))


@routine
def make_plan(code: np.ndarray, index: StepIndex, directed: np.ndarray, plan: Plan) -> None:
    """Plan a canonical code. Vertices without edges are left out, unless there is no other."""
    _link(code, index, directed, plan)
    placed = 0
    for _ in range(code[0]):
        vertex = _next_core_vertex(code[0], index, plan)
        if vertex == NONE:
            break
        placed = _place(plan, vertex, placed)
    if code[0] == 1:
        placed = _place(plan, 0, placed)
    plan.size[CORE] = placed
    for vertex in range(code[0]):
        if plan.vertices[vertex].rank == NONE and plan.vertices[vertex].degree:
            placed = _place(plan, vertex, placed)
            _join_twins(plan, vertex)
    plan.size[PLACED] = placed


@routine
def possible_steps(code: np.ndarray, index: StepIndex, plan: Plan, steps: np.ndarray) -> None:
    """Clear the steps that lack one of a planned pattern's triples."""
    for vertex in plan.vertices[: code[0]]:
        if vertex.degree == 0:
            _intersect(steps, index.steps[vertex.rarest_key >> 1])
        link = vertex.first_link
        while link != NONE:
            if link & 1:
                _intersect(steps, index.steps[plan.links[link].key >> 1])
            link = plan.links[link].next


@inline
def _intersect(steps: np.ndarray, others: np.ndarray) -> None:
    for word in range(len(steps)):
        steps[word] &= others[word]


@inline
def count_holders(index: StepIndex, key: int) -> int:
    return index.holder_start[key + 1] - index.holder_start[key]


@inline
def _link(code: np.ndarray, index: StepIndex, directed: np.ndarray, plan: Plan) -> None:
    vertices, links = plan.vertices, plan.links
    for number, vertex in enumerate(vertices[: code[0]]):
        vertex.first_link = vertex.rank = vertex.rarest_key = vertex.image = NONE
        vertex.degree = vertex.signature = 0
        vertex.role, vertex.twins = number, 1
    used = 0
    for i in range(code[1]):
        a, b, kind = edge(code, i)
        if i and edge(code, i - 1) == (a, b, kind):
            links[used - 2].count = links[used - 1].count = links[used - 1].count + 1
            continue
        type_a, type_b = vertex_type(code, a), vertex_type(code, b)
        triple = triple_number(index, pack_triple(type_a, kind, type_b, directed[kind]))
        key_a, key_b = keys_of(triple, type_a, type_b, directed[kind])
        for start, to, key in ((a, b, key_a), (b, a, key_b)):
            vertex, link = vertices[start], links[used]
            link.to, link.key, link.count, link.next = to, key, 1, vertex.first_link
            vertex.first_link = used
            vertex.degree += 1
            vertex.signature |= 1 << (key & 63)
            if vertex.degree == 1 or count_holders(index, key) < count_holders(
                index, vertex.rarest_key
            ):
                vertex.rarest_key = key
            used += 1
    for i in range(used):
        links[i].peers = count_links(plan, links[i ^ 1].to, links[i].key)
    for number, vertex in enumerate(vertices[: code[0]]):
        if vertex.degree == 0:
            kind = vertex_type(code, number)
            vertex.rarest_key = 2 * triple_number(index, pack_triple(kind, ALONE, kind, False))
        vertex.holder = index.holder_start[vertex.rarest_key]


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
    for number, vertex in enumerate(plan.vertices[:n]):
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
    for other in plan.order[plan.size[CORE] : plan.vertices[vertex].rank]:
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

"""Gives every rule one parent, so that the search is a tree and meets no rule twice.

This is McKay's canonical construction path. An edge is *removable* if a rule is left without it:
connected once a stranded end is dropped, and still with a change. Every rule of two edges or more
has one. The parent lacks the removable edge whose triple is rarest; among equals, the last in
canonical order. So most wrong children are known by their new edge's triple alone.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import copy, fill
from graphlode.kernels.disjoint_sets import find
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference
from graphlode.mining.change_log import KEEP
from graphlode.mining.rules.canonical import Labeller, canonicalise
from graphlode.mining.rules.element_types import Types
from graphlode.mining.rules.pattern import (
    code_room,
    compare,
    edge,
    n_edges,
    n_vertices,
    subpattern,
    vertex_type,
)
from graphlode.mining.rules.step_index import StepIndex, pack_triple, triple_number

NOT_REMOVABLE = -1


@by_reference
class Lineage(NamedTuple):
    is_change: np.ndarray  # by type
    directed: np.ndarray
    same_type: np.ndarray  # the identity
    rarity: np.ndarray  # by edge: its triple's number, or NOT_REMOVABLE
    degree: np.ndarray
    leader: np.ndarray
    place: np.ndarray
    was: np.ndarray  # by vertex of the adopted child's code: its number in the parent's
    smaller: np.ndarray
    parent: np.ndarray


def new_lineage(types: Types, max_edges: int) -> Lineage:
    lists = np.zeros((5, max_edges + 2), np.int64)
    codes = np.zeros((2, code_room(max_edges)), np.int32)
    identity = np.arange(len(types.change))
    return Lineage(types.change != KEEP, types.directed, identity, *lists, *codes)


@routine
def set_lowest_keys(code: np.ndarray, index: StepIndex, work: Lineage, roles: np.ndarray) -> None:
    """By vertex, raise `lowest_key` to the least that can give an own child.

    A removable edge stays removable in every child, unless the child grows from its loose end.
    """
    if n_edges(code) < 2:
        return
    _rate_edges(code, index, work)
    for i in range(n_edges(code)):
        a, b, _ = edge(code, i)
        for vertex in range(n_vertices(code)):
            if work.degree[vertex] > 1 or (vertex != a and vertex != b):
                roles[vertex].lowest_key = max(roles[vertex].lowest_key, 2 * work.rarity[i])


@routine
def adopt(
    parent: np.ndarray,
    child: np.ndarray,
    index: StepIndex,
    work: Lineage,
    labeller: Labeller,
    out: np.ndarray,
) -> bool:
    """Whether a child, its new edge last, is the parent's own. If so, `out` is its code."""
    _rate_edges(child, index, work)
    new, rarest_old = work.rarity[n_edges(parent)], NOT_REMOVABLE
    for i in range(n_edges(parent)):
        rarest_old = max(rarest_old, work.rarity[i])
    if rarest_old > new:
        return False
    canonicalise(child, labeller, out)
    copy(labeller.best_order, work.was, n_vertices(out))
    return rarest_old < new or _is_canonical_parent(parent, out, new, index, work, labeller)


@inline
def _is_canonical_parent(
    parent: np.ndarray,
    child: np.ndarray,
    rarity: int,
    index: StepIndex,
    work: Lineage,
    labeller: Labeller,
) -> bool:
    """Whether it is what is left of a canonical child without its last edge of that rarity."""
    _rate_edges(child, index, work)
    last = n_edges(child) - 1
    while work.rarity[last] != rarity:
        last -= 1
    a, b, _ = edge(child, last)
    fill(work.place, n_vertices(child), 0)
    work.place[a], work.place[b] = work.degree[a] - 2, work.degree[b] - 2  # a loose end goes too
    subpattern(child, work.same_type, last, work.place, work.smaller)
    canonicalise(work.smaller, labeller, work.parent)
    return compare(parent, work.parent) == 0


@routine
def _rate_edges(code: np.ndarray, index: StepIndex, work: Lineage) -> None:
    changes = 0
    for vertex in range(n_vertices(code)):
        work.degree[vertex] = 0
        changes += work.is_change[vertex_type(code, vertex)]
    for i in range(n_edges(code)):
        a, b, kind = edge(code, i)
        work.degree[a] += 1
        work.degree[b] += 1
        changes += work.is_change[kind]
    for i in range(n_edges(code)):
        a, b, kind = edge(code, i)
        type_a, type_b = vertex_type(code, a), vertex_type(code, b)
        loose_a, loose_b = work.degree[a] == 1, work.degree[b] == 1
        lost = int(work.is_change[kind])
        lost += int(loose_a and work.is_change[type_a]) + int(loose_b and work.is_change[type_b])
        work.rarity[i] = NOT_REMOVABLE
        if lost < changes and (loose_a or loose_b or _is_on_cycle(code, i, work.leader)):
            triple = pack_triple(type_a, kind, type_b, work.directed[kind])
            work.rarity[i] = triple_number(index, triple)


@inline
def _is_on_cycle(code: np.ndarray, chosen: int, leader: np.ndarray) -> bool:
    if n_edges(code) < n_vertices(code):
        return False
    for vertex in range(n_vertices(code)):
        leader[vertex] = vertex
    for i in range(n_edges(code)):
        if i != chosen:
            a, b, _ = edge(code, i)
            leader[find(leader, a)] = find(leader, b)
    a, b, _ = edge(code, chosen)
    return find(leader, a) == find(leader, b)

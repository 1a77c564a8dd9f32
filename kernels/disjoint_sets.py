"""Union by rank, which with path halving costs the inverse of Ackermann's function a step."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.buffer import Buffer, claim, new_buffer
from graphlode.kernels.jit import inline
from graphlode.kernels.state import record_type


class Sets(NamedTuple):
    leader: np.ndarray
    rank: np.ndarray


class Undoable(NamedTuple):
    """Its paths are never halved, so `root` takes a logarithm."""

    sets: Sets
    trail: Buffer  # for each union, the root that went under, and the other's rank before


def singletons(size: int) -> Sets:
    return Sets(np.arange(size, dtype=np.int32), np.zeros(size, np.int8))


def undoable_singletons(size: int) -> Undoable:
    return Undoable(singletons(size), new_buffer(size, record_type("under", "rank", of=np.int32)))


@inline
def find(leader: np.ndarray, vertex: int) -> int:
    """The root of a vertex's set. It halves the path on the way."""
    while leader[vertex] != vertex:
        leader[vertex] = leader[leader[vertex]]
        vertex = leader[vertex]
    return vertex


@inline
def link(sets: Sets, a: int, b: int) -> int:
    """Unite the sets of two different roots, and return the one that stays a root."""
    if sets.rank[a] < sets.rank[b]:
        a, b = b, a
    sets.leader[b] = a
    sets.rank[a] += sets.rank[a] == sets.rank[b]
    return a


@inline
def unite(sets: Sets, a: int, b: int) -> bool:
    """Whether the two were apart."""
    a, b = find(sets.leader, a), find(sets.leader, b)
    if a != b:
        link(sets, a, b)
    return a != b


@inline
def root(leader: np.ndarray, vertex: int) -> int:
    while leader[vertex] != vertex:
        vertex = leader[vertex]
    return vertex


@inline
def unite_for_now(unions: Undoable, a: int, b: int) -> None:
    a, b = root(unions.sets.leader, a), root(unions.sets.leader, b)
    if a != b:
        union = unions.trail.rows[claim(unions.trail, 1)]
        union.rank = max(unions.sets.rank[a], unions.sets.rank[b])
        union.under = a + b - link(unions.sets, a, b)


@inline
def undo_to(unions: Undoable, kept: int) -> None:
    """Take back all but the first unions."""
    sets = unions.sets
    while unions.trail.tally.rows > kept:
        unions.trail.tally.rows -= 1
        union = unions.trail.rows[unions.trail.tally.rows]
        sets.rank[sets.leader[union.under]], sets.leader[union.under] = union.rank, union.under

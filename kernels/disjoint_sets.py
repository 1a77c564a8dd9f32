"""Union by rank, which with path halving costs the inverse of Ackermann's function a step."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline


class Sets(NamedTuple):
    leader: np.ndarray
    rank: np.ndarray


def singletons(size: int) -> Sets:
    return Sets(np.arange(size, dtype=np.int32), np.zeros(size, np.int8))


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

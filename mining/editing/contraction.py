"""A node of the search tree: a dense matrix that is edited in place, with a trail to undo it by.

The vertices still in play fill the top left of the matrix, so every loop is a plain one. A row
keeps its *name* as it changes *place*. Merging adds two rows, and pays at once for each third
vertex that one attracts and the other repels (Böcker et al., "Going weighted").
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine

BANNED = -(1 << 62)  # the weight of a forbidden pair
FORBID, MERGE, RETIRE = range(3)
LIVE, PAID, MARK = range(3)  # cells of `Contraction.tally`
_ENTRY = 5  # a trail entry ends with: the paid cost before it, the old weight, u, v, its kind


class Contraction(NamedTuple):
    weight: np.ndarray  # by place; the diagonal is 0
    size: np.ndarray  # by place
    name: np.ndarray  # by place
    place: np.ndarray  # by name
    merged_into: np.ndarray  # by name; itself while it leads its cluster
    trail: np.ndarray
    tally: np.ndarray


def new_contraction(weight: np.ndarray, size: np.ndarray, paid: int) -> Contraction:
    n = len(size)
    # Along one path each pair is forbidden at most once, and each row leaves once.
    trail = np.empty(_ENTRY * (n * n // 2 + n) + n * n, np.int64)
    name, place, merged_into = np.tile(np.arange(n), (3, 1))
    return Contraction(weight, size, name, place, merged_into, trail, np.array([n, paid, 0]))


@kernel
def decide(node: Contraction, decisions: np.ndarray) -> bool:
    """Apply rows of (FORBID or MERGE, name, name). False if they contradict each other."""
    for i in range(len(decisions)):
        u, v = place_of(node, decisions[i, 1]), place_of(node, decisions[i, 2])
        if decisions[i, 0] == FORBID:
            if u == v:
                return False
            forbid(node, u, v)
        elif u != v:
            if node.weight[u, v] == BANNED:
                return False
            merge(node, u, v)
    return True


@kernel
def undo(node: Contraction, mark: int) -> None:
    weight, trail = node.weight, node.trail
    while node.tally[MARK] > mark:
        node.tally[MARK] -= _ENTRY
        at = node.tally[MARK]
        node.tally[PAID], old, u, v = trail[at], trail[at + 1], trail[at + 2], trail[at + 3]
        if trail[at + 4] == FORBID:
            weight[u, v] = weight[v, u] = old
            continue
        node.tally[LIVE] += 1
        n = node.tally[LIVE]
        _swap(node, v, n - 1)
        if trail[at + 4] == MERGE:
            node.tally[MARK] -= n
            for x in range(n):
                weight[u, x] = weight[x, u] = trail[at - n + x]
            node.size[u] -= node.size[v]
            node.merged_into[node.name[v]] = node.name[v]


@kernel
def find_leaders(node: Contraction, out: np.ndarray) -> None:
    """By name, the name that leads its cluster."""
    for name in range(len(out)):
        out[name] = node.name[place_of(node, name)]


@inline
def place_of(node: Contraction, name: int) -> int:
    while node.merged_into[name] != name:
        name = node.merged_into[name]
    return node.place[name]


@routine
def forbid(node: Contraction, u: int, v: int) -> None:
    if node.weight[u, v] != BANNED:
        _record(node, FORBID, u, v)
        node.tally[PAID] += max(node.weight[u, v], 0)
        node.weight[u, v] = node.weight[v, u] = BANNED


@routine
def merge(node: Contraction, u: int, v: int) -> None:
    weight, n = node.weight, node.tally[LIVE]
    for x in range(n):
        node.trail[node.tally[MARK] + x] = weight[u, x]
    node.tally[MARK] += n
    _record(node, MERGE, u, v)
    paid = max(-weight[u, v], 0)
    for x in range(n):
        if x != u and x != v:
            a, b = weight[u, x], weight[v, x]
            paid += max(0, min(max(a, b), -min(a, b)))
            weight[u, x] = weight[x, u] = BANNED if min(a, b) == BANNED else a + b
    node.tally[PAID] += paid
    node.size[u] += node.size[v]
    node.merged_into[node.name[v]] = node.name[u]
    _drop(node, v)


@routine
def retire(node: Contraction, v: int) -> None:
    """Make a finished cluster of a row, and pay for what it still attracts."""
    _record(node, RETIRE, v, v)
    for x in range(node.tally[LIVE]):
        node.tally[PAID] += max(node.weight[v, x], 0)
    _drop(node, v)


@inline
def _record(node: Contraction, kind: int, u: int, v: int) -> None:
    trail, at = node.trail, node.tally[MARK]
    trail[at], trail[at + 1] = node.tally[PAID], node.weight[u, v]
    trail[at + 2], trail[at + 3], trail[at + 4] = u, v, kind
    node.tally[MARK] += _ENTRY


@inline
def _drop(node: Contraction, v: int) -> None:
    _swap(node, v, node.tally[LIVE] - 1)
    node.tally[LIVE] -= 1


@routine
def _swap(node: Contraction, u: int, v: int) -> None:
    weight = node.weight
    for x in range(node.tally[LIVE]):
        if x != u and x != v:
            a, b = weight[u, x], weight[v, x]
            weight[u, x] = weight[x, u] = b
            weight[v, x] = weight[x, v] = a
    node.size[u], node.size[v] = node.size[v], node.size[u]
    node.name[u], node.name[v] = node.name[v], node.name[u]
    node.place[node.name[u]], node.place[node.name[v]] = u, v

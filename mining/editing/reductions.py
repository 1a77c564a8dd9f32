"""Decisions that need no bound, because some optimal clustering agrees with them.

They keep one optimum and not all, so they are off when every optimum is wanted. The heavy-pair
rules are from Böcker, Briesemeister and Klau, "Exact algorithms for cluster editing".
"""

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.mining.editing.contraction import BANNED, LIVE, Contraction, merge

_LARGE = 1 << 49  # so that a weight times a size, plus a sum below the limit, cannot overflow
_LARGE_SIZE = 1 << 11


@kernel
def reduce(node: Contraction, pull: np.ndarray) -> None:
    """Merge pairs until no rule applies. `pull` is scratch, for each row's positive weights."""
    weight, changed = node.weight, True
    while changed:
        changed = False
        _sum_pulls(node, pull)
        u = 0
        while u < node.tally[LIVE]:
            v = u + 1
            while v < node.tally[LIVE]:
                if weight[u, v] > 0 and _belong_together(node, pull, u, v):
                    # Merging never raises a third row's pull, so the old figures stay safe.
                    pull[u] += pull[v] - 2 * weight[u, v]
                    pull[v] = pull[node.tally[LIVE] - 1]
                    merge(node, u, v)
                    changed = True
                else:
                    v += 1
            u += 1


@inline
def _sum_pulls(node: Contraction, pull: np.ndarray) -> None:
    for u in range(node.tally[LIVE]):
        total = 0
        for x in range(node.tally[LIVE]):
            total += max(node.weight[u, x], 0)
        pull[u] = total


@inline
def _belong_together(node: Contraction, pull: np.ndarray, u: int, v: int) -> bool:
    link = node.weight[u, v]
    # Taking both out of their clusters, to form a new one, loses at most what else they attract.
    if link >= (pull[u] - link) + (pull[v] - link):
        return True
    size_u, size_v = min(node.size[u], _LARGE_SIZE), min(node.size[v], _LARGE_SIZE)
    return (
        _one_can_move(node, u, v, size_v, size_u)
        or (2 * link >= pull[u] and _one_can_move(node, u, v, 1, 0))
        or (2 * link >= pull[v] and _one_can_move(node, v, u, 1, 0))
    )


@inline
def _one_can_move(node: Contraction, u: int, v: int, p: int, q: int) -> bool:
    """Whether, wherever u and v are apart, one of them can join the other at no loss.

    p times u's gain from moving, plus q times v's, is at least `(p + q) w(u,v)` less the sum of
    `|p w(u,x) - q w(v,x)|`. With p and q as the sizes this finds twins; with q = 0, a heavy edge.
    """
    slack = (p + q) * node.weight[u, v]
    for x in range(node.tally[LIVE]):
        a, b = node.weight[u, x], node.weight[v, x] if q else 0
        if x in (u, v) or (a == BANNED and node.weight[v, x] == BANNED):
            continue  # x is in neither cluster
        if min(a, b) < -_LARGE:
            return False
        slack -= abs(p * a - q * b)
        if slack < 0:
            return False
    return True

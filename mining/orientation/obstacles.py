"""What rules out an orientation whatever the trails are: an unreachable part, or a bridge."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from graphlode.mining.orientation.streets import NONE, Streets
from graphlode.mining.orientation.two_cuts import Covered


def unreachable_part(streets: Streets) -> np.ndarray:
    """The smallest strong component that nothing enters or nothing leaves, unless it is all."""
    if not streets.fixed.any():
        count, part = _components(streets.n, streets.src, streets.dst, "weak")
        closed = np.arange(count)
    else:
        tail = np.concatenate([streets.src, streets.dst[~streets.fixed]])
        head = np.concatenate([streets.dst, streets.src[~streets.fixed]])
        count, part = _components(streets.n, tail, head, "strong")
        crosses = part[tail] != part[head]
        left, entered = (np.bincount(part[end[crosses]], minlength=count) for end in (tail, head))
        closed = np.flatnonzero((left == 0) | (entered == 0))
    if count <= 1:
        return np.zeros(0, np.int32)
    return np.flatnonzero(part == closed[np.bincount(part)[closed].argmin()]).astype(np.int32)


def bridges(tree: Covered) -> np.ndarray:
    """Of the streets whose cubic graph this is. No edge of a ring is one."""
    below = tree.forest.was[(tree.covers == 0) & (tree.forest.parent != NONE)]
    return np.flatnonzero(np.bincount(below // 2)).astype(np.int32)


def smaller_side(streets: Streets, bridge: int) -> np.ndarray:
    src, dst = np.delete(streets.src, bridge), np.delete(streets.dst, bridge)
    part = _components(streets.n, src, dst, "weak")[1]
    return np.flatnonzero(part == np.bincount(part).argmin()).astype(np.int32)


def _components(n: int, tail: np.ndarray, head: np.ndarray, kind: str) -> tuple[int, np.ndarray]:
    arcs = coo_array((np.ones(len(tail)), (tail, head)), shape=(n, n))
    return connected_components(arcs, connection=kind)

"""Checks an answer or its witness, and shares no code with the algorithms."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from graphlode.mining.orientation.streets import (
    BRIDGE,
    FORCED_BOTH_WAYS,
    STOPPED,
    UNREACHABLE,
    Orientation,
    Streets,
    trail_count,
)


def is_strong(n: int, tail: np.ndarray, head: np.ndarray) -> bool:
    return bool(connected_components(_matrix(n, tail, head), connection="strong")[0] <= 1)


def check(streets: Streets, orientation: Orientation) -> None:
    """Raise AssertionError unless it holds. That no bridge is left out is not checked."""
    _require(len(orientation.reversed) == trail_count(streets), "each trail needs a direction")
    flipped = orientation.reversed[streets.trail]
    _require(not (flipped & streets.fixed).any(), "a one-way edge is reversed")
    if orientation.reason is None:
        tail = np.where(flipped, streets.dst, streets.src)
        head = np.where(flipped, streets.src, streets.dst)
        _require(is_strong(streets.n, tail, head), "some vertex does not reach another")
    elif orientation.reason == UNREACHABLE:
        leaves, enters = _crossing(streets, orientation.vertices)
        _require(streets.fixed[leaves | enters].all(), "a two-way edge leads to the part")
        _require(not (leaves.any() and enters.any()), "edges both enter and leave the part")
    elif orientation.reason == BRIDGE:
        _check_bridges(streets, orientation)
    elif orientation.reason == FORCED_BOTH_WAYS:
        _check_forced(streets, orientation)
    else:
        _require(orientation.reason == STOPPED, f"{orientation.reason!r} is no reason")


def _require(holds: object, fault: str) -> None:
    """Unlike `assert`, this survives `python -O`."""
    if not holds:
        raise AssertionError(fault)


def _matrix(n: int, tail: np.ndarray, head: np.ndarray) -> csr_array:
    return coo_array((np.ones(len(tail)), (tail, head)), shape=(n, n)).tocsr()


def _crossing(streets: Streets, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By edge, whether it leaves the vertices, and whether it enters them."""
    inside = np.zeros(streets.n, np.bool_)
    inside[vertices] = True
    _require(inside.any() and not inside.all(), "a side of the cut is empty")
    return inside[streets.src] & ~inside[streets.dst], inside[streets.dst] & ~inside[streets.src]


def _check_bridges(streets: Streets, orientation: Orientation) -> None:
    edges = orientation.edges
    leaves, enters = _crossing(streets, orientation.vertices)
    across = np.flatnonzero(leaves | enters)
    _require(len(edges) and np.array_equal(across, edges[:1]), "the side is not the first bridge's")
    # An edge adds a component by going just if it is a bridge, and edges on a cycle cannot all.
    rest = _matrix(streets.n, np.delete(streets.src, edges), np.delete(streets.dst, edges))
    whole = _matrix(streets.n, streets.src, streets.dst)
    before, after = (connected_components(graph, directed=False)[0] for graph in (whole, rest))
    _require(after == before + len(edges), "an edge is no bridge")


def _check_forced(streets: Streets, orientation: Orientation) -> None:
    forced, edges = orientation.forced, orientation.edges
    _require(len(forced) and len(np.unique(forced)) == len(forced), "no trail, or one twice")
    on_trails = np.array_equal(streets.trail[edges], np.append(forced, forced[-1]))
    _require(on_trails and not streets.fixed[edges].any(), "an edge is not on its two-way trail")
    roads = _Roads(streets, orientation)
    for turn, edge in enumerate(edges.tolist()):
        backwards = orientation.reversed[streets.trail[edge]] != (turn == len(forced))
        tail, head = int(streets.src[edge]), int(streets.dst[edge])
        start, goal = (head, tail) if backwards else (tail, head)
        around = roads.lead(start, goal, edge, min(turn, len(forced) - 1))
        _require(not around, f"edge {edge} is not forced")


class _Roads:
    """The mixed graph at each turn, when so many of the forced trails are directed."""

    def __init__(self, streets: Streets, orientation: Orientation) -> None:
        ends = np.column_stack([streets.src, streets.dst]).ravel()
        self.ends, self.by_vertex = ends.tolist(), np.argsort(ends).tolist()
        self.first = [0, *np.cumsum(np.bincount(ends, minlength=streets.n)).tolist()]
        turns = len(orientation.forced)
        since = np.full(trail_count(streets), turns + 1)
        since[orientation.forced] = np.arange(turns) + 1
        self.one_way_since = np.where(streets.fixed, 0, since[streets.trail]).tolist()
        self.flipped = orientation.reversed[streets.trail].tolist()

    def lead(self, start: int, goal: int, without: int, turn: int) -> bool:
        """Searches from both ends in step, so as to cost only the smaller side of a cut."""
        ahead, behind = (self._reached(v, i, without, turn) for i, v in enumerate((start, goal)))
        return any(a == goal or b == start for a, b in zip(ahead, behind, strict=False))

    def _reached(self, start: int, against: int, without: int, turn: int) -> Iterator[int]:
        seen, queue = {start}, [start]
        for vertex in queue:
            yield vertex
            for end in self.by_vertex[self.first[vertex] : self.first[vertex + 1]]:
                edge, other = end // 2, self.ends[end ^ 1]
                is_open = turn < self.one_way_since[edge] or end % 2 ^ against == self.flipped[edge]
                if is_open and edge != without and other not in seen:
                    seen.add(other)
                    queue.append(other)

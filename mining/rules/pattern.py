"""A pattern as a flat code: `n, m`, then n vertex types, then m edges of `src, dst, type`."""

import numpy as np

from graphlode.kernels.arrays import copy
from graphlode.kernels.jit import inline, routine

HEADER = 2


def code_room(max_edges: int) -> int:
    """The length of the longest connected code with this many edges."""
    return HEADER + (max_edges + 1) + 3 * max_edges


def trimmed(code: np.ndarray) -> np.ndarray:
    """Without the spare room at its end."""
    n, m = code[:HEADER].tolist()
    return code[: HEADER + n + 3 * m]


@inline
def n_vertices(code: np.ndarray) -> int:
    return code[0]


@inline
def n_edges(code: np.ndarray) -> int:
    return code[1]


@inline
def set_sizes(code: np.ndarray, n: int, m: int) -> None:
    code[0], code[1] = n, m


@inline
def code_length(code: np.ndarray) -> int:
    return HEADER + n_vertices(code) + 3 * n_edges(code)


@inline
def vertex_type(code: np.ndarray, vertex: int) -> int:
    return code[HEADER + vertex]


@inline
def edge(code: np.ndarray, i: int) -> tuple[int, int, int]:
    at = HEADER + n_vertices(code) + 3 * i
    return code[at], code[at + 1], code[at + 2]


@inline
def set_edge(code: np.ndarray, i: int, src: int, dst: int, kind: int) -> None:
    at = HEADER + n_vertices(code) + 3 * i
    code[at], code[at + 1], code[at + 2] = src, dst, kind


@routine
def compare(first: np.ndarray, second: np.ndarray) -> int:
    """Negative, zero or positive, as the first code sorts before, with or after the second."""
    for i in range(code_length(first)):
        if first[i] != second[i]:
            return first[i] - second[i]
    return 0


@routine
def with_edge(code: np.ndarray, src: int, dst: int, kind: int, new: int, out: np.ndarray) -> None:
    """Add a last edge, and with it a last vertex of the type `new` unless that is negative."""
    n, m = n_vertices(code), n_edges(code)
    copy(code, out, HEADER + n)
    set_sizes(out, n + (new >= 0), m + 1)
    out[HEADER + n] = new
    for i in range(m):
        a, b, old_kind = edge(code, i)
        set_edge(out, i, a, b, old_kind)
    set_edge(out, m, src, dst, kind)


@routine
def subpattern(
    code: np.ndarray, new_type: np.ndarray, skipped_edge: int, place: np.ndarray, out: np.ndarray
) -> None:
    """Map each type through `new_type`, and drop one edge and whatever has no new type.

    On entry `place` is negative for further vertices to drop. Edges go with their ends.
    """
    n = m = 0
    for vertex in range(n_vertices(code)):
        kind = new_type[vertex_type(code, vertex)]
        if kind < 0 or place[vertex] < 0:
            place[vertex] = -1
        else:
            place[vertex], out[HEADER + n] = n, kind
            n += 1
    set_sizes(out, n, 0)
    for i in range(n_edges(code)):
        a, b, kind = edge(code, i)
        if i != skipped_edge and min(place[a], place[b], new_type[kind]) >= 0:
            set_edge(out, m, place[a], place[b], new_type[kind])
            m += 1
    set_sizes(out, n, m)

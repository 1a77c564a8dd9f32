"""One code for all isomorphic patterns, by colour refinement and individualisation (McKay).

Colours are 64-bit hashes of what the types *say*, so the form does not depend on how one input
numbers its types. Most patterns need no search: refinement tells their vertices apart, or leaves
only twins, whose order does not matter.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import add_up, copy, fill
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.machine import mix
from graphlode.kernels.state import by_reference, counters
from graphlode.mining.rules.pattern import (
    HEADER,
    code_length,
    code_room,
    compare,
    edge,
    n_edges,
    n_vertices,
    set_edge,
    set_sizes,
    vertex_type,
)

_FIRST_HASH = 0x4CEEE15099DDC2A0  # released rule ids depend on it

DISCRETE = -1


@by_reference
class Labeller(NamedTuple):
    type_hash: np.ndarray
    directed: np.ndarray
    colours: np.ndarray  # by level of the search, and vertex
    sums: np.ndarray
    order: np.ndarray  # vertices by type, then colour
    best_order: np.ndarray  # afterwards: by canonical vertex, the vertex that it was
    place: np.ndarray
    cell: np.ndarray  # by level: the colour whose vertices are tried in turn
    path: np.ndarray  # by level: the one being tried
    best_path: np.ndarray
    edge_order: np.ndarray
    trial: np.ndarray
    best: np.record  # the colour_sum of the best leaf, and of how many leaves it is the best


def new_labeller(type_hash: np.ndarray, directed: np.ndarray, max_edges: int) -> Labeller:
    n = max_edges + 2
    lists = np.zeros((8, n), np.int64)
    trial = np.zeros(code_room(max_edges), np.int32)
    colours, best = np.zeros((n, n), np.int64), counters("colour_sum", "leaves")
    return Labeller(type_hash, directed, colours, *lists, trial, best)  # type: ignore[call-arg]


@routine
def canonicalise(code: np.ndarray, work: Labeller, out: np.ndarray) -> None:
    """Of the codes at the leaves of the search, write the least."""
    for vertex in range(n_vertices(code)):
        work.colours[0, vertex] = work.type_hash[vertex_type(code, vertex)]
        work.order[vertex] = vertex
    level = work.best.leaves = 0
    while level >= 0:
        colours = work.colours[level]
        tied = _refine(code, work, colours)
        if tied == DISCRETE:
            level = _compare_leaf(code, work, level, out)
        elif _part_twins(code, work, colours, colours[tied]):
            continue
        else:
            work.cell[level], work.path[level] = colours[tied], -1
        level = _individualise_next(work, n_vertices(code), level)


@inline
def _compare_leaf(code: np.ndarray, work: Labeller, level: int, best: np.ndarray) -> int:
    """Keep it if it is the least so far. Return the level to go back to."""
    _write(code, work, work.trial)
    colour_sum = add_up(work.colours[level, : n_vertices(code)])
    order = compare(work.trial, best) if work.best.leaves else -1
    work.best.leaves += 1
    if order < 0:
        copy(work.trial, best, code_length(code))
        copy(work.order, work.best_order, n_vertices(code))
        copy(work.path, work.best_path, level)
        work.best.colour_sum = colour_sum
    elif order == 0 and colour_sum == work.best.colour_sum:
        # An automorphism maps the best path to this one, and so all that branches off it.
        return _fork(work, level)
    return level - 1


@routine
def code_hash(code: np.ndarray, type_hash: np.ndarray) -> int:
    """A hash of a canonical code that is the same in every run."""
    value = _FIRST_HASH
    for vertex in range(n_vertices(code)):
        value = mix(value ^ type_hash[vertex_type(code, vertex)])
    for i in range(n_edges(code)):
        a, b, kind = edge(code, i)
        value = mix(mix(value ^ type_hash[kind]) ^ (a << 32 | b))
    return value


@inline
def _refine(code: np.ndarray, work: Labeller, colours: np.ndarray) -> int:
    """Split colours by their neighbours' until stable. Return the first vertex that has a peer."""
    classes = 0
    while True:
        now, tied = _sort(code, work.order, colours)
        if tied == DISCRETE or now <= classes:
            return tied
        classes = now
        _sum_neighbours(code, work, colours)
        for vertex in range(n_vertices(code)):
            colours[vertex] = mix(mix(colours[vertex]) + work.sums[vertex])


@routine
def _sum_neighbours(code: np.ndarray, work: Labeller, values: np.ndarray) -> None:
    fill(work.sums, n_vertices(code), 0)
    for i in range(n_edges(code)):
        a, b, kind = edge(code, i)
        forward = mix(work.type_hash[kind])
        backward = mix(forward) if work.directed[kind] else forward
        work.sums[a] += mix(values[b] ^ forward)
        work.sums[b] += mix(values[a] ^ backward)


@routine
def _sort(code: np.ndarray, order: np.ndarray, colours: np.ndarray) -> tuple[int, int]:
    for i in range(1, n_vertices(code)):
        vertex, j = order[i], i
        key = (vertex_type(code, vertex), colours[vertex])
        while j > 0 and (vertex_type(code, order[j - 1]), colours[order[j - 1]]) > key:
            order[j] = order[j - 1]
            j -= 1
        order[j] = vertex
    classes, tied = 1, DISCRETE
    for i in range(1, n_vertices(code)):
        if colours[order[i]] != colours[order[i - 1]]:
            classes += 1
        elif tied == DISCRETE:
            tied = order[i]
    return classes, tied


@inline
def _part_twins(code: np.ndarray, work: Labeller, colours: np.ndarray, cell: int) -> bool:
    """If all vertices of a colour have the very same neighbours, give each a colour of its own."""
    for vertex in range(n_vertices(code)):
        work.place[vertex] = vertex
    _sum_neighbours(code, work, work.place)
    first = -1
    for vertex in range(n_vertices(code)):
        if colours[vertex] == cell:
            first = vertex if first < 0 else first
            if work.sums[vertex] != work.sums[first]:
                return False
    fresh = cell
    for vertex in range(n_vertices(code)):
        if colours[vertex] == cell:
            fresh = colours[vertex] = mix(fresh)
    return True


@inline
def _fork(work: Labeller, depth: int) -> int:
    level = 0
    while level < depth - 1 and work.path[level] == work.best_path[level]:
        level += 1
    return level


@inline
def _individualise_next(work: Labeller, n: int, level: int) -> int:
    """Single out the next untried vertex at or above a level. Return its new level, or -1."""
    while level >= 0:
        for vertex in range(work.path[level] + 1, n):
            if work.colours[level, vertex] == work.cell[level]:
                work.path[level] = vertex
                copy(work.colours[level], work.colours[level + 1], n)
                work.colours[level + 1, vertex] = mix(work.cell[level] + level)
                return level + 1
        level -= 1
    return -1


@inline
def _write(code: np.ndarray, work: Labeller, out: np.ndarray) -> None:
    """The code with its vertices in `work.order`, and its edges sorted."""
    set_sizes(out, n_vertices(code), n_edges(code))
    for i in range(n_vertices(code)):
        work.place[work.order[i]] = i
        out[HEADER + i] = vertex_type(code, work.order[i])
    packed = work.edge_order
    for i in range(n_edges(code)):
        src, dst, kind = edge(code, i)
        a, b = work.place[src], work.place[dst]
        if a > b and not work.directed[kind]:
            a, b = b, a
        key, j = a << 42 | b << 21 | kind, i
        while j > 0 and packed[j - 1] > key:
            packed[j] = packed[j - 1]
            j -= 1
        packed[j] = key
    for i in range(n_edges(code)):
        set_edge(out, i, packed[i] >> 42, packed[i] >> 21 & 0x1FFFFF, packed[i] & 0x1FFFFF)

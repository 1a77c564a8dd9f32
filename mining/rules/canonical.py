"""One code for all isomorphic patterns, by colour refinement and individualisation (McKay).

Colours are 64-bit hashes of what the types *say*, so the form does not depend on how one input
numbers its types. Most patterns need no search: refinement tells their vertices apart, or leaves
only twins, whose order does not matter.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import add_up
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.machine import mix
from graphlode.mining.rules.pattern import (
    HEADER,
    code_length,
    code_room,
    compare,
    copy,
    edge,
    set_edge,
    vertex_type,
)

DISCRETE = -1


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


def new_labeller(type_hash: np.ndarray, directed: np.ndarray, max_edges: int) -> Labeller:
    n = max_edges + 2
    lists = np.zeros((8, n), np.int64)
    trial = np.zeros(code_room(max_edges), np.int32)
    return Labeller(type_hash, directed, np.zeros((n, n), np.int64), *lists, trial)  # type: ignore[call-arg]


@routine
def canonicalise(code: np.ndarray, work: Labeller, out: np.ndarray) -> None:
    for vertex in range(code[0]):
        work.colours[0, vertex] = work.type_hash[vertex_type(code, vertex)]
        work.order[vertex] = vertex
    level, best_colours, has_best = 0, 0, False
    while level >= 0:
        colours = work.colours[level]
        tied = _refine(code, work, colours)
        if tied != DISCRETE:
            if _part_twins(code, work, colours, colours[tied]):
                continue
            work.cell[level], work.path[level] = colours[tied], -1
        else:
            _write(code, work, work.trial)
            all_colours = add_up(colours[: code[0]])
            order = compare(work.trial, out) if has_best else -1
            if order < 0:
                copy(work.trial, out, code_length(code))
                copy(work.order, work.best_order, code[0])
                copy(work.path, work.best_path, level)
                best_colours, has_best = all_colours, True
            elif order == 0 and all_colours == best_colours:
                # An automorphism maps the best path to this one, and so all that branches off it.
                level = _fork(work, level) + 1
            level -= 1
        level = _individualise_next(work, code[0], level)


@routine
def code_hash(code: np.ndarray, type_hash: np.ndarray) -> int:
    """A hash of a canonical code that is the same in every run."""
    value = mix(code[0])
    for vertex in range(code[0]):
        value = mix(value ^ type_hash[vertex_type(code, vertex)])
    for i in range(code[1]):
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
        for vertex in range(code[0]):
            colours[vertex] = mix(mix(colours[vertex]) + work.sums[vertex])


@routine
def _sum_neighbours(code: np.ndarray, work: Labeller, values: np.ndarray) -> None:
    work.sums[: code[0]] = 0
    for i in range(code[1]):
        a, b, kind = edge(code, i)
        forward = mix(work.type_hash[kind])
        backward = mix(forward) if work.directed[kind] else forward
        work.sums[a] += mix(values[b] ^ forward)
        work.sums[b] += mix(values[a] ^ backward)


@routine
def _sort(code: np.ndarray, order: np.ndarray, colours: np.ndarray) -> tuple[int, int]:
    for i in range(1, code[0]):
        vertex, j = order[i], i
        key = (vertex_type(code, vertex), colours[vertex])
        while j > 0 and (vertex_type(code, order[j - 1]), colours[order[j - 1]]) > key:
            order[j] = order[j - 1]
            j -= 1
        order[j] = vertex
    classes, tied = 1, DISCRETE
    for i in range(1, code[0]):
        if colours[order[i]] != colours[order[i - 1]]:
            classes += 1
        elif tied == DISCRETE:
            tied = order[i]
    return classes, tied


@inline
def _part_twins(code: np.ndarray, work: Labeller, colours: np.ndarray, cell: int) -> bool:
    """If all vertices of a colour have the very same neighbours, give each a colour of its own."""
    for vertex in range(code[0]):
        work.place[vertex] = vertex
    _sum_neighbours(code, work, work.place)
    first = -1
    for vertex in range(code[0]):
        if colours[vertex] == cell:
            first = vertex if first < 0 else first
            if work.sums[vertex] != work.sums[first]:
                return False
    fresh = cell
    for vertex in range(code[0]):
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
    out[0], out[1] = code[0], code[1]
    for i in range(code[0]):
        work.place[work.order[i]] = i
        out[HEADER + i] = vertex_type(code, work.order[i])
    packed = work.edge_order
    for i in range(code[1]):
        src, dst, kind = edge(code, i)
        a, b = work.place[src], work.place[dst]
        if a > b and not work.directed[kind]:
            a, b = b, a
        key, j = a << 42 | b << 21 | kind, i
        while j > 0 and packed[j - 1] > key:
            packed[j] = packed[j - 1]
            j -= 1
        packed[j] = key
    for i in range(code[1]):
        set_edge(out, i, packed[i] >> 42, packed[i] >> 21 & 0x1FFFFF, packed[i] & 0x1FFFFF)

"""Kernels that lay out some scenes from the timeline, in which each edge is only once.

They take time in proportion to what the scenes hold: nodes come off a bitset in order, and links
are put in order by three counting sorts.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import fill, first_at_least
from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.machine import lowest_bit
from graphlode.kernels.state import by_reference
from graphlode.mining.change_log import KEEP
from graphlode.mining.findings.timeline import AGE_BITS, FATE_AT, REPLACED, SORT

KIND_AT = 32  # a link is its kind, and then the node at its other end in this many bits
NODE_MASK = (1 << KIND_AT) - 1
# A *sight* of a scene: the graph before its step; that, less the edges which the step changes; or
# with all that the step's union graph shows of it, which includes what the step itself touches.
BEFORE, UNCHANGED, SHOWN = range(3)
NO_KIND = -1


@by_reference
class Source(NamedTuple):
    edges: np.ndarray
    edge_start: np.ndarray  # these lists are all by step
    endings: np.ndarray
    ending_start: np.ndarray
    touched: np.ndarray  # vertices, beside the ends of the edges that are added
    touch_start: np.ndarray
    horizon: np.ndarray
    place: np.ndarray  # by vertex: its rank by the number of steps that touch it
    by_place: np.ndarray
    version_start: np.ndarray  # by vertex
    born: np.ndarray  # these three by version of a vertex
    last: np.ndarray
    label: np.ndarray
    vertex_age_cap: int
    edge_age_cap: int


@by_reference
class Codes(NamedTuple):
    """A kind's *key* has its two types, its edge's sort and its age as digits."""

    types: np.ndarray  # sorted. Any other gets the next number.
    type_by_place: np.ndarray  # empty unless no vertex's ever changes
    sorts: int
    ages: int
    keys: np.ndarray  # sorted; empty where `kinds` is by key
    kinds: np.ndarray  # NO_KIND for what is not wanted
    is_wanted: np.ndarray  # by age


@by_reference
class Nodes(NamedTuple):
    start: np.ndarray  # by scene
    scene: np.ndarray
    vertex: np.ndarray
    type: np.ndarray


@by_reference
class Recent(NamedTuple):
    """Edges between nodes."""

    src: np.ndarray
    dst: np.ndarray
    kind: np.ndarray  # or its key, as long as no kind is known


@by_reference
class Links(NamedTuple):
    start: np.ndarray  # by node
    links: np.ndarray
    holder_start: np.ndarray
    holders: np.ndarray
    cursor: np.ndarray  # scratch from here on: by node, and by kind or type
    kind_cursor: np.ndarray
    owner: np.ndarray  # by link
    pairs: np.ndarray


@kernel
def list_nodes(
    source: Source,
    codes: Codes,
    wanted: np.ndarray,
    sight: int,
    bits: np.ndarray,
    words: np.ndarray,
    out: Nodes,
) -> int:
    """`bits` has one for each place, and `words` one for each word of that. Both stay empty."""
    n, is_fixed = 0, len(codes.type_by_place) > 0
    for scene in wanted:
        out.start[scene], first, end = n, source.horizon[scene], scene + (sight == SHOWN)
        for edge in source.edges[source.edge_start[first] : source.edge_start[end]]:
            _mark(source.place[np.uint32(edge.src)], bits, words)
            _mark(source.place[np.uint32(edge.dst)], bits, words)
        for vertex in source.touched[source.touch_start[first] : source.touch_start[end]]:
            _mark(source.place[np.uint32(vertex)], bits, words)
        for group in range(len(words)):
            filled, words[group] = words[group], 0
            while filled:
                at, filled = group << 6 | lowest_bit(filled), filled & filled - 1
                word, bits[at] = bits[at], 0
                while word:
                    place = np.uint64(at << 6 | lowest_bit(word))
                    word &= word - 1
                    vertex = source.by_place[place]
                    if is_fixed and scene:
                        own = codes.type_by_place[place]
                    else:
                        own = _type_in(source, codes, vertex, scene)
                    row = np.uint64(n)
                    out.scene[row], out.vertex[row], out.type[row] = scene, vertex, own
                    n += own >= 0
        out.start[scene + 1] = n
    return n


@inline
def _mark(place: int, bits: np.ndarray, words: np.ndarray) -> None:
    at = np.uint64(place >> 6)
    if bits[at] == 0:
        words[place >> 12] |= 1 << (place >> 6 & 63)
    bits[at] |= 1 << (place & 63)


@inline
def _type_in(source: Source, codes: Codes, vertex: int, scene: int) -> int:
    """Its number; the type itself as long as none is known; and -1 if the vertex is not there."""
    low = source.version_start[vertex]
    row = first_at_least(source.born, low, source.version_start[vertex + 1], scene) - 1
    if row < low or source.last[row] < scene:
        return -1
    age = min(scene - source.born[row], source.vertex_age_cap)
    own, known = source.label[row] << AGE_BITS | age, len(codes.types)
    if not known:
        return own
    number = first_at_least(codes.types, 0, known, own)
    return number if number < known and codes.types[number] == own else known


@kernel
def list_edges(
    source: Source,
    codes: Codes,
    wanted: np.ndarray,
    sight: int,
    nodes: Nodes,
    node_of: np.ndarray,
    out: Recent,
) -> int:
    """`node_of` is scratch, by vertex."""
    n = 0
    for scene in wanted:
        for node in range(nodes.start[scene], nodes.start[scene + 1]):
            node_of[np.uint32(nodes.vertex[node])] = node
        for born in range(source.horizon[scene], scene):
            age = min(scene - born, source.edge_age_cap)
            if codes.is_wanted[age]:
                for edge in source.edges[source.edge_start[born] : source.edge_start[born + 1]]:
                    if edge.last > scene or (edge.last == scene and _shows(edge.marks, sight)):
                        n += _note(edge, age, codes, nodes, node_of, n, out)
        # With ages forgotten, an old edge matches too in the step that ends it.
        if sight == SHOWN and source.edge_age_cap == 1 and codes.is_wanted[1]:
            for row in source.endings[source.ending_start[scene] : source.ending_start[scene + 1]]:
                edge = source.edges[row]
                if row < source.edge_start[source.horizon[scene]] and _shows(edge.marks, sight):
                    n += _note(edge, 1, codes, nodes, node_of, n, out)
    return n


@inline
def _shows(marks: int, sight: int) -> bool:
    """In an edge's last scene."""
    if sight == UNCHANGED:
        return marks >> FATE_AT & 3 == KEEP
    return sight == BEFORE or marks & REPLACED == 0


@inline
def _note(
    edge: np.record, age: int, codes: Codes, nodes: Nodes, node_of: np.ndarray, n: int, out: Recent
) -> bool:
    src, dst = node_of[np.uint32(edge.src)], node_of[np.uint32(edge.dst)]
    key = nodes.type[np.uint32(src)] * (len(codes.types) + 1) + nodes.type[np.uint32(dst)]
    kind = key = (key * codes.sorts + (edge.marks & SORT)) * codes.ages + age
    if len(codes.keys):
        at = first_at_least(codes.keys, 0, len(codes.keys) - 1, key)
        kind = codes.kinds[at] if codes.keys[at] == key else NO_KIND
    elif len(codes.kinds):
        kind = codes.kinds[key]
    row = np.uint64(n)
    out.src[row], out.dst[row], out.kind[row] = src, dst, kind
    return kind != NO_KIND


@kernel
def link_up(recent: Recent, reverse: np.ndarray, node_type: np.ndarray, out: Links) -> None:
    """The nodes of each type are listed too, unless `node_type` is empty."""
    _by_far_end(recent, reverse, out)
    _by_kind(out)
    _by_owner(out, len(reverse))
    _list_holders(out, len(reverse), node_type)


@inline
def _by_far_end(recent: Recent, reverse: np.ndarray, out: Links) -> None:
    start, cursor = out.start, out.cursor
    fill(cursor, len(cursor), 0)
    for row in range(len(recent.src)):
        cursor[np.uint32(recent.src[row])] += 1
        cursor[np.uint32(recent.dst[row])] += 1
    _accumulate(cursor, start)
    for row in range(len(recent.src)):
        src, dst, kind = recent.src[row], recent.dst[row], recent.kind[row]
        for own, other, seen_as in ((src, dst, kind), (dst, src, reverse[kind])):
            at = _next(cursor, other)
            out.links[at], out.owner[at] = seen_as << KIND_AT | other, own


@inline
def _by_kind(out: Links) -> None:
    cursor = out.kind_cursor
    fill(cursor, len(cursor), 0)
    for link in out.links:
        cursor[link >> KIND_AT] += 1
    _accumulate(cursor, out.holder_start)
    for row, link in enumerate(out.links):
        pair = np.int64(out.owner[row]) << KIND_AT | link & NODE_MASK
        out.pairs[_next(cursor, link >> KIND_AT)] = pair


@inline
def _by_owner(out: Links, n_kinds: int) -> None:
    cursor, owner = out.cursor, out.owner
    for node in range(len(cursor)):
        cursor[node] = out.start[node]
    for kind in range(n_kinds):
        for pair in out.pairs[out.holder_start[kind] : out.holder_start[kind + 1]]:
            at = _next(cursor, pair >> KIND_AT)
            out.links[at], owner[at] = kind << KIND_AT | pair & NODE_MASK, pair >> KIND_AT


@inline
def _list_holders(out: Links, n_kinds: int, node_type: np.ndarray) -> None:
    cursor, before = out.kind_cursor, -1
    fill(cursor, len(cursor), 0)
    for row, link in enumerate(out.links):
        holding = link & ~NODE_MASK | out.owner[row]
        cursor[link >> KIND_AT] += holding != before
        before = holding
    for own in node_type:
        cursor[n_kinds + own] += 1
    _accumulate(cursor, out.holder_start)
    before = -1
    for row, link in enumerate(out.links):  # a holder's further links write it again
        holding, kind = link & ~NODE_MASK | out.owner[row], np.uint64(link >> KIND_AT)
        cursor[kind] += holding != before
        out.holders[np.uint32(cursor[kind] - 1)], before = out.owner[row], holding
    for node, own in enumerate(node_type):
        out.holders[_next(cursor, n_kinds + own)] = node


@inline
def _accumulate(counts: np.ndarray, start: np.ndarray) -> None:
    """Both become the sums of the counts before each."""
    total = 0
    for at in range(len(counts)):
        count = counts[at]
        start[at] = counts[at] = total
        total += count


@inline
def _next(cursor: np.ndarray, group: int) -> np.uint32:
    at = cursor[group]
    cursor[group] = at + 1
    return np.uint32(at)

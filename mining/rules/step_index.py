"""Union graphs laid out for matching.

A *triple* is an edge's type with the types of its ends; a node alone has a triple too. A *key* is a
triple seen from one end. A node's *arcs* are sorted by key and then by neighbour, and parallel
edges of one type are one arc with a count. Triples are numbered from the commonest to the rarest,
and those that no frequent rule can use are left out.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import first_at_least
from graphlode.kernels.jit import inline, kernel, routine
from graphlode.mining.change_log import KEEP
from graphlode.mining.rules.element_types import Types
from graphlode.mining.rules.interning import intern
from graphlode.mining.rules.union_graph import UnionGraphs

TYPE_BITS = 21
TYPE_MASK = ALONE = (1 << TYPE_BITS) - 1  # ALONE stands for the edge in a lone node's triple


class StepIndex(NamedTuple):
    node_start: np.ndarray  # by step
    node_type: np.ndarray
    signature: np.ndarray  # by node: bit `key % 64` for each of its keys
    arc_start: np.ndarray  # by node
    arc_key: np.ndarray
    arc_to: np.ndarray
    arc_count: np.ndarray
    run_end: np.ndarray  # at the first of a node's arcs of one key: where they end
    holder_start: np.ndarray  # by key
    holders: np.ndarray  # the nodes that have the key, in order, and so by step
    steps: np.ndarray  # by triple: a bitset of the steps that have it
    triples: np.ndarray  # packed, by number
    sorted_triples: np.ndarray
    sorted_numbers: np.ndarray


class Indexes(NamedTuple):
    rules: StepIndex
    antecedents: StepIndex  # of the same graphs, as they were before each step's changes
    top_support: int  # no rule occurs in more units


def index_steps(graphs: UnionGraphs, types: Types, unit: np.ndarray, min_count: int) -> Indexes:
    if len(types.change) >= ALONE:
        raise MemoryError("there are too many element types; try a time abstraction")
    nodes = np.arange(len(graphs.node_type), dtype=np.int32)
    edges = graphs.edge_src, graphs.edge_dst, graphs.edge_type
    packed = np.empty(len(nodes) + len(graphs.edge_src), np.int64)
    _pack(graphs.node_type, *edges, types.directed, packed)
    seen_as, seen = intern(packed)
    del packed
    support, last_unit = np.zeros(len(seen), np.int64), np.full(len(seen), -1)
    _count_units(seen_as[: len(nodes)], graphs.node_start, unit, last_unit, support)
    _count_units(seen_as[len(nodes) :], graphs.edge_start, unit, last_unit, support)

    frequent = np.flatnonzero(support >= min_count)
    frequent = frequent[np.lexsort((seen[frequent], -support[frequent]))]
    src, dst = np.concatenate([nodes, graphs.edge_src]), np.concatenate([nodes, graphs.edge_dst])

    def index(node_type: np.ndarray, becomes: np.ndarray, triples: np.ndarray) -> StepIndex:
        order = np.argsort(triples)
        place = np.searchsorted(triples, becomes, sorter=order)
        number = np.where(np.isin(becomes, triples), np.append(order, -1)[place], -1)
        ends = src, dst, seen_as
        return _lay_out(graphs.node_start, node_type, ends, number, triples, order, types)

    earlier = _before(seen, types)
    usable = np.unique(earlier[frequent])
    node_before = types.before.astype(np.int32)[graphs.node_type]
    return Indexes(
        index(graphs.node_type, seen, seen[frequent]),
        index(node_before, earlier, usable[usable >= 0]),
        int(support[has_change(seen, types)].max(initial=0)),
    )


def node_table(index: StepIndex) -> np.ndarray:
    """Filled with -1, with a `cell` for each node of any one step. So it stays in the cache."""
    widest = int(np.diff(index.node_start).max(initial=0))
    return np.full(1 << widest.bit_length(), -1, np.int32)


@inline
def cell(table: np.ndarray, node: int) -> np.uint64:
    return np.uint64(node & (len(table) - 1))


def unpack(triples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return triples >> 2 * TYPE_BITS, triples >> TYPE_BITS & TYPE_MASK, triples & TYPE_MASK


def has_change(triples: np.ndarray, types: Types) -> np.ndarray:
    src, edge, dst = unpack(triples)
    changes = types.change != KEEP
    return changes[src] | changes[dst] | changes[np.where(edge == ALONE, src, edge)]


def _before(triples: np.ndarray, types: Types) -> np.ndarray:
    """Each triple as an antecedent has it, or -1 where any part of it is added."""
    src, edge, dst = unpack(triples)
    alone = edge == ALONE
    edge = np.where(alone, src, edge)
    turn = (types.directed[edge] == 0) & (types.before[src] > types.before[dst])
    src, dst = types.before[np.where(turn, dst, src)], types.before[np.where(turn, src, dst)]
    edge = np.where(alone, ALONE, types.before[edge])
    packed = src << 2 * TYPE_BITS | edge << TYPE_BITS | dst
    return np.where((src < 0) | (edge < 0) | (dst < 0), -1, packed)


def _lay_out(
    node_start: np.ndarray,
    node_type: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray, np.ndarray],
    number: np.ndarray,
    triples: np.ndarray,
    order: np.ndarray,
    types: Types,
) -> StepIndex:
    nodes, room = len(node_type), 2 * len(ends[0]) - len(node_type)
    arc_key, arc_to, arc_count, run_end = np.empty((4, room), np.int32)
    index = StepIndex(
        node_start,
        node_type,
        np.zeros(nodes, np.int64),
        np.zeros(nodes + 2, np.int32),
        arc_key,
        arc_to,
        arc_count,
        run_end,
        np.zeros(2 * len(triples) + 1, np.int32),
        np.empty(room, np.int32),
        np.zeros((len(triples), (len(node_start) + 62) // 64), np.int64),
        triples,
        triples[order],
        order,
    )
    scratch = np.empty((2, room, 2), np.int32)
    key_start = np.zeros(2 * len(triples) + 2, np.int32)
    _bucket_by_neighbour(index, *ends, number, types.directed, scratch[0])
    _bucket_by_key(index, scratch[0], key_start, scratch[1])
    _list_arcs(index, key_start, scratch[1])
    return index


@inline
def pack_triple(src: int, edge: int, dst: int, directed: int) -> int:
    if not directed and src > dst:
        src, dst = dst, src
    return int(src << 2 * TYPE_BITS | edge << TYPE_BITS | dst)


@inline
def keys_of(triple: int, src_type: int, dst_type: int, directed: int) -> tuple[int, int]:
    """The keys at an edge's source and destination. Ends that are alike share one."""
    if directed:
        return 2 * triple, 2 * triple + 1
    return 2 * triple + (src_type > dst_type), 2 * triple + (dst_type > src_type)


@routine
def triple_number(index: StepIndex, packed: int) -> int:
    """The number of a triple that the index is known to hold."""
    place = first_at_least(index.sorted_triples, 0, len(index.triples), packed)
    return index.sorted_numbers[place]


@kernel
def _pack(
    node_type: np.ndarray,
    src: np.ndarray,
    dst: np.ndarray,
    edge_type: np.ndarray,
    directed: np.ndarray,
    out: np.ndarray,
) -> None:
    for node, kind in enumerate(node_type):
        out[node] = pack_triple(kind, ALONE, kind, False)
    for i, kind in enumerate(edge_type):
        triple = pack_triple(node_type[src[i]], kind, node_type[dst[i]], directed[kind])
        out[len(node_type) + i] = triple


@kernel
def _count_units(
    triple: np.ndarray, start: np.ndarray, unit: np.ndarray, last: np.ndarray, count: np.ndarray
) -> None:
    for step in range(len(unit)):
        for seen in triple[start[step] : start[step + 1]]:
            count[seen] += last[seen] != unit[step]
            last[seen] = unit[step]


# Three stable counting sorts put the arcs in order of node, key and neighbour.


@kernel
def _bucket_by_neighbour(
    index: StepIndex,
    src: np.ndarray,
    dst: np.ndarray,
    seen_as: np.ndarray,
    number: np.ndarray,
    directed: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write each arc as (node, key), grouped by neighbour; a lone node is its own neighbour."""
    start = index.arc_start
    for i in range(len(src)):
        if number[seen_as[i]] >= 0:
            start[src[i] + 2] += 1
            start[dst[i] + 2] += src[i] != dst[i]
    _accumulate(start)
    for i in range(len(src)):
        triple, a, b = number[seen_as[i]], src[i], dst[i]
        if triple >= 0:
            edge = index.triples[triple] >> TYPE_BITS & TYPE_MASK
            one_way = a != b and directed[edge] != 0
            key_a, key_b = keys_of(triple, index.node_type[a], index.node_type[b], one_way)
            _append(out, start, b, a, key_a)
            if a != b:
                _append(out, start, a, b, key_b)


@kernel
def _bucket_by_key(
    index: StepIndex, arcs: np.ndarray, key_start: np.ndarray, out: np.ndarray
) -> None:
    """Write each arc as (node, neighbour), grouped by key."""
    for i in range(index.arc_start[len(index.node_type)]):
        key_start[arcs[i, 1] + 2] += 1
    _accumulate(key_start)
    for neighbour in range(len(index.node_type)):
        for i in range(index.arc_start[neighbour], index.arc_start[neighbour + 1]):
            _append(out, key_start, arcs[i, 1], arcs[i, 0], neighbour)


@kernel
def _list_arcs(index: StepIndex, key_start: np.ndarray, arcs: np.ndarray) -> None:
    start, keys = index.arc_start, len(index.holder_start) - 1
    # Every arc has a twin the other way, so the groups by neighbour also fit the groups by node.
    for node in range(len(index.node_type), 0, -1):
        start[node] = start[node - 1]
    for key in range(keys):
        for i in range(key_start[key], key_start[key + 1]):
            at = start[arcs[i, 0] + 1]
            index.arc_key[at], index.arc_to[at] = key, arcs[i, 1]
            start[arcs[i, 0] + 1] += 1
        index.holder_start[key + 1] = key_start[key]
    _merge_parallel_arcs(index)
    # Each key had room for a holder an arc. Close the gaps.
    holders = 0
    for key in range(keys):
        for i in range(key_start[key], index.holder_start[key + 1]):
            index.holders[holders] = index.holders[i]
            holders += 1
        index.holder_start[key + 1] = holders


@routine
def _merge_parallel_arcs(index: StepIndex) -> None:
    """Also note each key's holders and steps, and drop the lone nodes' arcs to themselves."""
    kept = low = run = 0
    for step in range(len(index.node_start) - 1):
        for node in range(index.node_start[step], index.node_start[step + 1]):
            high, last_key, last_to = index.arc_start[node + 1], -1, -1
            for i in range(low, high):
                key, to = index.arc_key[i], index.arc_to[i]
                if key != last_key:
                    run = kept
                    index.holders[index.holder_start[key + 1]] = node
                    index.holder_start[key + 1] += 1
                    index.steps[key >> 1, step >> 6] |= 1 << (step & 63)
                if key == last_key and to == last_to:
                    index.arc_count[kept - 1] += 1
                elif to != node:
                    index.arc_key[kept], index.arc_to[kept], index.arc_count[kept] = key, to, 1
                    index.signature[node] |= 1 << (key & 63)
                    kept += 1
                    index.run_end[run] = kept
                last_key, last_to = key, to
            index.arc_start[node + 1], low = kept, high


@inline
def _append(out: np.ndarray, start: np.ndarray, bucket: int, first: int, second: int) -> None:
    at = start[bucket + 1]
    out[at, 0], out[at, 1] = first, second
    start[bucket + 1] += 1


@routine
def _accumulate(counts: np.ndarray) -> None:
    for i in range(1, len(counts)):
        counts[i] += counts[i - 1]

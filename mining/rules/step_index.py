"""Union graphs laid out for matching.

A *triple* is an edge's type with the types of its ends; a node alone has a triple too. A *key* is a
triple seen from one end. A node's *arcs* are in *runs* of one key, sorted by key and then by
neighbour, and parallel edges of one type are one arc with a count. Triples are numbered from the
commonest to the rarest, and those that no frequent rule can use are left out.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels import bitset
from graphlode.kernels.arrays import first_at_least
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.machine import count_ones
from graphlode.kernels.state import by_reference
from graphlode.mining.change_log import KEEP
from graphlode.mining.rules.element_types import Types

TYPE_BITS = 21
TYPE_MASK = ALONE = (1 << TYPE_BITS) - 1  # ALONE stands for the edge in a lone node's triple
MOST = (1 << 16) - 1  # counts of arcs stop here
COMMON = 48  # keys have a bit of a signature to themselves. The others share the rest.
COMMON_BITS = (1 << COMMON) - 1


@by_reference
class StepIndex(NamedTuple):
    """Of a range of steps. Its triples and `holder_count` are those of the whole input."""

    node_start: np.ndarray  # by step
    signature: np.ndarray  # by node: the `bit_of` each of its keys
    run_start: np.ndarray  # by node
    run_key: np.ndarray
    arc_start: np.ndarray  # by run
    arc_to: np.ndarray
    arc_count: np.ndarray
    holder_start: np.ndarray  # by key
    holders: np.ndarray  # the nodes that have the key, in order, and so by step
    steps: np.ndarray  # by triple: a bitset of the steps that have it
    holder_count: np.ndarray  # by key. Plans go by it, so each range finds the same first match.
    triples: np.ndarray  # packed, by number
    sorted_triples: np.ndarray
    sorted_numbers: np.ndarray


class Indexes(NamedTuple):
    rules: StepIndex
    antecedents: StepIndex  # of the same graphs, as they were before each step's changes


def blank_index(node_start: np.ndarray, arcs: int, triples: np.ndarray) -> StepIndex:
    """With room for that many arcs, and none yet."""
    run_key, arc_start, arc_to, holders = np.empty((4, arcs + 1), np.int32)
    return StepIndex(
        node_start,
        np.zeros(node_start[-1], np.int64),
        np.zeros(node_start[-1] + 2, np.int32),
        run_key,
        arc_start,
        arc_to,
        np.empty(arcs, np.uint16),
        np.zeros(2 * len(triples) + 1, np.int32),
        holders,
        np.zeros((len(triples), bitset.words_for(len(node_start) - 1)), np.int64),
        np.zeros(2 * len(triples), np.int64),
        triples,
        *in_order(triples),
    )


def in_order(triples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted, and their numbers."""
    order = np.argsort(triples)
    return triples[order], order


def node_table(index: StepIndex) -> np.ndarray:
    """Filled with -1, with a `cell` for each node of any one step. So it stays in the cache."""
    widest = int(np.diff(index.node_start).max(initial=0))
    return np.full(1 << widest.bit_length(), -1, np.int32)


@inline
def cell(table: np.ndarray, node: int) -> int:
    return node & (len(table) - 1)


@inline
def bit_of(key: int) -> int:
    return 1 << (key if key < COMMON else COMMON + (key & 63 - COMMON))


@inline
def first_run(index: StepIndex, node: int, key: int) -> int:
    """Of those with that key or a later one. A common key's place is a count of bits."""
    run = index.run_start[node] + count_ones(index.signature[node] & (1 << min(key, COMMON)) - 1)
    if key > COMMON:
        return first_at_least(index.run_key, run, index.run_start[node + 1], key)
    return run


def retyped(triples: np.ndarray, new_type: np.ndarray) -> np.ndarray:
    src, edge, dst = unpack(triples)
    edge = np.where(edge == ALONE, ALONE, np.take(new_type, edge, mode="clip")).astype(np.int64)
    src, dst = new_type[src].astype(np.int64), new_type[dst].astype(np.int64)
    return src << 2 * TYPE_BITS | edge << TYPE_BITS | dst


def unpack(triples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return triples >> 2 * TYPE_BITS, triples >> TYPE_BITS & TYPE_MASK, triples & TYPE_MASK


def has_change(triples: np.ndarray, types: Types) -> np.ndarray:
    src, edge, dst = unpack(triples)
    changes = types.change != KEEP
    return changes[src] | changes[dst] | changes[np.where(edge == ALONE, src, edge)]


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

"""Fills an index. Three stable counting sorts put the arcs in order of node, key and neighbour.

In each, `start[bucket + 2]` first counts a bucket's arcs. Summed up, `start[bucket + 1]` is where
its next one goes, which leaves `start[bucket]` where it begins. Until the last pass
makes runs of them, `run_start` and `run_key` are of single arcs.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels import bitset
from graphlode.kernels.jit import inline, search_kernel
from graphlode.kernels.state import by_reference, record_type
from graphlode.mining.rules.step_index import MOST, TYPE_BITS, TYPE_MASK, StepIndex, bit_of, keys_of


@by_reference
class Elements(NamedTuple):
    """The edges, after a loop for each node, which stands for the node alone."""

    src: np.ndarray
    dst: np.ndarray
    triple: np.ndarray  # its number, or -1 to leave it out
    node_type: np.ndarray
    directed: np.ndarray  # by type


@by_reference
class _Sorted(NamedTuple):
    by_neighbour: np.ndarray
    by_key: np.ndarray
    key_start: np.ndarray


def lay_out(elements: Elements, index: StepIndex, steps: np.ndarray, first_step: int) -> None:
    """Its steps are noted in `steps`, which are those of a range that has it from there on."""
    by_neighbour = np.empty(len(index.arc_to), record_type("node", "key", of=np.int32))
    by_key = np.empty(len(index.arc_to), record_type("node", "neighbour", of=np.int32))
    key_start = np.zeros(len(index.holder_start) + 1, np.int32)
    _lay_out(elements, _Sorted(by_neighbour, by_key, key_start), index, steps, first_step)


@search_kernel
def _lay_out(
    elements: Elements, arcs: _Sorted, index: StepIndex, steps: np.ndarray, first_step: int
) -> None:
    _sort_by_neighbour(elements, index, arcs.by_neighbour)
    _sort_by_key(index, arcs)
    _sort_by_node(index, arcs)
    _make_runs(index, steps, first_step)
    _close_gaps_in_holders(index, arcs.key_start)


@inline
def _sort_by_neighbour(elements: Elements, index: StepIndex, out: np.ndarray) -> None:
    start, src, dst = index.run_start, elements.src, elements.dst
    for i in range(len(src)):
        if elements.triple[i] >= 0:
            start[src[i] + 2] += 1
            start[dst[i] + 2] += src[i] != dst[i]
    _accumulate(start)
    for i in range(len(src)):
        triple, a, b = elements.triple[i], src[i], dst[i]
        if triple >= 0:
            edge = index.triples[triple] >> TYPE_BITS & TYPE_MASK
            one_way = a != b and elements.directed[edge] != 0
            key_a, key_b = keys_of(triple, elements.node_type[a], elements.node_type[b], one_way)
            arc = out[_next_place(start, b)]
            arc.node, arc.key = a, key_a
            if a != b:
                arc = out[_next_place(start, a)]
                arc.node, arc.key = b, key_b


@inline
def _sort_by_key(index: StepIndex, arcs: _Sorted) -> None:
    given, out, start = arcs.by_neighbour, arcs.by_key, arcs.key_start
    for i in range(index.run_start[len(index.signature)]):
        start[given[i].key + 2] += 1
    _accumulate(start)
    for neighbour in range(len(index.signature)):
        for i in range(index.run_start[neighbour], index.run_start[neighbour + 1]):
            arc = out[_next_place(start, given[i].key)]
            arc.node, arc.neighbour = given[i].node, neighbour


@inline
def _sort_by_node(index: StepIndex, arcs: _Sorted) -> None:
    """Each arc has a twin the other way, so the groups by neighbour also fit those by node."""
    start, given = index.run_start, arcs.by_key
    for node in range(len(index.signature), 0, -1):
        start[node] = start[node - 1]
    for key in range(len(index.holder_start) - 1):
        for i in range(arcs.key_start[key], arcs.key_start[key + 1]):
            at = _next_place(start, given[i].node)
            index.run_key[at], index.arc_to[at] = key, given[i].neighbour
        index.holder_start[key + 1] = arcs.key_start[key]  # which leaves room for a holder an arc


@inline
def _make_runs(index: StepIndex, steps: np.ndarray, first_step: int) -> None:
    """Also note each key's holders and steps, and drop the lone nodes' arcs to themselves."""
    runs = kept = low = 0
    for step in range(len(index.node_start) - 1):
        for node in range(index.node_start[step], index.node_start[step + 1]):
            high, last_key, last_to, keys = index.run_start[node + 1], -1, -1, 0
            for i in range(low, high):
                key, to = index.run_key[i], index.arc_to[i]
                if key != last_key:
                    index.holders[_next_place(index.holder_start, key)] = node
                    bitset.add(steps[key >> 1], first_step + step)
                    if to != node:
                        index.run_key[runs], index.arc_start[runs] = key, kept
                        runs, keys = runs + 1, keys | bit_of(key)
                if key == last_key and to == last_to:
                    index.arc_count[kept - 1] += index.arc_count[kept - 1] < MOST
                elif to != node:
                    index.arc_to[kept], index.arc_count[kept] = to, 1
                    kept += 1
                last_key, last_to = key, to
            index.run_start[node + 1], index.signature[node], low = runs, keys, high
    index.arc_start[runs] = kept


@inline
def _close_gaps_in_holders(index: StepIndex, key_start: np.ndarray) -> None:
    kept = 0
    for key in range(len(index.holder_start) - 1):
        for i in range(key_start[key], index.holder_start[key + 1]):
            index.holders[kept] = index.holders[i]
            kept += 1
        index.holder_start[key + 1] = kept


@inline
def _next_place(start: np.ndarray, bucket: int) -> int:
    start[bucket + 1] += 1
    return start[bucket + 1] - 1


@inline
def _accumulate(counts: np.ndarray) -> None:
    for i in range(1, len(counts)):
        counts[i] += counts[i - 1]

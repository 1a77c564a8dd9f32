"""Finds the frequent triples of the union graphs, and indexes the graphs by those."""

import numpy as np

from graphlode.kernels.jit import search_kernel
from graphlode.mining.rules.arc_layout import Elements, lay_out
from graphlode.mining.rules.element_types import Types
from graphlode.mining.rules.interning import intern
from graphlode.mining.rules.step_index import (
    ALONE,
    TYPE_BITS,
    Indexes,
    StepIndex,
    blank_index,
    has_change,
    pack_triple,
    unpack,
)
from graphlode.mining.rules.union_graph import UnionGraphs


def index_steps(graphs: UnionGraphs, types: Types, unit: np.ndarray, min_count: int) -> Indexes:
    if len(types.change) >= ALONE:
        raise MemoryError("there are too many element types; try a time abstraction")
    nodes = np.arange(len(graphs.node_type), dtype=np.int32)
    packed = np.empty(len(nodes) + len(graphs.edge_src), np.int64)
    _pack(graphs, types.directed, packed)
    seen_as, seen = intern(packed)
    del packed
    support, last_unit = np.zeros(len(seen), np.int64), np.full(len(seen), -1)
    _count_units(seen_as[: len(nodes)], graphs.node_start, unit, last_unit, support)
    _count_units(seen_as[len(nodes) :], graphs.edge_start, unit, last_unit, support)

    frequent = np.flatnonzero(support >= min_count)
    frequent = frequent[np.lexsort((seen[frequent], -support[frequent]))]
    src, dst = np.concatenate([nodes, graphs.edge_src]), np.concatenate([nodes, graphs.edge_dst])

    def index(node_type: np.ndarray, becomes: np.ndarray, triples: np.ndarray) -> StepIndex:
        out = blank_index(graphs.node_start, node_type, 2 * len(src) - len(nodes), triples)
        place = np.append(out.sorted_numbers, -1)[np.searchsorted(out.sorted_triples, becomes)]
        number = np.where(np.isin(becomes, triples), place, -1)
        lay_out(Elements(src, dst, seen_as, number, types.directed), out)
        return out

    earlier = _before(seen, types)
    usable = np.unique(earlier[frequent])
    node_before = types.before.astype(np.int32)[graphs.node_type]
    return Indexes(
        index(graphs.node_type, seen, seen[frequent]),
        index(node_before, earlier, usable[usable >= 0]),
        int(support[has_change(seen, types)].max(initial=0)),
    )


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


@search_kernel
def _pack(graphs: UnionGraphs, directed: np.ndarray, out: np.ndarray) -> None:
    """The triples of the nodes, and then of the edges."""
    node_type = graphs.node_type
    for node in range(len(node_type)):
        out[node] = pack_triple(node_type[node], ALONE, node_type[node], False)
    for i in range(len(graphs.edge_type)):
        src, kind, dst = graphs.edge_src[i], graphs.edge_type[i], graphs.edge_dst[i]
        out[len(node_type) + i] = pack_triple(node_type[src], kind, node_type[dst], directed[kind])


@search_kernel
def _count_units(
    triple: np.ndarray, start: np.ndarray, unit: np.ndarray, last: np.ndarray, count: np.ndarray
) -> None:
    for step in range(len(unit)):
        for seen in triple[start[step] : start[step + 1]]:
            count[seen] += last[seen] != unit[step]
            last[seen] = unit[step]

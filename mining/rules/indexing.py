"""Indexes a range of steps by the frequent triples, a block at a time, into arrays on a shelf."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from graphlode.kernels import bitset
from graphlode.kernels.jit import search_kernel
from graphlode.mining.findings.shelf import Shelf
from graphlode.mining.rules.arc_layout import Elements, lay_out
from graphlode.mining.rules.blocks import Block
from graphlode.mining.rules.element_types import Types, tabulate
from graphlode.mining.rules.step_index import (
    ALONE,
    TYPE_BITS,
    Indexes,
    StepIndex,
    blank_index,
    has_change,
    in_order,
    retyped,
    unpack,
)
from graphlode.mining.rules.survey import EDGES, NODES, OLD_EDGES, Survey
from graphlode.mining.rules.union_graph import UnionGraphs
from graphlode.mining.rules.walker import Walkable, ends_by_node, walkable


class Indexed(NamedTuple):
    """A range of steps, ready to search. It numbers its steps and nodes from 0."""

    indexes: Indexes
    node_vertex: np.ndarray
    walkable: Walkable | None


class Indexer:
    def __init__(
        self, survey: Survey, label_hashes: np.ndarray, vertices: int, alike: int, walks: bool
    ) -> None:
        """`alike` is as in a `View`. With `walks`, the whole union graphs are kept too."""
        self._survey, self._alike, self._walks = survey, alike, walks
        self._vertex_type = np.min_scalar_type(vertices)
        self._kinds = np.sort(survey.kinds)
        self.types, self._place = tabulate(self._kinds, label_hashes)
        earlier = np.unique(_before(survey.triples, self.types))
        self._triples = {"rules": survey.triples, "antecedents": earlier[earlier >= 0]}

    def step_bytes(self) -> np.ndarray:
        """About how much of an index each step takes, if all its edges are frequent."""
        sizes = self._survey.sizes
        of_walks = 8 * sizes[:, NODES] + 28 * sizes[:, EDGES] if self._walks else 0
        of_nodes = (24 + self._vertex_type.itemsize) * sizes[:, NODES]
        of_bitsets = sum(map(len, self._triples.values())) // 8 + 1
        return of_nodes + 36 * (sizes[:, EDGES] + sizes[:, OLD_EDGES]) + of_walks + of_bitsets

    def build(self, blocks: Iterable[Block], first: int, end: int, shelf: Shelf) -> None:
        rules, antecedents = (
            _Joiner(shelf, name, triples, end - first) for name, triples in self._triples.items()
        )
        types, nodes, edges = self.types, 0, 0
        shelf.append("node_vertex", np.zeros(0, self._vertex_type))
        if self._walks:
            shelf.append("end_start", np.zeros(1, np.int32))
        for block in blocks:
            place = self._place[np.searchsorted(self._kinds, block.kinds)]
            graphs, seen = block.graphs, retyped(block.seen, place)
            node_type, loops = place[graphs.node_type], np.arange(len(graphs.node_type), dtype="i4")
            ends = np.append(loops, graphs.edge_src), np.append(loops, graphs.edge_dst)
            # No rule is a lone vertex that is kept.
            is_used = (unpack(seen)[1] != ALONE) | has_change(seen, types)
            triple = rules.numbers(np.where(is_used, seen, -1))[block.seen_as]
            rules.add(graphs.node_start, Elements(*ends, triple, node_type, types.directed))
            triple = antecedents.numbers(_before(seen, types))[block.seen_as]
            _thin_out(graphs.node_start, triple, self._alike, antecedents.scratch)
            before = types.before.astype(np.int32)[node_type]
            antecedents.add(graphs.node_start, Elements(*ends, triple, before, types.directed))
            shelf.append("node_vertex", graphs.node_vertex.astype(self._vertex_type))
            if self._walks:
                graphs = graphs._replace(node_type=node_type, edge_type=place[graphs.edge_type])
                _add_for_walks(shelf, graphs, types, nodes, edges)
            nodes, edges = nodes + len(node_type), edges + len(graphs.edge_type)
        rules.finish()
        antecedents.finish()

    def opened(self, arrays: Mapping[str, np.ndarray], first: int, end: int) -> Indexed:
        sizes = self._survey.sizes[first:end]
        node_start, edge_start = (np.append(0, np.cumsum(sizes[:, of])) for of in (NODES, EDGES))

        def index(name: str, holder_count: np.ndarray) -> StepIndex:
            own = (arrays[f"{name}.{field}"] for field in StepIndex._fields[1:-4])
            triples = self._triples[name]
            return StepIndex(node_start, *own, holder_count, triples, *in_order(triples))  # type: ignore[call-arg]

        # No match of an antecedent is listed, so its plans may differ from range to range.
        held = np.diff(arrays["antecedents.holder_start"]).astype(np.int64)
        indexes = Indexes(index("rules", self._survey.holder_count), index("antecedents", held))
        if not self._walks:
            return Indexed(indexes, arrays["node_vertex"], None)
        nothing = np.zeros(0, np.int32)  # vertices have a width that depends on the input
        parts = [arrays.get(name, nothing) for name in UnionGraphs._fields[3:]]
        ends = (arrays.get(name, nothing) for name in ("end_start", "ends", "end_family"))
        graph = walkable(UnionGraphs(node_start, edge_start, nothing, *parts), self.types, *ends)
        return Indexed(indexes, arrays["node_vertex"], graph)


class _Joiner:
    """Makes one `StepIndex` of those of its blocks."""

    def __init__(self, shelf: Shelf, name: str, triples: np.ndarray, steps: int) -> None:
        self._shelf, self._name = shelf, name
        self._blank = blank_index(np.zeros(1, np.int64), 0, triples)
        self._steps = shelf.zeros(f"{name}.steps", (len(triples), bitset.words_for(steps)), "i8")
        self._done = self._nodes = self._runs = self._arcs = 0
        self._held = np.zeros(2 * len(triples), np.int64)
        self.scratch = np.zeros(len(triples), np.int64)
        for field in ("run_start", "arc_start"):
            self._append(field, np.zeros(1, np.int32))
        self.add(self._blank.node_start, Elements(*np.zeros((4, 0), np.int32), self._held))  # type: ignore[call-arg]

    def numbers(self, triples: np.ndarray) -> np.ndarray:
        """-1 for those that it leaves out."""
        place = np.searchsorted(self._blank.sorted_triples, triples)
        is_known = np.append(self._blank.sorted_triples, -1)[place] == triples
        numbers = np.append(self._blank.sorted_numbers, -1)[place]
        return np.where(is_known, numbers, -1).astype(np.int32)

    def add(self, node_start: np.ndarray, elements: Elements) -> None:
        nodes = int(node_start[-1])
        out = blank_index(node_start, 2 * len(elements.src) - nodes, self._blank.triples[:0])
        starts = np.zeros_like(self._blank.holder_start)
        out = out._replace(triples=self._blank.triples, holder_start=starts)
        lay_out(elements, out, self._steps, self._done)
        runs, held = int(out.run_start[nodes]), np.diff(starts)
        arcs = int(out.arc_start[runs])
        self._append("signature", out.signature)
        self._append("run_start", out.run_start[1 : nodes + 1] + self._runs)
        self._append("run_key", out.run_key[:runs])
        self._append("arc_start", out.arc_start[1 : runs + 1] + self._arcs)
        self._append("arc_to", out.arc_to[:arcs] + self._nodes)
        self._append("arc_count", out.arc_count[:arcs])
        self._append("by_block", out.holders[: starts[-1]] + self._nodes)
        self._append("runs", np.column_stack([np.flatnonzero(held), held[held > 0]]))
        self._held += held
        self._done += len(node_start) - 1
        self._nodes, self._runs = self._nodes + nodes, self._runs + runs
        self._arcs += arcs

    def finish(self) -> None:
        """Holders go by key first, so each block's are dealt out."""
        shelf, start = self._shelf, np.append(0, np.cumsum(self._held)).astype(np.int32)
        self._append("holder_start", start)
        holders = shelf.zeros(f"{self._name}.holders", int(start[-1]), np.int32)
        by_block, runs = f"{self._name}.by_block", f"{self._name}.runs"
        _deal(shelf.read(by_block), shelf.read(runs), start.copy(), holders)
        shelf.drop(by_block)
        shelf.drop(runs)

    def _append(self, field: str, rows: np.ndarray) -> None:
        self._shelf.append(f"{self._name}.{field}", rows)


def _add_for_walks(shelf: Shelf, graphs: UnionGraphs, types: Types, nodes: int, edges: int) -> None:
    end_start, ends, end_family = ends_by_node(graphs, types)
    shelf.append("node_type", graphs.node_type)
    shelf.append("edge_src", graphs.edge_src + nodes)
    shelf.append("edge_dst", graphs.edge_dst + nodes)
    shelf.append("edge_type", graphs.edge_type)
    shelf.append("end_start", end_start[1:] + 2 * edges)
    shelf.append("ends", ends + 2 * edges)
    shelf.append("end_family", end_family)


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
def _thin_out(node_start: np.ndarray, triple: np.ndarray, enough: int, count: np.ndarray) -> None:
    """An antecedent's lone vertices are only counted, so a step needs few nodes of each type."""
    for step in range(len(node_start) - 1):
        for number in triple[node_start[step] : node_start[step + 1]]:
            if number >= 0:
                count[number] = 0
        for node in range(node_start[step], node_start[step + 1]):
            if triple[node] >= 0:
                count[triple[node]] += 1
                triple[node] = triple[node] if count[triple[node]] <= enough else -1


@search_kernel
def _deal(given: np.ndarray, runs: np.ndarray, place: np.ndarray, out: np.ndarray) -> None:
    """`runs` has a key and a length for each run of what is given."""
    done = 0
    for run in range(len(runs)):
        key, length = runs[run, 0], runs[run, 1]
        for i in range(length):
            out[place[key] + i] = given[done + i]
        place[key] += length
        done += length

"""The patterns that share one core, and differ in their pendants.

Each item at each of the core's vertices is a bitset of the embeddings that have it, so a pattern's
embeddings are an intersection. Items are added in order. A set of them is kept only if no symmetry
of the core makes it greater, and then the same holds of it without its last item (Read's orderly
generation).
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import count_ones, lowest_bit, mix
from graphlode.kernels.state import by_reference, counters, record_type
from graphlode.mining.subgraphs.codes import FAR, NEAR, TYPE
from graphlode.mining.subgraphs.index import FIRST_ITEM, Index

PATTERN = record_type("name", "vertices", "edges", "support", "example", "stands_out")
STANDS_OUT = (
    0.98  # a pattern says something of its own if it has at most this of its parent's graphs
)


@by_reference
class Core(NamedTuple):
    code: np.ndarray
    rows: np.ndarray
    ends: np.ndarray  # a bitset of each graph's last embedding
    bits: np.ndarray  # by frequent item, as are the next two
    vertex: np.ndarray
    item: np.ndarray


@by_reference
class Found(NamedTuple):
    """Edges are rows of near, far and type, with vertices numbered as the edges reach them."""

    patterns: np.ndarray
    edges: np.ndarray
    graphs: np.ndarray  # a bitset for each pattern that stands out; it has no columns if unwanted
    tally: np.record


@by_reference
class Choice(NamedTuple):
    """What `list_patterns` works with, and is told."""

    symmetries: np.ndarray
    twin: np.ndarray
    probes: (
        np.ndarray
    )  # the embeddings of each frequent step of the core, if only closed are wanted
    chosen: np.ndarray  # by vertex, a mask of items
    number: np.ndarray  # by vertex, its number among those of the whole pattern
    stack: np.ndarray  # by depth, as are the next two: the embeddings
    last: np.ndarray  # the item added
    support: np.ndarray
    least: int
    most_items: int
    only_closed: bool
    parent_support: int


def room_for(patterns: int, edges: int, words: int) -> Found:
    graphs = np.empty((patterns, words), np.int64)
    tally = counters("patterns", "edges", "graphs")
    return Found(np.empty(patterns, PATTERN), np.empty((edges, 3), np.int32), graphs, tally)


@kernel
def find_items(index: Index, core: Core, masks: np.ndarray, least: int) -> tuple[int, int]:
    """Fill in the core. Returns its support and its frequent items' count. `masks` is scratch."""
    rows, found, graphs = core.rows, 0, 0
    for row in range(len(rows)):
        following = np.uint32(rows[min(row + 1, len(rows) - 1), 0])
        is_last = (index.graph[np.uint32(rows[row, 0])] != index.graph[following]) | (
            row + 1 == len(rows)
        )
        core.ends[row >> 6] |= np.int64(is_last) << (row & 63)
        graphs += is_last
    for vertex in range(rows.shape[1]):
        label, seen = index.label[rows[0, vertex]], 0
        for row in range(len(rows) if index.item_type[label, 0] >= 0 else 0):
            masks[row] = index.items[np.uint32(rows[row, vertex])]
            seen |= masks[row]
        is_frequent = False
        for item in range(FIRST_ITEM + 1):
            is_frequent |= index.is_first_item[label, item]
            if is_frequent and seen >> (FIRST_ITEM - item) & 1:
                _gather(masks, FIRST_ITEM - item, core.bits[found])
                is_frequent = _support(core.bits[found], core.bits[found], core.ends) >= least
                core.vertex[found], core.item[found] = vertex, item
                found += is_frequent
    return graphs, found


@inline
def _gather(masks: np.ndarray, bit: int, out: np.ndarray) -> None:
    for word in range(len(out)):
        bits = 0
        for at in range(64):
            bits |= (masks[64 * word + at] >> bit & 1) << at
        out[word] = bits


@inline
def _graphs_in(bits: int, ends: int, carry: int) -> tuple[int, int]:
    """The last embedding of each graph that has any, and the carry into the next word.

    Adding a graph's other embeddings to all ones carries into its last.
    """
    rest = bits & ~ends
    total = rest + ~ends + carry
    return (total | bits) & ends, (rest | (~ends & ~total)) >> 63 & 1


@routine
def _support(bits: np.ndarray, others: np.ndarray, ends: np.ndarray) -> int:
    graphs = carry = 0
    for word in range(len(ends)):
        lasts, carry = _graphs_in(bits[word] & others[word], ends[word], carry)
        graphs += count_ones(lasts)
    return graphs


@kernel
def list_patterns(index: Index, core: Core, choice: Choice, graphs: int, found: Found) -> bool:
    """The core, which is in so many graphs, with each set of pendants. False if out of room."""
    stack, depth, tried = choice.stack, 0, 0
    for word in range(len(core.ends)):
        stack[0, word] = -1
    choice.support[0] = graphs
    if len(core.code) and not _report(index, core, choice, 0, found):
        return False
    while depth or (tried < len(core.item) and choice.most_items):
        if tried == len(core.item) or depth == choice.most_items:
            tried, depth = choice.last[depth], depth - 1
        elif _can_add(index, core, choice, tried):
            choice.chosen[core.vertex[tried]] ^= 1 << (FIRST_ITEM - core.item[tried])
            support = (
                _support(stack[depth], core.bits[tried], core.ends) if _is_greatest(choice) else 0
            )
            if support >= choice.least:
                for word in range(len(core.ends)):
                    stack[depth + 1, word] = stack[depth, word] & core.bits[tried, word]
                depth += 1
                choice.last[depth], choice.support[depth], tried = tried, support, tried + 1
                if not _report(index, core, choice, depth, found):
                    return False
                continue
        else:
            tried += 1
            continue
        choice.chosen[core.vertex[tried]] ^= 1 << (FIRST_ITEM - core.item[tried])
        tried += 1
    return True


@inline
def _can_add(index: Index, core: Core, choice: Choice, at: int) -> bool:
    """Whether the item is just one more pendant."""
    vertex, item = core.vertex[at], core.item[at]
    has = choice.chosen[vertex] >> (FIRST_ITEM - item)
    return not has & 1 and (
        has & 2 != 0 or index.is_first_item[index.label[core.rows[0, vertex]], item]
    )


@routine
def _is_greatest(choice: Choice) -> bool:
    chosen = choice.chosen
    for vertex in range(len(chosen)):
        if choice.twin[vertex] >= 0 and chosen[choice.twin[vertex]] < chosen[vertex]:
            return False
    for symmetry in range(len(choice.symmetries)):
        for vertex in range(len(chosen)):
            image = chosen[choice.symmetries[symmetry, vertex]]
            if image > chosen[vertex]:
                return False
            if image < chosen[vertex]:
                break
    return True


@routine
def _is_closed(index: Index, core: Core, choice: Choice, depth: int) -> bool:
    bits, support = choice.stack[depth], choice.support[depth]
    for at in range(len(core.item)):
        if (
            _can_add(index, core, choice, at)
            and _support(bits, core.bits[at], core.ends) == support
        ):
            return False
    for probe in range(len(choice.probes)):
        if _support(bits, choice.probes[probe], core.ends) == support:
            return False
    return True


@routine
def _report(index: Index, core: Core, choice: Choice, depth: int, found: Found) -> bool:
    if (
        choice.only_closed
        and depth < choice.most_items
        and not _is_closed(index, core, choice, depth)
    ):
        return True
    tally, edges = found.tally, len(core.code) + depth
    if tally.patterns == len(found.patterns) or tally.edges + edges > len(found.edges):
        return False
    pattern, support = found.patterns[tally.patterns], choice.support[depth]
    pattern.vertices, pattern.edges, pattern.support = len(choice.chosen) + depth, edges, support
    pattern.name = _list_edges(index, core, choice, found)
    before = choice.support[depth - 1] if depth else choice.parent_support
    stands_out = choice.only_closed or edges == 1 or support <= STANDS_OUT * before
    pattern.stands_out = stands_out and found.graphs.shape[1] > 0
    pattern.example = _list_graphs(index, core, choice.stack[depth], pattern.stands_out, found)
    tally.patterns += 1
    return True


@routine
def _list_edges(index: Index, core: Core, choice: Choice, found: Found) -> int:
    """Each vertex's pendants come as soon as it is reached. Returns a hash of the edges."""
    at, number, name, reached = found.tally.edges, choice.number, 0, 0
    for step in range(-1, len(core.code)):
        near, far = (core.code[step, NEAR], core.code[step, FAR]) if step >= 0 else (-1, 0)
        if far > near:
            number[far], reached = reached, reached + 1
        if step >= 0:
            found.edges[at, NEAR], found.edges[at, FAR] = number[near], number[far]
            found.edges[at, TYPE], at = core.code[step, TYPE], at + 1
        mask, label = choice.chosen[far] if far > near else 0, index.label[core.rows[0, far]]
        while mask:
            found.edges[at, NEAR], found.edges[at, FAR] = number[far], reached
            found.edges[at, TYPE] = index.item_type[label, FIRST_ITEM - lowest_bit(mask)]
            at, reached, mask = at + 1, reached + 1, mask & (mask - 1)
    for edge in range(found.tally.edges, at):
        near, far = found.edges[edge, NEAR], found.edges[edge, FAR]
        name = mix(name ^ ((near * 2**16 + far) * 2**32 + found.edges[edge, TYPE]))
    found.tally.edges = at
    return name


@routine
def _list_graphs(index: Index, core: Core, bits: np.ndarray, all_of_them: int, found: Found) -> int:
    """Returns the first."""
    graphs, first, carry = found.graphs[found.tally.graphs], -1, 0
    for word in range(len(graphs) if all_of_them else 0):
        graphs[word] = 0
    for word in range(len(bits)):
        lasts, carry = _graphs_in(bits[word], core.ends[word], carry)
        while lasts:
            graph = index.graph[core.rows[64 * word + lowest_bit(lasts), 0]]
            first, lasts = graph if first < 0 else first, lasts & (lasts - 1)
            if not all_of_them:
                return first
            graphs[graph >> 6] |= 1 << (graph & 63)
    found.tally.graphs += 1
    return first

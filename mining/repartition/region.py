"""The components that a search has looked at, with a copy of their edges.

One with less than the threshold's weight to those that are left is in no highly connected set.
Dropping it may drop more.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.buffer import Buffer, claim, new_buffer
from graphlode.kernels.changing_graph import Graph, slots
from graphlode.kernels.heap import Heap, new_heap
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference, counters, record_type

UNSEEN, QUEUED, KEPT, DROPPED = range(4)
_COMPONENT = record_type(
    "status",
    "hopeless",  # it is in no such set before this position of the stream
    "support",  # its weight to components that are not dropped
    *("begin", "end"),  # of its edges
    "next_in_group",  # round and round
    "pull",  # of a group: its weight to the groups ordered so far; ORDERED once it is among them
    "joins",  # of a group: one that it may be contracted with, or NONE
    of=np.int32,
)
_EDGE = record_type("other", "weight", of=np.int32)


@by_reference
class Components(NamedTuple):
    leader: np.ndarray  # by vertex
    ring: np.ndarray  # by vertex: the next of its component, round and round
    attached: np.ndarray  # by leader: its weight to other components
    weight: np.ndarray  # by pair; 0 within a component


@by_reference
class Region(NamedTuple):
    threshold: int
    members: np.ndarray  # leaders
    of: np.ndarray  # by leader
    edges: Buffer
    group: np.ndarray  # by leader: a union-find of those that no light cut separates
    stack: np.ndarray
    by_pull: Heap
    clock: np.record  # now, ruled_out_until; and edges_read since then


def empty_region(n: int, halves: int, threshold: int) -> Region:
    members, group, stack = np.zeros((3, n + 2), np.int64)
    of, edges, heap = np.zeros(n, _COMPONENT), new_buffer(halves, _EDGE), new_heap(halves + 1)
    clock = counters("now", "ruled_out_until", "edges_read")
    return Region(threshold, members, of, edges, group, stack, heap, clock)


@inline
def may_join(parts: Components, region: Region, leader: int) -> bool:
    is_attached = parts.attached[leader] >= region.threshold
    return is_attached and region.of[leader].hopeless <= region.clock.now


@inline
def both_kept(region: Region, a: int, b: int) -> bool:
    return region.of[a].status == KEPT and region.of[b].status == KEPT


@inline
def visit(graph: Graph, parts: Components, region: Region, leader: int) -> None:
    """Copy its edges, and keep or drop it."""
    begin, support, vertex = region.edges.tally.rows, 0, leader
    while True:
        for slot in slots(graph, vertex):
            other = parts.leader[graph.neighbour[slot]]
            if may_join(parts, region, other) and region.of[other].status != DROPPED:
                edge = region.edges.rows[claim(region.edges, 1)]
                edge.other, edge.weight = other, parts.weight[graph.half[slot] >> 1]
                support += edge.weight
        vertex = parts.ring[vertex]
        if vertex == leader:
            break
    this = region.of[leader]
    this.status, this.support, this.begin, this.end = KEPT, support, begin, region.edges.tally.rows
    if support < region.threshold:
        drop(region, leader)


@routine
def drop(region: Region, first: int) -> None:
    region.stack[0], region.of[first].status, waiting = first, DROPPED, 1
    while waiting:
        waiting -= 1
        gone = region.of[region.stack[waiting]]
        for at in range(gone.begin, gone.end):
            edge = region.edges.rows[at]
            other = region.of[edge.other]
            if other.status == KEPT:
                other.support -= edge.weight
                if other.support < region.threshold:
                    region.stack[waiting], other.status = edge.other, DROPPED
                    waiting += 1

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
from graphlode.kernels.machine import prefetch
from graphlode.kernels.state import by_reference, counters, record_type

UNSEEN, QUEUED, KEPT, DROPPED = range(4)
NONE = -1
_COMPONENT = record_type(
    "status",
    "support",  # its weight to components that are not dropped; or a group's, to other groups
    *("begin", "end"),  # of its edges
    "outer",  # those from here on may lead to another group
    "next_in_group",  # round and round
    "pull",  # of a group: its weight to the groups ordered so far; ORDERED once it is among them
    "joins",  # of a group: one that it may be contracted with, or NONE
    of=np.int32,
)
_EDGE = record_type("other", "weight", of=np.int32)
_QUEUED = record_type("group", "next", of=np.int32)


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
    clan: np.ndarray  # by vertex; NONE where it is in no set of the batch
    pieces: Buffer  # where each that is yet to be looked at begins in `members`, and ends
    group: np.ndarray  # by leader: a union-find of those that no light cut separates
    roots: np.ndarray
    stack: np.ndarray
    queue: np.ndarray  # of groups, in a list for each level of pull
    last_queued: np.ndarray  # by level
    levels: Heap  # those that have a list
    clock: np.record


def empty_region(n: int, halves: int, threshold: int, requests: int) -> Region:
    members, clan, group, roots, stack = np.zeros((5, n + 2), np.int32)
    levels = min(threshold, requests) + 1
    return Region(
        threshold,
        members,
        np.zeros(n, _COMPONENT),
        new_buffer(halves, _EDGE),
        clan,
        new_buffer(n + 2, np.int32),
        group,
        roots,
        stack,
        np.empty(halves, _QUEUED),
        np.full(levels, NONE, np.int32),
        new_heap(levels),
        counters("clan", "queued", "edges_read", "patience", "clans_until", "trouble_before"),
    )


@inline
def may_join(parts: Components, region: Region, leader: int) -> bool:
    return parts.attached[leader] >= region.threshold and region.clan[leader] == region.clock.clan


@inline
def fetch_ahead(graph: Graph, parts: Components, soon: int, later: int) -> None:
    """Begin to load what visits to these will read."""
    prefetch(graph.neighbour, graph.first[later])
    prefetch(graph.half, graph.first[later])
    for slot in slots(graph, soon):
        prefetch(parts.weight, graph.half[slot] >> 1)


@inline
def visit(graph: Graph, parts: Components, region: Region, leader: int) -> None:
    """Copy its edges, and keep or drop it."""
    begin, support, vertex = region.edges.tally.rows, 0, leader
    while True:
        region.clock.edges_read += graph.degree[vertex]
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

"""Finds the highly connected set of components that a request has just made, if it made one.

Before the request there was none, so a new one holds both its ends. Forner keeps a decomposition
of the whole graph; this looks outwards from the two ends, and mostly stops within a few steps:

1. A component with less than the threshold's weight to the others is in no such set. Dropping it
   may drop more, and the search ends as soon as one of the two ends goes.
2. What is left is cut wherever a cut is lighter than the threshold, by Nagamochi and Ibaraki's
   maximum adjacency orders. A highly connected set lies wholly on one side of such a cut.

In traffic without structure, step 1 often has to go through the whole graph. `rule_out` does that
once for a whole batch of requests. It only saves time: the sets found are the same.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.changing_graph import Graph
from graphlode.kernels.disjoint_sets import find
from graphlode.kernels.jit import inline, routine

UNSEEN, QUEUED, KEPT, DROPPED = range(4)
NOW, RULED_OUT_UNTIL, EDGES_READ = range(3)


class Components(NamedTuple):
    leader: np.ndarray  # by vertex
    ring: np.ndarray  # by vertex: the next of its component, round and round
    attached: np.ndarray  # by leader: its weight to other components
    weight: np.ndarray  # by pair; 0 within a component


class Region(NamedTuple):
    """The components looked at, by leader, with a copy of their edges."""

    members: np.ndarray
    status: np.ndarray
    support: np.ndarray  # the weight to components that are not dropped
    begin: np.ndarray  # its edges are `begin : end` of `other` and `weight`
    end: np.ndarray
    other: np.ndarray
    weight: np.ndarray
    stack: np.ndarray
    group: np.ndarray  # union-find of those that no light cut separates
    ring: np.ndarray  # by member: the next of its group
    pull: np.ndarray  # by group: its weight to the groups ordered so far; -1 once it is ordered
    joins: np.ndarray  # by group: one that it may be contracted with, or -1
    heap: np.ndarray
    hopeless: np.ndarray  # by leader: it is in no such set before this position of the stream
    clock: np.ndarray


def empty_region(n: int, halves: int) -> Region:
    by_edge = "other", "weight", "heap"
    lengths = (halves + 2 if name in by_edge else n + 2 for name in Region._fields)
    return Region(*(np.zeros(length, np.int64) for length in lengths))


@routine
def highly_connected(
    graph: Graph, parts: Components, region: Region, a: int, b: int, threshold: int
) -> int:
    """Put the largest such set with the leaders `a` and `b` in `members`. Return its size, or 0."""
    if not (_may_join(parts, region, a, threshold) and _may_join(parts, region, b, threshold)):
        return 0
    seen = _explore(graph, parts, region, a, b, threshold)
    size = _gather_kept(region, seen)
    while _holds(region, a, b) and _drop_beyond_light_cuts(region, size, a, b, threshold):
        size = _gather_kept(region, size)
    found = size if _holds(region, a, b) else 0
    for member in region.members[:seen]:
        region.status[member] = UNSEEN
    return found


@routine
def rule_out(graph: Graph, parts: Components, region: Region, threshold: int, until: int) -> None:
    """Step 1 for all components, in a graph that already has the requests up to `until`."""
    region.clock[NOW], copied = until, 0
    for leader in range(len(parts.leader)):
        if parts.leader[leader] == leader and parts.attached[leader] >= threshold:
            copied = _visit(graph, parts, region, leader, copied, threshold)
    for leader in range(len(parts.leader)):
        if parts.leader[leader] == leader and region.status[leader] != KEPT:
            region.hopeless[leader] = until
        region.status[leader] = UNSEEN
    region.clock[RULED_OUT_UNTIL], region.clock[EDGES_READ] = until, 0


@inline
def _may_join(parts: Components, region: Region, leader: int, threshold: int) -> bool:
    return parts.attached[leader] >= threshold and region.hopeless[leader] <= region.clock[NOW]


@inline
def _holds(region: Region, a: int, b: int) -> bool:
    return region.status[a] == KEPT and region.status[b] == KEPT


@routine
def _explore(
    graph: Graph, parts: Components, region: Region, a: int, b: int, threshold: int
) -> int:
    members, status = region.members, region.status
    members[0], members[1], status[a], status[b] = a, b, QUEUED, QUEUED
    done, seen, copied = 0, 2, 0
    while done < seen and status[a] != DROPPED and status[b] != DROPPED:
        leader, done = members[done], done + 1
        copied = _visit(graph, parts, region, leader, copied, threshold)
        if status[leader] == DROPPED:
            continue
        for other in region.other[region.begin[leader] : copied]:
            if status[other] == UNSEEN:
                members[seen], status[other], seen = other, QUEUED, seen + 1
    region.clock[EDGES_READ] += copied
    return seen


@inline
def _visit(
    graph: Graph, parts: Components, region: Region, leader: int, copied: int, threshold: int
) -> int:
    """Copy its edges, and keep or drop it."""
    region.begin[leader], support, vertex = copied, 0, leader
    while True:
        for slot in range(graph.first[vertex], graph.first[vertex] + graph.degree[vertex]):
            other = parts.leader[graph.neighbour[slot]]
            if _may_join(parts, region, other, threshold) and region.status[other] != DROPPED:
                weight = parts.weight[graph.half[slot] >> 1]
                region.other[copied], region.weight[copied] = other, weight
                copied, support = copied + 1, support + weight
        vertex = parts.ring[vertex]
        if vertex == leader:
            break
    region.end[leader], region.support[leader], region.status[leader] = copied, support, KEPT
    if support < threshold:
        _drop(region, leader, threshold)
    return copied


@routine
def _drop(region: Region, first: int, threshold: int) -> None:
    region.stack[0], region.status[first], waiting = first, DROPPED, 1
    while waiting:
        waiting -= 1
        leader = region.stack[waiting]
        for edge in range(region.begin[leader], region.end[leader]):
            other = region.other[edge]
            if region.status[other] == KEPT:
                region.support[other] -= region.weight[edge]
                if region.support[other] < threshold:
                    region.stack[waiting], region.status[other] = other, DROPPED
                    waiting += 1


@routine
def _gather_kept(region: Region, size: int) -> int:
    members, kept = region.members, 0
    for at in range(size):
        if region.status[members[at]] == KEPT:
            members[kept], members[at] = members[at], members[kept]
            kept += 1
    return kept


@routine
def _drop_beyond_light_cuts(region: Region, size: int, a: int, b: int, threshold: int) -> bool:
    """Return whether there was one. Groups may then have rested on what is gone: start again."""
    members, groups, has_cut = region.members[:size], size, False
    for member in members:
        region.group[member] = region.ring[member] = member
        region.pull[member], region.joins[member] = 0, -1
    while groups > 1 and _holds(region, a, b):
        if _order_until_light_cut(region, find(region.group, a), groups, threshold):
            has_cut = True
            for member in members:
                if region.status[member] == KEPT and region.pull[find(region.group, member)] >= 0:
                    _drop(region, member, threshold)
        groups = _contract(region, members)
    return has_cut


@routine
def _contract(region: Region, members: np.ndarray) -> int:
    """Make ready for the next order. Return how many groups have a member that is kept."""
    for member in members:
        if region.joins[member] >= 0:
            x, y = find(region.group, member), find(region.group, region.joins[member])
            if x != y:
                region.group[x] = y
                region.ring[x], region.ring[y] = region.ring[y], region.ring[x]
        region.pull[member] = region.joins[member] = -1
    groups = 0
    for member in members:
        if region.status[member] == KEPT and region.pull[find(region.group, member)] < 0:
            region.pull[find(region.group, member)], groups = 0, groups + 1
    return groups


@routine
def _order_until_light_cut(region: Region, start: int, groups: int, threshold: int) -> bool:
    """A group whose pull reaches the threshold is that well connected to the one that raised it.

    Without a light cut the last group does, so every order contracts something.
    """
    region.heap[0], waiting, cut = start, 1, 0
    while groups > 1:
        group, waiting = region.heap[0] & 0xFFFFFFFF, _pop(region.heap, waiting)
        if region.pull[group] < 0:
            continue
        cut, region.pull[group] = cut - region.pull[group], -1
        member, groups = group, groups - 1
        while True:
            for edge in range(region.begin[member], region.end[member]):
                if not _holds(region, member, region.other[edge]):
                    continue
                other = find(region.group, region.other[edge])
                if region.pull[other] >= 0:
                    cut += region.weight[edge]
                    region.pull[other] += region.weight[edge]
                    if region.joins[other] < 0:
                        key = min(region.pull[other], threshold) << 32 | other
                        waiting = _push(region.heap, waiting, key)
                        region.joins[other] = group if region.pull[other] >= threshold else -1
            member = region.ring[member]
            if member == group:
                break
        if cut < threshold:
            return True
    return False


@inline
def _push(heap: np.ndarray, size: int, key: int) -> int:
    at = size
    while at and heap[(at - 1) >> 1] < key:
        heap[at], at = heap[(at - 1) >> 1], (at - 1) >> 1
    heap[at] = key
    return size + 1


@inline
def _pop(heap: np.ndarray, size: int) -> int:
    size, at = size - 1, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1 + (2 * at + 2 < size and heap[2 * at + 2] > heap[2 * at + 1])
        if heap[child] <= heap[size]:
            break
        heap[at], at = heap[child], child
    heap[at] = heap[size]
    return size

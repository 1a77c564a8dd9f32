"""Finds the highly connected set of components that a request has just made, if it made one.

Before the request there was none, so a new one holds both its ends. Forner keeps a decomposition
of the whole graph; this looks outwards from the two ends, and mostly stops within a few steps:

1. It drops components that are too weakly tied (`region.py`), and ends if one of the two ends goes.
2. It cuts what is left wherever a cut is lighter than the threshold (`light_cuts.py`).

Where much of the graph is nearly connected enough, each search would go through all of that.
`find_clans` does it once, with a batch of requests added. The highly connected sets of that graph
are *clans*, and no set of the batch reaches beyond one. That only saves time.
"""

import numpy as np

from graphlode.kernels.buffer import append
from graphlode.kernels.changing_graph import Graph
from graphlode.kernels.jit import inline, routine
from graphlode.mining.repartition.light_cuts import cut_apart
from graphlode.mining.repartition.region import (
    DROPPED,
    KEPT,
    NONE,
    QUEUED,
    UNSEEN,
    Components,
    Region,
    drop,
    fetch_ahead,
    may_join,
    visit,
)


@inline
def highly_connected(graph: Graph, parts: Components, region: Region, a: int, b: int) -> int:
    """Put the largest such set with the leaders `a` and `b` in `members`. Return its size, or 0."""
    region.clock.clan = region.clan[a]
    if region.clan[a] == NONE or not (may_join(parts, region, a) and may_join(parts, region, b)):
        return 0
    seen, low, high = _explore(graph, parts, region, a, b), 0, 0
    if region.of[a].status == KEPT and region.of[b].status == KEPT:
        _begin_with_the_kept(region, seen)
        low, high = _next_set(region, a, b)
    for member in region.members[:seen]:
        region.of[member].status = UNSEEN
    for at in range(high - low):
        region.members[at] = region.members[low + at]
    return high - low


@routine
def find_clans(graph: Graph, parts: Components, region: Region) -> None:
    """In a graph that already has the batch."""
    forget_clans(region)
    seen = region.edges.tally.rows = region.clock.clan = 0
    for leader in range(len(parts.leader)):
        if parts.leader[leader] == leader and parts.attached[leader] >= region.threshold:
            region.members[seen], seen = leader, seen + 1
    for at in range(seen):
        _visit_member(graph, parts, region, at, seen)
    region.clan[:] = NONE
    _begin_with_the_kept(region, seen)
    while region.pieces.tally.rows:
        low, high = _next_set(region, NONE, NONE)
        for member in region.members[low:high]:
            region.clan[member] = low
    for vertex, leader in enumerate(parts.leader):  # a deletion makes them all leaders
        region.clan[vertex], region.of[vertex].status = region.clan[leader], UNSEEN


@inline
def forget_clans(region: Region) -> None:
    region.clan[:] = 0


@routine
def _explore(graph: Graph, parts: Components, region: Region, a: int, b: int) -> int:
    """Breadth first, through components that are kept. Return how many it has seen."""
    members, of = region.members, region.of
    members[0], members[1], of[a].status, of[b].status = a, b, QUEUED, QUEUED
    done, seen, region.edges.tally.rows = 0, 2, 0
    while done < seen and of[a].status != DROPPED and of[b].status != DROPPED:
        _visit_member(graph, parts, region, done, seen)
        leader, done = members[done], done + 1
        if of[leader].status == KEPT:
            for edge in region.edges.rows[of[leader].begin : of[leader].end]:
                if of[edge.other].status == UNSEEN:
                    members[seen], of[edge.other].status, seen = edge.other, QUEUED, seen + 1
    return seen


@inline
def _visit_member(graph: Graph, parts: Components, region: Region, at: int, seen: int) -> None:
    if at + 4 < seen:
        fetch_ahead(graph, parts, region.members[at + 2], region.members[at + 4])
    visit(graph, parts, region, region.members[at])


@inline
def _begin_with_the_kept(region: Region, seen: int) -> None:
    region.pieces.tally.rows = 0
    append(region.pieces, 0)
    append(region.pieces, _gather_kept(region, region.members[:seen]))


@routine
def _next_set(region: Region, a: int, b: int) -> tuple[int, int]:
    """Where in `members` it is. Unless `a` is NONE, only pieces with `a` and `b` count."""
    pieces = region.pieces
    while pieces.tally.rows:
        pieces.tally.rows -= 2
        low, high = pieces.rows[pieces.tally.rows], pieces.rows[pieces.tally.rows + 1]
        high = low + _take_up(region, region.members[low:high])
        if a != NONE and not (region.of[a].status == KEPT and region.of[b].status == KEPT):
            for member in region.members[low:high]:
                region.of[member].status = DROPPED
        elif high > low and not cut_apart(region, low, high):
            return low, high
    return 0, 0


@inline
def _take_up(region: Region, piece: np.ndarray) -> int:
    """Keep those that are well tied within it, and put them first. Return how many they are."""
    for member in piece:
        region.of[member].status, region.of[member].support = KEPT, 0
    for member in piece:
        for edge in region.edges.rows[region.of[member].begin : region.of[member].end]:
            region.of[member].support += edge.weight * (region.of[edge.other].status == KEPT)
    for member in piece:
        if region.of[member].status == KEPT and region.of[member].support < region.threshold:
            drop(region, member)
    return _gather_kept(region, piece)


@routine
def _gather_kept(region: Region, members: np.ndarray) -> int:
    kept = 0
    for at in range(len(members)):
        if region.of[members[at]].status == KEPT:
            members[kept], members[at] = members[at], members[kept]
            kept += 1
    return kept

"""Finds the highly connected set of components that a request has just made, if it made one.

Before the request there was none, so a new one holds both its ends. Forner keeps a decomposition
of the whole graph; this looks outwards from the two ends, and mostly stops within a few steps:

1. It drops components that are too weakly tied (`region.py`), and ends if one of the two ends goes.
2. It cuts what is left wherever a cut is lighter than the threshold (`light_cuts.py`).

In traffic without structure, step 1 often has to go through the whole graph. `rule_out` does that
once for a whole batch of requests. It only saves time: the sets found are the same.
"""

from graphlode.kernels.changing_graph import Graph
from graphlode.kernels.jit import inline, routine
from graphlode.mining.repartition.light_cuts import drop_beyond_light_cuts
from graphlode.mining.repartition.region import (
    DROPPED,
    KEPT,
    QUEUED,
    UNSEEN,
    Components,
    Region,
    both_kept,
    may_join,
    visit,
)


@inline
def highly_connected(graph: Graph, parts: Components, region: Region, a: int, b: int) -> int:
    """Put the largest such set with the leaders `a` and `b` in `members`. Return its size, or 0."""
    if not (may_join(parts, region, a) and may_join(parts, region, b)):
        return 0
    seen = _explore(graph, parts, region, a, b)
    size = _gather_kept(region, seen)
    while both_kept(region, a, b) and drop_beyond_light_cuts(region, region.members[:size], a, b):
        size = _gather_kept(region, size)
    found = size if both_kept(region, a, b) else 0
    for member in region.members[:seen]:
        region.of[member].status = UNSEEN
    return found


@routine
def rule_out(graph: Graph, parts: Components, region: Region, until: int) -> None:
    """Step 1 for all components, in a graph that already has the requests up to `until`."""
    region.clock.now, region.edges.tally.rows = until, 0
    for leader in range(len(parts.leader)):
        if parts.leader[leader] == leader and parts.attached[leader] >= region.threshold:
            visit(graph, parts, region, leader)
    for leader in range(len(parts.leader)):
        if parts.leader[leader] == leader and region.of[leader].status != KEPT:
            region.of[leader].hopeless = until
        region.of[leader].status = UNSEEN
    region.clock.ruled_out_until, region.clock.edges_read = until, 0


@routine
def _explore(graph: Graph, parts: Components, region: Region, a: int, b: int) -> int:
    """Breadth first, through components that are kept. Return how many it has seen."""
    members, of = region.members, region.of
    members[0], members[1], of[a].status, of[b].status = a, b, QUEUED, QUEUED
    done, seen, region.edges.tally.rows = 0, 2, 0
    while done < seen and of[a].status != DROPPED and of[b].status != DROPPED:
        leader, done = members[done], done + 1
        visit(graph, parts, region, leader)
        if of[leader].status == KEPT:
            for edge in region.edges.rows[of[leader].begin : of[leader].end]:
                if of[edge.other].status == UNSEEN:
                    members[seen], of[edge.other].status, seen = edge.other, QUEUED, seen + 1
    region.clock.edges_read += region.edges.tally.rows
    return seen


@routine
def _gather_kept(region: Region, size: int) -> int:
    members, kept = region.members, 0
    for at in range(size):
        if region.of[members[at]].status == KEPT:
            members[kept], members[at] = members[at], members[kept]
            kept += 1
    return kept

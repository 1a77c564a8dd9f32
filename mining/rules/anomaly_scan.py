"""Where a rule's antecedent holds but the rule does not, and what happened there instead.

A *sighting* is a list of types, one for each of the rule's elements: what an antecedent's element
really is in the step, and for each addition its own type, or that type's complement (~) if
it is missing.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import add_up
from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import mix
from graphlode.mining.rules.match_plan import CORE, NONE, PLACED, Plan, make_plan, possible_steps
from graphlode.mining.rules.matcher import FOUND, NO_LIMIT, Matcher, fits, next_match
from graphlode.mining.rules.pattern import copy
from graphlode.mining.rules.step_index import StepIndex
from graphlode.mining.rules.walker import Walk, Walkable, abandon_walk, next_walk

SIGHTINGS, HITS, FULL = range(3)  # cells of `Sightings.tally`
SIGHTING, STEP, NODES = range(3)  # columns of `Sightings.hits`; the nodes run to the end


class Sightings(NamedTuple):
    kinds: np.ndarray  # a row each
    last_unit: np.ndarray
    table: np.ndarray
    hits: np.ndarray  # a sighting's first in each unit
    ways: np.ndarray  # the largest ways to extend the match in hand, as images
    tally: np.ndarray


class Scan(NamedTuple):
    graph: Walkable
    rules: StepIndex
    plan: Plan
    matcher: Matcher
    unit: np.ndarray
    steps: np.ndarray  # scratch, a bitset
    matters: np.ndarray  # by type: whether the rule has an edge of that family
    spares: np.ndarray  # by type


def new_sightings(code: np.ndarray, room: int) -> Sightings:
    elements = code[0] + code[1]
    return Sightings(
        np.empty((room, elements), np.int64),
        np.empty(room, np.int64),
        np.full(2 * room, NONE),
        np.empty((32 * room, NODES + code[0]), np.int64),
        np.empty((room, elements), np.int64),
        np.zeros(3, np.int64),
    )


@kernel
def scan_steps(code: np.ndarray, walk: Walk, required: int, scan: Scan, out: Sightings) -> None:
    graph, alarm, starts = scan.graph, scan.matcher.alarm, scan.graph.graphs.node_start
    make_plan(code, scan.rules, graph.directed, scan.plan)
    scan.steps[:] = -1
    possible_steps(code, scan.rules, scan.plan, scan.steps)
    for step in range(len(scan.unit)):
        occurs = scan.steps[step >> 6] >> (step & 63) & 1 != 0 and _take_occurrences(scan, step)
        _list_nodes(scan, step, code[0])
        found = next_walk(graph, walk, 0, required, False, alarm)
        while found and not out.tally[FULL]:
            for way in out.ways[: _largest_ways(graph, walk, required, alarm, out)]:
                all_missing = add_up(way) == NONE * len(way)
                if not (all_missing and occurs):
                    _note(graph, walk, code[0], way, step, scan.unit[step], out)
            found = next_walk(graph, walk, 0, required, True, alarm)
        abandon_walk(graph, walk)
        graph.node_taken[starts[step] : starts[step + 1]] = False


@inline
def _take_occurrences(scan: Scan, step: int) -> bool:
    """Take every node that any occurrence uses. Each candidate of the fringe is used by one."""
    index, plan, occurs = scan.rules, scan.plan, False
    while next_match(index, plan, scan.matcher, step, occurs, NO_LIMIT) == FOUND:
        occurs = True
        for rank in range(plan.size[PLACED]):
            vertex = plan.vertices[plan.order[rank]]
            scan.graph.node_taken[vertex.image] = True
            for arc in range(vertex.cursor, vertex.end if rank >= plan.size[CORE] else 0):
                if fits(index, plan, plan.order[rank], index.arc_to[arc], arc):
                    scan.graph.node_taken[index.arc_to[arc]] = True
    return occurs


@inline
def _list_nodes(scan: Scan, step: int, n: int) -> None:
    """Nodes of one type with no edge that matters are all alike, so n of them are enough."""
    graph, listed = scan.graph, 0
    first, end = graph.graphs.node_start[step], graph.graphs.node_start[step + 1]
    for kind in graph.graphs.node_type[first:end]:
        scan.spares[kind] = n
    for node in range(first, end):
        if graph.node_taken[node]:
            continue
        matters = False
        for family in graph.end_family[graph.end_start[node] : graph.end_start[node + 1]]:
            matters |= scan.matters[family]
        scan.spares[graph.graphs.node_type[node]] -= not matters
        if matters or scan.spares[graph.graphs.node_type[node]] >= 0:
            graph.nodes[listed] = node
            listed += 1
    graph.nodes[-1] = listed


@inline
def _largest_ways(
    graph: Walkable, walk: Walk, required: int, alarm: np.ndarray, out: Sightings
) -> int:
    """The sets of additions that can be matched, and that no other such set contains."""
    ways, resume = 0, False
    while next_walk(graph, walk, required, len(walk.slots), resume, alarm):
        resume, is_new = True, True
        for way in out.ways[:ways]:
            is_new &= not _contains(way, walk.image)
        if not is_new:
            continue
        kept = 0
        for way in out.ways[:ways]:
            if not _contains(walk.image, way):
                copy(way, out.ways[kept], len(way))
                kept += 1
        out.tally[FULL] |= kept == len(out.ways)
        ways = min(kept + 1, len(out.ways))
        copy(walk.image, out.ways[ways - 1], len(walk.image))
    return ways


@routine
def _contains(larger: np.ndarray, smaller: np.ndarray) -> bool:
    lacking = 0
    for i in range(len(larger)):
        lacking += larger[i] == NONE and smaller[i] != NONE
    return lacking == 0


@inline
def _note(
    graph: Walkable, walk: Walk, n: int, way: np.ndarray, step: int, unit: int, out: Sightings
) -> None:
    if out.tally[SIGHTINGS] == len(out.kinds) or out.tally[HITS] == len(out.hits):
        out.tally[FULL] = True
        return
    kinds, key = out.kinds[out.tally[SIGHTINGS]], 0
    for i, image in enumerate(way):
        real = graph.graphs.node_type if i < n else graph.graphs.edge_type
        kinds[i] = ~walk.kinds[i] if image == NONE else real[image]
        key = mix(key + kinds[i])
    slot = key & (len(out.table) - 1)
    while out.table[slot] != NONE and not _equal(out.kinds[out.table[slot]], kinds):
        slot = (slot + 1) & (len(out.table) - 1)
    if out.table[slot] == NONE:
        out.table[slot] = out.tally[SIGHTINGS]
        out.last_unit[out.table[slot]] = NONE
        out.tally[SIGHTINGS] += 1
    if out.last_unit[out.table[slot]] != unit:
        out.last_unit[out.table[slot]] = unit
        hit = out.hits[out.tally[HITS]]
        hit[SIGHTING], hit[STEP] = out.table[slot], step
        copy(way, hit[NODES:], n)
        out.tally[HITS] += 1


@inline
def _equal(first: np.ndarray, second: np.ndarray) -> bool:
    differences = 0
    for i in range(len(first)):
        differences += first[i] != second[i]
    return differences == 0

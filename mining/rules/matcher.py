"""Finds a planned pattern in one step: backtracking over the core, then matching the fringe."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import first_at_least
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.machine import urgency
from graphlode.kernels.state import by_reference, counters
from graphlode.mining.rules.match_plan import NONE, Plan
from graphlode.mining.rules.step_index import COMMON, StepIndex, cell, first_run, node_table
from graphlode.mining.slices import ABORT

FOUND, EXHAUSTED, GAVE_UP = range(3)
NO_LIMIT = 1 << 62
FEW = 8  # candidates, which are quicker tried than looked for elsewhere


@by_reference
class Matcher(NamedTuple):
    owner: np.ndarray  # by cell: the pattern vertex that has it, or NONE
    queue: np.ndarray
    tally: np.record  # effort: the candidates tried so far
    alarm: np.ndarray


def new_matcher(index: StepIndex, max_edges: int) -> Matcher:
    queue, alarm = np.zeros(max_edges + 2, np.int64), np.zeros(1, np.int64)
    return Matcher(node_table(index), queue, counters("effort"), alarm)


@inline
def first_match(index: StepIndex, plan: Plan, state: Matcher, step: int) -> int:
    return next_match(index, plan, state, step, False, NO_LIMIT)


@routine
def next_match(
    index: StepIndex, plan: Plan, state: Matcher, step: int, resume: bool, effort_limit: int
) -> int:
    """Find the first match, or with `resume` the next one that has another core.

    Steps must come in rising order. After FOUND, either resume or `release`.
    """
    last, level = plan.ends.core - 1, 0
    if resume:
        _release_from(plan, state, last)
        level = last
    opening = not resume
    while level >= 0:
        vertex = plan.order[level]
        if opening:
            _open(index, plan, vertex, step)
        opening = _advance(index, plan, state, vertex)
        if not opening:
            level -= 1
            if level >= 0:
                _free(plan, state, plan.order[level])
        elif level < last:
            level += 1
        elif _match_fringe(index, plan, state, step):
            return FOUND
        else:
            _release_from(plan, state, last)
            opening = False
        if state.tally.effort > effort_limit or urgency(state.alarm) == ABORT:
            release(plan, state)
            return GAVE_UP
    return EXHAUSTED


@inline
def release(plan: Plan, state: Matcher) -> None:
    _release_from(plan, state, 0)


@inline
def _release_from(plan: Plan, state: Matcher, rank: int) -> None:
    for position in range(rank, plan.ends.fringe):
        _free(plan, state, plan.order[position])


@inline
def _free(plan: Plan, state: Matcher, vertex: int) -> None:
    if plan.vertices[vertex].image != NONE:
        state.owner[cell(state.owner, plan.vertices[vertex].image)] = NONE
        plan.vertices[vertex].image = NONE


@inline
def holders_in_step(index: StepIndex, key: int, low: int, step: int) -> tuple[int, int]:
    """The range of a key's holders in a step, at or after `low`."""
    end = index.holder_start[key + 1]
    low = _gallop(index.holders, low, end, index.node_start[step])
    return low, _gallop(index.holders, low, end, index.node_start[step + 1])


@inline
def _gallop(values: np.ndarray, low: int, end: int, wanted: int) -> int:
    stride = 1
    while low + stride <= end and values[low + stride - 1] < wanted:
        low += stride
        stride *= 2
    return first_at_least(values, low, min(low + stride - 1, end), wanted)


@inline
def _open(index: StepIndex, plan: Plan, number: int, step: int) -> None:
    """Point a vertex at its shortest list of candidates."""
    vertex = plan.vertices[number]
    vertex.via, at = NONE, vertex.first_link
    while at != NONE:
        if plan.vertices[plan.links[at].to].rank < vertex.rank:
            back = plan.links[at ^ 1]
            if vertex.via == NONE or back.high - back.low < vertex.end - vertex.cursor:
                vertex.via, vertex.cursor, vertex.end = at ^ 1, back.low, back.high
        at = plan.links[at].next
    if vertex.via == NONE:
        vertex.cursor, vertex.end = holders_in_step(index, vertex.rarest_key, vertex.holder, step)
        vertex.holder = vertex.cursor
    elif vertex.end - vertex.cursor > FEW and vertex.rank < plan.ends.core:
        _prefer_holders(index, vertex, step)


@inline
def _prefer_holders(index: StepIndex, vertex: np.record, step: int) -> None:
    """A hub has more neighbours than a rare key has holders. Both lists are in order of node."""
    held = index.holder_start[vertex.rarest_key + 1] - index.holder_start[vertex.rarest_key]
    if 2 * held < (vertex.end - vertex.cursor) * len(index.node_start):
        vertex.holder, end = holders_in_step(index, vertex.rarest_key, vertex.holder, step)
        if end - vertex.holder < vertex.end - vertex.cursor:
            vertex.via, vertex.cursor, vertex.end = NONE, vertex.holder, end


@inline
def _advance(index: StepIndex, plan: Plan, state: Matcher, number: int) -> bool:
    """Give a core vertex its next candidate that fits."""
    vertex = plan.vertices[number]
    candidates = index.holders if vertex.via == NONE else index.arc_to
    while vertex.cursor < vertex.end:
        at = vertex.cursor
        vertex.cursor += 1
        state.tally.effort += 1
        node = candidates[at]
        if (
            index.signature[node] & vertex.signature == vertex.signature
            and state.owner[cell(state.owner, node)] == NONE
            and fits(index, plan, number, node, at)
        ):
            vertex.image, state.owner[cell(state.owner, node)] = node, number
            return True
    return False


@inline
def fits(index: StepIndex, plan: Plan, number: int, node: int, via_arc: int) -> bool:
    """Whether a node has the arcs back to earlier vertices, and enough of them for later ones."""
    vertex = plan.vertices[number]
    at = vertex.first_link
    while at != NONE:
        if plan.vertices[plan.links[at].to].rank < vertex.rank:
            holds = _has_arc_back(index, plan, at, node, via_arc if at ^ 1 == vertex.via else NONE)
        else:
            holds = _find_arcs_ahead(index, plan, at, node)
        if not holds:
            return False
        at = plan.links[at].next
    return True


@inline
def _has_arc_back(index: StepIndex, plan: Plan, at: int, node: int, arc: int) -> bool:
    """`arc` is the one from the link's far end to the node, if that is known."""
    link, back = plan.links[at], plan.links[at ^ 1]
    if arc == NONE:
        arc = first_at_least(index.arc_to, back.low, back.high, node)
        if arc == back.high or index.arc_to[arc] != node:
            return False
    return link.count == 1 or index.arc_count[arc] >= link.count


@inline
def _find_arcs_ahead(index: StepIndex, plan: Plan, at: int, node: int) -> bool:
    """Point a link at the node's arcs of its key. Return whether they suffice for its peers."""
    link = plan.links[at]
    run = first_run(index, node, link.key)
    if link.key >= COMMON and (run == index.run_start[node + 1] or index.run_key[run] != link.key):
        return False  # the signature vouches only for common keys
    link.low, link.high = index.arc_start[run], index.arc_start[run + 1]
    return link.high - link.low >= link.peers


@inline
def _match_fringe(index: StepIndex, plan: Plan, state: Matcher, step: int) -> bool:
    for rank in range(plan.ends.core, plan.ends.fringe):
        if _take_free_leaf(index, plan, state, plan.order[rank]):
            continue
        _open(index, plan, plan.order[rank], step)
        if not _augment(index, plan, state, rank):
            return False
    return True


@inline
def _take_free_leaf(index: StepIndex, plan: Plan, state: Matcher, number: int) -> bool:
    """Most of the fringe has one edge, so any free neighbour will do."""
    vertex = plan.vertices[number]
    back = plan.links[vertex.first_link ^ 1]
    if vertex.degree == 1 and back.count == 1:
        vertex.via, vertex.cursor, vertex.end = vertex.first_link ^ 1, back.low, back.high
        for arc in range(back.low, back.high):
            node = index.arc_to[arc]
            state.tally.effort += 1
            if state.owner[cell(state.owner, node)] == NONE:
                vertex.image, state.owner[cell(state.owner, node)] = node, number
                return True
    return False


@inline
def _augment(index: StepIndex, plan: Plan, state: Matcher, rank: int) -> bool:
    """Place one more fringe vertex, moving earlier ones along an augmenting path if need be."""
    vertices = plan.vertices
    for position in range(plan.ends.core, rank + 1):
        vertices[plan.order[position]].came_from = NONE
    state.queue[0], reached, done = plan.order[rank], 1, 0
    while done < reached:
        number = state.queue[done]
        done += 1
        for arc in range(vertices[number].cursor, vertices[number].end):
            node = index.arc_to[arc]
            holder = state.owner[cell(state.owner, node)]
            state.tally.effort += 1
            if holder != NONE and (
                vertices[holder].rank < plan.ends.core or vertices[holder].came_from != NONE
            ):
                continue
            if not fits(index, plan, number, node, arc):
                continue
            if holder == NONE:
                _shift_along(plan, state, number, node)
                return True
            vertices[holder].came_from = number
            state.queue[reached] = holder
            reached += 1
    return False


@inline
def _shift_along(plan: Plan, state: Matcher, number: int, node: int) -> None:
    while number != NONE:
        vertex = plan.vertices[number]
        freed = vertex.image
        vertex.image, state.owner[cell(state.owner, node)] = node, number
        node, number = freed, vertex.came_from

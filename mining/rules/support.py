"""Counts the units in which a pattern occurs, and learns on the way what it may grow by."""

import numpy as np

from graphlode.kernels import bitset
from graphlode.kernels.jit import inline, routine
from graphlode.mining.rules.extensions import (
    collect_extensions,
    forget_extensions,
    inherit,
    narrow,
    presume_the_rest,
)
from graphlode.mining.rules.harvest import note_occurrence
from graphlode.mining.rules.lineage import set_lowest_keys
from graphlode.mining.rules.match_plan import NONE, count_holders, possible_steps
from graphlode.mining.rules.matcher import FOUND, GAVE_UP, NO_LIMIT, first_match, release
from graphlode.mining.rules.pattern import n_vertices
from graphlode.mining.rules.siblings import is_matched, recall_support
from graphlode.mining.rules.workspace import UNKNOWN, Workspace, may_grow


@inline
def count_support(work: Workspace, top: int) -> int:
    """Of the planned pattern. Its steps lose those without it. A rare one's count may be 0."""
    steps, grows = work.stack.steps[top], may_grow(work.limits, work.code)
    forget_extensions(work.extensions)
    if is_matched(work.siblings, top):
        return recall_support(work.siblings, top, steps, work.limits.unit, work.basket)
    possible_steps(work.code, work.index, work.plan, steps)
    if grows and not work.limits.closed_only:  # closure needs the extensions of other parents too
        set_lowest_keys(work.code, work.index, work.lineage, work.extensions.roles)
    inherit(work.extensions, work.stack.wanted[top], n_vertices(work.code))
    return match_steps(work, steps, grows, 0, 0)


@inline
def most_separate(work: Workspace) -> int:
    """Separate occurrences need a node each for every vertex of the rule."""
    most = NO_LIMIT if work.counts.separate_most == UNKNOWN else work.counts.separate_most
    for vertex in range(n_vertices(work.code)):
        most = min(most, count_holders(work.index, work.plan.vertices[vertex].rarest_key))
    return most


@routine
def match_steps(
    work: Workspace, steps: np.ndarray, reads_on: bool, before: int, elsewhere: int
) -> int:
    """In other ranges it has occurred in `before` units, and `elsewhere` are still untried."""
    unit, min_count, plan, state = work.limits.unit, work.limits.min_count, work.plan, work.matcher
    support, untried, current, counted = before, elsewhere + _count_units(steps, unit), NONE, NONE
    for step in bitset.members(steps):
        if unit[step] != current:
            if support + untried < min_count:
                return 0
            reads_on = reads_on and _is_worth_reading(work, steps, step, support, untried)
            current, untried = unit[step], untried - 1
        status = first_match(work.index, plan, state, step)
        if status == GAVE_UP:
            return 0
        if status != FOUND:
            bitset.discard(steps, step)
            continue
        if current != counted:
            note_occurrence(work.basket, support - before, step, plan, n_vertices(work.code))
            support, counted = support + 1, current
        if reads_on:
            collect_extensions(work.index, plan, state, step, current, work.extensions)
        else:
            release(plan, state)
    return support


@inline
def _is_worth_reading(
    work: Workspace, steps: np.ndarray, step: int, support: int, untried: int
) -> bool:
    """Whether to go on learning extensions. That is weighed when the bar has risen by an eighth."""
    needed, extensions = work.limits.min_count - untried, work.extensions
    if needed <= extensions.tally.needed * 9 // 8 or narrow(extensions, needed, support):
        return True
    presume_the_rest(extensions, steps, step, untried)
    return False


@inline
def _count_units(steps: np.ndarray, unit: np.ndarray) -> int:
    count, last = 0, NONE
    for step in bitset.members(steps):
        count, last = count + (unit[step] != last), unit[step]
    return count

"""The depth-first search over rules. It keeps no embeddings, so a pattern's code is a work item."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine, spliced
from graphlode.kernels.machine import lowest_bit, urgency
from graphlode.mining.rules.antecedent import Antecedents, count_antecedent
from graphlode.mining.rules.canonical import Labeller, canonicalise, code_hash
from graphlode.mining.rules.closure import Closure, is_closed
from graphlode.mining.rules.extensions import (
    FOUND_SO_FAR,
    NEEDED,
    OVERFLOW,
    Extensions,
    collect_extensions,
    extend,
    forget_extensions,
    narrow,
    presume_the_rest,
)
from graphlode.mining.rules.harvest import RULES, Harvest, has_room, keep_rule, note_occurrence
from graphlode.mining.rules.lineage import Lineage, adopt, set_lowest_keys
from graphlode.mining.rules.match_plan import NONE, Plan, count_holders, make_plan, possible_steps
from graphlode.mining.rules.matcher import FOUND, GAVE_UP, NO_LIMIT, Matcher, next_match, release
from graphlode.mining.rules.pattern import compare, copy
from graphlode.mining.rules.siblings import HIGH, LOW, Siblings, match_siblings, recall_support
from graphlode.mining.rules.step_index import StepIndex
from graphlode.mining.slices import ABORT, SHARE, WRAP_UP

# Why `explore` returned. Unless it is DONE, the pattern on top of the stack is still to visit.
DONE, PAUSED, OVER_QUOTA, FINDINGS_FULL, STACK_FULL, EXTENSIONS_FULL, PATTERN_FULL = range(7)
NEEDS_SEPARATE_COUNT = 7  # of `Workspace.code`, in `Workspace.separate`
UNKNOWN = -1
DEPTH, VISITED = range(2)  # cells of `Stack.tally`


class Thresholds(NamedTuple):
    unit: np.ndarray  # by step
    min_count: int
    confident_from: np.ndarray  # by antecedent count: the least support count that is reported
    max_edges: int
    max_occurrences: int
    min_separate: int  # 0 where occurrences are not counted
    closed_only: bool


class Stack(NamedTuple):
    codes: np.ndarray
    steps: np.ndarray  # by entry, a bitset that holds every step where the pattern may occur
    antecedent_steps: np.ndarray
    hashes: np.ndarray
    tally: np.ndarray


class Workspace(NamedTuple):
    max_edges: int  # that the arrays have room for
    stack: Stack
    plan: Plan
    matcher: Matcher
    extensions: Extensions
    labeller: Labeller
    lineage: Lineage
    closure: Closure
    siblings: Siblings
    separate: np.ndarray  # for the top pattern: the count found and its upper bound, or UNKNOWN
    code: np.ndarray
    child: np.ndarray


@kernel
def explore(
    index: StepIndex,
    limits: Thresholds,
    work: Workspace,
    antecedents: Antecedents,
    harvest: Harvest,
    quota: int,
) -> int:
    stack, alarm, span, visited = work.stack, work.matcher.alarm, work.siblings.span, 0
    while stack.tally[DEPTH]:
        asked, top = urgency(alarm), stack.tally[DEPTH] - 1
        if not span[LOW] <= top < span[HIGH]:  # a batch that is matched is seen through
            if visited and (asked >= WRAP_UP or (asked == SHARE and top)):
                return PAUSED
            span[HIGH] = 0
            if len(work.siblings.spare) and stack.codes[top, 1] == limits.max_edges:
                tools = work.labeller, work.matcher, work.siblings
                match_siblings(index, stack.codes, stack.steps, top, limits.min_count, *tools)
        status = _visit(index, limits, work, antecedents, harvest, quota)
        if status != DONE:
            return status
        visited += 1
        work.separate[0] = UNKNOWN
        stack.tally[VISITED] += 1
    return DONE


@spliced
def _visit(
    index: StepIndex,
    limits: Thresholds,
    work: Workspace,
    antecedents: Antecedents,
    harvest: Harvest,
    quota: int,
) -> int:
    """Replace the top pattern by its children, and report it; or change nothing and say why."""
    stack, code, top = work.stack, work.code, work.stack.tally[DEPTH] - 1
    canonicalise(stack.codes[top], work.labeller, code)
    grows = code[1] < limits.max_edges and (code[1] > 0 or limits.closed_only)
    if grows and code[1] == work.max_edges:
        return PATTERN_FULL
    if not has_room(harvest, code, min(limits.max_occurrences, antecedents.units)):
        return FINDINGS_FULL
    steps, earlier = stack.steps[top], stack.antecedent_steps[top]
    make_plan(code, index, work.labeller.directed, work.plan)
    forget_extensions(work.extensions)
    if top < work.siblings.span[HIGH]:
        most = limits.max_occurrences
        support = recall_support(work.siblings, top, steps, limits.unit, most, harvest)
    else:
        support = _count_support(index, limits, work, steps, grows, harvest)
    if urgency(work.matcher.alarm) == ABORT:
        return PAUSED
    if (
        support < limits.min_count
        or _most_separate(index, work.plan, code[0], work.separate) < limits.min_separate
    ):
        stack.tally[DEPTH] = top
        return DONE
    if limits.min_separate and work.separate[0] == UNKNOWN:
        return NEEDS_SEPARATE_COUNT
    if work.extensions.tally[OVERFLOW]:
        return EXTENSIONS_FULL
    if top + 1 + work.extensions.tally[FOUND_SO_FAR] >= len(stack.codes):
        return STACK_FULL
    tools = work.labeller, work.matcher, work.closure
    if not limits.closed_only or is_closed(
        code, work.plan, support, steps, index, work.extensions, *tools
    ):
        count = count_antecedent(code, steps, earlier, antecedents, work.labeller, work.matcher)
        if urgency(work.matcher.alarm) == ABORT:
            return PAUSED
        if support >= limits.confident_from[count]:
            if harvest.tally[RULES] >= quota:
                return OVER_QUOTA
            rule_id = code_hash(code, work.labeller.type_hash)
            listed = min(support, limits.max_occurrences)
            keep_rule(harvest, code, rule_id, support, count, listed, work.separate)
    # Rules of one edge are roots, so a lone vertex has no children.
    stack.tally[DEPTH] = _push_children(index, limits.min_count, work, top) if code[1] else top
    return DONE


@inline
def _most_separate(index: StepIndex, plan: Plan, n: int, separate: np.ndarray) -> int:
    """Separate occurrences need a node each for every vertex of the rule."""
    most = NO_LIMIT if separate[0] == UNKNOWN else separate[1]
    for vertex in plan.vertices[:n]:
        most = min(most, count_holders(index, vertex.rarest_key))
    return most


@routine
def _count_support(
    index: StepIndex,
    limits: Thresholds,
    work: Workspace,
    steps: np.ndarray,
    grows: bool,
    harvest: Harvest,
) -> int:
    """Match the plan in its steps, clearing those without it. Give up once it is too rare."""
    code, plan, state = work.code, work.plan, work.matcher
    possible_steps(code, index, plan, steps)
    work.extensions.lowest_key[: code[0]] = 0
    if grows and not limits.closed_only:
        set_lowest_keys(code, index, work.lineage, work.extensions.lowest_key)
    support, current, counted = 0, NONE, NONE
    untried = _count_units(steps, limits.unit)
    for word in range(len(steps)):
        bits = steps[word]
        while bits:
            step = 64 * word + lowest_bit(bits)
            bits &= bits - 1
            unit = limits.unit[step]
            if unit != current:
                if support + untried < limits.min_count:
                    return 0
                needed = limits.min_count - untried
                if grows and needed > work.extensions.tally[NEEDED] * 9 // 8:
                    grows = narrow(work.extensions, code[0], needed, support)
                    if not grows:
                        presume_the_rest(work.extensions, steps, step, untried)
                current, untried = unit, untried - 1
            status = next_match(index, plan, state, step, False, NO_LIMIT)
            if status == GAVE_UP:
                return 0
            if status != FOUND:
                steps[word] &= ~(1 << (step & 63))
                continue
            if unit != counted:
                if support < limits.max_occurrences:
                    note_occurrence(harvest, support, step, plan, code[0])
                support, counted = support + 1, unit
            if grows:
                collect_extensions(index, plan, state, step, unit, work.extensions)
            else:
                release(plan, state)
    return support


@inline
def _count_units(steps: np.ndarray, unit: np.ndarray) -> int:
    count, last = 0, NONE
    for word in range(len(steps)):
        bits = steps[word]
        while bits:
            this = unit[64 * word + lowest_bit(bits)]
            count, last = count + (this != last), this
            bits &= bits - 1
    return count


@routine
def _push_children(index: StepIndex, min_count: int, work: Workspace, top: int) -> int:
    """Stack the children from `top` on, over their parent. Return the new depth."""
    stack, found, depth = work.stack, work.extensions.found, top
    words = stack.steps.shape[1]
    for i in range(work.extensions.tally[FOUND_SO_FAR]):
        if found[i].units < min_count:
            continue
        extend(work.code, work.plan, index, work.extensions, i, work.child)
        child = stack.codes[depth]
        if not adopt(work.code, work.child, index, work.lineage, work.labeller, child):
            continue
        stack.hashes[depth] = code_hash(child, work.labeller.type_hash)
        if not _has_sibling(stack, top, depth):
            copy(work.extensions.steps[i], stack.steps[depth], words)
            copy(stack.antecedent_steps[top], stack.antecedent_steps[depth], words)
            depth += 1
    return depth


@inline
def _has_sibling(stack: Stack, first: int, new: int) -> bool:
    for other in range(first, new):
        same_hash = stack.hashes[other] == stack.hashes[new]
        if same_hash and compare(stack.codes[other], stack.codes[new]) == 0:
            return True
    return False

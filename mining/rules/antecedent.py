"""Counts the units in which a rule's antecedent occurs.

Many rules share an antecedent, so counts are cached by canonical code. Each entry also keeps the
steps not yet ruled out, because a child rule's antecedent can occur in no others.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, routine
from graphlode.kernels.machine import lowest_bit
from graphlode.mining.rules.canonical import Labeller, canonicalise, code_hash
from graphlode.mining.rules.match_plan import (
    NONE,
    PLACED,
    Plan,
    make_plan,
    new_plan,
    possible_steps,
)
from graphlode.mining.rules.matcher import (
    FOUND,
    GAVE_UP,
    NO_LIMIT,
    Matcher,
    holders_in_step,
    next_match,
    release,
)
from graphlode.mining.rules.pattern import (
    code_room,
    compare,
    copy,
    subpattern,
    vertex_type,
)
from graphlode.mining.rules.step_index import StepIndex

CACHE_BYTES = 32 << 20
ABORTED = -1


class Antecedents(NamedTuple):
    graphs: StepIndex
    unit: np.ndarray  # by step
    units: int
    before: np.ndarray  # by type
    plan: Plan
    place: np.ndarray
    raw: np.ndarray
    table: np.ndarray  # open addressing, over the entries below
    codes: np.ndarray
    counts: np.ndarray
    steps: np.ndarray
    entries: np.ndarray  # one cell


def new_antecedents(
    index: StepIndex, unit: np.ndarray, units: int, before: np.ndarray, max_edges: int
) -> Antecedents:
    width, words = code_room(max_edges), index.steps.shape[1]
    room = 1 << min(16, max(2, (CACHE_BYTES // (4 * width + 8 * words)).bit_length() - 1))
    return Antecedents(
        index,
        unit,
        units,
        before,
        new_plan(max_edges),
        np.zeros(max_edges + 2, np.int64),
        np.zeros(width, np.int32),
        np.full(2 * room, NONE, np.int32),
        np.empty((room, width), np.int32),
        np.empty(room, np.int64),
        np.empty((room, words), np.int64),
        np.zeros(1, np.int64),
    )


@routine
def count_antecedent(
    rule: np.ndarray,
    rule_steps: np.ndarray,
    steps: np.ndarray,
    work: Antecedents,
    labeller: Labeller,
    state: Matcher,
) -> int:
    """`steps` holds every step where it may occur, and is narrowed. An abort gives no count."""
    if work.entries[0] == len(work.counts):
        work.table[:] = NONE
        work.entries[0] = 0
    entry = work.entries[0]
    code = work.codes[entry]
    work.place[: rule[0]] = 0
    subpattern(rule, work.before, NONE, work.place, work.raw)
    if work.raw[0] == 0:
        return work.units
    canonicalise(work.raw, labeller, code)
    slot = code_hash(code, labeller.type_hash) & (len(work.table) - 1)
    while work.table[slot] != NONE:
        known = work.table[slot]
        if compare(code, work.codes[known]) == 0:
            for word in range(len(steps)):
                steps[word] &= work.steps[known, word]
            return work.counts[known]
        slot = (slot + 1) & (len(work.table) - 1)
    make_plan(code, work.graphs, labeller.directed, work.plan)
    possible_steps(code, work.graphs, work.plan, steps)
    count = _count(code, rule_steps, steps, work, state)
    if count != ABORTED:
        work.table[slot], work.counts[entry] = entry, count
        copy(steps, work.steps[entry], len(steps))
        work.entries[0] += 1
    return count


@inline
def _count(
    code: np.ndarray, certain: np.ndarray, steps: np.ndarray, work: Antecedents, state: Matcher
) -> int:
    plan, needs = work.plan, work.place
    scarce = _count_needs(code, plan, needs)
    # The bitsets alone decide for lone vertices and for a single edge.
    needs_match = code[1] > 1
    count, counted = 0, NONE
    for word in range(len(steps)):
        bits = steps[word]
        while bits:
            bit = bits & -bits
            step = 64 * word + lowest_bit(bits)
            bits ^= bit
            if work.unit[step] == counted:
                continue
            occurs = True
            if not certain[word] & bit:
                occurs = not scarce or _has_enough(code, work.graphs, plan, needs, step)
                if occurs and needs_match:
                    resume = False
                    status = next_match(work.graphs, plan, state, step, resume, NO_LIMIT)
                    if status == GAVE_UP:
                        return ABORTED
                    occurs = status == FOUND
                    release(plan, state)
            if occurs:
                count, counted = count + 1, work.unit[step]
            else:
                steps[word] ^= bit
    return count


@inline
def _count_needs(code: np.ndarray, plan: Plan, needs: np.ndarray) -> bool:
    """At one lone vertex of each type, how many nodes of that type the whole pattern takes.

    Lone vertices are never matched: they can have any nodes that the others leave.
    """
    scarce = False
    for vertex in range(code[0]):
        needs[vertex] = 0
        if plan.vertices[vertex].degree == 0 and plan.size[PLACED] < code[0]:
            for other in range(code[0]):
                if vertex_type(code, other) == vertex_type(code, vertex):
                    if other < vertex and needs[other]:
                        needs[vertex] = 0
                        break
                    needs[vertex] += 1
        scarce |= needs[vertex] > 1
    return scarce


@inline
def _has_enough(
    code: np.ndarray, index: StepIndex, plan: Plan, needs: np.ndarray, step: int
) -> bool:
    for number in range(code[0]):
        if needs[number] > 1:
            vertex = plan.vertices[number]
            vertex.holder, end = holders_in_step(index, vertex.rarest_key, vertex.holder, step)
            if end - vertex.holder < needs[number]:
                return False
    return True

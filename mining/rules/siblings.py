"""Matches the largest patterns several at a time, a block of steps after another.

Most patterns have as many edges as is allowed, and need just one match in each step. Siblings find
theirs at the same hubs. One at a time, each would fetch every step of a large input from memory.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, routine, spliced
from graphlode.kernels.machine import lowest_bit
from graphlode.mining.rules.canonical import Labeller, canonicalise
from graphlode.mining.rules.harvest import Harvest, note_occurrence
from graphlode.mining.rules.match_plan import NONE, Plan, make_plan, new_plan, possible_steps
from graphlode.mining.rules.matcher import FOUND, GAVE_UP, NO_LIMIT, Matcher, next_match, release
from graphlode.mining.rules.pattern import code_room
from graphlode.mining.rules.step_index import StepIndex

ARCS_IN_THE_CACHE = 500_000  # a smaller input gains nothing
MOST_AT_ONCE = 64
MOST_MATCHES = 1 << 19  # so that a batch's occurrences mostly fit in a slice's harvest
LOW, HIGH = range(2)


class Siblings(NamedTuple):
    """By place in the batch, but for `span`."""

    span: np.ndarray  # the entries of the stack, LOW to HIGH, that are matched
    codes: np.ndarray
    plans: Plan
    spare: np.ndarray  # how many more steps it can do without
    images: np.ndarray  # [place, step, vertex]


def new_siblings(index: StepIndex, max_edges: int) -> Siblings:
    steps, is_large = len(index.node_start), index.arc_start[-2] > ARCS_IN_THE_CACHE
    room = min(MOST_AT_ONCE, MOST_MATCHES // steps) if is_large else 0
    return Siblings(
        np.zeros(2, np.int64),
        np.zeros((room, code_room(max_edges)), np.int32),
        Plan(*(np.zeros((room, len(part)), part.dtype) for part in new_plan(max_edges))),
        np.zeros(room, np.int64),
        np.empty((room, steps, max_edges + 1), np.int32),
    )


@routine
def match_siblings(
    index: StepIndex,
    codes: np.ndarray,
    steps: np.ndarray,
    top: int,
    min_count: int,
    labeller: Labeller,
    state: Matcher,
    out: Siblings,
) -> None:
    """For the stack's entries from `top` down that are as large, clear the steps with no match."""
    low = top
    while low and top - low + 1 < len(out.spare) and codes[low - 1, 1] == codes[top, 1]:
        low -= 1
    for place in range(top + 1 - low):
        canonicalise(codes[low + place], labeller, out.codes[place])
        make_plan(out.codes[place], index, labeller.directed, _plan(out, place))
        possible_steps(out.codes[place], index, _plan(out, place), steps[low + place])
        out.spare[place] = _count_bits(steps[low + place]) - min_count
    for word in range(steps.shape[1]):
        for place in range(top + 1 - low):
            if not _match_block(index, steps[low + place], word, place, state, out):
                return
    out.span[LOW], out.span[HIGH] = low, top + 1


@inline
def _match_block(
    index: StepIndex, steps: np.ndarray, word: int, place: int, state: Matcher, out: Siblings
) -> bool:
    """Return False on an abort. A pattern that has proved too rare loses all its other steps."""
    plan, bits = _plan(out, place), steps[word]
    while bits and out.spare[place] >= 0:
        step = 64 * word + lowest_bit(bits)
        bits &= bits - 1
        status = next_match(index, plan, state, step, False, NO_LIMIT)
        if status == GAVE_UP:
            return False
        if status == FOUND:
            for vertex in range(out.codes[place, 0]):
                out.images[place, step, vertex] = plan.vertices[vertex].image
            release(plan, state)
        else:
            steps[word] &= ~(1 << (step & 63))
            out.spare[place] -= 1
    steps[word] &= ~bits
    return True


@routine
def recall_support(
    done: Siblings,
    entry: int,
    steps: np.ndarray,
    unit: np.ndarray,
    most_listed: int,
    harvest: Harvest,
) -> int:
    """Count an entry's units, and note their matches."""
    place, support, counted = entry - done.span[LOW], 0, NONE
    plan, n = _plan(done, place), done.codes[place, 0]
    for word in range(len(steps)):
        bits = steps[word]
        while bits:
            step = 64 * word + lowest_bit(bits)
            bits &= bits - 1
            if unit[step] != counted and support < most_listed:
                for vertex in range(n):
                    plan.vertices[vertex].image = done.images[place, step, vertex]
                note_occurrence(harvest, support, step, plan, n)
            support, counted = support + (unit[step] != counted), unit[step]
    return support


@spliced
def _plan(siblings: Siblings, place: int) -> Plan:
    plans = siblings.plans
    return Plan(plans.vertices[place], plans.links[place], plans.order[place], plans.size[place])


@inline
def _count_bits(words: np.ndarray) -> int:
    count = 0
    for bits in words:
        while bits:
            bits, count = bits & (bits - 1), count + 1
    return count

"""Whether a rule is closed: no rule with one more edge, containing it, occurs in all its units."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, routine
from graphlode.kernels.machine import lowest_bit
from graphlode.mining.rules.canonical import Labeller, canonicalise
from graphlode.mining.rules.extensions import FOUND_SO_FAR, Extensions, extend
from graphlode.mining.rules.match_plan import NONE, Plan, make_plan, new_plan
from graphlode.mining.rules.matcher import FOUND, NO_LIMIT, Matcher, next_match, release
from graphlode.mining.rules.pattern import code_room
from graphlode.mining.rules.step_index import StepIndex


class Closure(NamedTuple):
    unit: np.ndarray  # by step
    plan: Plan
    raw: np.ndarray
    code: np.ndarray


def new_closure(unit: np.ndarray, max_edges: int) -> Closure:
    raw, code = np.zeros((2, code_room(max_edges)), np.int32)
    return Closure(unit, new_plan(max_edges), raw, code)


@routine
def is_closed(
    code: np.ndarray,
    plan: Plan,
    support: int,
    steps: np.ndarray,
    index: StepIndex,
    extensions: Extensions,
    labeller: Labeller,
    state: Matcher,
    work: Closure,
) -> bool:
    """The extensions must be all of the rule's, not only those that give its own children."""
    for i in range(extensions.tally[FOUND_SO_FAR]):
        if extensions.found[i].units >= support:
            for word in range(len(steps)):
                extensions.steps[i, word] &= steps[word]
            extend(code, plan, index, extensions, i, work.raw)
            canonicalise(work.raw, labeller, work.code)
            make_plan(work.code, index, labeller.directed, work.plan)
            if _count_units_while_it_occurs(index, extensions.steps[i], state, work) == support:
                return False
    return True


@inline
def _count_units_while_it_occurs(
    index: StepIndex, steps: np.ndarray, state: Matcher, work: Closure
) -> int:
    current, matched, count = NONE, NONE, 0
    for word in range(len(steps)):
        bits = steps[word]
        while bits:
            step = 64 * word + lowest_bit(bits)
            bits &= bits - 1
            if work.unit[step] != current and matched != current:
                return count
            current = work.unit[step]
            if (
                matched != current
                and next_match(index, work.plan, state, step, False, NO_LIMIT) == FOUND
            ):
                release(work.plan, state)
                matched, count = current, count + 1
    return count

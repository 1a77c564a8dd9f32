"""Whether a rule is closed: no rule with one more edge, containing it, occurs in all its units."""

import numpy as np

from graphlode.kernels import bitset
from graphlode.kernels.jit import inline, routine
from graphlode.mining.rules.canonical import canonicalise
from graphlode.mining.rules.extensions import extend
from graphlode.mining.rules.match_plan import NONE, make_plan
from graphlode.mining.rules.matcher import FOUND, first_match, release
from graphlode.mining.rules.workspace import Workspace


@routine
def is_closed(work: Workspace, steps: np.ndarray) -> bool:
    """Of the pattern in hand. The extensions must be all of its own, not only its children."""
    extensions, support = work.extensions, work.counts.support
    for at in range(extensions.found.tally.rows):
        if extensions.found.rows[at].units >= support:
            bitset.intersect(extensions.steps[at], steps)
            extend(work.code, work.plan, work.index, extensions, at, work.child)
            canonicalise(work.child, work.labeller, work.canonical_child)
            make_plan(work.canonical_child, work.index, work.labeller.directed, work.child_plan)
            if _count_units_while_it_occurs(work, extensions.steps[at]) == support:
                return False
    return True


@inline
def _count_units_while_it_occurs(work: Workspace, steps: np.ndarray) -> int:
    current, matched, count = NONE, NONE, 0
    for step in bitset.members(steps):
        if work.limits.unit[step] != current and matched != current:
            break
        current = work.limits.unit[step]
        if matched == current:
            continue
        if first_match(work.index, work.child_plan, work.matcher, step) == FOUND:
            release(work.child_plan, work.matcher)
            matched, count = current, count + 1
    return count

"""Puts a pattern's children on the stack."""

from graphlode.kernels.arrays import copy
from graphlode.kernels.jit import inline, routine
from graphlode.mining.rules.canonical import code_hash
from graphlode.mining.rules.extensions import extend, pass_on
from graphlode.mining.rules.lineage import adopt
from graphlode.mining.rules.pattern import compare, n_vertices
from graphlode.mining.rules.workspace import Stack, Workspace


@routine
def push_children(work: Workspace, first: int) -> None:
    """The first takes its parent's place, whose antecedent's steps all of them inherit."""
    stack, extensions, words = work.stack, work.extensions, work.stack.steps.shape[1]
    pass_on(extensions, work.limits.min_count)
    for at in range(extensions.found.tally.rows):
        if extensions.found.rows[at].units < work.limits.min_count:
            continue
        place = stack.tally.depth
        extend(work.code, work.plan, work.index, extensions, at, work.child)
        child = stack.codes[place]
        if not adopt(work.code, work.child, work.index, work.lineage, work.labeller, child):
            continue
        stack.hashes[place] = code_hash(child, work.labeller.type_hash)
        if not _has_equal_sibling(stack, first, place):
            copy(extensions.steps[at], stack.steps[place], words)
            copy(stack.antecedent_steps[first], stack.antecedent_steps[place], words)
            for vertex, was in enumerate(work.lineage.was[: n_vertices(child)]):
                stack.wanted[place, vertex] = -1
                if was < n_vertices(work.code):
                    role = extensions.roles[work.plan.vertices[was].role]
                    stack.wanted[place, vertex] = role.passed_on
            stack.wanted[place, -1] = extensions.tally.read_from
            stack.tally.depth += 1


@inline
def _has_equal_sibling(stack: Stack, first: int, new: int) -> bool:
    for other in range(first, new):
        same_hash = stack.hashes[other] == stack.hashes[new]
        if same_hash and compare(stack.codes[other], stack.codes[new]) == 0:
            return True
    return False

"""All that the rule search reads and writes, and how that grows when it is too small."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline
from graphlode.kernels.state import by_reference, counters
from graphlode.mining.rules.antecedent import Antecedents, new_antecedents
from graphlode.mining.rules.canonical import Labeller, new_labeller
from graphlode.mining.rules.element_types import Types
from graphlode.mining.rules.extensions import Extensions, new_extensions
from graphlode.mining.rules.harvest import Basket, can_take, new_basket
from graphlode.mining.rules.lineage import Lineage, new_lineage
from graphlode.mining.rules.match_plan import Plan, new_plan
from graphlode.mining.rules.matcher import Matcher, new_matcher
from graphlode.mining.rules.pattern import code_room, n_edges
from graphlode.mining.rules.siblings import Siblings, new_siblings
from graphlode.mining.rules.step_index import Indexes, StepIndex

UNKNOWN = -1
# What is done with the patterns on the stack: the whole search, or one of the tasks of `legs`.
SEARCH, MATCH, GROW, LIST, ANTECEDENT, CHILDREN, SUPERSETS = range(7)


@by_reference
class Thresholds(NamedTuple):
    unit: np.ndarray  # by step
    units: int
    min_count: int
    confident_from: np.ndarray  # by antecedent count: the least support count that is reported
    max_edges: int
    max_occurrences: int
    min_separate: int  # 0 where occurrences are not counted
    closed_only: bool


@by_reference
class Stack(NamedTuple):
    codes: np.ndarray
    steps: np.ndarray  # by entry, a bitset that holds every step where the pattern may occur
    antecedent_steps: np.ndarray
    hashes: np.ndarray
    wanted: np.ndarray  # by entry: what it inherits, by vertex
    tally: np.record  # depth, visited

    def with_room(self, depth: int) -> "Stack":
        if depth <= len(self.codes):
            return self
        parts = (np.resize(part, (2 * depth, *part.shape[1:])) for part in self[:-1])
        return Stack(*parts, self.tally)  # type: ignore[call-arg, arg-type]


@by_reference
class Workspace(NamedTuple):
    index: StepIndex  # type: ignore[assignment]
    limits: Thresholds
    stack: Stack
    basket: Basket
    leg: np.record  # the task; and to grow, the `before` and `elsewhere` of `match_steps`
    # The pattern in hand.
    code: np.ndarray
    plan: Plan
    counts: np.record  # support, antecedent; separate_found and separate_most, or UNKNOWN
    extensions: Extensions
    # Scratch space.
    edge_room: int  # the most edges that any of the arrays can hold
    child: np.ndarray
    canonical_child: np.ndarray
    child_plan: Plan
    matcher: Matcher
    labeller: Labeller
    lineage: Lineage
    siblings: Siblings
    antecedents: Antecedents

    def with_room_for_children(self) -> "Workspace":
        """Itself, if it has that already."""
        if self.extensions.tally.overflowed:
            room = 2 * len(self.extensions.found.rows)
            return self._replace(extensions=new_extensions(self.index, self.edge_room, room))
        stack = self.stack.with_room(self.stack.tally.depth + self.extensions.found.tally.rows + 1)
        return self if stack is self.stack else self._replace(stack=stack)


def new_workspace(
    indexes: Indexes, types: Types, limits: Thresholds, edge_room: int, ranges: int = 1
) -> Workspace:
    """`ranges` is how many share the memory for caches."""
    index, depth = indexes.rules, 4096
    steps, earlier = np.empty((2, depth, index.steps.shape[1]), np.int64)
    codes, hashes = np.empty((depth, code_room(edge_room)), np.int32), np.empty(depth, np.int64)
    wanted = np.empty((depth, edge_room + 2), np.int64)
    code, child, canonical_child = np.zeros((3, code_room(edge_room)), np.int32)
    return Workspace(
        index,
        limits,
        Stack(codes, steps, earlier, hashes, wanted, counters("depth", "visited")),
        new_basket(edge_room, limits.units, min(limits.max_occurrences, limits.units)),
        counters("task", "before", "elsewhere"),
        code,
        new_plan(edge_room),
        counters("support", "antecedent", "separate_found", "separate_most"),
        new_extensions(index, edge_room, 2048),
        edge_room,
        child,
        canonical_child,
        new_plan(edge_room),
        new_matcher(index, edge_room),
        new_labeller(types.hash, types.directed, edge_room),
        new_lineage(types, edge_room),
        new_siblings(index, edge_room),
        new_antecedents(
            indexes.antecedents, limits.unit, limits.units, types.before, edge_room, ranges
        ),
    )


@inline
def may_grow(limits: Thresholds, code: np.ndarray) -> bool:
    """A lone vertex has no children, but its extensions tell whether it is closed."""
    return n_edges(code) < limits.max_edges and (n_edges(code) > 0 or limits.closed_only)


@inline
def has_room_to_judge(work: Workspace, top: int) -> bool:
    code = work.stack.codes[top]
    is_too_wide = may_grow(work.limits, code) and n_edges(code) == work.edge_room
    return not is_too_wide and can_take(work.basket, code)


@inline
def has_room_for_children(work: Workspace, top: int) -> bool:
    fit_on_stack = top + 1 + work.extensions.found.tally.rows < len(work.stack.codes)
    return fit_on_stack and not work.extensions.tally.overflowed

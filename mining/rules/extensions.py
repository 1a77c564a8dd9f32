"""Which edges a pattern might grow by, and in which steps.

Nodes are marked with the roles that they can play, and the marked nodes' arcs are read once. That
may name too many steps for an extension, never too few: each grown pattern is matched afresh. The
first few cores of a step are read one by one, which is sharpest; the rest are read together; and
where even listing them takes too long, every node of the right type is marked. So a step costs
time near its size, however many matches it has.

Once the steps left are too few to make a new extension frequent, only the keys of those that can
still get there are read. Most patterns have no child, and for them the reading soon ends. It also
ends where those extensions are so common that trying them in every step is cheaper.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import first_at_least
from graphlode.kernels.jit import inline, routine
from graphlode.mining.rules.match_plan import CORE, NONE, PLACED, Plan, count_edges, count_links
from graphlode.mining.rules.matcher import (
    FOUND,
    GAVE_UP,
    Matcher,
    fits,
    holders_in_step,
    next_match,
)
from graphlode.mining.rules.pattern import with_edge
from graphlode.mining.rules.step_index import TYPE_BITS, TYPE_MASK, StepIndex, cell, node_table

CORES_READ_ALONE, MARKS_READ_ALONE = 6, 48
EFFORT_PER_ARC = 4
MARKS_A_MISS = 12  # what a search for a child in vain costs, roughly
MARKS, FOUND_SO_FAR, OVERFLOW, NEEDED, MARKS_READ = range(5)  # cells of `Extensions.tally`

MARK = np.dtype([(name, np.int32) for name in ("node", "role", "next")], align=True)
# An edge from `role` by `key`, to the role `to` or, where that is NONE, to a new vertex. It takes
# `needs` parallel edges, or arcs of the key. `next` chains the entries of one role and key, and
# the head of a chain is `hopeless` once none of them can become frequent.
EXTENSION = np.dtype(
    [
        (name, np.int32)
        for name in ("role", "key", "to", "needs", "units", "last_unit", "next", "hopeless")
    ],
    align=True,
)


class Extensions(NamedTuple):
    found: np.ndarray
    steps: np.ndarray  # by extension, a bitset
    first: np.ndarray  # by role and key: its entry for a new vertex, which heads the chain
    lowest_key: np.ndarray  # by role: smaller keys give patterns that another parent grows
    wanted: np.ndarray  # by role: the signature of the keys that are not hopeless
    marks: np.ndarray
    first_mark: np.ndarray  # by cell
    marked: np.ndarray  # by role: how many nodes have it
    tally: np.ndarray


def new_extensions(index: StepIndex, max_edges: int, room: int) -> Extensions:
    roles, widest = max_edges + 2, int(np.diff(index.node_start).max(initial=0))
    return Extensions(
        np.empty(room, EXTENSION),
        np.empty((room, index.steps.shape[1]), np.int64),
        np.full((roles, 2 * len(index.triples)), NONE, np.int32),
        np.zeros(roles, np.int64),
        np.zeros(roles, np.int64),
        np.empty(roles * widest, MARK),
        node_table(index),
        np.zeros(roles, np.int64),
        np.zeros(5, np.int64),
    )


@routine
def forget_extensions(out: Extensions) -> None:
    for extension in out.found[: out.tally[FOUND_SO_FAR]]:
        out.first[extension.role, extension.key] = NONE
    out.tally[:], out.wanted[:] = 0, -1


@routine
def narrow(out: Extensions, roles: int, needed: int, support: int) -> bool:
    """Give up on extensions with fewer units than `needed` so far. Return whether to read on."""
    out.tally[NEEDED], misses = needed, 0
    for role in range(roles):
        out.wanted[role], out.lowest_key[role] = 0, out.first.shape[1]
    for at in range(out.tally[FOUND_SO_FAR]):
        entry = out.found[at]
        entry.hopeless = True  # a head comes before its chain
        if entry.units >= needed:
            out.found[out.first[entry.role, entry.key]].hopeless = False
            misses += support - entry.units + 1
            out.wanted[entry.role] |= 1 << (entry.key & 63)
            out.lowest_key[entry.role] = min(out.lowest_key[entry.role], entry.key)
    return MARKS_A_MISS * misses > out.tally[MARKS_READ] * (misses > 0)


@routine
def presume_the_rest(out: Extensions, steps: np.ndarray, step: int, units: int) -> None:
    """Let the extensions that are left have the pattern's `steps` from `step` on, unread."""
    for at in range(out.tally[FOUND_SO_FAR]):
        if out.found[at].units >= out.tally[NEEDED]:
            out.found[at].units += units
            out.steps[at, step >> 6] |= steps[step >> 6] & -1 << (step & 63)
            for word in range((step >> 6) + 1, len(steps)):
                out.steps[at, word] = steps[word]


@routine
def extend(
    code: np.ndarray, plan: Plan, index: StepIndex, extensions: Extensions, i: int, out: np.ndarray
) -> None:
    """Write the planned pattern with its i-th extension as a last edge."""
    role, key, to = extensions.found[i].role, extensions.found[i].key, extensions.found[i].to
    triple, new_type = index.triples[key >> 1], NONE
    if to == NONE:
        to, new_type = code[0], (triple >> 2 * TYPE_BITS if key & 1 else triple) & TYPE_MASK
    elif to == role:
        to += 1
        while plan.vertices[to].role != role:
            to += 1
    src, dst = (to, role) if key & 1 else (role, to)
    with_edge(code, src, dst, triple >> TYPE_BITS & TYPE_MASK, new_type, out)


@inline
def collect_extensions(
    index: StepIndex, plan: Plan, state: Matcher, step: int, unit: int, out: Extensions
) -> None:
    """Go on from a step's first match to all its others, and release them."""
    arcs = index.arc_start[index.node_start[step + 1]] - index.arc_start[index.node_start[step]]
    limit = state.effort[0] + EFFORT_PER_ARC * arcs + 256
    cores, status = 0, FOUND
    while status == FOUND:
        _mark_match(index, plan, state, out)
        cores += 1
        status = next_match(index, plan, state, step, True, limit)
        if status == GAVE_UP:
            _mark_all(index, plan, step, out)
        if status != FOUND or (cores < CORES_READ_ALONE and out.tally[MARKS] < MARKS_READ_ALONE):
            _read_marks(index, plan, step, unit, out)


@inline
def _mark(out: Extensions, node: int, role: int) -> None:
    at = out.first_mark[cell(out.first_mark, node)]
    while at != NONE:
        if out.marks[at].role == role:
            return
        at = out.marks[at].next
    mark = out.marks[out.tally[MARKS]]
    mark.node, mark.role, mark.next = node, role, out.first_mark[cell(out.first_mark, node)]
    out.first_mark[cell(out.first_mark, node)] = out.tally[MARKS]
    out.tally[MARKS] += 1
    out.marked[role] += 1


@inline
def _mark_match(index: StepIndex, plan: Plan, state: Matcher, out: Extensions) -> None:
    for rank in range(plan.size[PLACED]):
        number = plan.order[rank]
        vertex = plan.vertices[number]
        if rank < plan.size[CORE]:
            _mark(out, vertex.image, number)
        elif vertex.role == number:
            state.effort[0] += vertex.end - vertex.cursor
            for arc in range(vertex.cursor, vertex.end):
                node = index.arc_to[arc]
                holder = state.owner[cell(state.owner, node)]
                in_core = holder != NONE and plan.vertices[holder].rank < plan.size[CORE]
                if not in_core and fits(index, plan, number, node, arc):
                    _mark(out, node, number)


@routine
def _mark_all(index: StepIndex, plan: Plan, step: int, out: Extensions) -> None:
    for number in plan.order[: plan.size[PLACED]]:
        vertex = plan.vertices[number]
        if vertex.role == number:
            low, high = holders_in_step(index, vertex.rarest_key, vertex.holder, step)
            for node in index.holders[low:high]:
                if index.signature[node] & vertex.signature == vertex.signature:
                    _mark(out, node, number)


@inline
def _read_marks(index: StepIndex, plan: Plan, step: int, unit: int, out: Extensions) -> None:
    for i in range(out.tally[MARKS]):
        node, role = out.marks[i].node, out.marks[i].role
        if not index.signature[node] & out.wanted[role]:
            continue
        end = index.arc_start[node + 1]
        arc = first_at_least(index.arc_key, index.arc_start[node], end, out.lowest_key[role])
        while arc < end:
            key, run_start, has_free = index.arc_key[arc], arc, False
            head, arc = out.first[role, key], index.run_end[arc]
            if out.tally[NEEDED] and (head == NONE or out.found[head].hopeless):
                continue
            if head == NONE:
                head = _new_entry(plan, out, role, key, NONE)
                if head == NONE:
                    break
            for each in range(np.uint64(run_start), np.uint64(arc)):
                free = out.first_mark[cell(out.first_mark, index.arc_to[each])] == NONE
                has_free |= free or _close_cycles(index, plan, out, head, each, step, unit)
            if has_free and arc - run_start >= out.found[head].needs:
                _hit(out, head, step, unit)
    for i in range(out.tally[MARKS]):
        out.first_mark[cell(out.first_mark, out.marks[i].node)] = NONE
        out.marked[out.marks[i].role] = 0
    out.tally[MARKS_READ] += out.tally[MARKS]
    out.tally[MARKS] = 0


@inline
def _close_cycles(
    index: StepIndex, plan: Plan, out: Extensions, head: int, arc: int, step: int, unit: int
) -> bool:
    """Note an arc as an edge to each role of its far node. Say if a match can spare that node."""
    role, key = out.found[head].role, out.found[head].key
    can_spare, at = True, out.first_mark[cell(out.first_mark, index.arc_to[arc])]
    while at != NONE:
        to = out.marks[at].role
        at = out.marks[at].next
        can_spare &= out.marked[to] > plan.vertices[to].twins
        # The same edge is seen from its other end too; one sighting is enough.
        if to < role or (to == role and (key & 1 or plan.vertices[to].twins == 1)):
            continue
        entry = out.found[head].next
        while entry != NONE and out.found[entry].to != to:
            entry = out.found[entry].next
        if entry == NONE:
            entry = _new_entry(plan, out, role, key, to)
        if entry != NONE and (
            out.found[entry].needs == 1 or index.arc_count[arc] >= out.found[entry].needs
        ):
            _hit(out, entry, step, unit)
    return can_spare


@routine
def _new_entry(plan: Plan, out: Extensions, role: int, key: int, to: int) -> int:
    at = out.tally[FOUND_SO_FAR]
    if at == len(out.found):
        out.tally[OVERFLOW] = True
        return NONE
    out.tally[FOUND_SO_FAR] += 1
    entry = out.found[at]
    entry.role, entry.key, entry.to, entry.units, entry.last_unit = role, key, to, 0, NONE
    entry.hopeless, out.steps[at] = False, 0
    if to == NONE:
        entry.needs, entry.next = count_links(plan, role, key) + 1, NONE
        out.first[role, key] = at
    else:
        head = out.found[out.first[role, key]]
        entry.needs, entry.next = count_edges(plan, role, key, to) + 1, head.next
        head.next = at
    return at


@inline
def _hit(out: Extensions, at: int, step: int, unit: int) -> None:
    entry = out.found[at]
    entry.units += entry.last_unit != unit
    entry.last_unit = unit
    out.steps[at, step >> 6] |= 1 << (step & 63)

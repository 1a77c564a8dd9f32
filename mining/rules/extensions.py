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

from graphlode.kernels import bitset
from graphlode.kernels.arrays import fill
from graphlode.kernels.buffer import Buffer, append, claim, new_buffer, room_left
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.machine import count_ones, lowest_bit
from graphlode.kernels.state import by_reference, counters, record_type
from graphlode.mining.rules.match_plan import NONE, Plan, count_edges, count_links
from graphlode.mining.rules.matcher import (
    FOUND,
    GAVE_UP,
    Matcher,
    fits,
    holders_in_step,
    next_match,
)
from graphlode.mining.rules.pattern import n_vertices, with_edge
from graphlode.mining.rules.step_index import (
    COMMON,
    COMMON_BITS,
    TYPE_BITS,
    TYPE_MASK,
    StepIndex,
    bit_of,
    cell,
    first_run,
    node_table,
)

CORES_READ_ALONE, MARKS_READ_ALONE = 6, 48
EFFORT_PER_ARC = 4
MARKS_A_MISS = 12  # what a search for a child in vain costs, roughly

ROLES_A_WORD = 64

MARK = record_type("node", "role", of=np.int32)
# An edge from `role` by `key`, to the role `to` or, where that is NONE, to a new vertex. It takes
# `needs` parallel edges, or arcs of the key. `next` chains the entries of one role and key, and
# the head of a chain is `hopeless` once none of them can become frequent.
EXTENSION = record_type(
    "role", "key", "to", "needs", "units", "last_unit", "next", "hopeless", of=np.int32
)
ROLE = record_type(
    "lowest_key",  # smaller keys give patterns that another parent grows
    "wanted",  # the signature of the keys that are not hopeless
    "marked",  # how many nodes have the role
    "passed_on",  # the same of its frequent extensions, for the children
)


@by_reference
class Extensions(NamedTuple):
    found: Buffer
    hopeful: Buffer  # those that `narrow` has not given up
    steps: np.ndarray  # by extension, a bitset
    first: np.ndarray  # by role and key: its entry for a new vertex, which heads the chain
    roles: np.ndarray
    marks: Buffer
    roles_at: np.ndarray  # by word and cell: the set of its node's roles
    tally: np.record  # `needed` is the units that one must have


def new_extensions(index: StepIndex, max_edges: int, room: int) -> Extensions:
    roles, widest = max_edges + 2, int(np.diff(index.node_start).max(initial=0))
    return Extensions(
        new_buffer(room, EXTENSION),
        new_buffer(room, np.int32),
        np.empty((room, index.steps.shape[1]), np.int64),
        np.full((roles, 2 * len(index.triples)), NONE, np.int32),
        np.zeros(roles, ROLE),
        new_buffer(roles * widest, MARK),
        np.zeros((roles // ROLES_A_WORD + 1, len(node_table(index))), np.int64),
        counters("overflowed", "needed", "marks_read", "is_presumed", "read_from"),
    )


@inline
def forget_extensions(out: Extensions) -> None:
    for at in range(out.found.tally.rows):
        out.first[out.found.rows[at].role, out.found.rows[at].key] = NONE
    for role in out.roles:
        role.lowest_key, role.wanted = 0, -1
    out.found.tally.rows = out.tally.overflowed = out.tally.needed = out.tally.marks_read = 0
    out.hopeful.tally.rows = out.tally.read_from = out.tally.is_presumed = 0


@inline
def inherit(out: Extensions, wanted: np.ndarray, vertices: int) -> None:
    """An edge that was rare at a vertex of the parent is rare there in the child.

    The last of `wanted` is the key from which on the parent has read.
    """
    for vertex in range(vertices):
        role = out.roles[vertex]
        role.wanted, role.passed_on = wanted[vertex] if role.lowest_key >= wanted[-1] else -1, 0
        out.tally.read_from = max(out.tally.read_from, role.lowest_key)


@inline
def pass_on(out: Extensions, min_count: int) -> None:
    for at in out.hopeful.rows[: out.hopeful.tally.rows]:
        entry = out.found.rows[at]
        if entry.units >= min_count:
            out.roles[entry.role].passed_on |= bit_of(entry.key)
            if entry.to != NONE:
                out.roles[entry.to].passed_on |= bit_of(entry.key) | bit_of(entry.key ^ 1)


@routine
def narrow(out: Extensions, needed: int, support: int) -> bool:
    """Give up on extensions with fewer units than `needed` so far. Return whether to read on."""
    out.tally.needed, misses = needed, 0
    for role in out.roles:
        role.lowest_key, role.wanted = out.first.shape[1], 0
    hopeful = out.hopeful.rows[: out.hopeful.tally.rows]
    for at in hopeful:
        entry = out.found.rows[at]
        out.found.rows[out.first[entry.role, entry.key]].hopeless = True
    out.hopeful.tally.rows = 0
    for at in hopeful:
        entry = out.found.rows[at]
        if entry.units >= needed:
            append(out.hopeful, at)
            out.found.rows[out.first[entry.role, entry.key]].hopeless = False
            misses += support - entry.units + 1
            role = out.roles[entry.role]
            role.lowest_key = min(role.lowest_key, entry.key)
            role.wanted |= bit_of(entry.key)
    return MARKS_A_MISS * misses > out.tally.marks_read * (misses > 0)


@routine
def presume_the_rest(out: Extensions, steps: np.ndarray, step: int, units: int) -> None:
    """Let the extensions that are left have the pattern's `steps` from `step` on, unread."""
    out.tally.is_presumed = True
    for at in out.hopeful.rows[: out.hopeful.tally.rows]:
        out.found.rows[at].units += units
        bitset.add_from(out.steps[at], steps, step)


@routine
def extend(
    code: np.ndarray, plan: Plan, index: StepIndex, extensions: Extensions, i: int, out: np.ndarray
) -> None:
    """Write the planned pattern with its i-th extension as a last edge."""
    entry = extensions.found.rows[i]
    role, key, to = entry.role, entry.key, entry.to
    triple, new_type = index.triples[key >> 1], NONE
    if to == NONE:
        to, new_type = (
            n_vertices(code),
            (triple >> 2 * TYPE_BITS if key & 1 else triple) & TYPE_MASK,
        )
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
    low, high = index.run_start[index.node_start[step]], index.run_start[index.node_start[step + 1]]
    arcs = index.arc_start[high] - index.arc_start[low]
    limit = state.tally.effort + EFFORT_PER_ARC * arcs + 256
    cores, status = 0, FOUND
    while status == FOUND:
        _mark_match(index, plan, state, out)
        cores += 1
        status = next_match(index, plan, state, step, True, limit)
        if status == GAVE_UP:
            _mark_all(index, plan, step, out)
        if status != FOUND or (
            cores < CORES_READ_ALONE and out.marks.tally.rows < MARKS_READ_ALONE
        ):
            _read_marks(index, plan, step, unit, out)


@inline
def _mark(out: Extensions, node: int, role: int) -> None:
    roles_at, bit = out.roles_at[role // ROLES_A_WORD], 1 << role % ROLES_A_WORD
    if not roles_at[cell(roles_at, node)] & bit:
        mark = out.marks.rows[claim(out.marks, 1)]
        mark.node, mark.role = node, role
        roles_at[cell(roles_at, node)] |= bit
        out.roles[role].marked += 1


@inline
def _mark_match(index: StepIndex, plan: Plan, state: Matcher, out: Extensions) -> None:
    for rank in range(plan.ends.fringe):
        number = plan.order[rank]
        vertex = plan.vertices[number]
        if rank < plan.ends.core:
            _mark(out, vertex.image, number)
        elif vertex.role == number:
            state.tally.effort += vertex.end - vertex.cursor
            for arc in range(vertex.cursor, vertex.end):
                node = index.arc_to[arc]
                holder = state.owner[cell(state.owner, node)]
                in_core = holder != NONE and plan.vertices[holder].rank < plan.ends.core
                if not in_core and fits(index, plan, number, node, arc):
                    _mark(out, node, number)


@routine
def _mark_all(index: StepIndex, plan: Plan, step: int, out: Extensions) -> None:
    for rank in range(plan.ends.fringe):
        number = plan.order[rank]
        vertex = plan.vertices[number]
        if vertex.role == number:
            low, high = holders_in_step(index, vertex.rarest_key, vertex.holder, step)
            for node in index.holders[low:high]:
                if index.signature[node] & vertex.signature == vertex.signature:
                    _mark(out, node, number)


@inline
def _read_marks(index: StepIndex, plan: Plan, step: int, unit: int, out: Extensions) -> None:
    marks, scarce = out.marks.rows[: out.marks.tally.rows], 0
    for role in range(min(plan.ends.fringe, ROLES_A_WORD)):  # a match can spare no scarce node
        scarce |= (out.roles[role].marked <= plan.vertices[role].twins) << role
    for mark in marks:
        if index.signature[mark.node] & out.roles[mark.role].wanted:
            _read_arcs(index, plan, mark, scarce, step, unit, out)
    for mark in marks:
        roles_at = out.roles_at[mark.role // ROLES_A_WORD]
        roles_at[cell(roles_at, mark.node)] = out.roles[mark.role].marked = 0
    out.tally.marks_read += len(marks)
    out.marks.tally.rows = 0


@inline
def _read_arcs(
    index: StepIndex,
    plan: Plan,
    mark: np.record,
    scarce: int,
    step: int,
    unit: int,
    out: Extensions,
) -> None:
    """Key by key. A key leads to a new vertex if the node has more arcs of it than the role."""
    node, role = mark.node, mark.role
    keys, lowest = index.signature[node], out.roles[role].lowest_key
    wanted = keys & out.roles[role].wanted
    common, run, end = wanted & COMMON_BITS & -1 << min(lowest, COMMON), 0, 0
    if wanted & ~COMMON_BITS:
        run, end = first_run(index, node, max(lowest, COMMON)), index.run_start[node + 1]
    while common:
        key = lowest_bit(common)
        at = index.run_start[node] + count_ones(keys & (1 << key) - 1)
        _read_run(index, plan, at, _head_to_read(plan, out, role, key), scarce, step, unit, out)
        common &= common - 1
    for at in range(run, end):
        key = index.run_key[at]
        if wanted & bit_of(key):
            _read_run(index, plan, at, _head_to_read(plan, out, role, key), scarce, step, unit, out)


@inline
def _read_run(
    index: StepIndex,
    plan: Plan,
    run: int,
    head: int,
    scarce: int,
    step: int,
    unit: int,
    out: Extensions,
) -> None:
    if head == NONE:
        return
    low, high, has_free = index.arc_start[run], index.arc_start[run + 1], False
    for word in range(len(out.roles_at)):
        roles_at, met = out.roles_at[word], 0
        for arc in range(low, high):
            roles = roles_at[cell(roles_at, index.arc_to[arc])]
            met, has_free = met | roles, has_free | (roles & scarce == 0)
        while met:
            to, met = ROLES_A_WORD * word + lowest_bit(met), met & met - 1
            _close_cycle(index, plan, out, head, to, run, step, unit)
    if has_free and high - low >= out.found.rows[head].needs:
        _hit(out, head, step, unit)


@inline
def _head_to_read(plan: Plan, out: Extensions, role: int, key: int) -> int:
    """NONE for a key that is hopeless, or comes too late to be frequent."""
    head = out.first[role, key]
    if out.tally.needed:
        return NONE if head == NONE or out.found.rows[head].hopeless else head
    return _new_entry(plan, out, role, key, NONE) if head == NONE else head


@inline
def _close_cycle(
    index: StepIndex,
    plan: Plan,
    out: Extensions,
    head: int,
    to: int,
    run: int,
    step: int,
    unit: int,
) -> None:
    """Note that a run has an arc to a node of that role."""
    role, key = out.found.rows[head].role, out.found.rows[head].key
    # The same edge is seen from its other end too; one sighting is enough.
    if to < role or (to == role and (key & 1 or plan.vertices[to].twins == 1)):
        return
    entry = out.found.rows[head].next
    while entry != NONE and out.found.rows[entry].to != to:
        entry = out.found.rows[entry].next
    if entry == NONE and not out.tally.needed:
        entry = _new_entry(plan, out, role, key, to)
    if entry != NONE and _has_parallel(index, out, run, to, out.found.rows[entry].needs):
        _hit(out, entry, step, unit)


@inline
def _has_parallel(index: StepIndex, out: Extensions, run: int, to: int, needs: int) -> bool:
    if needs == 1:
        return True
    roles_at, bit = out.roles_at[to // ROLES_A_WORD], 1 << to % ROLES_A_WORD
    for arc in range(index.arc_start[run], index.arc_start[run + 1]):
        if index.arc_count[arc] >= needs and roles_at[cell(roles_at, index.arc_to[arc])] & bit:
            return True
    return False


@routine
def _new_entry(plan: Plan, out: Extensions, role: int, key: int, to: int) -> int:
    if not room_left(out.found):
        out.tally.overflowed = True
        return NONE
    at = claim(out.found, 1)
    entry = out.found.rows[at]
    entry.role, entry.key, entry.to, entry.units, entry.last_unit = role, key, to, 0, NONE
    entry.hopeless = False
    append(out.hopeful, at)
    fill(out.steps[at], out.steps.shape[1], 0)
    if to == NONE:
        has_some = plan.vertices[role].signature & bit_of(key)
        entry.needs, entry.next = (count_links(plan, role, key) if has_some else 0) + 1, NONE
        out.first[role, key] = at
    else:
        head = out.found.rows[out.first[role, key]]
        entry.needs, entry.next = count_edges(plan, role, key, to) + 1, head.next
        head.next = at
    return at


@inline
def _hit(out: Extensions, at: int, step: int, unit: int) -> None:
    entry = out.found.rows[at]
    entry.units += entry.last_unit != unit
    entry.last_unit = unit
    bitset.add(out.steps[at], step)

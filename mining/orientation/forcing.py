"""Directs forced trails the forced way, and when there are none, any trail any way (section 4).

An edge is forced if it is the only way out of some set of vertices. In a bridgeless graph another
edge enters that set, and is one-way. Its trail crosses only there, since it would otherwise also
lead out: it starts outside and ends inside. So it is enough to examine each trail once, after it
is directed, and ask which two-way edges are needed to get from its end back to its start.

With nothing left to examine no edge is forced, and then any choice can be completed (Theorem 4.1).
So a dead end comes before the first choice or never. Each trail costs at most two searches, which
is O(trails × m α(m)) at worst. Most are short, the more so as directed cycles are contracted.
The worst case needs many cuts that force an edge and have two large sides, as in a long ladder.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import mix
from graphlode.mining.orientation.detours import STEPS, Search, find_needed, find_path
from graphlode.mining.orientation.network import Network, contract, target
from graphlode.mining.orientation.streets import NONE, Streets, trail_count

TWO_WAY, DIRECTED, EXAMINED = 0, 1, 2
QUEUED, HANDLED, NEXT_FREE, FIRST_DART, LAST_DART = range(5)
PAUSED, FINISHED, DEAD_END = range(3)


class Trails(NamedTuple):
    of_edge: np.ndarray
    start: np.ndarray  # by trail: its first edge; and one more
    across: np.ndarray  # by dart: the other dart of a vertex of degree two, or NONE
    state: np.ndarray  # by trail
    reversed: np.ndarray  # by trail
    cause: np.ndarray  # by trail: the edge that forced it, or NONE
    order: np.ndarray  # the directed trails, the fixed ones first
    run: np.ndarray  # the trails being examined
    marks: np.ndarray  # QUEUED and HANDLED in `order`, NEXT_FREE, and the end darts of `run`


def new_trails(streets: Streets, net: Network) -> Trails:
    count, fixed = trail_count(streets), streets.trail[streets.fixed]
    start = np.concatenate([[0], np.cumsum(np.bincount(streets.trail))])
    state, is_reversed = np.full(count, TWO_WAY, np.int8), np.zeros(count, np.bool_)
    cause, order, run = np.full((3, count), NONE, np.int32)
    marks = np.zeros(5, np.int64)
    state[fixed], order[: len(fixed)], marks[QUEUED] = DIRECTED, fixed, len(fixed)
    return Trails(streets.trail, start, _across(net), state, is_reversed, cause, order, run, marks)


def _across(net: Network) -> np.ndarray:
    heads = np.arange(len(net.shut), len(net.after), 2)
    one = net.after[heads]
    other = net.after[one]
    is_bend = (one != heads) & (net.after[other] == heads)
    across = np.full(len(net.shut), NONE, np.int32)
    across[one[is_bend]], across[other[is_bend]] = other[is_bend], one[is_bend]
    return across


@kernel
def propagate(net: Network, trails: Trails, search: Search, steps: int) -> int:
    """Work for about so many steps. At a dead end, no way leads from the end of `run` back."""
    marks, limit = trails.marks, search.tally[STEPS] + steps
    while search.tally[STEPS] < limit:
        if marks[HANDLED] < marks[QUEUED]:
            trail = trails.order[marks[HANDLED]]
            marks[HANDLED] += 1
            if trails.state[trail] == DIRECTED and not _examine(net, trails, search, trail):
                return DEAD_END
        elif marks[NEXT_FREE] < len(trails.state):
            # Neighbouring streets that all point one way would make for long ways back.
            _direct(net, trails, marks[NEXT_FREE], mix(marks[NEXT_FREE]) & 1, NONE)
            marks[NEXT_FREE] += 1
        else:
            return FINISHED
    return PAUSED


@routine
def _direct(net: Network, trails: Trails, trail: int, backwards: int, cause: int) -> None:
    """A trail that already points the other way is left so: to examine it finds the dead end."""
    if trails.state[trail] != TWO_WAY:
        return
    trails.state[trail], trails.cause[trail] = DIRECTED, cause
    trails.reversed[trail] = backwards == 1
    for edge in range(trails.start[trail], trails.start[trail + 1]):
        net.shut[2 * edge + 1 - backwards] = True
    trails.order[trails.marks[QUEUED]] = trail
    trails.marks[QUEUED] += 1


@inline
def _examine(net: Network, trails: Trails, search: Search, trail: int) -> bool:
    """Direct the trails that this one forces. False if there is no way back."""
    size = _gather_run(net, trails, trail)
    start = target(net, trails.marks[LAST_DART] ^ 1)
    goal = target(net, trails.marks[FIRST_DART] ^ 1)
    length = 0
    if start != goal:
        length = find_path(net, search, start, goal)
        if length == 0:
            return False
    if _is_one_way(net, search, length):
        _contract_cycle(net, trails, search, size, length)
        return True
    for i in range(find_needed(net, search, start, goal, length)):
        edge = search.needed[i] >> 1
        _direct(net, trails, trails.of_edge[edge], search.needed[i] & 1, edge)
    return True


@inline
def _gather_run(net: Network, trails: Trails, trail: int) -> int:
    """Trails in a row through vertices of degree two are examined as one, to save a search each."""
    trails.run[0], trails.state[trail], size = trail, EXAMINED, 1
    for is_last in range(2):
        dart = _end_dart(trails, trail, is_last)
        while trails.across[dart] != NONE and net.shut[trails.across[dart]] != net.shut[dart]:
            neighbour = trails.of_edge[trails.across[dart] >> 1]
            if trails.state[neighbour] != DIRECTED:
                break
            trails.run[size], trails.state[neighbour] = neighbour, EXAMINED
            size, dart = size + 1, _end_dart(trails, neighbour, is_last)
        trails.marks[FIRST_DART + is_last] = dart
    return size


@inline
def _end_dart(trails: Trails, trail: int, is_last: int) -> int:
    """The dart by which a directed trail touches its first or last vertex."""
    if trails.reversed[trail] == is_last:
        return 2 * trails.start[trail]
    return 2 * trails.start[trail + 1] - 1


@inline
def _is_one_way(net: Network, search: Search, length: int) -> bool:
    i = 0
    while i < length and net.shut[search.path[i] ^ 1]:
        i += 1
    return i == length


@inline
def _contract_cycle(net: Network, trails: Trails, search: Search, size: int, length: int) -> None:
    """Its vertices reach each other whatever is decided later, so no cut of interest parts them."""
    for i in range(length):
        contract(net, search.path[i])
    for i in range(size):
        for edge in range(trails.start[trails.run[i]], trails.start[trails.run[i] + 1]):
            contract(net, 2 * edge)

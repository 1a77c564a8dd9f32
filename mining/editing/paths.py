"""Short paths of attracting pairs, by Dijkstra's search from both ends.

Most pairs have no length, and those are followed breadth first, so a path has few steps too. The
side that has done less work goes next, so an end that is walled in settles the matter at once.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.chance import below
from graphlode.kernels.heap import Heap, new_heap, pop, push
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference, counters, record_type

FAR = 255  # the length of a pair that is wholly cut
NO_PATH = 0
_MARK = record_type("search", "distance", "steps", "pair", of=np.int32)


@by_reference
class _Side(NamedTuple):
    marks: np.ndarray  # by vertex; `pair` is the one by which `search` reached it
    queue: np.ndarray  # the vertices at the distance in hand
    later: Heap  # the others, the nearest on top
    tally: np.record


@by_reference
class Paths(NamedTuple):
    start: np.ndarray  # by vertex, into the next two
    to: np.ndarray
    pair: np.ndarray
    ends: np.ndarray  # by pair
    length: np.ndarray  # by pair, from 0 to FAR
    one: _Side
    other: _Side
    path: np.ndarray  # the pairs of the path that was found
    random: np.ndarray
    tally: np.record


def new_paths(n: int, ends: np.ndarray, attracting: int, seed: int) -> Paths:
    """The pairs that attract come first in `ends`."""
    tails = ends[:attracting].reshape(-1)
    order = np.argsort(tails, kind="stable").astype(np.int32)
    start = np.append(0, np.cumsum(np.bincount(tails, minlength=n))).astype(np.int32)
    one, other = (
        _Side(
            np.zeros(n, _MARK),
            np.empty(n + 1, np.int32),
            new_heap(len(tails) + 1),
            counters("head", "tail", "work"),
        )
        for _ in range(2)
    )
    return Paths(
        start,
        tails[order ^ 1],
        order >> 1,
        ends,
        np.zeros(len(ends), np.uint8),
        one,
        other,
        np.empty(2 * n + 1, np.int32),
        np.array([seed], np.int64),
        counters("search", "work", "gave_up"),
    )


@routine
def find_path(paths: Paths, pair: int, limit: int, most_steps: int, effort: int) -> int:
    """Put in `path` one between the pair's ends that is shorter than `limit`; return its steps.

    It sets `gave_up` where more steps or more effort, in arcs read, might have found one.
    """
    paths.tally.search = paths.tally.search % 2_000_000_000 + 1
    paths.tally.gave_up = steps = 0
    one, other = paths.one, paths.other
    _begin(one, paths.ends[pair, 0], paths.tally.search)
    _begin(other, paths.ends[pair, 1], paths.tally.search)
    while steps == NO_PATH and _has_next(one) and _has_next(other):
        u, v = one.queue[one.tally.head], other.queue[other.tally.head]
        if one.marks[u].distance + other.marks[v].distance >= limit:
            break
        is_long = one.marks[u].steps + other.marks[v].steps >= most_steps
        if is_long or one.tally.work + other.tally.work > effort:
            paths.tally.gave_up = 1
            break
        if one.tally.work + _degree(paths, u) <= other.tally.work + _degree(paths, v):
            steps = _expand(paths, one, other, limit)
        else:
            steps = _expand(paths, other, one, limit)
    paths.tally.work += 8 + one.tally.work + other.tally.work
    return steps


@inline
def _degree(paths: Paths, vertex: int) -> int:
    return paths.start[vertex + 1] - paths.start[vertex]


@inline
def _begin(side: _Side, vertex: int, search: int) -> None:
    mark = side.marks[vertex]
    mark.search, mark.distance, mark.steps, mark.pair = search, 0, 0, -1
    side.queue[0], side.tally.head, side.tally.tail = vertex, 0, 1
    side.tally.work = side.later.tally.keys = 0


@inline
def _has_next(side: _Side) -> bool:
    while side.tally.head == side.tally.tail and side.later.tally.keys:
        key = -pop(side.later)
        vertex = key & 0xFFFFFFFF
        if side.marks[vertex].distance == key >> 32:  # or else a shorter way came since
            side.queue[0], side.tally.head, side.tally.tail = vertex, 0, 1
    return side.tally.head < side.tally.tail


@routine
def _expand(paths: Paths, side: _Side, facing: _Side, limit: int) -> int:
    """Read the next vertex's arcs, from a random one on, so that paths spread over them."""
    vertex, search = side.queue[side.tally.head], paths.tally.search
    side.tally.head += 1
    here, steps = side.marks[vertex].distance, side.marks[vertex].steps + 1
    beyond = facing.marks[facing.queue[facing.tally.head]].distance  # all nearer ones are marked
    first, end = paths.start[vertex], paths.start[vertex + 1]
    arc = first + below(paths.random, end - first)
    for _ in range(end - first):
        arc = arc + 1 if arc + 1 < end else first
        side.tally.work += 1
        pair, to = np.uint32(paths.pair[arc]), np.uint32(paths.to[arc])
        distance = here + paths.length[pair]
        if distance >= limit:
            continue
        met, mark = facing.marks[to], side.marks[to]
        if met.search == search and distance + met.distance < limit:
            paths.path[0] = pair
            return _trace(paths, facing, int(to), _trace(paths, side, vertex, 1))
        if distance + beyond < limit and (mark.search != search or distance < mark.distance):
            mark.search, mark.distance, mark.steps, mark.pair = search, distance, steps, pair
            if distance == here:
                side.queue[side.tally.tail] = to
                side.tally.tail += 1
            else:
                push(side.later, -(distance << 32 | np.int64(to)))
    return NO_PATH


@routine
def _trace(paths: Paths, side: _Side, vertex: int, steps: int) -> int:
    while side.marks[vertex].pair >= 0:
        pair = paths.path[steps] = side.marks[vertex].pair
        vertex = paths.ends[pair, 0] + paths.ends[pair, 1] - vertex
        steps += 1
    return steps

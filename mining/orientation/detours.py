"""Finds a path in a mixed graph, and the two-way edges that every such path needs.

Searches run from both ends in turn, an edge at a time. So they stay local if there is a short way
round, cost only the smaller side if there is a cut, and do not list the edges of a hub.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, routine
from graphlode.mining.orientation.network import Network, list_head, target
from graphlode.mining.orientation.streets import NONE

FORWARD, BACKWARD = 0, 1  # `dart ^ side` is the dart as it is driven
GOING, DRY = -1, -2  # what a step returns, if not the dart where the sides meet
DONE, SIZE, CURSOR = 0, 1, 2  # of a side: blocks scanned, blocks queued, the last dart scanned
STAMP, STEPS, DRY_SIDE = 0, 1, 2


class Search(NamedTuple):
    seen: np.ndarray  # by block: the stamp of the last search to reach it, plus the side
    via: np.ndarray  # by block: the dart that reached it, as it is driven
    queue: np.ndarray  # by side
    front: np.ndarray  # by side: DONE, SIZE, CURSOR
    path: np.ndarray  # darts
    on_path: np.ndarray  # by dart: the stamp of the search that must avoid it
    needed: np.ndarray  # darts
    tally: np.ndarray  # STAMP, STEPS, DRY_SIDE


def new_search(n: int, m: int) -> Search:
    via, path, needed = np.zeros((3, n), np.int32)
    queue, front = np.zeros((2, n), np.int32), np.zeros((2, 3), np.int64)
    seen, on_path = np.zeros(n, np.int64), np.zeros(2 * m, np.int64)
    return Search(seen, via, queue, front, path, on_path, needed, np.zeros(3, np.int64))


@routine
def find_path(net: Network, search: Search, start: int, goal: int) -> int:
    """Between two different blocks. The length of `path`, or 0 if DRY_SIDE has met a cut."""
    _begin(net, search, start, goal)
    meeting = _advance(net, search)
    if meeting == DRY:
        return 0
    length, block = 0, target(net, meeting ^ 1)
    while block != start:
        search.path[length] = search.via[block]
        length, block = length + 1, target(net, search.via[block] ^ 1)
    for i in range(length // 2):
        search.path[i], search.path[length - 1 - i] = search.path[length - 1 - i], search.path[i]
    search.path[length] = meeting
    length, block = length + 1, target(net, meeting)
    while block != goal:
        search.path[length] = search.via[block]
        length, block = length + 1, target(net, search.via[block])
    return length


@routine
def find_needed(net: Network, search: Search, start: int, goal: int, length: int) -> int:
    """List in `needed` the two-way edges of `path` that have no way round, and count them.

    This looks for a second unit of flow, where a two-way edge carries one and a one-way edge any.
    A side that runs dry has met a cut that only the path crosses. It steps over, and goes on.
    """
    _begin(net, search, start, goal)
    for i in range(length):
        search.on_path[search.path[i]] = search.tally[STAMP]
    count, low, high = 0, 0, length - 1
    while _advance(net, search) == DRY:
        side = search.tally[DRY_SIDE]
        while _has(search, FORWARD, target(net, search.path[low])):
            low += 1
        while _has(search, BACKWARD, target(net, search.path[high] ^ 1)):
            high -= 1
        dart = search.path[low if side == FORWARD else high]
        search.needed[count] = dart
        count += 1
        if _reach(search, side, target(net, dart ^ side), dart) != GOING:
            break
    return count


@routine
def _begin(net: Network, search: Search, start: int, goal: int) -> None:
    search.tally[STAMP] += 2
    for side in range(2):
        search.front[side, DONE], search.front[side, SIZE] = 0, 0
        search.front[side, CURSOR] = NONE
        _reach(search, side, start if side == FORWARD else goal, NONE)


@routine
def _advance(net: Network, search: Search) -> int:
    """Until the sides meet, or one runs dry."""
    side = FORWARD
    while True:
        search.tally[STEPS] += 1
        outcome = _step(net, search, side)
        if outcome != GOING:
            search.tally[DRY_SIDE] = side
            return outcome
        side ^= 1


@inline
def _step(net: Network, search: Search, side: int) -> int:
    if search.front[side, DONE] == search.front[side, SIZE]:
        return DRY
    block = search.queue[side, search.front[side, DONE]]
    head, cursor = list_head(net, block), search.front[side, CURSOR]
    before = head if cursor == NONE else cursor
    dart = net.after[before]
    if dart == head:
        search.front[side, DONE] += 1
        search.front[side, CURSOR] = NONE
        return GOING
    other = target(net, dart)
    if other == block:
        net.after[before] = net.after[dart]  # a loop stays one, so no search need meet it again
        return GOING
    search.front[side, CURSOR] = dart
    if _has(search, side, other) or not _has_room(net, search, dart ^ side):
        return GOING
    return _reach(search, side, other, dart ^ side)


@inline
def _has_room(net: Network, search: Search, dart: int) -> bool:
    if net.shut[dart]:
        return search.on_path[dart ^ 1] == search.tally[STAMP]
    return net.shut[dart ^ 1] or search.on_path[dart] != search.tally[STAMP]


@inline
def _has(search: Search, side: int, block: int) -> bool:
    return search.seen[block] == search.tally[STAMP] + side


@inline
def _reach(search: Search, side: int, block: int, dart: int) -> int:
    if _has(search, side ^ 1, block):
        return dart
    search.seen[block], search.via[block] = search.tally[STAMP] + side, dart
    search.queue[side, search.front[side, SIZE]] = block
    search.front[side, SIZE] += 1
    return GOING

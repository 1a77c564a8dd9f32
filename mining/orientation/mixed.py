"""Directs the trails of a strong, bridgeless mixed graph, or explains the dead end.

A dead end is a cut whose edges all point one way. The last of its trails to be directed was by then
the only way back across, and so forced both ways. The explanation is that trail, the trails across
the two cuts that force it, those across the cuts that force these, and so on.
"""

from collections.abc import Callable

import numpy as np

from graphlode.kernels.jit import kernel
from graphlode.mining.orientation import forcing
from graphlode.mining.orientation.detours import (
    DRY_SIDE,
    SIZE,
    STAMP,
    Search,
    find_path,
    new_search,
)
from graphlode.mining.orientation.forcing import FIRST_DART, LAST_DART, QUEUED, Trails
from graphlode.mining.orientation.network import Network, list_head, network, target
from graphlode.mining.orientation.streets import (
    FORCED_BOTH_WAYS,
    STOPPED,
    Orientation,
    Streets,
    answer,
)

STEPS_A_ROUND = 1 << 20


def orient_mixed(streets: Streets, should_stop: Callable[[], bool]) -> Orientation:
    net, search = network(streets), new_search(streets.n, len(streets.src))
    trails = forcing.new_trails(streets, net)
    while not should_stop():
        outcome = forcing.propagate(net, trails, search, STEPS_A_ROUND)
        if outcome == forcing.FINISHED:
            return answer(streets, None, reversed=trails.reversed)
        if outcome == forcing.DEAD_END:
            # Contractions rest on trails that the explanation takes back.
            whole = network(streets)._replace(shut=net.shut)
            return _explain(streets, whole, trails, search, should_stop)
    return answer(streets, STOPPED)


def _explain(
    streets: Streets, net: Network, trails: Trails, search: Search, should_stop: Callable[[], bool]
) -> Orientation:
    """Take the forced trails back, the latest first, and keep those that the dead end rests on."""
    crossing = np.empty(len(streets.src), np.int32)

    def cut(start_dart: int, goal_dart: int) -> np.ndarray:
        return crossing[: _cut(net, search, start_dart, goal_dart, crossing)]

    dead_end = cut(trails.marks[LAST_DART], trails.marks[FIRST_DART]).copy()
    matters = np.zeros(len(trails.state), np.bool_)
    matters[streets.trail[dead_end]] = True
    chain = []
    for trail in trails.order[streets.fixed.sum() : trails.marks[QUEUED]][::-1]:
        net.shut[2 * trails.start[trail] : 2 * trails.start[trail + 1]] = False
        if matters[trail]:
            if should_stop():
                return answer(streets, STOPPED)
            chain.append(trail)
            dart = 2 * int(trails.cause[trail]) + int(trails.reversed[trail])
            net.shut[dart] = True
            matters[streets.trail[cut(dart, dart ^ 1)]] = True
            net.shut[dart] = False
    forced = np.array(chain[::-1], np.int32)
    edges = np.append(trails.cause[forced], dead_end[streets.trail[dead_end] == forced[-1]])
    found = answer(streets, FORCED_BOTH_WAYS, edges=edges, forced=forced)
    found.reversed[forced] = trails.reversed[forced]
    return found


@kernel
def _cut(net: Network, search: Search, start_dart: int, goal_dart: int, out: np.ndarray) -> int:
    """List the edges of a cut that bars the way from one dart's vertex to the other's."""
    find_path(net, search, net.origin[start_dart], net.origin[goal_dart])
    side, count = search.tally[DRY_SIDE], 0
    for i in range(search.front[side, SIZE]):
        head = list_head(net, search.queue[side, i])
        dart = net.after[head]
        while dart != head:
            if search.seen[target(net, dart)] != search.tally[STAMP] + side:
                out[count] = dart >> 1
                count += 1
            dart = net.after[dart]
    return count

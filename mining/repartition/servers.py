"""Where Crep's processes and reservations are, and which server a merged component gets."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import kernel, routine
from graphlode.kernels.state import by_reference
from graphlode.mining.update_log import Log, record


@by_reference
class Servers(NamedTuple):
    server: np.ndarray  # by vertex
    reserved: np.ndarray  # by leader: room kept for its component to grow
    free: np.ndarray  # by server
    reservation: np.ndarray  # by the size of a component, up to the capacity
    holds: np.ndarray  # scratch, by server
    counts: np.record  # remote requests, moves, merges and deletions
    log: Log


def seeded_start(n: int, servers: int, seed: int) -> np.ndarray:
    return (np.random.default_rng(seed).permutation(n) % servers).astype(np.int32)


def reservations(capacity: int, augmentation: Fraction, n: int) -> np.ndarray:
    """By size. With ε the augmentation over 2, a component of over 2 / ε gets ε times its size."""
    above, below = (augmentation - 2).as_integer_ratio()
    return np.array(
        [
            min(size * above // below, capacity - size) if size * above > 2 * below else 0
            for size in range(min(capacity, n) + 1)
        ]
    )


@kernel
def follow(plan: np.ndarray, servers: Servers) -> None:
    for vertex in range(len(plan)):
        _move(servers, vertex, plan[vertex], 0)


@routine
def collocate(servers: Servers, vertices: np.ndarray, position: int) -> None:
    """On the server with room that holds most of them; of equals, the emptiest, then the first."""
    holds, free, reservation = servers.holds, servers.free, servers.reservation[len(vertices)]
    for vertex in vertices:
        holds[servers.server[vertex]] += 1
    best = -1
    for server in range(len(free)):
        has_room = free[server] + holds[server] >= len(vertices) + reservation
        if has_room and (best < 0 or (holds[server], free[server]) > (holds[best], free[best])):
            best = server
    for vertex in vertices:
        holds[servers.server[vertex]] = 0
        _move(servers, vertex, best, position)
    servers.reserved[vertices[0]] = reservation
    free[best] -= reservation


@routine
def _move(servers: Servers, vertex: int, target: int, position: int) -> None:
    source = servers.server[vertex]
    if source != target:
        servers.free[source] += 1
        servers.free[target] -= 1
        servers.server[vertex] = target
        servers.counts.moves += 1
        record(servers.log, position, vertex, source, target)

"""A lower bound for graphs of any size, in linear memory: stars packed greedily.

A centre that attracts k leaves which all repel each other needs k - 1 edits. Each star takes the
same amount from all its pairs' weights, and no pair gives more than it has, so the amounts add up.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.lookups import first_at_least
from graphlode.kernels.machine import mix
from graphlode.mining.editing.graph import Graph

MAX_LEAVES = 24
MOST_IN_A_TABLE = 2048  # vertices; a larger graph has its arcs searched for
TRIES = 96  # neighbours tried for each star


class _Spare(NamedTuple):
    """What each pair has left. Pairs that are not listed enter a hash table when first used."""

    listed: np.ndarray  # by arc from the smaller vertex
    pair: np.ndarray
    unlisted: np.ndarray
    entries: np.ndarray  # one cell
    arcs: np.ndarray  # [u, v], or -1; empty for a large graph


def greedy_bound(graph: Graph) -> np.ndarray:
    """By vertex, the bound from the stars centred on it. A star stays within one component."""
    room = 1 << (4 * len(graph.to) + 8192).bit_length() - 1
    arcs = np.full((graph.n * (graph.n <= MOST_IN_A_TABLE),) * 2, -1, np.int32)
    if len(arcs):
        arcs[np.repeat(np.arange(graph.n), np.diff(graph.start)), graph.to] = np.arange(
            len(graph.to)
        )
    table = np.zeros(room, np.int64), np.empty(room, np.int64), np.zeros(1, np.int64)
    spare = _Spare(graph.weights(), *table, arcs)
    bound = np.zeros(graph.n, np.int64)
    hubs_first = np.argsort(-np.diff(graph.start), kind="stable")
    _pack(graph, hubs_first, spare, np.empty(MAX_LEAVES, np.int64), bound)
    return bound


@kernel
def _pack(
    graph: Graph, order: np.ndarray, spare: _Spare, leaves: np.ndarray, bound: np.ndarray
) -> None:
    for centre in order:
        end = graph.start[centre + 1]
        for first in range(graph.start[centre], end):
            while 4 * spare.entries[0] < 3 * len(spare.pair) - 4 * MAX_LEAVES**2:
                count, amount = _grow(graph, spare, centre, first, min(end, first + TRIES), leaves)
                if count < 2:
                    break
                bound[centre] += (count - 1) * amount
                for i in range(count):
                    _take(graph, spare, centre, leaves[i], -amount)
                    for j in range(i):
                        _take(graph, spare, leaves[i], leaves[j], amount)


@inline
def _grow(
    graph: Graph, spare: _Spare, centre: int, first: int, end: int, leaves: np.ndarray
) -> tuple[int, int]:
    count, amount = 0, 1 << 62
    for arc in range(first, end):
        leaf = graph.to[arc]
        room = min(amount, _left(graph, spare, centre, leaf))
        for i in range(count):
            if room <= 0:
                break
            room = min(room, -_left(graph, spare, leaf, leaves[i]))
        if room > 0:
            leaves[count], amount = leaf, room
            count += 1
        if count in (0, MAX_LEAVES):
            break
    return count, amount


@inline
def _left(graph: Graph, spare: _Spare, u: int, v: int) -> int:
    arc = _arc(graph, spare, min(u, v), max(u, v))
    if arc >= 0:
        return spare.listed[arc]
    slot = _slot(spare, min(u, v) << 32 | max(u, v))
    return (
        spare.unlisted[slot] if spare.pair[slot] else graph.absent * graph.size[u] * graph.size[v]
    )


@inline
def _take(graph: Graph, spare: _Spare, u: int, v: int, change: int) -> None:
    arc = _arc(graph, spare, min(u, v), max(u, v))
    if arc >= 0:
        spare.listed[arc] += change
        return
    key = min(u, v) << 32 | max(u, v)
    slot = _slot(spare, key)
    if not spare.pair[slot]:
        spare.pair[slot], spare.unlisted[slot] = key, graph.absent * graph.size[u] * graph.size[v]
        spare.entries[0] += 1
    spare.unlisted[slot] += change


@inline
def _arc(graph: Graph, spare: _Spare, u: int, v: int) -> int:
    if len(spare.arcs):
        return spare.arcs[u, v]
    end = graph.start[u + 1]
    arc = first_at_least(graph.to, graph.start[u], end, v)
    return arc if arc < end and graph.to[arc] == v else -1


@inline
def _slot(spare: _Spare, key: int) -> int:
    slot = mix(key) & (len(spare.pair) - 1)
    while spare.pair[slot] != 0 and spare.pair[slot] != key:
        slot = (slot + 1) & (len(spare.pair) - 1)
    return slot

"""An undirected graph whose edges come and go in constant time.

The stream's distinct pairs are numbered beforehand. That only reserves memory: no algorithm sees
an edge before its time. Pair `p` has the halves `2p` and `2p + 1`, one at each end.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, spliced
from graphlode.kernels.state import by_reference


@by_reference
class Graph(NamedTuple):
    end: np.ndarray  # by half
    slot: np.ndarray  # by half, while it is linked
    first: np.ndarray  # by vertex: its slots are `first[v] : first[v] + degree[v]`
    degree: np.ndarray
    neighbour: np.ndarray  # by slot
    half: np.ndarray  # by slot


def number_pairs(src: np.ndarray, dst: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct pairs' ends, by half, and the pair of each row."""
    low, high = np.minimum(src, dst).astype(np.int64), np.maximum(src, dst)
    keys, pair = np.unique(low << 32 | high, return_inverse=True)
    ends = np.column_stack([keys >> 32, keys & 0xFFFFFFFF])
    return ends.astype(np.int32).ravel(), pair.astype(np.int32)


def empty_graph(n: int, ends: np.ndarray) -> Graph:
    first = np.concatenate([[0], np.cumsum(np.bincount(ends, minlength=n))]).astype(np.int32)
    slot, neighbour, half = np.zeros((3, len(ends)), np.int32)
    return Graph(ends, slot, first, np.zeros(n, np.int32), neighbour, half)


@inline
def link(graph: Graph, pair: int) -> None:
    for half in range(2 * pair, 2 * pair + 2):
        vertex = graph.end[half]
        slot = graph.first[vertex] + graph.degree[vertex]
        graph.degree[vertex] += 1
        graph.neighbour[slot], graph.half[slot], graph.slot[half] = graph.end[half ^ 1], half, slot


@inline
def unlink(graph: Graph, pair: int) -> None:
    """Each end's last slot fills the gap, so a loop that unlinks must run backwards."""
    for half in range(2 * pair, 2 * pair + 2):
        vertex, slot = graph.end[half], graph.slot[half]
        graph.degree[vertex] -= 1
        last = graph.first[vertex] + graph.degree[vertex]
        graph.neighbour[slot], graph.half[slot] = graph.neighbour[last], graph.half[last]
        graph.slot[graph.half[slot]] = slot


@inline
def slots(graph: Graph, vertex: int) -> range:
    return range(graph.first[vertex], graph.first[vertex] + graph.degree[vertex])


@inline
def slots_backwards(graph: Graph, vertex: int) -> range:
    return range(graph.first[vertex] + graph.degree[vertex] - 1, graph.first[vertex] - 1, -1)


@spliced
def neighbours(graph: Graph, vertex: int) -> np.ndarray:
    return graph.neighbour[graph.first[vertex] : graph.first[vertex] + graph.degree[vertex]]

"""A binary heap of integers, the largest on top. Pack a priority above what it belongs to."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline
from graphlode.kernels.state import counters


class Heap(NamedTuple):
    keys: np.ndarray
    tally: np.record


def new_heap(room: int) -> Heap:
    return Heap(np.zeros(room, np.int64), counters("keys"))


@inline
def push(heap: Heap, key: int) -> None:
    keys, at = heap.keys, heap.tally.keys
    heap.tally.keys += 1
    while at and keys[(at - 1) >> 1] < key:
        keys[at], at = keys[(at - 1) >> 1], (at - 1) >> 1
    keys[at] = key


@inline
def pop(heap: Heap) -> int:
    heap.tally.keys -= 1
    keys, size, at = heap.keys, heap.tally.keys, 0
    top, last = keys[0], keys[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1 + (2 * at + 2 < size and keys[2 * at + 2] > keys[2 * at + 1])
        if keys[child] <= last:
            break
        keys[at], at = keys[child], child
    keys[at] = last
    return top

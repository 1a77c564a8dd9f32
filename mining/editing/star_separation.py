"""Finds stars that the fractional clustering `y` breaks. See `star_packing.py`.

What a vertex would add as a leaf is kept in the high bits of an integer, over its place in a
random order. So one pass without branches updates all the gains and finds the best.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.chance import below
from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.table import Table, new_table, number
from graphlode.mining.editing.stars import MAX_LEAVES, Stars, insert_leaf

PLACE_BITS = 16
PLACE = (1 << PLACE_BITS) - 1
WHOLE = 1 << 30  # a gain of 1
TINY, VIOLATED = int(0.001 * WHOLE), int(0.02 * WHOLE)
FIRST_AMOUNT = 1e-12  # which marks a new star as in use


class Scratch(NamedTuple):
    table: Table  # hashes of the stars there are
    together: np.ndarray  # y, as gains
    near: np.ndarray
    gain: np.ndarray
    covered: np.ndarray
    random: np.ndarray


def scratch_for(stars: Stars, n: int, random: np.ndarray) -> Scratch:
    table = new_table(len(stars.amount))
    near, gain = np.zeros((2, n), np.int32)
    return Scratch(table, np.empty((n, n), np.int32), near, gain, np.empty(n, bool), random)


@kernel
def separate(stars: Stars, y: np.ndarray, work: Scratch, per_centre: int) -> None:
    """Add stars grown greedily from random first leaves, while there is room."""
    for star in range(stars.tally[0]):
        if stars.amount[star] > 0:
            _is_new(work.table, stars.vertices[stars.start[star] : stars.start[star + 1]])
    for u in range(len(y)):
        for v in range(len(y)):
            work.together[u, v] = np.int32(y[u, v] * np.float32(WHOLE)) & ~PLACE
        work.together[u, u] = WHOLE  # so a leaf is not taken twice
    for centre in range(len(y)):
        near, tries = int(_list_near(centre, work)), 0
        for i in range(near):
            end = stars.start[stars.tally[0]]
            if stars.tally[0] == len(stars.amount) or end + MAX_LEAVES >= len(stars.vertices):
                return
            other = i + below(work.random, near - i)
            first, work.near[other] = work.near[other], work.near[i]
            if work.covered[first]:
                continue
            length = _grow(centre, first, work, stars.vertices[end:])
            if length and _is_new(work.table, stars.vertices[end : end + length]):
                stars.amount[stars.tally[0]] = FIRST_AMOUNT
                stars.tally[0] += 1
                stars.start[stars.tally[0]] = end + length
            tries += 1
            if tries == per_centre:
                break


@inline
def _list_near(centre: int, work: Scratch) -> np.int64:
    near = np.uint64(0)
    for v, gain in enumerate(work.together[centre]):
        work.near[near], work.covered[v] = v, False
        near += np.uint64((gain > TINY) & (v != centre))
    return np.int64(near)


@inline
def _grow(centre: int, leaf: int, work: Scratch, out: np.ndarray) -> int:
    """Write a star, and return its length; or 0 if y does not break it."""
    gains, scramble = work.gain, below(work.random, PLACE + 1)
    for v in range(len(gains)):
        gains[v] = work.together[centre, v] | (v ^ scramble)
    out[0], gains[centre], length, total, best = centre, 0, 1, -WHOLE, gains[leaf]
    while best > TINY and length <= MAX_LEAVES:
        leaf = (best & PLACE) ^ scramble
        total += best & ~PLACE
        length = insert_leaf(out, length, leaf)
        work.covered[leaf] = True
        best = _take_off(gains, work.together[leaf])
    return length if total > VIOLATED else 0


@inline
def _take_off(gains: np.ndarray, losses: np.ndarray) -> np.int32:
    best = zero = np.int32(0)
    for v in range(len(gains)):
        gains[v] = left = max(np.int32(gains[v] - losses[v]), zero)
        best = max(best, left)
    return best


@inline
def _is_new(table: Table, star: np.ndarray) -> bool:
    """Very rarely it says no of a new star, which only leaves that star out."""
    key = 0
    for vertex in star:
        key = key * 0x10003 + vertex + 1
    known = table.tally.keys
    return number(table, key) == known

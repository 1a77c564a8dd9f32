"""A list of stars with their amounts, and the bound that it proves. See `star_packing.py`."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.chance import below
from graphlode.kernels.jit import inline, kernel
from graphlode.mining.editing.contraction import BANNED

MAX_LEAVES = 40


class Stars(NamedTuple):
    start: np.ndarray  # by star, into `vertices`; and then the end
    vertices: np.ndarray  # the centre, then the leaves in rising order
    amount: np.ndarray  # 0 for a star that is out of use
    tally: np.ndarray  # one cell


def room_for(count: int, vertices: int) -> Stars:
    return Stars(
        np.zeros(count + 1, np.int32),
        np.empty(vertices, np.int32),
        np.empty(count),
        np.zeros(1, np.int64),
    )


@kernel
def shuffle_by_size(
    old: Stars, new: Stars, ends: np.ndarray, order: np.ndarray, random: np.ndarray
) -> None:
    """Copy the stars in use, the small first and else at random.

    Those with k leaves come to be from `ends[0, k]` to `ends[1, k]`. `order` is scratch.
    """
    first, end, total = ends[0], ends[1], 0
    end[:] = 0
    for star in range(old.tally[0]):
        end[old.start[star + 1] - old.start[star] - 1] += old.amount[star] > 0
    for leaves in range(MAX_LEAVES + 1):
        first[leaves], total = total, total + end[leaves]
        end[leaves] = first[leaves]
    for star in range(old.tally[0]):
        if old.amount[star] > 0:
            leaves = old.start[star + 1] - old.start[star] - 1
            other = first[leaves] + below(random, end[leaves] + 1 - first[leaves])
            order[end[leaves]] = order[other]
            order[other] = star
            end[leaves] += 1
    new.tally[0], at = total, np.uint64(0)
    for leaves in range(MAX_LEAVES + 1):
        for star in range(first[leaves], end[leaves]):
            source = np.uint64(old.start[order[star]])
            for i in range(np.uint64(leaves + 1)):
                new.vertices[at + i] = old.vertices[source + i]
            at += np.uint64(leaves + 1)
            new.amount[star], new.start[star + 1] = old.amount[order[star]], at


@inline
def _shift(star: np.ndarray, values: np.ndarray, n: int, amount: float) -> None:
    centre = star[0]
    for i in range(1, len(star)):
        leaf = star[i]
        values[np.uint64(min(centre, leaf) * n + max(centre, leaf))] -= amount
        for j in range(np.uint64(i + 1), np.uint64(len(star))):
            values[leaf * n + star[j]] += amount


@kernel
def settle(stars: Stars, weight: np.ndarray, shift: int, residual: np.ndarray) -> int:
    """Round the amounts down to multiples of 2^-shift, and take them from the weights exactly.

    Returns the bound that this proves, in the same unit. It holds for any amounts at all.
    """
    n, bound = len(residual), 0
    residual[:] = 0
    for star in range(stars.tally[0]):
        amount = int(max(stars.amount[star], 0.0) * 2.0**shift)
        bound -= amount
        _shift(
            stars.vertices[stars.start[star] : stars.start[star + 1]],
            residual.reshape(-1),
            n,
            amount,
        )
    for u in range(n):
        for v in range(u + 1, n):
            left = BANNED
            if weight[u, v] != BANNED:
                left = residual[u, v] + (weight[u, v] << shift)
                bound += max(weight[u, v] << shift, 0) - max(left, 0)
            residual[u, v] = residual[v, u] = left
    return bound


@kernel
def carry_over(old: Stars, place: np.ndarray, new: Stars) -> None:
    """Copy the stars in use to new places. Leaves that have left or have merged drop out."""
    new.tally[0] = new.start[0] = end = 0
    for star in range(old.tally[0]):
        first, last = old.start[star], old.start[star + 1]
        centre, amount = place[old.vertices[first]], old.amount[star]
        if centre < 0 or amount <= 0:
            continue
        new.vertices[end], length = centre, 1
        for at in range(first + 1, last):
            leaf = place[old.vertices[at]]
            if leaf == centre:  # the star then holds whatever the clustering
                length = 0
                break
            if leaf >= 0:
                length = insert_leaf(new.vertices[end:], length, leaf)
        if length > 2:
            end += length
            new.amount[new.tally[0]] = amount
            new.tally[0] += 1
            new.start[new.tally[0]] = end


@inline
def insert_leaf(star: np.ndarray, length: int, leaf: int) -> int:
    at = length
    while at > 1 and star[at - 1] > leaf:
        at -= 1
    if at > 1 and star[at - 1] == leaf:
        return length
    for i in range(length, at, -1):
        star[i] = star[i - 1]
    star[at] = leaf
    return length + 1

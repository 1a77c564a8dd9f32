"""The loops of the fractional star packing; `star_packing.py` has the idea.

`y[u, v]` is how far a pair is together. `z` is the same before it is clipped to [0, 1], and only
its upper triangle is kept up.
"""

from typing import NamedTuple

import numpy as np

from graphlode.mining.chance import below
from graphlode.mining.editing.contraction import BANNED
from graphlode.mining.jit import inline, kernel
from graphlode.mining.machine import mix

MAX_LEAVES = 40
REACH = 0.2  # the longest step of a star
PACE = 0.25  # one sweep is far from the inner optimum, and full proximal steps oscillate
VIOLATED = 0.02
TINY = 1e-3


class Stars(NamedTuple):
    start: np.ndarray  # by star, into `vertices`; and then the end
    vertices: np.ndarray  # the centre, then the leaves in rising order
    amount: np.ndarray
    tally: np.ndarray  # one cell


class Rows(NamedTuple):
    """The stars spelt out for a run of sweeps, in order of size, so that loops are predictable."""

    order: np.ndarray
    leaves: np.ndarray
    amount: np.ndarray  # in steps of z
    cells: np.ndarray  # of the flat matrix: each star's pairs, those at its centre first


@kernel
def ascend(
    stars: Stars, rows: Rows, y: np.ndarray, z: np.ndarray, rate: float, sweeps: int
) -> None:
    """Sweeps of coordinate ascent on the amounts, each followed by a proximal step of `y`."""
    n = len(z)
    _spell_out(stars, rows, n, rate)
    for _ in range(sweeps):
        _sweep(rows, z.reshape(-1))
        for u in range(n):
            z_row, y_row = z[u, u + 1 :], y[u, u + 1 :]
            for v in range(len(z_row)):
                clipped = _clip(z_row[v], 0.0, 1.0)
                move = PACE * (clipped - y_row[v])
                z_row[v] += move
                y_row[v] += move
    for u in range(n):
        for v in range(u):
            y[u, v] = y[v, u]
    for row, star in enumerate(rows.order):
        stars.amount[star] = rows.amount[row] / rate


@inline
def _spell_out(stars: Stars, rows: Rows, n: int, rate: float) -> None:
    at = 0
    for row, star in enumerate(rows.order):
        rows.amount[row] = stars.amount[star] * rate
        vertices = stars.vertices[stars.start[star] : stars.start[star + 1]]
        for i in range(len(vertices)):
            for j in range(i + 1, len(vertices)):
                u, v = vertices[i], vertices[j]
                rows.cells[at] = min(u, v) * n + max(u, v)
                at += 1


@inline
def _sweep(rows: Rows, z: np.ndarray) -> None:
    """Step each star by how much y breaks it, over how many of its pairs the step could move."""
    cells, end = rows.cells, np.uint64(0)
    for row, leaves in enumerate(rows.leaves):
        start, middle = end, end + np.uint64(leaves)
        end = start + np.uint64(leaves * (leaves + 1) // 2)
        inner, outer, mobile = 0.0, 1.0, 0
        for at in range(start, middle):
            inner += _clip(z[cells[at]], 0.0, 1.0)
            mobile += abs(z[cells[at]] - 0.5) < 0.5 + REACH
        for at in range(middle, end):
            outer += _clip(z[cells[at]], 0.0, 1.0)
            mobile += abs(z[cells[at]] - 0.5) < 0.5 + REACH
        step = _clip((inner - outer) / max(mobile, 1), -min(REACH, rows.amount[row]), REACH)
        if abs(step) > 1e-9:
            rows.amount[row] += step
            for at in range(start, middle):
                z[cells[at]] -= step
            for at in range(middle, end):
                z[cells[at]] += step


@inline
def _clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high


@inline
def _shift(star: np.ndarray, values: np.ndarray, n: int, amount: float) -> None:
    centre = star[0]
    for i in range(1, len(star)):
        leaf = star[i]
        values[np.uint64(min(centre, leaf) * n + max(centre, leaf))] -= amount
        for j in range(np.uint64(i + 1), np.uint64(len(star))):
            values[np.uint64(leaf * n + star[j])] += amount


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
        if centre < 0 or amount <= 1e-12:
            continue
        new.vertices[end], length = centre, 1
        for at in range(first + 1, last):
            leaf = place[old.vertices[at]]
            if leaf == centre:  # the star then holds whatever the clustering
                length = 0
                break
            if leaf >= 0:
                length = _insert_leaf(new.vertices[end:], length, leaf)
        if length > 2:
            end += length
            new.amount[new.tally[0]] = amount
            new.tally[0] += 1
            new.start[new.tally[0]] = end


@inline
def _insert_leaf(star: np.ndarray, length: int, leaf: int) -> int:
    at = length
    while at > 1 and star[at - 1] > leaf:
        at -= 1
    if at > 1 and star[at - 1] == leaf:
        return length
    for i in range(length, at, -1):
        star[i] = star[i - 1]
    star[at] = leaf
    return length + 1


class Scratch(NamedTuple):
    table: np.ndarray  # hashes of the stars there are
    near: np.ndarray
    hopeful: np.ndarray  # places in `near` whose gain, which only falls, is still positive
    gain: np.ndarray
    covered: np.ndarray
    random: np.ndarray


@kernel
def separate(stars: Stars, y: np.ndarray, work: Scratch, per_centre: int) -> None:
    """Add stars that y breaks, grown greedily from random first leaves, while there is room."""
    work.table[:] = 0
    for star in range(stars.tally[0]):
        _is_new(work.table, stars.vertices[stars.start[star] : stars.start[star + 1]])
    for centre in range(len(y)):
        near = 0
        for v in range(len(y)):
            if y[centre, v] > TINY and v != centre:
                other = below(work.random, near + 1)
                work.near[near] = work.near[other]
                work.near[other], work.covered[near] = v, False
                near += 1
        tries = 0
        for first in range(near):
            end = stars.start[stars.tally[0]]
            if stars.tally[0] == len(stars.amount) or end + MAX_LEAVES >= len(stars.vertices):
                return
            if work.covered[first]:
                continue
            length = _grow(y, centre, first, near, work, stars.vertices[end:])
            if length and _is_new(work.table, stars.vertices[end : end + length]):
                stars.amount[stars.tally[0]] = 0.0
                stars.tally[0] += 1
                stars.start[stars.tally[0]] = end + length
            tries += 1
            if tries == per_centre:
                break


@inline
def _grow(y: np.ndarray, centre: int, pick: int, near: int, work: Scratch, out: np.ndarray) -> int:
    """Write a star, and return its length; or 0 if y does not break it."""
    out[0], length, total, hopeful = centre, 1, -1.0, near
    for i in range(near):
        work.gain[i], work.hopeful[i] = y[centre, np.uint32(work.near[i])], i
    while pick >= 0 and length <= MAX_LEAVES:
        total += work.gain[pick]
        length = _insert_leaf(out, length, work.near[pick])
        work.gain[pick], work.covered[pick] = -1.0, True
        row, pick, best = y[work.near[pick]], -1, TINY
        hopeful, left = 0, hopeful
        for i in work.hopeful[:left]:
            at = np.uint32(i)
            gain = work.gain[at] = work.gain[at] - row[np.uint32(work.near[at])]
            work.hopeful[np.uint32(hopeful)], hopeful = i, hopeful + (gain > TINY)
            if gain > best:
                pick, best = i, gain
    return length if total > VIOLATED else 0


@inline
def _is_new(table: np.ndarray, star: np.ndarray) -> bool:
    key = 0
    for vertex in star:
        key = mix(key + vertex)
    slot = key & (len(table) - 1)
    while table[slot] != 0:
        if table[slot] == key:
            return False
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = key
    return True

"""Raises the amounts of a packing's stars, eight stars at a time. See `star_packing.py`.

`y[u, v]` is how far a pair is together. `z` is the same before it is clipped to [0, 1], and only
its upper triangle is kept up.
"""

from typing import Any, NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.mining.editing.lanes import LANES, add_at, choose_if_less, every, gather, load, store
from graphlode.mining.editing.stars import MAX_LEAVES, Stars

REACH = 0.2  # the longest step of a star
PACE = np.float32(0.25)  # one sweep is far from the inner optimum, and full steps oscillate
LEAST_Y = np.float32(1e-12)  # on its way to 0, y would meet subnormal numbers, which are slow
NEVER = -1e30  # z of a pair that cannot be together
_PAIRS = np.arange(MAX_LEAVES + 1).cumsum()  # by leaves


class Blocks(NamedTuple):
    """The stars spelt out for a run of sweeps. A block has stars of one size, one in each lane."""

    ends: np.ndarray  # as `shuffle_by_size` leaves them
    width: int  # how many lanes are used; the others hold the cell z[0, 0], which is `NEVER`
    leaves: np.ndarray  # by block
    amount: np.ndarray  # by block and lane, in steps of z
    cells: np.ndarray  # of the flat matrix, by block, pair and lane; the centre's pairs first


def blocks_for(ends: np.ndarray, width: int) -> Blocks:
    count = -((ends[0] - ends[1]) // width)
    leaves = np.repeat(np.arange(len(count)), count)
    cells = np.zeros(LANES * int(count @ _PAIRS), np.uint32)
    return Blocks(ends, width, leaves, np.zeros(LANES * len(leaves), np.float32), cells)


@kernel
def ascend(
    stars: Stars, blocks: Blocks, y: np.ndarray, z: np.ndarray, rate: float, sweeps: int
) -> None:
    """Sweeps of coordinate ascent on the amounts, each followed by a proximal step of `y`."""
    n, one = len(z), np.float32(1)
    z[0, 0] = NEVER
    _spell_out(stars, blocks, n, rate)
    for _ in range(sweeps):
        _sweep(blocks, z.reshape(-1))
        for u in range(n):
            z_row, y_row = z[u, u + 1 :], y[u, u + 1 :]
            for v in range(len(z_row)):
                move = PACE * (min(max(z_row[v], LEAST_Y), one) - y_row[v])
                z_row[v] += move
                y_row[v] += move
    for u in range(n):
        for v in range(u):
            y[u, v] = y[v, u]
    star = 0
    for block, leaves in enumerate(blocks.leaves):
        for lane in range(min(blocks.width, blocks.ends[1, leaves] - star)):
            stars.amount[star] = blocks.amount[block * LANES + lane] / rate
            star += 1


@inline
def _spell_out(stars: Stars, blocks: Blocks, n: int, rate: float) -> None:
    star = first_cell = 0
    for block, leaves in enumerate(blocks.leaves):
        for lane in range(min(blocks.width, blocks.ends[1, leaves] - star)):
            blocks.amount[block * LANES + lane] = stars.amount[star] * rate
            vertices, at = stars.vertices[stars.start[star] :], np.uint64(first_cell + lane)
            for i in range(leaves):
                for j in range(i + 1, leaves + 1):
                    u, v = vertices[i], vertices[j]
                    blocks.cells[at] = min(u, v) * n + max(u, v)
                    at += np.uint64(LANES)
            star += 1
        first_cell += LANES * (leaves * (leaves + 1) // 2)


@inline
def _sweep(blocks: Blocks, z: np.ndarray) -> None:
    """Step each star by how much y breaks it, over how many of its pairs the step could move."""
    cells, end = blocks.cells, 0
    zero, one, reach = every(0), every(1), every(REACH)
    for block, leaves in enumerate(blocks.leaves):
        start, middle = end, end + LANES * leaves
        end = start + LANES * (leaves * (leaves + 1) // 2)
        inner, inner_mobile = _add_up(z, cells, start, middle)
        outer, outer_mobile = _add_up(z, cells, middle, end)
        amount = load(blocks.amount, block * LANES)
        step = (inner - outer - one) / _most(inner_mobile + outer_mobile, one)
        step = _least(_most(step, zero - _least(reach, amount)), reach)
        store(blocks.amount, block * LANES, amount + step)
        for at in range(start, middle, LANES):
            add_at(z, cells, at, zero - step)
        for at in range(middle, end, LANES):
            add_at(z, cells, at, step)


@inline
def _add_up(z: np.ndarray, cells: np.ndarray, start: int, end: int) -> tuple[Any, Any]:
    """Of some pairs: how far they are together, and how many are within reach of changing."""
    total = mobile = zero = every(0)
    for at in range(start, end, LANES):
        value = gather(z, cells, at)
        clipped = _least(_most(value, zero), every(1))
        beyond = value - clipped
        total = total + clipped
        mobile = mobile + choose_if_less(beyond * beyond, every(REACH**2), every(1), zero)
    return total, mobile


@inline
def _least(a: Any, b: Any) -> Any:
    return choose_if_less(a, b, a, b)


@inline
def _most(a: Any, b: Any) -> Any:
    return choose_if_less(b, a, a, b)

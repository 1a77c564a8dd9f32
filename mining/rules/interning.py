"""Numbers the distinct values of an array in one pass. Sorting would cost ten times as much."""

import numpy as np

from graphlode.kernels.jit import kernel
from graphlode.kernels.machine import mix


def intern(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each value's number, and the distinct values in the order that they first appear."""
    numbers = np.empty(len(values), np.int32)
    room = 1 << 13
    while True:
        distinct = np.empty(room, np.int64)
        found = _intern(values, np.full(4 * room, -1, np.int32), distinct, numbers)
        if found >= 0:
            return numbers, distinct[:found]
        room *= 8


@kernel
def _intern(values: np.ndarray, table: np.ndarray, distinct: np.ndarray, out: np.ndarray) -> int:
    found = 0
    for i, value in enumerate(values):
        slot = mix(value) & (len(table) - 1)
        while table[slot] >= 0 and distinct[table[slot]] != value:
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            if found == len(distinct):
                return -1
            table[slot], distinct[found] = found, value
            found += 1
        out[i] = table[slot]
    return found

"""Numbers the distinct values of an array in one pass. Sorting would cost ten times as much."""

import numpy as np

from graphlode.kernels.jit import kernel
from graphlode.kernels.table import ABSENT, Table, new_table, number


def intern(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each value's number, and the distinct values in the order that they first appear."""
    numbers, table = np.empty(len(values), np.int32), new_table(1 << 13)
    while not _number_all(values, table, numbers):
        table = new_table(8 * len(table.used))
    return numbers, table.items()[0]


@kernel
def _number_all(values: np.ndarray, table: Table, out: np.ndarray) -> bool:
    for i in range(len(values)):
        out[i] = number(table, values[i])
        if out[i] == ABSENT:
            return False
    return True

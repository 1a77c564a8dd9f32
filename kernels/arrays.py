"""Plain loops over arrays: binary search, sums, copies."""

from typing import Any

import numpy as np

from graphlode.kernels.jit import inline


@inline
def first_at_least(values: np.ndarray, low: int, high: int, wanted: int) -> int:
    """Binary search in `values[low:high]`, without branches to mispredict."""
    size = high - low
    while size > 1:
        half = size >> 1
        low += half * (values[low + half - 1] < wanted)
        size -= half
    return low + (size == 1 and values[low] < wanted)


@inline
def add_up(values: np.ndarray) -> Any:
    """`values.sum()` would make every later start of the job import SciPy's linear algebra."""
    result = 0
    for value in values:
        result += value
    return result


@inline
def copy(source: np.ndarray, target: np.ndarray, length: int) -> None:
    """Assigning one slice to another would need Numba's runtime."""
    for i in range(length):
        target[i] = source[i]


@inline
def fill(values: np.ndarray, length: int, value: int) -> None:
    """`values[:length] = value` takes several times as long to compile."""
    for i in range(length):
        values[i] = value

"""Seeded random numbers for kernels. The state is a one-cell array."""

import numpy as np

from graphlode.kernels.jit import inline
from graphlode.kernels.machine import mix


@inline
def below(state: np.ndarray, limit: int) -> int:
    state[0] = mix(state[0])
    return ((state[0] & 0x7FFFFFFF) * limit) >> 31


@inline
def uniform(state: np.ndarray) -> float:
    state[0] = mix(state[0])
    return (state[0] & 0xFFFFFFFFFFFF) * 2.0**-48

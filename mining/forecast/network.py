"""The small network that joins evidence."""

import math
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.state import by_reference


@by_reference
class Network(NamedTuple):
    """One hidden layer, or none if nothing was learnt. Each layer's last row is its bias."""

    inner: np.ndarray  # by input and unit
    outer: np.ndarray  # by unit
    units: np.ndarray  # scratch


def network_of(inner: np.ndarray, outer: np.ndarray) -> Network:
    return Network(
        np.array(inner, np.float32),
        np.array(outer, np.float32).ravel(),
        np.zeros(inner.shape[1], np.float32),
    )


def no_network() -> Network:
    return network_of(np.zeros((0, 0)), np.zeros(0))


def probabilities(network: Network, rows: np.ndarray) -> np.ndarray:
    _apply(network, rows, out := np.empty(len(rows)))
    return out


@kernel
def _apply(network: Network, rows: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(rows)):
        out[row] = probability(network, rows[row])


@inline
def probability(network: Network, values: np.ndarray) -> float:
    units, inner, width = network.units, network.inner, len(network.units)
    for unit in range(width):
        units[unit] = inner[len(values), unit]
    for at in range(len(values)):
        value = values[at]
        if value:
            for unit in range(width):
                units[unit] += value * inner[at, unit]
    odds = np.float64(network.outer[width])
    for unit in range(width):
        odds += max(units[unit], np.float32(0)) * network.outer[unit]
    return 1 / (1 + math.exp(-min(max(odds, -30.0), 30.0)))

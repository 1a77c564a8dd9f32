"""Fits a network to the log loss, with Adam.

scikit-learn's takes several times as long for a row, and a second to load, which was half of a run.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from graphlode.mining.forecast.network import Network, network_of, no_network

HIDDEN = 64
FEWEST_EXAMPLES = 150  # of each outcome
UPDATES = 2500
_BATCH, _BETWEEN_YIELDS = (128, 1536), 500  # the least and the most rows of an update
# Few rows are soon learnt by heart, so the passes over them grow with their square root.
_PASSES, _ROWS_FOR_ONE_PASS = (3, 12), 2000
_RATE, _DECAY = 0.015, 0.02


class Examples(NamedTuple):
    rows: np.ndarray
    is_right: np.ndarray
    weight: np.ndarray  # a row stands for so many like it


def fit(given: Examples, seed: int, updates: int = UPDATES) -> Generator[None, None, Network]:
    """The rows are overwritten. It yields, so that it can stop."""
    rows, right = given.rows, np.count_nonzero(given.is_right)
    if min(right, len(rows) - right) < FEWEST_EXAMPLES:
        return no_network()
    (mean, deviation), random = _standardise(rows), np.random.default_rng(seed)
    shown = int(len(rows) * np.clip(math.sqrt(len(rows) / _ROWS_FOR_ONE_PASS), *_PASSES))
    size = int(np.clip(shown // updates, *_BATCH))
    updates = min(updates, shown // size)
    passes = range(math.ceil(updates * size / len(rows)))
    order = np.concatenate([random.permutation(np.arange(len(rows), dtype="i4")) for _ in passes])
    fitter = _Fitter(rows.shape[1], given.is_right @ given.weight / given.weight.sum(), random)
    for first in range(0, updates, _BETWEEN_YIELDS):
        with threadpool_limits(1):  # one thread adds up in one order, whatever the machine has
            for update in range(first, min(updates, first + _BETWEEN_YIELDS)):
                batch = order[update * size : (update + 1) * size]
                rate = _RATE * min(1, 1.3 * (1 - update / updates))
                fitter.update(Examples(*(each.take(batch, 0) for each in given)), rate)
        yield
    inner, bias, outer = fitter.layers(fitter.weights)
    inner = inner / deviation[:, None]
    return network_of(np.vstack([inner, bias - mean @ inner]), outer)


class _Fitter:
    def __init__(self, inputs: int, share: float, random: np.random.Generator) -> None:
        size, self._done = (inputs + 2) * HIDDEN + 1, 0
        self.weights = (random.uniform(-1, 1, size) / inputs**0.5).astype(np.float32)
        self.weights[-1] = math.log(share / (1 - share))
        self._slope, self._mean, self._square = np.zeros((3, size), np.float32)

    @staticmethod
    def layers(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The inner weights, their bias, and the outer ones with theirs."""
        inner = flat[: -HIDDEN - 1].reshape(-1, HIDDEN)
        return inner[:-1], inner[-1], flat[-HIDDEN - 1 :]

    def update(self, batch: Examples, rate: float) -> None:
        slope, self._done = self.slope(batch), self._done + 1
        self._mean += 0.1 * (slope - self._mean)
        self._square += 0.001 * (slope * slope - self._square)
        size = rate * math.sqrt(1 - 0.999**self._done) / (1 - 0.9**self._done)
        self.weights[:-1] *= 1 - rate * _DECAY
        self.weights -= size * self._mean / (np.sqrt(self._square) + 1e-8)

    def slope(self, batch: Examples) -> np.ndarray:
        """Of the batch's loss, by weight."""
        inner, bias, outer = self.layers(self.weights)
        units = batch.rows @ inner
        units += bias
        np.maximum(units, 0, out=units)
        odds = np.clip(units @ outer[:-1] + outer[-1], -30, 30)
        miss = batch.weight * (1 / (1 + np.exp(-odds)) - batch.is_right)
        of_inner, of_bias, of_outer = self.layers(self._slope)
        of_outer[:-1], of_outer[-1] = miss @ units, miss.sum()
        is_on = np.greater(units, 0, out=units)
        of_inner[:] = (batch.rows * miss[:, None]).T @ is_on * outer[:-1]
        of_bias[:] = miss @ is_on * outer[:-1]
        return self._slope


def _standardise(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In place, by a sample."""
    some = rows[:: len(rows) // 30_000 + 1]
    mean, deviation = some.mean(0, np.float64), np.maximum(some.std(0, np.float64), 0.05)
    rows -= mean.astype(np.float32)
    rows /= deviation.astype(np.float32)
    return mean, deviation

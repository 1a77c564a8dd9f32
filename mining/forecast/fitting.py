"""Fits a network with Adam, so that its outputs are probabilities that also rank well.

Beside the log loss of each row, there is that of picking the right rows from their query's list,
in proportion to the outputs (Bai and others, 2023). True probabilities are the best for both.
scikit-learn has no such loss.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from graphlode.mining.findings.arrays import spread
from graphlode.mining.forecast.network import Network, network_of, no_network

HIDDEN = 64
FEWEST_EXAMPLES = 150  # of each outcome
UPDATES = 2500
LIST_WEIGHT = 1.5
_BATCH, _MOST_PASSES, _BETWEEN_YIELDS = 1536, 12, 500
_RATE, _DECAY = 0.015, 0.02


class Examples(NamedTuple):
    rows: np.ndarray
    is_right: np.ndarray
    weight: np.ndarray  # a row stands for so many like it
    is_first: np.ndarray  # of its query's list


def fit(given: Examples, seed: int, updates: int = UPDATES) -> Generator[None, None, Network]:
    """The rows are overwritten. It yields, so that it can stop."""
    rows, right = given.rows, np.count_nonzero(given.is_right)
    if min(right, len(rows) - right) < FEWEST_EXAMPLES:
        return no_network()
    (mean, deviation), random = _standardise(rows), np.random.default_rng(seed)
    start = np.append(np.flatnonzero(given.is_first), len(rows))
    lists = max(1, min(_BATCH, len(rows) // 8) * (len(start) - 1) // len(rows))
    updates = min(updates, _MOST_PASSES * (len(start) - 1) // lists)
    passes = math.ceil(updates * lists / (len(start) - 1))
    order = np.concatenate([random.permutation(len(start) - 1) for _ in range(passes)])
    fitter = _Fitter(rows.shape[1], given.is_right @ given.weight / given.weight.sum(), random)
    for first in range(0, updates, _BETWEEN_YIELDS):
        with threadpool_limits(1):  # one thread adds up in one order, whatever the machine has
            for update in range(first, min(updates, first + _BETWEEN_YIELDS)):
                chosen = order[update * lists : (update + 1) * lists]
                batch = spread(start[chosen], start[chosen + 1] - 1)[1]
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
        chance = 1 / (1 + np.exp(-odds))
        first, weighted = np.flatnonzero(batch.is_first), batch.weight * chance
        answers = np.add.reduceat(batch.is_right, first, dtype=np.float32)
        due = weighted * (answers / np.add.reduceat(weighted, first))[batch.is_first.cumsum() - 1]
        miss = batch.weight * (chance - batch.is_right)
        miss += LIST_WEIGHT * (1 - chance) * (due - batch.is_right)
        of_inner, of_bias, of_outer = self.layers(self._slope)
        of_outer[:-1], of_outer[-1] = miss @ units, miss.sum()
        back = (units > 0) * miss[:, None]
        of_inner[:], of_bias[:] = (batch.rows.T @ back) * outer[:-1], back.sum(axis=0) * outer[:-1]
        return self._slope


def _standardise(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In place, by a sample."""
    some = rows[:: len(rows) // 30_000 + 1]
    mean, deviation = some.mean(0, np.float64), np.maximum(some.std(0, np.float64), 0.05)
    rows -= mean.astype(np.float32)
    rows /= deviation.astype(np.float32)
    return mean, deviation

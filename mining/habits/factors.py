"""Fits X ≈ UV with U, V ≥ 0 to the known cells, by alternating least squares with momentum.

The objective is ‖W ⊙ (X − UV)‖² + λ(‖U‖² + ‖V‖²). λ follows the error and the share of blanks,
so it is 0 for an exact fit and for a complete table. X and U are kept transposed, in blocks.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from graphlode.mining.habits.descent import LANES, descend, observe, pack_products

RIDGE, MOST_ROUNDS = 0.3, 1000
_BLOCK_CELLS, _MOST_SWEEPS, _TINY = 1 << 15, 12, 1e-12
_NO_GRAMS = np.empty((0, 0))


class Table:
    def __init__(self, cells: np.ndarray, bounds: np.ndarray) -> None:
        """`cells` has a row for each feature, with NaN for a blank."""
        self.bounds, (self.features, self.rows) = bounds, cells.shape
        size = LANES * min(4, max(1, _BLOCK_CELLS // LANES // self.features))
        self.blocks = [cells[:, at : at + size].copy() for at in range(0, self.rows, size)]
        self.blanks = [int(np.isnan(block).sum()) for block in self.blocks]
        self.squares = [
            float(np.nansum(block**2) if blanks else np.vdot(block, block))
            for block, blanks in zip(self.blocks, self.blanks, strict=True)
        ]
        self.known = cells.size - sum(self.blanks)


class Fit(NamedTuple):
    habits: np.ndarray  # V
    weights: list[np.ndarray]  # U, by block
    error: float  # the sum of squares
    cost: float  # with the penalty, on a scale that does not depend on λ


class Sums(NamedTuple):
    """All that the best V for a U depends on."""

    grams: np.ndarray  # by feature, of the blocks with blanks
    shared: np.ndarray  # of the others
    targets: np.ndarray
    squares: float
    lengths: np.ndarray  # of each habit's weights

    def error(self, habits: np.ndarray) -> float:
        error = self.squares + np.vdot(self.shared @ habits - 2 * self.targets, habits)
        if len(self.grams):
            error += 2 * np.vdot(self.grams, products := _products(habits))
            diagonal = np.cumsum(np.arange(1, len(habits) + 1)) - 1
            error -= np.vdot(self.grams[diagonal], products[diagonal])
        return max(0.0, float(error))


def fit(
    table: Table,
    start: np.ndarray,
    gain: float,
    most_rounds: int = MOST_ROUNDS,
    must_stop: Callable[[], bool] = bool,
) -> Fit:
    for found in rounds(table, start, gain, most_rounds):  # noqa: B007
        if must_stop():
            break
    return found


def rounds(table: Table, start: np.ndarray, gain: float, most_rounds: int) -> Iterator[Fit]:
    """The fit after each round, until two in a row gain under that share of the squared error.

    It lowers ‖W ⊙ (X − UV)‖ + s Σ|u||v|, which is the objective with λ = s ‖W ⊙ (X − UV)‖ once
    each habit's u and v are equally long. Their ratio scales the ridge, so neither is rescaled.
    """
    habits = ahead = np.ascontiguousarray(start)  # another layout would be compiled anew
    weights = [np.zeros((len(start), block.shape[1])) for block in table.blocks]
    strength = RIDGE * np.sqrt((1 - table.known / table.rows / table.features) / table.features)
    ridges, ridge = strength / 10 * (start**2).sum(1), 0.0
    cost, pace, calm, small = np.inf, 0.3, 0, 10 * gain * sum(table.squares)
    for number in range(most_rounds):
        # A fit that takes many rounds has habits that are alike, and they need more sweeps.
        sweeps = min(_MOST_SWEEPS, 3 + number // 6) if number else _MOST_SWEEPS
        sums, better = _weigh(table, ahead, weights, np.diag(ridges), sweeps), ahead.copy()
        ratios = (sums.lengths + _TINY) / (np.linalg.norm(ahead, axis=1) + _TINY)
        shared = sums.shared + np.diag(ridge * ratios)
        _descend(sums.grams, shared, sums.targets, better, 2 * sweeps)
        error, lengths = sums.error(better), np.linalg.norm(better, axis=1)
        ridge = strength * np.sqrt(error)
        ridges = ridge * (lengths + _TINY) / (sums.lengths + _TINY)
        earlier, cost = cost, (np.sqrt(error) + strength * float(sums.lengths @ lengths)) ** 2
        if number and cost <= earlier:
            pace = min(0.95, 1.1 * pace + 0.02)
            ahead = np.maximum(better + pace * (better - habits), 0)
        else:
            pace, ahead = pace / 1.5 if number else pace, better
        habits = better
        yield Fit(habits, weights, error, cost)
        calm = calm + 1 if abs(earlier - cost) <= gain * (cost + small) else 0
        if calm == 2:
            return


class Prior(NamedTuple):
    """The cost of a row is Σ trust (x − uV)² + (u − centre)' precision (u − centre)."""

    trust: np.ndarray  # by feature
    precision: np.ndarray
    centre: np.ndarray


def weigh(table: Table, found: Fit, prior: Prior, sweeps: int) -> list[np.ndarray]:
    """U for the fit's habits, by block."""
    weights, trusted = [block.copy() for block in found.weights], found.habits * prior.trust
    products, pull = _products(found.habits) * prior.trust, prior.precision @ prior.centre
    for cells, block in zip(table.blocks, weights, strict=True):
        for _ in range(2):  # the second knows which blanks are at their bounds
            values, counts = _observed(table, cells, found.habits, block)
            targets = trusted @ values + pull[:, None]
            _descend(products @ counts, prior.precision, targets, block, sweeps // 2)
    return weights


def _weigh(
    table: Table, habits: np.ndarray, weights: list[np.ndarray], ridges: np.ndarray, sweeps: int
) -> Sums:
    k, has_blanks = len(habits), any(table.blanks)
    products, whole = _products(habits) if has_blanks else _NO_GRAMS, habits @ habits.T + ridges
    grams, shared, targets = np.zeros_like(products), np.zeros((k, k)), np.zeros_like(habits)
    squares, lengths = 0.0, np.zeros(k)
    for cells, blanks, own, block in zip(
        table.blocks, table.blanks, table.squares, weights, strict=True
    ):
        if blanks:
            cells, counts = _observed(table, cells, habits, block)
            _descend(products @ counts, ridges, habits @ cells, block, sweeps)
            grams += _products(block) @ counts.T
            squares += float(np.vdot(cells, cells))
            lengths += np.einsum("hi,hi->h", block, block)
        else:
            _descend(_NO_GRAMS, whole, habits @ cells, block, sweeps)
            shared += block @ block.T
            squares += own
        targets += block @ cells.T
    return Sums(grams, shared, targets, squares, np.sqrt(lengths + shared.diagonal()))


def _observed(
    table: Table, cells: np.ndarray, habits: np.ndarray, block: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    values, counts = habits.T @ block, np.empty_like(cells)
    observe(cells, table.bounds, values, counts)
    return values, counts


def _products(factors: np.ndarray) -> np.ndarray:
    packed = np.empty((len(factors) * (len(factors) + 1) // 2, factors.shape[1]))
    pack_products(factors, packed)
    return packed


def _descend(
    grams: np.ndarray, shared: np.ndarray, targets: np.ndarray, solutions: np.ndarray, sweeps: int
) -> None:
    descend(grams, shared, targets, solutions, sweeps, np.empty(LANES))

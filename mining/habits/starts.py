"""Habits to start a fit from, each of length 1."""

import numpy as np


def grown(fewer: np.ndarray, k: int, chance: np.random.Generator) -> np.ndarray:
    """These, and new ones at random."""
    return woken(np.vstack([fewer, chance.random((k - len(fewer), fewer.shape[1])) ** 3]))


def woken(habits: np.ndarray) -> np.ndarray:
    """A habit that has died starts again, as an even one."""
    habits = np.where(habits.any(1, keepdims=True), habits, 1.0)
    return habits / np.linalg.norm(habits, axis=1, keepdims=True)


def leading(cells: np.ndarray, k: int, chance: np.random.Generator) -> np.ndarray:
    """The stronger sign of each leading singular vector, as in NNDSVD. `cells` has no blanks."""
    basis = chance.normal(size=(len(cells), min(k + 6, len(cells))))
    for _ in range(3):
        basis = np.linalg.qr(cells @ (cells.T @ basis))[0]
    small = basis.T @ cells
    turn = np.linalg.eigh(small @ small.T)[1][:, ::-1][:, :k]
    habits, weights = (basis @ turn).T, turn.T @ small
    plus, minus = (
        np.linalg.norm(np.maximum(sign * habits, 0), axis=1)
        * np.linalg.norm(np.maximum(sign * weights, 0), axis=1)
        for sign in (1, -1)
    )
    return woken(np.maximum(np.where(plus >= minus, 1, -1)[:, None] * habits, 0))

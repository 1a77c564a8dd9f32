"""Chooses the number of habits on hidden cells, and makes the last fit.

Each *fold* hides other cells of a sample of the rows, and is a restart too. Its fit of k habits
starts from that of k − 1, and it ends when more habits have stopped helping.
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from graphlode.mining.habits.factors import Fit, Table, fit, rounds, weigh

MOST_HABITS, PATIENCE = 30, 3
PULLS = np.array([0.25, 1.0, 4.0, 16.0])  # towards the average row, in units of the noise
_SAMPLED_CELLS, _FEWEST_ROWS, _GROUPS, _PARTS = 150_000, 600, 40, 10
_ABOUT_AS_GOOD, _NEGLIGIBLE = 0.02, 0.001  # of the best squared error, and of the means'


class Trial(NamedTuple):
    """Errors are sums of squares on hidden cells, with a row for each of `PULLS`."""

    habits: np.ndarray
    by_group: np.ndarray  # of rows, which gives a standard error
    by_feature: np.ndarray

    @property
    def error(self) -> float:
        return float(self.by_group.sum(1).min())


class Trials:
    def __init__(self, cells: np.ndarray, bounds: np.ndarray, seed: int) -> None:
        """`cells` has a row for each feature, scaled, with NaN for a blank."""
        self._cells, self._bounds, self._seed = cells, bounds, seed
        chance, (features, rows) = np.random.default_rng(seed), cells.shape
        size = max(_FEWEST_ROWS, _SAMPLED_CELLS // features)
        self._sample = cells.take(chance.choice(rows, min(size, rows), replace=False), 1)
        # A row's cells go to the parts in turn, so no fold takes much of one row.
        turns = chance.random(self._sample.shape).argsort(0)
        self._parts = (turns + chance.integers(_PARTS, size=turns.shape[1])) % _PARTS
        self._parts[np.isnan(self._sample)] = -1
        self.folds = int(np.clip(100_000 // self._sample.size, 3, _PARTS))
        self.most_habits = max(1, min(MOST_HABITS, features - 1, rows // 2))

    def hidden(self) -> np.ndarray:
        """By feature, how many cells the folds hide."""
        return ((self._parts >= 0) & (self._parts < self.folds)).sum(1)

    def means(self, fold: int) -> Trial:
        """No habits: each cell is guessed by its column's mean."""
        shown = np.where(self._parts == fold, np.nan, self._sample)
        guesses = np.broadcast_to(_means(shown)[:, None], shown.shape)
        return self._scored(fold, np.empty((0, len(shown))), [guesses] * len(PULLS))

    def trial(self, fold: int, k: int, fewer: np.ndarray) -> Generator[None, None, Trial]:
        """It yields between rounds. `fewer` is the habits to start from."""
        shown = np.where(self._parts == fold, np.nan, self._sample)
        table, chance = Table(shown, self._bounds), np.random.default_rng([self._seed, fold, k])
        for found in rounds(table, _grown(shown, fewer, k, chance), 1e-4, 300):  # noqa: B007
            yield
        guesses = [found.habits.T @ estimate(table, found, pull) for pull in PULLS]
        return self._scored(fold, found.habits, guesses)

    def finish(self, starts: Sequence[np.ndarray], pull: float) -> tuple[np.ndarray, np.ndarray]:
        """V and U for the whole table, from the start that does best on the sample."""
        sample = Table(self._sample, self._bounds)
        found = min((fit(sample, start, 1e-4) for start in starts), key=lambda each: each.cost)
        table = Table(self._cells, self._bounds)
        if table.rows > sample.rows:
            found = fit(table, fit(sample, found.habits, 1e-6).habits, 1e-5, 100)
        else:
            found = fit(table, found.habits, 1e-6)
        weights = np.hstack(found.weights)
        if any(table.blanks):
            plain = weigh(table, found.habits, found.weights, *_no_prior(len(weights)), 30)
            has_blanks = np.isnan(self._cells).any(0)
            weights = np.where(has_blanks, estimate(table, found, pull), plain)
        return found.habits, weights

    def _scored(self, fold: int, habits: np.ndarray, guesses: list[np.ndarray]) -> Trial:
        features, rows = np.nonzero(self._parts == fold)
        truth, bounds = self._sample[features, rows], self._bounds[features]
        errors = [(np.minimum(each[features, rows], bounds) - truth) ** 2 for each in guesses]
        by_group = [np.bincount(rows % _GROUPS, each, _GROUPS) for each in errors]
        by_feature = [np.bincount(features, each, len(self._sample)) for each in errors]
        return Trial(habits, np.array(by_group, float), np.array(by_feature, float))


def estimate(table: Table, found: Fit, pull: float) -> np.ndarray:
    """Each row's likeliest weights, if weights are spread normally as those of the fit are.

    Where a row's known cells say little of a habit, it gets what rows like it have, and not 0.
    """
    weights = np.hstack(found.weights)
    free = max(table.known - int(np.count_nonzero(weights)) - found.habits.size, table.known / 10)
    noise = max(found.error / free, 1e-6)
    spread = np.atleast_2d(np.cov(weights, bias=True))
    spread += np.diag(0.05 * spread.diagonal() + 1e-9 * (weights**2).mean(1) + 1e-30)
    prior = pull * noise * np.linalg.inv(spread)
    return weigh(table, found.habits, found.weights, prior, weights.mean(1), 40)


def has_improved(error: float, best: float, of_means: float) -> bool:
    return error < best - _ABOUT_AS_GOOD / 2 * best - _NEGLIGIBLE / 2 * of_means


def choose(errors: dict[int, np.ndarray]) -> int:
    """The smallest k that is about as good as the best. Errors are by group; 0 is the means."""
    best = min(errors, key=lambda k: errors[k].sum())
    slack = _ABOUT_AS_GOOD * errors[best].sum() + _NEGLIGIBLE * errors[0].sum()
    for k in sorted(errors):
        worse = errors[k] - errors[best]
        doubt = np.sqrt(len(worse)) * worse.std(ddof=1)
        if worse.sum() <= max(slack, doubt * (1 if k else 2)):
            return k
    return best


def _no_prior(k: int) -> tuple[np.ndarray, np.ndarray]:
    return np.zeros((k, k)), np.zeros(k)


def _means(cells: np.ndarray) -> np.ndarray:
    return np.nansum(cells, 1) / np.maximum(1, (~np.isnan(cells)).sum(1))


def _grown(cells: np.ndarray, fewer: np.ndarray, k: int, chance: np.random.Generator) -> np.ndarray:
    """New habits start at random. A little noise wakes any old one that has died."""
    lengths = np.linalg.norm(fewer, axis=1, keepdims=True)
    start = chance.random((k, len(cells))) ** 3
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    start[: len(fewer)] = fewer / np.maximum(lengths, 1e-300) + 0.01 * start[: len(fewer)]
    return start

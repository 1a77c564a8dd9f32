"""Chooses the number of habits on hidden cells, and makes the last fit.

Each *fold* hides other cells of a sample of the rows, and is a restart too. Its fit of k habits
starts from that of k − 1, and it ends when more habits have stopped helping.
"""

import functools
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np

from graphlode.mining.habits import factors
from graphlode.mining.habits.estimates import estimate, learnt_prior
from graphlode.mining.habits.factors import Table, rounds
from graphlode.mining.habits.starts import grown, leading, woken

MOST_HABITS, PATIENCE, GAIN, _ROUNDS_ON_ALL = 30, 3, 1e-5, 60
PULLS = np.array([0.25, 1.0, 4.0, 16.0])  # towards the average row, in units of the noise
_SAMPLED_CELLS, _FEWEST_ROWS, _GROUPS, _PARTS, _STARTS = 150_000, 600, 40, 10, 3
_ENOUGH_PAIRS, _MOST_COMPARED, _ALIKE = 100, 1000, 0.98
_ABOUT_AS_GOOD, _NEGLIGIBLE = 0.05, 0.001  # of the best squared error, and of the means'


class Trial(NamedTuple):
    """Errors are sums of squares on hidden cells, with a row for each of `PULLS`."""

    habits: np.ndarray
    by_group: np.ndarray  # of rows, which gives a standard error
    by_feature: np.ndarray

    @property
    def error(self) -> float:
        return float(self.by_group.sum(1).min())


class Trials:
    def __init__(self, cells: np.ndarray, bounds: np.ndarray, seed: int, k: int | None) -> None:
        """`cells` has a row for each feature, scaled, with NaN for a blank.

        With a given `k`, the trials only measure the error and find starts, so less will do.
        """
        self._cells, self._bounds, self._seed = cells, bounds, seed
        chance, (features, rows) = np.random.default_rng(seed), cells.shape
        size = max(_FEWEST_ROWS, _SAMPLED_CELLS // features)
        self._picks = chance.choice(rows, min(size, rows), replace=False)
        self._sample = cells.take(self._picks[: max(size // 8, 15 * k) if k else size], 1)
        # A row's cells go to the parts in turn, so no fold takes much of one row.
        turns = chance.random(self._sample.shape).argsort(0)
        self._parts = (turns + chance.integers(_PARTS, size=turns.shape[1])) % _PARTS
        self._parts[np.isnan(self._sample)] = -1
        wanted = _SAMPLED_CELLS // (30 if k else 1)
        self.folds = int(np.clip(wanted // self._sample.size, _STARTS, _PARTS))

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
        for found in rounds(table, grown(fewer, k, chance), 1e-4, 300):  # noqa: B007
            yield
        prior = learnt_prior(table, found)
        guesses = [found.habits.T @ estimate(table, found, prior, pull) for pull in PULLS]
        return self._scored(fold, found.habits, guesses)

    def finish(
        self, tried: Sequence[np.ndarray], pull: float, must_stop: Callable[[], bool] = bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """V and U for the whole table. The folds' habits and one more start race on the sample.

        Once it must stop, each fit that is left takes one round.
        """
        fit = functools.partial(factors.fit, must_stop=must_stop)
        table, some = Table(self._cells, self._bounds), self._cells.take(self._picks, 1)
        is_large = table.rows > len(self._picks)
        sample = Table(some, self._bounds) if is_large else table
        if any(sample.blanks):
            some = np.where(np.isnan(some), _means(some)[:, None], some)
        starts = [leading(some, len(tried[0]), np.random.default_rng(self._seed))]
        for habits in map(woken, tried[:_STARTS]):
            if all((habits @ other.T).max(1).min() < _ALIKE for other in starts[1:]):
                starts.append(habits)
        best = min((fit(sample, start, 2e-4) for start in starts), key=lambda each: each.cost)
        if is_large:
            found = fit(table, fit(sample, best.habits, GAIN).habits, GAIN, _ROUNDS_ON_ALL)
        else:
            found = fit(table, best.habits, GAIN / 10)
        if any(table.blanks):
            return found.habits, estimate(table, found, learnt_prior(table, found), pull)
        return found.habits, np.hstack(found.weights)

    def _scored(self, fold: int, habits: np.ndarray, guesses: list[np.ndarray]) -> Trial:
        features, rows = np.nonzero(self._parts == fold)
        truth, bounds = self._sample[features, rows], self._bounds[features]
        errors = [(np.minimum(each[features, rows], bounds) - truth) ** 2 for each in guesses]
        by_group = [np.bincount(rows % _GROUPS, each, _GROUPS) for each in errors]
        by_feature = [np.bincount(features, each, len(self._sample)) for each in errors]
        return Trial(habits, np.array(by_group, float), np.array(by_feature, float))


def has_improved(error: float, best: float, of_means: float) -> bool:
    return error < best - _ABOUT_AS_GOOD / 5 * best - _NEGLIGIBLE / 2 * of_means


def choose(errors: dict[int, np.ndarray]) -> int:
    """The smallest k that is about as good as the best. Errors are by group; 0 is the means."""
    errors = {k: each for k, each in errors.items() if each.sum() <= errors[0].sum()}
    # A few huge rows, such as a graph's hubs, would leave every difference in doubt.
    sizes = errors[0] + min(errors.values(), key=np.sum)
    sizes = np.maximum(sizes, 2 * np.median(sizes) or sizes.max() or 1)
    errors = {k: each / sizes for k, each in errors.items()}
    best = min(errors, key=lambda k: errors[k].sum())
    least, of_means = errors[best].sum(), errors[0].sum()
    slack = min(_ABOUT_AS_GOOD * least, (of_means - least) / 4) + _NEGLIGIBLE * of_means
    for k in sorted(errors):
        worse = errors[k] - errors[best]
        doubt = np.sqrt(len(worse)) * worse.std(ddof=1)
        if worse.sum() <= max(slack, doubt * (1 if k else 2)):
            return k
    return best


def _means(cells: np.ndarray) -> np.ndarray:
    return np.nansum(cells, 1) / np.maximum(1, (~np.isnan(cells)).sum(1))


def related(cells: np.ndarray) -> np.ndarray:
    """By feature, False if it plainly correlates with no other.

    Scaled like the rest, such a feature would take a habit that predicts nothing.
    """
    features, rows = cells.shape
    if rows < _ENOUGH_PAIRS or features > _MOST_COMPARED:
        return np.ones(features, bool)
    some = cells[:, :: 1 + rows * features // (10 * _SAMPLED_CELLS)]
    known, apart = (~np.isnan(some)).astype(float), np.nan_to_num(some - _means(some)[:, None])
    pairs, spreads = known @ known.T, apart**2 @ known.T
    scores = (apart @ apart.T) ** 2 * pairs / (spreads * spreads.T + 1e-12)  # χ², by chance
    np.fill_diagonal(scores, 0)
    np.fill_diagonal(pairs, 0)
    found = (scores.max(1) > 2 * np.log(features) + 9) | (pairs.max(1) < _ENOUGH_PAIRS)
    return found if found.sum() > 2 else np.ones(features, bool)

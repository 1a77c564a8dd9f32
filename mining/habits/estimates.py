"""The weights of rows that have blanks, given the habits.

Weights are taken to spread normally, as those of the fit do, and each feature to have noise of its
own. So where a row's known cells say little of a habit, it gets what rows like it have, and not 0.
With equal noise instead, a needless habit would pay for itself by soaking up a noisy feature.
"""

import numpy as np

from graphlode.mining.habits.factors import Fit, Prior, Table, weigh

_LEAST_NOISE = 1e-6


def learnt_prior(table: Table, found: Fit) -> Prior:
    weights, habits = np.hstack(found.weights), found.habits
    spread = np.atleast_2d(np.cov(weights, bias=True))
    spread += np.diag(0.05 * spread.diagonal() + 1e-9 * (weights**2).mean(1) + 1e-30)
    free = max(table.known - int(np.count_nonzero(weights)) - habits.size, table.known / 10)
    trust = np.full(table.features, 1 / (found.error / free + _LEAST_NOISE))
    prior = Prior(trust, np.linalg.inv(spread), weights.mean(1))
    prior = _with_noise(table, habits, found.weights, prior)
    return _with_noise(table, habits, weigh(table, found, prior, 20), prior)


def estimate(table: Table, found: Fit, prior: Prior, pull: float) -> np.ndarray:
    """`pull` strengthens the prior."""
    return np.hstack(weigh(table, found, prior._replace(precision=pull * prior.precision), 40))


def _with_noise(table: Table, habits: np.ndarray, weights: list[np.ndarray], prior: Prior) -> Prior:
    sums, counts = np.zeros(table.features), np.zeros(table.features)
    for cells, block in zip(table.blocks, weights, strict=True):
        squares = (cells - habits.T @ block) ** 2
        sums += np.fmax(squares, 0).sum(1)
        counts += (squares >= 0).sum(1)
    # A feature's residuals understate its noise, by its own say in the weights.
    trusted = habits * prior.trust
    say = (np.linalg.solve(trusted @ habits.T + prior.precision, trusted) * habits).sum(0)
    noise = sums / np.maximum(counts, 1) / np.maximum(1 - say, 0.02)
    return prior._replace(trust=1 / (noise + np.median(noise) / 10 + _LEAST_NOISE))

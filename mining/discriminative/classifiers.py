"""Classifiers over events' scores. Each is fitted to the training rows, and judges every row."""

import numpy as np

NEIGHBOURS = 3
RIDGE = 60.0  # strong, since the patterns were chosen on the same events, and so look too good


def nearest_neighbours(features: np.ndarray, train: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """The share of positive votes. Neighbours that tie for the last place all vote."""
    known, votes = features[train], np.empty(len(features))
    for row, point in enumerate(features):
        distance = ((known - point) ** 2).sum(axis=1)
        last = np.partition(distance, min(NEIGHBOURS, len(known)) - 1)[:NEIGHBOURS].max()
        votes[row] = positive[distance <= last].mean()
    return votes


def logistic_regression(
    features: np.ndarray, train: np.ndarray, positive: np.ndarray, odds: np.ndarray
) -> np.ndarray:
    """The chance of being positive. Features add to the log `odds`, fitted by Newton's method."""
    standard = (features - features[train].mean(axis=0)) / np.maximum(
        features[train].std(axis=0), 1e-9
    )
    terms = np.column_stack([np.ones(len(features)), np.clip(standard, -4, 4)])
    known, weights = terms[train], np.zeros(terms.shape[1])
    ridge = np.append(1e-6, np.full(features.shape[1], RIDGE))
    for _ in range(25):
        chance = _logistic(odds[train] + known @ weights)
        curvature = (known.T * (chance * (1 - chance))) @ known + np.diag(ridge)
        step = np.linalg.solve(curvature, known.T @ (chance - positive) + ridge * weights)
        weights -= step / max(1, np.abs(step).max())  # a whole step can overshoot
    return _logistic(odds + terms @ weights)


def _logistic(value: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(value / 2)

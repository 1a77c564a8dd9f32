"""Clusters of authors whose likeness to their own first texts moves alike.

After Hjuler's thesis, "Writing Style Development": k-means on curves of unequal length, compared
on their common prefix. Each curve is first moved to start at 0, or authors would be parted by how
distinct they are and not by their drift. K-means finds clusters in anything, so a test comes first.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

FEWEST_POINTS, GRID, MOST_CLUSTERS = 3, 40, 9
SIGNIFICANT = 0.01
_RESTARTS, _ROUNDS, _AUTHORS_A_CLUSTER = 5, 100, 3


class Profile(NamedTuple):
    elapsed: np.ndarray  # rising
    values: np.ndarray


class Drift(NamedTuple):
    grid: np.ndarray
    labels: np.ndarray  # by profile. The largest cluster is 0.
    curves: np.ndarray  # by cluster and point of the grid; NaN where no author gets
    reach: np.ndarray  # the same: how many authors get there
    trend: float  # the mean rank correlation of likeness with time
    trend_p: float
    differences_p: float  # that authors' trends would differ so much by chance


def cluster_profiles(profiles: list[Profile], seed: int, k: int | None = None) -> Drift:
    spans = np.array([each.elapsed[-1] for each in profiles])
    grid = np.linspace(0, np.quantile(spans, 0.9, method="higher"), GRID)
    curves = np.array([np.interp(grid, *each) for each in profiles])
    has = grid <= spans[:, None]
    changes = curves - np.array([_start(each) for each in profiles])[:, None]
    trend, trend_p, differences_p = _trends(profiles)
    most = min(MOST_CLUSTERS, len(profiles) // _AUTHORS_A_CLUSTER)
    if k is None and (differences_p > SIGNIFICANT or most < 2):
        k = 1
    random = np.random.default_rng([seed, 2])
    tried = [min(k, len(profiles))] if k else range(1, most + 1)
    fits = [
        min((k_means(changes, has, each, random) for _ in range(_RESTARTS)), key=lambda fit: fit[0])
        for each in tried
    ]
    labels = fits[_elbow(np.array([error for error, _ in fits]))][1]
    sizes = np.bincount(labels)
    labels = np.argsort(np.argsort(-sizes, kind="stable"))[labels]
    means, reach = _means(curves, has, labels, int(np.count_nonzero(sizes)))
    return Drift(grid, labels, np.where(reach, means, np.nan), reach, trend, trend_p, differences_p)


def k_means(
    curves: np.ndarray, has: np.ndarray, k: int, random: np.random.Generator
) -> tuple[float, np.ndarray]:
    """The mean error, and the labels. A distance is a mean, or short centres would attract all."""
    mask, first = has.astype(float), random.choice(len(curves), k, replace=False)
    filled, squares = curves * mask, curves**2 * mask
    centres, reach, error = filled[first], mask[first], np.inf
    for _ in range(_ROUNDS):
        ends = (reach > 0).astype(float)
        sums = squares @ ends.T - 2 * filled @ centres.T + mask @ (centres**2).T
        shared = mask @ ends.T
        distances = np.where(shared, sums / shared.clip(1), np.inf)
        labels, before, error = distances.argmin(axis=1), error, distances.min(axis=1).mean()
        if abs(before - error) < 1e-6:
            break
        centres, reach = _means(curves, has, labels, k)
    return float(error), labels


def _means(
    curves: np.ndarray, has: np.ndarray, labels: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray]:
    members = (labels == np.arange(k)[:, None]).astype(float)
    reach = members @ has
    return members @ (curves * has) / reach.clip(1), reach


def _start(profile: Profile) -> float:
    """Of the line that fits it best, since a single text says little."""
    times = profile.elapsed - profile.elapsed.mean()
    return profile.values.mean() + times[0] * (times @ profile.values) / (times @ times or 1)


def _elbow(errors: np.ndarray) -> int:
    """The point furthest below the line from the first to the last; never the first of several."""
    if len(errors) < 3:
        return len(errors) - 1
    return 1 + int(np.argmax((np.linspace(errors[0], errors[-1], len(errors)) - errors)[1:]))


def _trends(profiles: list[Profile]) -> tuple[float, float, float]:
    """With no drift, the rank correlation of n values with their order has variance 1 / (n - 1)."""
    weights = np.array([len(each.values) - 1 for each in profiles])
    trends = np.array([_rank_correlation(each.values) for each in profiles])
    mean = float(weights @ trends / weights.sum())
    spread = weights @ (trends - mean) ** 2
    differences = special.chdtrc(len(trends) - 1, spread) if len(trends) > 1 else 1.0
    return mean, float(2 * special.ndtr(-abs(mean) * np.sqrt(weights.sum()))), float(differences)


def _rank_correlation(values: np.ndarray) -> float:
    ordered = np.sort(values)
    ranks = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / 2
    ranks, places = ranks - ranks.mean(), np.arange(len(values)) - (len(values) - 1) / 2
    return float(ranks @ places / (np.linalg.norm(ranks) * np.linalg.norm(places) or 1))

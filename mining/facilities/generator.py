"""Seeded streams for tests and benchmarks."""

import numpy as np

from graphlode.mining.facilities.keeper import Stream


def drifting_points(n: int, dimensions: int, clusters: int, seed: int) -> np.ndarray:
    """Gaussian clusters of unit width, in a box of 100, that each wander by about 20."""
    random = np.random.default_rng(seed)
    start = random.uniform(0, 100, (clusters, dimensions))
    drift = random.normal(0, 20 / np.sqrt(dimensions), (clusters, dimensions))
    cluster, time = random.integers(clusters, size=n), np.linspace(0, 1, n)[:, None]
    return start[cluster] + time * drift[cluster] + random.normal(size=(n, dimensions))


def sliding(points: np.ndarray, window: int) -> Stream:
    n = len(points)
    later = np.column_stack([np.arange(n - window), np.arange(window, n)]).ravel()
    subject = np.concatenate([np.arange(window), later]).astype(np.int32)
    return Stream(np.ascontiguousarray(points, float), subject, window)

"""Seeded streams for tests and benchmarks."""

import numpy as np

from graphlode.mining.online.domination import DELETE, INSERT, Updates
from graphlode.mining.online.facilities import Stream
from graphlode.mining.online.graph import number_pairs

Rows = tuple[np.ndarray, np.ndarray]


def stencil(shape: tuple[int, ...], requests: int, seed: int) -> Rows:
    """Processes on a torus, which in each round send once to every neighbour, in any order."""
    random, grid = np.random.default_rng(seed), np.arange(np.prod(shape)).reshape(shape)
    shifts = [np.roll(grid, by, axis).ravel() for axis in range(len(shape)) for by in (1, -1)]
    src, dst = np.tile(grid.ravel(), len(shifts)), np.concatenate(shifts)
    rounds = [random.permutation(len(src)) for _ in range(-(-requests // len(src)))]
    order = np.concatenate(rounds)[:requests]
    return src[order], dst[order]


def shifting_groups(n: int, size: int, requests: int, phases: int, noise: float, seed: int) -> Rows:
    """Processes talk within groups, which are drawn anew in each phase; `noise` to anyone."""
    random = np.random.default_rng(seed)
    seats = np.stack([random.permutation(n) for _ in range(phases)])
    phase, seat = np.arange(requests) * phases // requests, random.integers(n, size=requests)
    beside = seat - seat % size + (seat + random.integers(1, size, requests)) % size
    anywhere = (seat + random.integers(1, n, requests)) % n
    other = np.where(random.random(requests) < noise, anywhere, beside)
    return seats[phase, seat], seats[phase, other]


def churned_graph(n: int, degree: int, churn: int, has_hubs: bool, seed: int) -> Updates:
    """A graph is built, and then `churn` of its edges are each replaced by one of the same model.

    The model is uniform, or preferential attachment with the edges in random order.
    """
    random, m = np.random.default_rng(seed), n * degree // 2
    wanted = (m + churn) * 21 // 20 + 10
    src, dst = _attached(n, wanted, random) if has_hubs else random.integers(n, size=(2, wanted))
    ends, _ = number_pairs(src[src != dst], dst[src != dst])
    pairs = random.permutation(len(ends) // 2).astype(np.int32)
    subject = np.concatenate(
        [pairs[:m], np.column_stack([pairs[:churn], pairs[m:][:churn]]).ravel()]
    )
    kind = np.concatenate([np.full(m, INSERT), np.tile([DELETE, INSERT], churn)]).astype(np.int8)
    return Updates(n, ends, kind, subject, np.ones(n, bool))


def _attached(n: int, edges: int, random: np.random.Generator) -> Rows:
    """Each edge goes from the newest vertex to an end of an earlier edge."""
    src = 1 + np.arange(edges) * (n - 1) // edges
    half = (random.random(edges) * 2 * np.searchsorted(src, src)).astype(np.int64)
    half[src == 1] = -2
    while (copies := np.flatnonzero((half >= 0) & (half % 2 == 1))).size:
        half[copies] = half[half[copies] // 2]
    return src, np.where(half < 0, 0, src[half // 2])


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

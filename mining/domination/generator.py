"""Seeded streams for tests and benchmarks."""

import numpy as np

from graphlode.kernels.changing_graph import number_pairs
from graphlode.mining.domination.keeper import DELETE, INSERT, Updates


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


def _attached(n: int, edges: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each edge goes from the newest vertex to an end of an earlier edge."""
    src = 1 + np.arange(edges) * (n - 1) // edges
    half = (random.random(edges) * 2 * np.searchsorted(src, src)).astype(np.int64)
    half[src == 1] = -2
    while (copies := np.flatnonzero((half >= 0) & (half % 2 == 1))).size:
        half[copies] = half[half[copies] // 2]
    return src, np.where(half < 0, 0, src[half // 2])

"""What the labels at an event's own vertices say of its class, with no structure."""

import numpy as np

from graphlode.mining.discriminative.timed_graph import Events, TimedGraph, arcs_before

MOST_LABELS = 256  # the rarer ones count as one
SCALES = np.array([0.25, 1, 4, np.inf])  # times the run's time scale; the last is the plain count
SHARPNESS, RIDGES = (0.25, 1, 4), (0.1, 0.3, 1, 3)
MOST_LEARNT = 500  # events, since the work grows with the cube
SUREST = 0.98
_BLOCK = 2048


def label_shares(
    graph: TimedGraph, events: Events, labels: np.ndarray, recency: float
) -> list[np.ndarray]:
    """By scale and event: each label's share of the edges that it sees, which fade with age."""
    by_count = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))
    labels = np.minimum(by_count, MOST_LABELS - 1)[labels]
    kinds = [np.float32] * (len(SCALES) - 1) + [np.float64]
    shares = [np.zeros((len(events.time), labels.max() + 1), kind) for kind in kinds]
    for event, roots in enumerate(events.roots):
        arcs = np.concatenate([arcs_before(graph, events, event, vertex) for vertex in roots])
        if len(arcs):
            ages, own = graph.time[arcs].max() - graph.time[arcs], labels[graph.edge[arcs]]
            for out, weights in zip(
                shares, np.exp(-ages / (recency * SCALES[:, None])), strict=True
            ):
                out[event] = np.bincount(own, weights, out.shape[1]) / weights.sum()
    return shares


def log_odds(
    shares: list[np.ndarray], train: np.ndarray, positive: np.ndarray, seed: int
) -> np.ndarray:
    """For every event, from other events' classes alone.

    It is a mean of kernel ridge regressions, each weighted by how it does on events left out.
    """
    learnt = np.random.default_rng(seed).permutation(len(train))[:MOST_LEARNT]
    rows, aim = train[learnt], positive[learnt] - positive.mean()
    parts, merits = [], []
    for each in shares:
        apart = _distances(each[rows], each[rows])
        usual = float(np.median(apart[apart > 1e-9])) if (apart > 1e-9).any() else 1.0
        for sharpness in np.divide(SHARPNESS, usual):
            weights, misses = _fit(np.exp(-sharpness * apart), aim)
            parts.append((each, sharpness, weights, misses))
            merits.append(-len(aim) / 4 * np.log(np.maximum((misses**2).mean(axis=1), 1e-12)))
    trust = np.exp(merits - np.max(merits))
    chance, left_out = np.zeros(len(shares[0])), aim.copy()
    for (each, sharpness, weights, misses), share in zip(parts, trust / trust.sum(), strict=True):
        left_out -= share @ misses
        for at in range(0, len(each), _BLOCK):
            near = np.exp(-sharpness * _distances(each[at : at + _BLOCK], each[rows]))
            chance[at : at + _BLOCK] += near @ (share @ weights)
    chance[rows] = left_out
    chance = np.clip(chance + positive.mean(), 1 - SUREST, SUREST)
    return np.log(chance / (1 - chance))


def _fit(nearness: np.ndarray, aim: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By ridge and event: its weight, and by how much the others miss its class."""
    values, vectors = np.linalg.eigh(nearness)
    shrunk = 1 / np.add.outer(RIDGES, values)
    weights = (shrunk * (aim @ vectors)) @ vectors.T
    return weights, weights / (shrunk @ (vectors * vectors).T)


def _distances(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Squared."""
    some, others = some.astype(np.float64), others.astype(np.float64)
    lengths = np.add.outer((some * some).sum(axis=1), (others * others).sum(axis=1))
    return np.maximum(lengths - 2 * some @ others.T, 0)

"""WalDis: builds a pattern from the edges that were most often walked together (Algorithm 9)."""

import numpy as np
import scipy  # which loads `sparse` on its first use

from graphlode.mining.discriminative.growth import Growth
from graphlode.mining.discriminative.timed_graph import NONE, Events, Pattern, TimedGraph
from graphlode.mining.discriminative.walks import Walked


def build_greedily(
    graph: TimedGraph, sample: Events, positives: int, walked: Walked, max_edges: int
) -> Pattern:
    growth, instance = Growth(graph, sample, walked), walked.instance
    together = scipy.sparse.csr_array((walked.scores, tuple(walked.pairs.T)), (len(instance),) * 2)
    together = together + together.T
    pairs = together.tocoo()
    among_positives = np.maximum(instance[pairs.row], instance[pairs.col]) < positives
    first, second, score = (
        column[among_positives] for column in (pairs.row, pairs.col, pairs.data)
    )
    worth = np.empty((positives, 0))
    for _ in range(max_edges):
        slots = growth.slots()
        usable = score * ((slots[first] == slots[second]) & (slots[first] != NONE))
        if not usable.any():
            break
        seed = first[usable.argmax()]
        nodes, gains = _gather(together, instance, positives, slots == slots[seed], seed)
        gains[seed] = usable.max()
        growth.add(slots[seed], nodes)
        scores = np.bincount(instance[nodes], gains[nodes], len(sample.time))
        worth = np.column_stack([worth, scores[:positives] - scores[positives:].mean()])
    instances, edges = _reduce(worth, growth.arcs[:positives] != NONE)
    return growth.pattern(np.flatnonzero(instances), edges)


def _gather(
    together: "scipy.sparse.csr_array",
    instance: np.ndarray,
    positives: int,
    open_: np.ndarray,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """From each instance the node most like a chosen positive one; and by node, that likeness."""
    best, gains, nodes = np.zeros(len(instance)), np.zeros(len(instance)), [seed]
    boundary = np.searchsorted(instance, positives)
    while True:
        node = nodes[-1]
        open_[slice(*np.searchsorted(instance, [instance[node], instance[node] + 1]))] = False
        if node < boundary:
            row = slice(*together.indptr[node : node + 2])
            best[together.indices[row]] = np.maximum(
                best[together.indices[row]], together.data[row]
            )
        offers = best * open_
        node = offers[:boundary].argmax() if offers[:boundary].any() else offers.argmax()
        if not offers[node]:
            return np.array(nodes), gains
        nodes.append(node)
        gains[node] = offers[node]


def _reduce(worth: np.ndarray, filled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop instances and edges until no cell is empty: a greedy cover of the empty cells."""
    kept = [np.ones(size, np.bool_) for size in filled.shape]
    while (empty := ~filled & np.outer(*kept)).any():
        value = np.maximum(worth, 1e-9) * filled * np.outer(*kept)
        with np.errstate(divide="ignore", invalid="ignore"):
            prices = [np.where(empty.any(a), value.sum(a) / empty.sum(a), np.inf) for a in (1, 0)]
        axis = int(prices[1].min() < prices[0].min() and kept[1].sum() > 1)
        kept[axis][prices[axis].argmin()] = False
    return kept[0], kept[1]

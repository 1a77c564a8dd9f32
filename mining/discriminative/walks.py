"""The first phase of WalDis and EWalDis: random walks in step across all instances (Algorithm 8).

A *node* is an arc in one instance. The walks say which nodes are worth a look, and which are alike.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.chance import below, uniform
from graphlode.kernels.jit import inline, kernel
from graphlode.mining.discriminative.edge_similarity import NO_EDGE, Scales, Wanted, draw_similar
from graphlode.mining.discriminative.timed_graph import NONE, Events, TimedGraph, is_fresh, visible

PRIMARY, SECONDARY = range(2)
_OLDEST = 12.0  # in units of recency; an older edge is as good as never drawn


class Walking(NamedTuple):
    walks: int
    restart: float
    max_steps: int  # an edge further out could be in no pattern
    by_recency: bool  # WalDis draws the primary edge so; EWalDis uniformly


class Walked(NamedTuple):
    instance: np.ndarray  # by node, sorted
    arc: np.ndarray
    pairs: np.ndarray  # of nodes that were walked together, once for each time
    scores: np.ndarray


def walk(
    graph: TimedGraph, sample: Events, positives: int, how: Walking, scales: Scales, seed: int
) -> Walked:
    """The sample's positive events come first."""
    n = len(sample.time)
    room = how.walks * how.max_steps * n
    pairs, scores = np.empty((room, 2), np.int64), np.empty(room)
    state = np.empty(n, np.int64), np.empty((n, how.max_steps), np.int64), np.array([seed])
    made = _walk(graph, sample, positives, how, scales, *state, pairs, scores)
    nodes, numbers = np.unique(pairs[:made], return_inverse=True)
    return Walked(nodes >> 32, nodes & 0xFFFFFFFF, numbers.reshape(-1, 2), scores[:made])


@kernel
def _walk(
    graph: TimedGraph,
    sample: Events,
    positives: int,
    how: Walking,
    scales: Scales,
    at: np.ndarray,
    path: np.ndarray,
    random: np.ndarray,
    pairs: np.ndarray,
    scores: np.ndarray,
) -> int:
    made = 0
    for _ in range(how.walks):
        root = below(random, sample.roots.shape[1])
        for instance in range(len(at)):
            at[instance] = sample.roots[instance, root]
        for step in range(how.max_steps):
            leader = _draw_leader(at, positives, random)
            if leader == NONE or (step and uniform(random) < how.restart):
                break
            primary = _draw_primary(
                graph, sample, leader, at[leader], path[leader, :step], how, scales, random
            )
            if primary == NONE:
                break
            age = sample.time[leader] - graph.time[primary]
            for other in range(len(at)):
                arc, score = primary, 0.0
                if other != leader and at[other] != NONE:
                    wanted, used = Wanted(at[other], primary, age, NONE), path[other, :step]
                    arc, score = draw_similar(
                        graph, sample, other, wanted, used, at[:0], scales.tolerance, random
                    )
                if at[other] != NONE:
                    path[other, step], at[other] = arc, NONE if arc == NONE else graph.to[arc]
                if score > 0:
                    pairs[made, PRIMARY], pairs[made, SECONDARY] = (
                        leader << 32 | primary,
                        other << 32 | arc,
                    )
                    scores[made], made = score, made + 1
    return made


@inline
def _draw_leader(at: np.ndarray, positives: int, random: np.ndarray) -> int:
    """One of the positive instances that are still walking, if two are."""
    leader, live = NONE, 0
    for instance in range(positives):
        if at[instance] != NONE:
            live += 1
            leader = instance if below(random, live) == 0 else leader
    return leader if live > 1 else NONE


@inline
def _draw_primary(
    graph: TimedGraph,
    sample: Events,
    event: int,
    vertex: int,
    used: np.ndarray,
    how: Walking,
    scales: Scales,
    random: np.ndarray,
) -> int:
    low, high = visible(graph, sample, event, vertex)
    drawn, total = NONE, NO_EDGE
    for arc in range(high - 1, low - 1, -1):
        age = (sample.time[event] - graph.time[arc]) / scales.recency
        if age > _OLDEST:
            break
        if is_fresh(graph, sample, event, arc, used):
            weight = np.exp(np.float32(-age)) if how.by_recency else 1.0
            total += weight
            drawn = arc if uniform(random) * total < weight else drawn
    return drawn

"""How well an event matches a pattern of WalDis or EWalDis (section 6.3).

Each of the pattern's instances is walked, with the event walked alongside. A walk scores the mean
similarity of its edges, with 0 for those that the event cannot follow. An instance scores its best
walk, and the pattern the mean of its instances.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.chance import below
from graphlode.kernels.jit import inline, kernel
from graphlode.mining.discriminative.edge_similarity import Wanted, draw_similar
from graphlode.mining.discriminative.timed_graph import EITHER, NONE, Events, Pattern, TimedGraph

WALKS = 10


class _Walk(NamedTuple):
    image: np.ndarray  # by pattern vertex
    reached: np.ndarray  # by pattern vertex, in the instance
    used: np.ndarray  # by pattern edge: the event's arc
    done: np.ndarray
    random: np.ndarray


def score_events(
    graph: TimedGraph, events: Events, pattern: Pattern, tolerance: float, seed: int
) -> np.ndarray:
    edges, scores = len(pattern.ends), np.zeros(len(events.time))
    image, reached = np.empty((2, edges + 2), np.int64)
    used, done = np.empty((2, edges), np.int64)
    _score(
        graph,
        events,
        pattern,
        tolerance,
        seed,
        _Walk(image, reached, used, done, np.zeros(1, np.int64)),
        scores,
    )
    return scores


@kernel
def _score(
    graph: TimedGraph,
    events: Events,
    pattern: Pattern,
    tolerance: float,
    seed: int,
    walk: _Walk,
    out: np.ndarray,
) -> None:
    for event in range(len(out)):
        walk.random[0] = seed  # so that an event's score does not depend on the others
        for instance in range(len(pattern.arcs)):
            best = 0.0
            for turn in range(WALKS):
                turned = turn % 2 == 1 and graph.side[0] == EITHER
                _start(events, event, turned, walk)
                best = max(best, _follow(graph, events, event, pattern, instance, tolerance, walk))
            out[event] += best / len(pattern.arcs)


@inline
def _start(events: Events, event: int, turned: bool, walk: _Walk) -> None:
    roots = events.roots.shape[1]
    walk.image[:] = NONE
    walk.used[:] = NONE
    walk.reached[:] = walk.done[:] = 0
    for root in range(roots):
        walk.image[root] = events.roots[event, roots - 1 - root if turned else root]
        walk.reached[root] = True


@inline
def _follow(
    graph: TimedGraph,
    events: Events,
    event: int,
    pattern: Pattern,
    instance: int,
    tolerance: float,
    walk: _Walk,
) -> float:
    total, steps = 0.0, 0
    while True:
        edge, choices = NONE, 0
        for i in range(len(walk.done)):
            if (
                not walk.done[i]
                and pattern.arcs[instance, i] != NONE
                and walk.reached[pattern.ends[i, 0]]
            ):
                choices += 1
                edge = i if choices == 1 or below(walk.random, choices) == 0 else edge
        if edge == NONE:
            return total / max(steps, 1)
        near, far = pattern.ends[edge, 0], pattern.ends[edge, 1]
        walk.done[edge], walk.reached[far], steps = True, True, steps + 1
        if walk.image[near] != NONE:
            like, age = pattern.arcs[instance, edge], pattern.ages[instance, edge]
            wanted = Wanted(walk.image[near], like, age, walk.image[far])
            arc, score = draw_similar(
                graph, events, event, wanted, walk.used, walk.image, tolerance, walk.random
            )
            if arc != NONE:
                walk.used[edge], walk.image[far], total = arc, graph.to[arc], total + score

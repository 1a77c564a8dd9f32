"""How alike two edges are, in attributes and in their time before an event (equation 6.1)."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import first_at_least
from graphlode.kernels.chance import below, uniform
from graphlode.kernels.jit import inline, routine
from graphlode.mining.discriminative.timed_graph import NONE, Events, TimedGraph, is_fresh, visible

LEAST_ALIKE = 0.1
NO_EDGE = 0.05  # the weight of drawing none, so that an edge unlike the wanted one is rarely taken
REACH = 8.0  # in tolerances; beyond it the similarity is under 0.001
FEW = 12  # candidates that are all weighed; among more, a draw is by rejection
TRIES = 64


class Scales(NamedTuple):
    recency: float  # σ1: an edge this much older counts 1/e as much
    tolerance: float  # σ2: edges whose ages differ by this much are 1/e as alike


class Wanted(NamedTuple):
    """An edge to find from a vertex, like an arc of some age."""

    vertex: int
    like: int
    age: float
    to: int  # NONE for any vertex but those to avoid


@inline
def similarity(
    graph: TimedGraph, first: int, second: int, age_gap: float, tolerance: float
) -> float:
    """The harmonic mean of the likeness in attributes (mixed Euclidean) and that in time."""
    squares = np.float32(0)
    for attribute, is_nominal in enumerate(graph.is_nominal):
        gap = graph.values[first, attribute] - graph.values[second, attribute]
        squares += np.float32(gap != 0) if is_nominal else gap * gap
    alike = max(LEAST_ALIKE, 1 - np.sqrt(squares / len(graph.is_nominal))) if squares else 1.0
    timely = np.exp(np.float32(-abs(age_gap) / tolerance)) if age_gap else 1.0
    return 2 * alike * timely / (alike + timely)


@routine
def draw_similar(
    graph: TimedGraph,
    events: Events,
    event: int,
    wanted: Wanted,
    used: np.ndarray,
    avoid: np.ndarray,
    tolerance: float,
    random: np.ndarray,
) -> tuple[int, float]:
    """An arc drawn in proportion to its similarity, and that similarity; or NONE."""
    low, high = visible(graph, events, event, wanted.vertex)
    aim = events.time[event] - wanted.age
    low = first_at_least(graph.time, low, high, aim - REACH * tolerance)
    high = first_at_least(graph.time, low, high, aim + REACH * tolerance)
    by_rejection = high - low > FEW and wanted.to == NONE
    drawn, drawn_score, total = NONE, 0.0, NO_EDGE
    for turn in range(TRIES if by_rejection else high - low):
        arc = low + (below(random, high - low) if by_rejection else turn)
        fits = graph.side[arc] == graph.side[wanted.like]
        fits &= (wanted.to == NONE) | (wanted.to == graph.to[arc])
        if not fits or not is_fresh(graph, events, event, arc, used):
            continue
        for vertex in avoid:
            fits &= wanted.to != NONE or vertex != graph.to[arc]
        score = (
            similarity(graph, wanted.like, arc, graph.time[arc] - aim, tolerance) if fits else 0.0
        )
        if by_rejection and uniform(random) < score:
            return arc, score
        total += score
        if uniform(random) * total < score:
            drawn, drawn_score = arc, score
    return drawn, drawn_score

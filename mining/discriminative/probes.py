"""The patterns of `auto`, and how an event scores on one.

Attribute values become *tokens*: a nominal value, or a quantile band of a number. Each pattern edge
gives every token of one attribute an affinity from 0 to 1. A match weighs the product, over its
edges, of affinity and recency. An event has three scores on a pattern: its best match; the share
of recency-weighted random walks that follow the pattern; and the logarithm of all matches' weight.

One pass scores every way to choose the last edge, which is what makes the search quick.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.mining.discriminative.timed_graph import (
    EITHER,
    NONE,
    Events,
    TimedGraph,
    is_fresh,
    visible,
)

MEASURES = ("best match", "share of walks", "log of matches")
BEST, SHARE, SUM = range(3)
STRETCHES = (0.25, 1.0, 4.0, 16.0)  # of the time scale
MAX_VALUES = 48  # of a nominal attribute; the rarer ones are one token
BANDS = 6
ANY = 0  # the token that every arc has, in the attribute 0
FAN = (24, 4, 2, 2)  # by edge, how many of the latest fitting arcs are followed further
SCANNED = (2048, 96, 32, 16)  # and how many are looked at
FORGOTTEN = 1e-9  # a recency


class Tokens(NamedTuple):
    of_arc: np.ndarray  # by arc and attribute
    attribute: np.ndarray  # by token
    scales: np.ndarray
    decay: np.ndarray  # by scale and arc: the recency of the arc before, relative to its own
    mass: np.ndarray  # by scale and arc: the same, summed over it and all before


class Probe(NamedTuple):
    ends: np.ndarray  # by edge; the last edge's new vertex may be any, also one in the match
    side: np.ndarray
    attribute: np.ndarray
    affinity: np.ndarray  # by edge and token
    scale: int
    either_end: bool  # whether an edge event is also tried the other way round


class _Stack(NamedTuple):
    image: np.ndarray
    arcs: np.ndarray
    cursor: np.ndarray
    low: np.ndarray
    followed: np.ndarray
    recency: np.ndarray  # of the arc at the cursor
    weight: np.ndarray  # of the match above this level
    chance: np.ndarray  # of a walk coming this way, over the mass here


def tokenise(graph: TimedGraph, time_scale: float) -> Tokens:
    columns, attribute = [np.zeros(len(graph.to), np.int64)], [0]
    for number, (values, is_nominal) in enumerate(
        zip(graph.values.T, graph.is_nominal, strict=True), 1
    ):
        if is_nominal:  # codes go from the commonest value to the rarest
            band = np.minimum(values, MAX_VALUES).astype(np.int64)
        else:
            band = np.searchsorted(
                np.unique(np.quantile(values, np.arange(1, BANDS) / BANDS)), values
            )
        columns.append(band + len(attribute))
        attribute += [number] * (band.max() + 1)
    scales = time_scale * np.array(STRETCHES)
    decay, mass = np.zeros((2, len(scales), len(graph.to)), np.float32)
    tokens = Tokens(
        np.column_stack(columns).astype(np.int16), np.array(attribute), scales, decay, mass
    )
    _chain_recencies(graph, tokens)
    return tokens


def tally(
    graph: TimedGraph, tokens: Tokens, events: Events, probe: Probe
) -> tuple[np.ndarray, np.ndarray]:
    """Raw scores by event, the last edge's far vertex, token and measure; and best matches."""
    edges, roots = len(probe.ends), events.roots.shape[1]
    bound = max(roots, probe.ends[:-1].max(initial=0) + 1)
    raw = np.zeros((len(events.time), bound + 1, len(tokens.attribute), len(MEASURES)), np.float32)
    best = np.full((len(events.time), edges), NONE)
    stack = _Stack(*np.zeros((5, edges + 2), np.int64), *np.zeros((3, edges)))
    _tally(graph, tokens, events, probe, stack, raw, best)
    return raw, best


def finish(raw: np.ndarray, edges: int) -> np.ndarray:
    """Raw scores, with the measures in the last axis, as the scores that are reported."""
    return np.stack([raw[..., BEST] ** (1 / edges), raw[..., SHARE], np.log1p(raw[..., SUM])], -1)


def score(raw: np.ndarray, probe: Probe, measure: int) -> np.ndarray:
    """Each event's reported score, from the raw ones of the probe's far vertex."""
    values, affinity = raw[..., measure], probe.affinity[-1]
    if measure == BEST:
        return (values * affinity).max(axis=1) ** (1 / len(probe.ends))
    total = np.einsum("et,t->e", values, affinity)
    return np.log1p(total) if measure == SUM else total


@kernel
def _chain_recencies(graph: TimedGraph, tokens: Tokens) -> None:
    for scale, length in enumerate(tokens.scales):
        for vertex in range(len(graph.start) - 1):
            mass = 0.0
            for arc in range(graph.start[vertex], graph.start[vertex + 1]):
                if mass:
                    tokens.decay[scale, arc] = np.exp(
                        (graph.time[arc - 1] - graph.time[arc]) / length
                    )
                mass = tokens.mass[scale, arc] = 1 + mass * tokens.decay[scale, arc]


@kernel
def _tally(
    graph: TimedGraph,
    tokens: Tokens,
    events: Events,
    probe: Probe,
    stack: _Stack,
    raw: np.ndarray,
    best: np.ndarray,
) -> None:
    roots = events.roots.shape[1]
    for event in range(len(raw)):
        turns, mass, top = roots if probe.either_end else 1, 1e-300, 0.0
        for turn in range(turns):
            mass += _open(
                graph,
                tokens,
                events,
                event,
                events.roots[event, probe.ends[0, 0] ^ turn],
                probe,
                stack,
                0,
            )
        for turn in range(turns):
            stack.image[:] = NONE
            for root in range(roots):
                stack.image[root] = events.roots[event, root ^ turn]
            _open(graph, tokens, events, event, stack.image[probe.ends[0, 0]], probe, stack, 0)
            stack.weight[0], stack.chance[0] = 1.0, 1 / mass
            top = _search(graph, tokens, events, event, probe, stack, raw[event], best[event], top)


@inline
def _open(
    graph: TimedGraph,
    tokens: Tokens,
    events: Events,
    event: int,
    vertex: int,
    probe: Probe,
    stack: _Stack,
    level: int,
) -> float:
    """Point a level at a vertex's latest arc, and return the recency of all its arcs."""
    low, high = visible(graph, events, event, vertex)
    stack.low[level] = max(low, high - SCANNED[min(level, len(SCANNED) - 1)])
    stack.cursor[level], stack.followed[level] = high - 1, 0
    if low == high:
        return 0.0
    age = events.time[event] - graph.time[high - 1]
    stack.recency[level] = np.exp(-age / tokens.scales[probe.scale])
    return stack.recency[level] * tokens.mass[probe.scale, high - 1]


@inline
def _search(
    graph: TimedGraph,
    tokens: Tokens,
    events: Events,
    event: int,
    probe: Probe,
    stack: _Stack,
    raw: np.ndarray,
    best: np.ndarray,
    top: float,
) -> float:
    """Add up every match. `top` is the weight of the best so far, and is returned."""
    level, last = 0, len(probe.ends) - 1
    while level >= 0:
        if level == last:
            top = _close(graph, tokens, events, event, probe, stack, raw, best, top)
            level -= 1
            continue
        arc, recency = stack.cursor[level], stack.recency[level]
        if (
            arc < stack.low[level]
            or recency < FORGOTTEN
            or stack.followed[level] == FAN[min(level, len(FAN) - 1)]
        ):
            level -= 1
            continue
        stack.cursor[level] = arc - 1
        stack.recency[level] = recency * tokens.decay[probe.scale, arc]
        affinity = probe.affinity[level, tokens.of_arc[arc, probe.attribute[level]]]
        if affinity == 0 or not _fits(probe.side[level], graph.side[arc]):
            continue
        if not is_fresh(graph, events, event, arc, stack.arcs[:level]):
            continue
        bound = events.roots.shape[1]
        for earlier in range(level):
            bound = max(bound, probe.ends[earlier, 1] + 1)
        far = _place_of(graph.to[arc], stack.image, bound)
        if far == probe.ends[level, 1]:
            weight, chance = stack.weight[level] * recency, stack.chance[level] * recency
            stack.image[far], stack.arcs[level] = graph.to[arc], arc
            stack.followed[level] += 1
            level += 1
            near = stack.image[probe.ends[level, 0]]
            mass = _open(graph, tokens, events, event, near, probe, stack, level)
            stack.weight[level] = weight * affinity
            stack.chance[level] = chance * affinity / (mass + 1e-300)
    return top


@inline
def _close(
    graph: TimedGraph,
    tokens: Tokens,
    events: Events,
    event: int,
    probe: Probe,
    stack: _Stack,
    raw: np.ndarray,
    best: np.ndarray,
    top: float,
) -> float:
    """Credit every choice of the last edge. Most of the search's time is spent here."""
    last, new = len(probe.ends) - 1, len(raw) - 1
    side, wanted, attribute = probe.side[last], probe.ends[last, 1], probe.attribute[last]
    weight, chance, left = stack.weight[last], stack.chance[last], stack.recency[last]
    decay, affinity = tokens.decay[probe.scale], probe.affinity[last]
    for place in range(stack.cursor[last], stack.low[last] - 1, -1):
        arc = np.uint64(place)
        recency, left = left, left * decay[arc]
        if recency < FORGOTTEN:
            break
        if not _fits(side, graph.side[arc]):
            continue
        far, own = _place_of(graph.to[arc], stack.image, new), tokens.of_arc[arc]
        if far != new:  # only such an arc can be one that is used already
            if not is_fresh(graph, events, event, place, stack.arcs[:last]):
                continue
            _credit(raw[far], own, weight * recency, chance * recency)
        _credit(raw[new], own, weight * recency, chance * recency)
        value = weight * recency * affinity[own[attribute]]
        if value > top and wanted in (new, far):
            top, best[last] = value, place
            for i in range(last):
                best[i] = stack.arcs[i]
    return top


@inline
def _fits(wanted: int, side: int) -> bool:
    return wanted in (EITHER, side)


@inline
def _place_of(vertex: int, image: np.ndarray, bound: int) -> int:
    """Which of the match's first vertices this is; or `bound`, for none."""
    place = bound
    for each in range(bound):
        place = each if image[each] == vertex else place
    return place


@inline
def _credit(raw: np.ndarray, tokens: np.ndarray, weight: float, chance: float) -> None:
    for token in tokens:
        scores = raw[token]
        scores[BEST] = max(scores[BEST], np.float32(weight))
        scores[SHARE] += np.float32(chance)
        scores[SUM] += np.float32(weight)

"""The search of `auto`: a random start from a real event, then the best last edge, then growth.

Starting from a random walk finds patterns none of whose parts differs between the classes, which
growing from the best single edge never would.
"""

from itertools import product
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from graphlode.mining.discriminative.probes import (
    ANY,
    STRETCHES,
    Probe,
    Tokens,
    finish,
    score,
    tally,
)
from graphlode.mining.discriminative.selection import evidence
from graphlode.mining.discriminative.timed_graph import (
    EITHER,
    IN,
    OUT,
    Events,
    TimedGraph,
    arcs_before,
)

# What a pattern's freedom costs, in nats of evidence: well over what chance alone gains by it.
EDGE_PRICE = 5.0
TOKEN_PRICE = 7.5
SOFT_PRICE = 0.6  # for each token of an edge whose affinities are fitted
WORTH_GROWING = 2.0
GROWTH_TRIES = 3
SIMPLE_TOKENS = 6
START_EDGES = np.array([2, 2, 2, 3, 3, 4])


class Candidate(NamedTuple):
    probe: Probe
    measure: int
    price: float
    scores: np.ndarray  # of the training events


class Proposer:
    """It holds only training events, so nothing that it chooses can depend on a test event."""

    def __init__(
        self,
        graph: TimedGraph,
        tokens: Tokens,
        events: Events,
        positive: np.ndarray,
        max_edges: int,
    ) -> None:
        self._graph, self._tokens, self._events = graph, tokens, events
        self._positive, self._max_edges = positive, max_edges
        self._roots = events.roots.shape[1]
        directed = graph.side[0] != EITHER
        starts = [(0, True)] + [(root, False) for root in range(2) if directed and self._roots == 2]
        sides = (EITHER, OUT, IN) if directed else (EITHER,)
        self._plain = list(product(range(min(2, max_edges)), range(len(STRETCHES)), starts, sides))
        self._completed: dict[bytes, tuple[float, Candidate]] = {}

    def propose(self, number: int, random: np.random.Generator) -> list[Candidate]:
        """The first numbers try each plain shape: one edge, or one beyond any other."""
        if number < len(self._plain):
            depth, scale, (root, either_end), side = self._plain[number]
            probe = self._with_edge(self._empty(scale, either_end), root, self._roots, side, ANY)
            if depth:
                probe = self._with_edge(probe, self._roots, self._roots + 1, side, ANY)
            return self._complete(probe, 1 if depth else SIMPLE_TOKENS)
        start = self._sample(random)
        if not len(start.ends):
            return []
        merit, best = self._best_completion(start)
        for _ in range(GROWTH_TRIES):
            if merit > WORTH_GROWING and len(best.probe.ends) < self._max_edges:
                vertices = max(self._roots, best.probe.ends.max() + 1)
                side = self._graph.side[random.integers(len(self._graph.side))]
                longer = self._with_edge(best.probe, random.integers(vertices), vertices, side, ANY)
                merit, best = max((merit, best), self._best_completion(longer), key=itemgetter(0))
        return [best]

    def _best_completion(self, probe: Probe) -> tuple[float, Candidate]:
        """With its merit. Many attempts differ only in what completing replaces."""
        kept = probe.ends.ravel()[:-1], probe.side, probe.attribute[:-1], probe.affinity[:-1]
        key = bytes([probe.scale, probe.either_end]) + b"".join(part.tobytes() for part in kept)
        if key not in self._completed:
            found = self._complete(probe, 1)
            scores = np.column_stack([each.scores for each in found])
            merits = evidence(scores, self._positive) - [each.price for each in found]
            self._completed[key] = float(merits.max()), found[merits.argmax()]
        return self._completed[key]

    def _empty(self, scale: int, either_end: bool) -> Probe:
        none = np.empty(0, np.int64)
        affinity = np.empty((0, len(self._tokens.attribute)), np.float32)
        return Probe(none.reshape(0, 2), none, none, affinity, int(scale), bool(either_end))

    def _with_edge(self, probe: Probe, near: int, far: int, side: int, token: int) -> Probe:
        return probe._replace(
            ends=np.concatenate([probe.ends, [[near, far]]]),
            side=np.append(probe.side, side),
            attribute=np.append(probe.attribute, self._tokens.attribute[token]),
            affinity=np.concatenate([probe.affinity, self._only(token)[None]]),
        )

    def _only(self, token: int) -> np.ndarray:
        return (np.arange(len(self._tokens.attribute)) == token).astype(np.float32)

    def _sample(self, random: np.random.Generator) -> Probe:
        graph, tokens, event = self._graph, self._tokens, int(random.integers(len(self._positive)))
        probe = self._empty(
            int(random.integers(len(STRETCHES))), graph.side[0] == EITHER or random.random() < 0.3
        )
        image = self._events.roots[event].tolist()
        for _ in range(min(self._max_edges, _one_of(START_EDGES, random))):
            near = (
                len(image) - 1
                if len(probe.ends) and random.random() < 0.6
                else int(random.integers(len(image)))
            )
            arcs = arcs_before(graph, self._events, event, image[near])[-256:]
            if not len(arcs):
                break
            recency = np.exp((graph.time[arcs] - graph.time[arcs[-1]]) / tokens.scales[probe.scale])
            summed = recency.cumsum()
            arc = arcs[np.searchsorted(summed / summed[-1], random.random(), side="right")]
            if graph.to[arc] not in image:
                image.append(graph.to[arc])
            is_choosy = random.random() < 0.8 and tokens.of_arc.shape[1] > 1
            token = _one_of(tokens.of_arc[arc, 1:], random) if is_choosy else ANY
            probe = self._with_edge(probe, near, image.index(graph.to[arc]), graph.side[arc], token)
        return probe

    def _complete(self, probe: Probe, how_many: int) -> list[Candidate]:
        """The probe with a new last edge: the best single tokens, and fitted affinities."""
        raw, edges = tally(self._graph, self._tokens, self._events, probe)[0], len(probe.ends)
        scores, attributes = finish(raw, edges), self._tokens.attribute
        gains = evidence(scores, self._positive)
        choosy = np.count_nonzero(probe.affinity[:-1, ANY + 1 :].any(axis=1))
        price = EDGE_PRICE * (edges - 1) + TOKEN_PRICE * choosy

        def candidate(far: int, affinity: np.ndarray, measure: int, extra: float) -> Candidate:
            last = probe._replace(
                ends=probe.ends.copy(),
                attribute=np.append(probe.attribute[:-1], attributes[affinity.argmax()]),
                affinity=probe.affinity.copy(),
            )
            last.ends[-1, 1], last.affinity[-1] = far, affinity
            return Candidate(last, measure, price + extra, score(raw[:, far], last, measure))

        found, new = [], raw.shape[1] - 1
        for place in np.argsort(-gains.max(axis=2), axis=None, kind="stable")[:how_many]:
            far, token = divmod(int(place), len(attributes))
            found.append(
                candidate(far, self._only(token), int(gains[far, token].argmax()), TOKEN_PRICE)
            )
        leans = np.sign(
            scores[self._positive, new].mean(axis=0) - scores[~self._positive, new].mean(axis=0)
        )
        for attribute, lean in product(range(1, attributes[-1] + 1), (1, -1)):
            strength = np.sqrt(gains[new]) * (leans == lean) * (attributes == attribute)[:, None]
            measure = int((strength**2).sum(axis=0).argmax())
            if np.count_nonzero(strength[:, measure]) > 1:
                affinity = (strength[:, measure] / strength[:, measure].max()).astype(np.float32)
                affinity[affinity < 0.2] = 0
                extra = TOKEN_PRICE + SOFT_PRICE * np.count_nonzero(
                    gains[new, attributes == attribute, measure]
                )
                found.append(candidate(new, affinity, measure, extra))
        return found


def _one_of(values: np.ndarray, random: np.random.Generator) -> int:
    """`random.choice` takes several times as long."""
    return int(values[random.integers(len(values))])

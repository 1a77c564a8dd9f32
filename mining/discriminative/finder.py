"""Runs slices of the pattern search. A work item is a range of numbered, seeded attempts.

An attempt depends only on the seed and its number, so any workers find the same patterns.
"""

import functools
from typing import NamedTuple

import numpy as np

from graphlode.mining.discriminative import probes
from graphlode.mining.discriminative.edge_similarity import Scales
from graphlode.mining.discriminative.genetic import build_genetically
from graphlode.mining.discriminative.greedy import build_greedily
from graphlode.mining.discriminative.probes import Probe
from graphlode.mining.discriminative.proposals import Candidate, Proposer
from graphlode.mining.discriminative.scoring import score_events
from graphlode.mining.discriminative.selection import select
from graphlode.mining.discriminative.timed_graph import NONE, Events, Pattern, TimedGraph
from graphlode.mining.discriminative.walks import Walking, walk
from graphlode.mining.slices import SHARE, WRAP_UP, Item, Outcome, Slice, decode, encode

Record = dict[str, np.ndarray]
LEAST_ATTEMPTS, ATTEMPTS_A_PATTERN = 600, 30  # for `auto`


class Settings(NamedTuple):
    method: str
    patterns: int
    sample_size: int  # of each class
    max_edges: int
    walks: int
    restart: float
    scales: Scales
    seed: int


class Found(NamedTuple):
    pattern: Pattern
    scores: np.ndarray  # of every event
    probe: Probe | None = None
    measure: str = "similarity"


class Finder:
    def __init__(
        self,
        graph: TimedGraph,
        events: Events,
        train: np.ndarray,
        positive: np.ndarray,
        settings: Settings,
    ) -> None:
        """`train` lists the training events, and `positive` has the classes of those alone."""
        self._graph, self._events, self._settings = graph, events, settings
        self._train, self._positive = train, positive
        self.attempts = settings.patterns
        if settings.method == "auto":
            self.attempts = max(LEAST_ATTEMPTS, ATTEMPTS_A_PATTERN * settings.patterns)
            sample = np.concatenate(self._sample(np.random.default_rng(settings.seed)))
            self._train, self._positive = train[sample], positive[sample]

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        ranges = [tuple(decode(item.code)) or (0, self.attempts) for item in work.items]
        outcome = Outcome()
        while ranges and (not outcome.nodes or alarm[0] < (SHARE if len(ranges) > 1 else WRAP_UP)):
            first, end = ranges.pop()
            while end - first > 1:
                ranges.append(((first + end) // 2, end))
                end = (first + end) // 2
            random = np.random.default_rng([self._settings.seed, first])
            attempt = self._propose if self._settings.method == "auto" else self._follow_thesis
            outcome.records += [
                {"number": np.array(first)} | each for each in attempt(first, random)
            ]
            outcome.nodes += 1
        outcome.items = [Item(encode(np.array(each))) for each in ranges]
        return outcome

    def patterns(self, records: list[Record]) -> list[Found]:
        """The run's patterns, from the records of its attempts."""
        records = sorted(records, key=lambda record: int(record["number"]))
        if self._settings.method != "auto" or not records:
            return [Found(Pattern(*(r[f] for f in Pattern._fields)), r["scores"]) for r in records]
        scores = np.column_stack([record["scores"] for record in records]).astype(np.float64)
        prices = np.array([record["price"] for record in records])
        return [
            self._score(records[i])
            for i in select(scores, prices, self._positive, self._settings.patterns)
        ]

    def _sample(self, random: np.random.Generator) -> list[np.ndarray]:
        """Places in `train`: of positive events, and of negative ones."""
        classes = np.flatnonzero(self._positive), np.flatnonzero(~self._positive)
        return [np.sort(random.permutation(each)[: self._settings.sample_size]) for each in classes]

    def _follow_thesis(self, number: int, random: np.random.Generator) -> list[Record]:
        graph, how = self._graph, self._settings
        positives, negatives = self._sample(random)
        sample = self._events.pick(self._train[np.concatenate([positives, negatives])])
        seeds = random.integers(2**62, size=3).tolist()
        walking = Walking(how.walks, how.restart, how.max_edges, by_recency=how.method == "greedy")
        walked = walk(graph, sample, len(positives), walking, how.scales, seeds[0])
        task = graph, sample, len(positives), walked, how.max_edges
        if how.method == "greedy":
            pattern = build_greedily(*task)
        else:
            pattern = build_genetically(*task, how.scales, seeds[1])
        if not pattern.arcs.size:
            return []
        scores = score_events(graph, self._events, pattern, how.scales.tolerance, seeds[2])
        return [pattern._asdict() | {"scores": scores}]

    def _propose(self, number: int, random: np.random.Generator) -> list[Record]:
        return [_as_record(each) for each in self._proposer.propose(number, random)]

    @functools.cached_property
    def tokens(self) -> probes.Tokens:
        return probes.tokenise(self._graph, self._settings.scales.recency)

    @functools.cached_property
    def _proposer(self) -> Proposer:
        training = self._events.pick(self._train)
        return Proposer(
            self._graph, self.tokens, training, self._positive, self._settings.max_edges
        )

    def _score(self, record: Record) -> Found:
        arrays = (np.array(record[name]) for name in Probe._fields[:4])
        probe = Probe(*arrays, int(record["scale"]), bool(record["either_end"]))  # type: ignore[call-arg, arg-type]
        measure, batches = int(record["measure"]), []
        for rows in np.array_split(
            np.arange(len(self._events.time)), len(self._events.time) // 4096 + 1
        ):
            raw, matches = probes.tally(self._graph, self.tokens, self._events.pick(rows), probe)
            batches.append((probes.score(raw[:, probe.ends[-1, 1]], probe, measure), matches))
        scores, matches = map(np.concatenate, zip(*batches, strict=True))
        trained = scores[self._train]
        favours_positive = trained[self._positive].mean() >= trained[~self._positive].mean()
        shown = self._train[
            (self._positive == favours_positive) & (matches[self._train, 0] != NONE)
        ]
        ages = self._events.time[shown, None] - self._graph.time[matches[shown]]
        pattern = Pattern(probe.ends, probe.side, matches[shown], ages)
        return Found(pattern, scores.astype(np.float64), probe, probes.MEASURES[measure])


def _as_record(candidate: Candidate) -> Record:
    fields = candidate.probe._asdict() | dict(
        zip(Candidate._fields[1:], candidate[1:], strict=True)
    )
    return {name: np.asarray(value) for name, value in fields.items()}

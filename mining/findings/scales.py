"""Weighs a rule against each of its simpler selves (G. Webb's productive rules)."""

import functools
import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphlode.mining.findings.census import Census
from graphlode.mining.findings.evidence import ALPHA, gain_and_scatter, log_of_tries
from graphlode.mining.findings.fields import Field
from graphlode.mining.findings.hit_sets import HitSet
from graphlode.mining.findings.rule import Rule

# The model of busy vertices is only a model. With many hits, an error of this size would pass.
BUSY_MARGIN = 1.1
NOT_DULL = 9.0  # the evidence that must be left once busyness is allowed for: p under 0.0002
FEW_SCENES = 10  # with hits in fewer, their scatter cannot show bursts


class Verdict(NamedTuple):
    over_chance: float  # the least gain over a simpler rule: minus the log of an uncorrected p
    evidence: float  # the same, or less where the vertices' busyness accounts for some of it
    lift: float
    is_exact: bool


class Aside(NamedTuple):
    """What a weighing is to leave out."""

    hits: HitSet
    share_left: Callable[[Rule, Field], float]  # of a rule's cases


class Terms(NamedTuple):
    floor: float = NOT_DULL  # a weighing stops once the evidence is below it
    is_thorough: bool = False
    aside: Aside | None = None


class _Pair(NamedTuple):
    """A rule beside a simpler one, in the scenes where that has a hit."""

    hits: np.ndarray
    simpler_hits: np.ndarray
    share_of_cases: np.ndarray
    share_of_mass: np.ndarray
    is_usual: np.ndarray | None  # by scene, where some are bulk
    least_scatter: float
    is_exact: bool

    def evidence(self, share: np.ndarray) -> float:
        """One import or purge would drown all other steps, so that gets a second try."""
        columns = self.hits, self.simpler_hits, share
        if self.is_usual is None:
            return self._scaled_gain(*columns)
        usual = self._scaled_gain(*(column[self.is_usual] for column in columns))
        return max(0.0, max(usual, self._scaled_gain(*columns)) - math.log(2))

    def _scaled_gain(self, *columns: np.ndarray) -> float:
        gain, scatter = gain_and_scatter(*columns)
        return gain / max(scatter, self.least_scatter)

    def lift(self) -> float:
        """For ranking, so in the usual scenes if that is more."""
        expected = self.simpler_hits * self.share_of_cases
        lift = self.hits.sum() / max(expected.sum(), 1e-300)
        if (usual := self.is_usual) is None:
            return lift
        return max(lift, self.hits[usual].sum() / max(expected[usual].sum(), 1e-300))

    def over_chance(self) -> float:
        return self.evidence(self.share_of_cases)

    def over_busyness(self) -> float:
        share = self.share_of_mass
        return self.evidence(share * BUSY_MARGIN / (1 + share * (BUSY_MARGIN - 1)))


class Scales(Census):
    def log_of_tries(self, kept_edges: int) -> float:
        sizes = len(self.changes), self._kinds_at_a_vertex, self.settings.steps_tried
        return log_of_tries(kept_edges, *sizes)

    def needed(self, kept_edges: int) -> float:
        """The gain over chance from which a rule can be a finding."""
        return self.log_of_tries(kept_edges) - math.log(ALPHA)

    def most_evidence(self, change: int, hits: float) -> float:
        """For any rule with so many hits: each gains at most the log of the cases it was among."""
        if self.changes[change].is_symmetric:
            hits /= 2
        return hits * math.log(max(1.0, self.most_cases(change)))

    def is_news(self, rule: Rule, verdict: Verdict) -> bool:
        return verdict.over_chance > self.needed(len(rule.edges)) and verdict.evidence >= NOT_DULL

    def weigh(self, rule: Rule, terms: Terms) -> Verdict:
        """Against chance, and then against the busyness of all vertices, or of all but hubs."""
        (field, _, quiet), pairs, over_chance = self.parts(rule.change), {}, math.inf
        for simpler in self.grammar.simpler(rule):
            pairs[simpler] = self._pair(rule, simpler, field, terms)
            if (over_chance := min(over_chance, pairs[simpler].over_chance())) < terms.floor:
                break
        least = over_chance
        for simpler, pair in pairs.items() if field.is_uneven else ():
            if least < terms.floor:
                break
            evidence = pair.over_busyness()
            if evidence < least and quiet:
                evidence = max(evidence, self._pair(rule, simpler, quiet, terms).over_busyness())
            least = min(least, evidence)
        lift = min(pair.lift() for pair in pairs.values())
        return Verdict(over_chance, least, lift, all(pair.is_exact for pair in pairs.values()))

    @functools.cached_property
    def _kinds_at_a_vertex(self) -> int:
        return max(Counter(kind.own_type for kind in self.stage.kinds).values(), default=1)

    def _pair(self, rule: Rule, simpler: Rule, field: Field, terms: Terms) -> _Pair:
        own, other = self.counted_alike(rule, simpler, field, terms.is_thorough)
        rows, other_rows = (
            field.sampled(self.hits(each), own.thinning) for each in (rule, simpler)
        )
        left = 1.0
        if aside := terms.aside:
            rows, other_rows = rows - aside.hits, other_rows - aside.hits
            left = aside.share_left(rule, field) / aside.share_left(simpler, field)
        hits, other_hits = self.by_scene(field, rows), self.by_scene(field, other_rows)
        used, pooled = np.flatnonzero(other_hits), self.timeline.pooled

        def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
            ratio = left * pooled(part)[used] / np.maximum(pooled(whole)[used], 1e-300)
            return np.minimum(np.maximum(ratio, 1e-15), 1)

        of_cases, of_mass = share(own.cases, other.cases), share(own.mass, other.mass)
        least_scatter = self._least_scatter(rule, rows, hits)
        is_bulk = self.is_bulk(rule.change)
        is_usual = None if is_bulk is None else ~is_bulk[used]
        return _Pair(
            hits[used], other_hits[used], of_cases, of_mass, is_usual, least_scatter, own.scale == 1
        )

    def _least_scatter(self, rule: Rule, found: HitSet, hits: np.ndarray) -> float:
        """Both orders of a case are one event. In few scenes, so are a vertex's hits in each."""
        change, events = self.changes[rule.change], self.field(rule.change).hits.events
        least = 1.0 + change.is_symmetric
        if change.is_of_a_pair and 0 < np.count_nonzero(hits) < FEW_SCENES:
            rows = found.rows()
            scene = events.scene[rows].astype(np.int64) << 32
            for vertex in (events.first, events.second):
                keys = np.sort(scene | vertex[rows])
                alike = keys.searchsorted(keys, "right") - keys.searchsorted(keys)
                least = max(least, alike.sum() / len(rows))
        return least

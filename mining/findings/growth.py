"""The rules with an edge more: all that have enough hits, or those that a sample speaks for.

For the second, what lies around a rule's hits is held against what lies around *controls*: its
other cases, drawn from the same steps and as busy as the hits are.
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from graphlode.mining.findings import surroundings
from graphlode.mining.findings.fields import Field
from graphlode.mining.findings.layout import Scenes
from graphlode.mining.findings.matching import new_matcher
from graphlode.mining.findings.rule import CONTEXT, FIRST, SECOND, Edge, Rule
from graphlode.mining.findings.scales import Scales
from graphlode.mining.findings.surroundings import CONTROLS, HITS, Cases, emptied, new_tallies

ENTRIES = 1 << 18
WORK_A_CASE, WORK_A_WAY = 150, 2500
FEWEST_CONTROLS = 300
# The gain that the samples must show, for an edge and for a way; there are far more ways.
PROMISE, PROMISE_OF_A_WAY = 2.5, 4.0
LIKE_ONE_BEFORE = 0.3  # what is left of a lead's worth for each better one of its family


class Lead(NamedTuple):
    rule: Rule
    worth: float


class Grower:
    def __init__(self, scales: Scales) -> None:
        self._scales, self._tallies = scales, new_tallies(ENTRIES)
        self._first_link, self._next_link = (
            np.full(scales.stage.widest, -1),
            np.zeros(WORK_A_WAY, np.int64),
        )

    def clear(self) -> None:
        """After a pass that was cut short."""
        emptied(self._tallies)

    def every(self, rule: Rule, evidence: float) -> tuple[list[tuple[Rule, float]], bool]:
        """Those that could reach that evidence, with their hits; and whether none was lost."""
        scales = self._scales
        hits = scales.field(rule.change).hits.places.some(scales.hits(rule).rows())
        self._tally_edges(rule, Cases(hits, np.ones(len(hits.scene)), HITS, 1 << 62))
        keys, weights = emptied(self._tallies)
        is_viable = weights[:, HITS] * scales.most_evidence(rule.change, 1) >= evidence
        grown = {
            self._with_edge(rule, *key): size
            for key, size in zip(
                keys[is_viable].tolist(), weights[is_viable, HITS].tolist(), strict=True
            )
        }
        return [each for each in grown.items() if scales.grammar.is_allowed(each[0])], len(
            keys
        ) < ENTRIES

    def leads(self, rule: Rule, sample: int, most: int) -> list[Lead]:
        """The best first. A base rate's take in the ways that link its subject."""
        scales, leads = self._scales, []
        field, _, quiet = scales.parts(rule.change)
        is_of_a_pair = scales.changes[rule.change].is_of_a_pair
        for part, size in ((field, sample // 3), (quiet, sample)) if quiet else [(field, sample)]:
            both = self._hits_and_controls(rule, part, size)
            totals = [self._tally_edges(rule, cases) for cases in both]
            leads += self._by_an_edge(rule, totals, 4 * most)
            if not rule.edges and is_of_a_pair and scales.most_kept(rule.change) > 1:
                leads += self._by_a_way(rule.change, both, totals, 2 * most)
        return self._varied(leads)[:most]

    def _by_an_edge(self, rule: Rule, totals: list[float], most: int) -> list[Lead]:
        """Only a base rate becomes linked. Beside any other edge, the link alone would shine."""
        keys, weights = emptied(self._tallies)
        if rule.edges and not rule.is_linked:
            at_first = rule.reached_from(FIRST)
            side = np.array([vertex in at_first for vertex in self._scales.plan(rule)[1]] + [False])
            stays_apart = (keys[:, 1] == len(side) - 1) | (side[keys[:, 0]] == side[keys[:, 1]])
            keys, weights = keys[stays_apart], weights[stays_apart]
        best = _promising(keys, weights, totals, PROMISE, most)
        return [Lead(self._with_edge(rule, *key), worth) for key, worth in best]

    def _by_a_way(
        self, change: int, both: tuple[Cases, Cases], totals: list[float], most: int
    ) -> list[Lead]:
        longest = self._scales.most_kept(change)
        for cases in both:
            for scenes, some in self._by_range(cases._replace(most_work=WORK_A_WAY)):
                surroundings.tally_ways(
                    scenes, some, self._tallies, self._first_link, self._next_link, longest
                )
        keys, weights = emptied(self._tallies)
        return [
            Lead(self._of_way(change, key), worth)
            for rows in (keys[:, 1] == 0, keys[:, 1] > 0)
            for key, worth in _promising(keys[rows], weights[rows], totals, PROMISE_OF_A_WAY, most)
        ]

    def _hits_and_controls(self, rule: Rule, field: Field, sample: int) -> tuple[Cases, Cases]:
        scales = self._scales
        found = field.sampled(scales.hits(rule), scales.count(rule, field).thinning)
        by_scene = scales.by_scene(field, found).astype(np.int64)
        scenes = scales.scenes_to_sample(by_scene, sample)
        rows = found.rows(_evenly_spread(by_scene, scenes, sample))
        controls, weights, _ = scales.controls(rule, field, max(FEWEST_CONTROLS, len(rows)), scenes)
        hits = Cases(field.hits.places.some(rows), np.ones(len(rows)), HITS, WORK_A_CASE)
        return hits, Cases(controls, weights, CONTROLS, WORK_A_CASE)

    def _tally_edges(self, rule: Rule, cases: Cases) -> float:
        plan, total = self._scales.plan(rule)[0], 0.0
        for scenes, some in self._by_range(cases):
            total = surroundings.tally_edges(
                scenes, plan, some, self._tallies, new_matcher(), total
            )
        return total

    def _by_range(self, cases: Cases) -> Iterator[tuple[Scenes, Cases]]:
        stage = self._scales.stage
        for each, rows in stage.over(cases.places.scene, range(len(stage.kinds))):
            yield each.scenes, cases._replace(first_row=rows.start, end_row=rows.stop)

    def _with_edge(self, rule: Rule, slot: int, other_slot: int, kind: int) -> Rule:
        vertices = [*self._scales.plan(rule)[1], rule.n_vertices]
        edges = (*rule.edges, (vertices[slot], vertices[other_slot], kind))
        return self._scales.grammar.canonical(rule.change, edges)

    def _of_way(self, change: int, kinds: list[int]) -> Rule:
        near, onward, far = (kind - 1 for kind in kinds)
        edges: list[Edge] = [(FIRST, CONTEXT, near), (SECOND, CONTEXT + (onward >= 0), far)]
        edges += [(CONTEXT, CONTEXT + 1, onward)] * (onward >= 0)
        return self._scales.grammar.canonical(change, edges)

    def _varied(self, leads: list[Lead]) -> list[Lead]:
        """A finding is listed once, whatever its ages and labels, so variety comes first."""
        grammar, earlier, worths = self._scales.grammar, Counter[Hashable](), dict[Rule, float]()
        for rule, worth in sorted(leads, key=lambda lead: (-lead.worth, lead.rule)):
            if rule not in worths and grammar.is_allowed(rule):
                worths[rule] = worth * LIKE_ONE_BEFORE ** earlier[grammar.family(rule)]
                earlier[grammar.family(rule)] += 1
        return sorted(map(Lead._make, worths.items()), key=lambda lead: -lead.worth)


def _evenly_spread(hits: np.ndarray, scenes: np.ndarray, most: int) -> np.ndarray:
    """Ranks among all hits, of some of those in these scenes. Both arrays are by scene."""
    kept, passed_over = np.cumsum(hits * scenes), np.cumsum(hits * ~scenes)
    size = min(most, kept[-1])
    ranks = np.arange(size) * kept[-1] // max(1, size)
    return ranks + passed_over[kept.searchsorted(ranks, "right")]


def _promising(
    keys: np.ndarray, weights: np.ndarray, totals: list[float], promise: float, most: int
) -> list[tuple[list[int], float]]:
    """Keys that are surely commoner at hits than at controls, with the gain that that suggests."""
    if not len(keys):
        return []
    (hits, controls), (all_hits, all_controls) = weights.T, np.maximum(totals, 1)
    at_hits, at_controls = hits / all_hits, controls / all_controls
    at_both = (hits + controls) / (all_hits + all_controls)
    sureness = all_hits * _divergence(at_hits, at_both) + all_controls * _divergence(
        at_controls, at_both
    )
    rows = np.flatnonzero((at_hits > at_controls) & (sureness >= promise))
    worth = all_hits * _divergence(at_hits[rows], (controls[rows] + 0.5) / (all_controls + 1))
    best = np.argsort(-worth, kind="stable")[:most]
    return list(zip(keys[rows[best]].tolist(), worth[best].tolist(), strict=True))


def _divergence(share: np.ndarray, expected: np.ndarray) -> np.ndarray:
    share, expected = (np.minimum(np.maximum(each, 1e-12), 1 - 1e-12) for each in (share, expected))
    return share * np.log(share / expected) + (1 - share) * np.log((1 - share) / (1 - expected))

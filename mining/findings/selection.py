"""From the pool to the list: the strongest rules that are not near-copies.

A true rule casts shadows. Each part of it predicts the same changes less well, and it recurs with
other ages and labels. A rule is left out if it is no longer news once the cases of others are set
aside, or if a listed rule of its family says much the same.
"""

import functools
import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from graphlode.mining.findings.census import THOROUGH
from graphlode.mining.findings.changes import NEW_EDGE
from graphlode.mining.findings.fields import Field
from graphlode.mining.findings.matching import Places, matching_rows
from graphlode.mining.findings.rule import FIRST, SECOND, Rule
from graphlode.mining.findings.scales import Aside, Scales, Terms

RIVALS = 12  # the strongest rules of its change that a rule is held against
LEFT_OVER = 0.25  # the share of its evidence that must remain beside those listed before it
MOST_OF_A_FAMILY = 3
AFTER_KIN = 0.25  # what is left of a rule's standing for each listed rule of its family
WITH_ANYONE = 0.2  # and of one that says who will get an edge, but not with whom
ANOTHER_RATE = 1.5  # the ratio of hit rates from which the same rule for other labels is news
_SAMPLE = 2000


class Finding(NamedTuple):
    rule: Rule
    evidence: float
    standing: float  # by which it is ranked


def pool_of(
    scales: Scales, evidence: dict[Rule, float], families: int
) -> tuple[dict[Rule, float], float]:
    """The rules that reach the last of the best families, best first; and its evidence, or 0."""
    ranked, seen, least = sorted(evidence, key=lambda rule: (-evidence[rule], rule)), set(), 0.0
    for rule in ranked:
        seen.add(scales.grammar.family(rule))
        if len(seen) == families:
            least = evidence[rule]
            break
    return {rule: evidence[rule] for rule in ranked if evidence[rule] >= least}, least


class Selection:
    def __init__(self, scales: Scales, pool: dict[Rule, float]) -> None:
        self._scales, self._pool, self._grammar = scales, pool, scales.grammar
        self._of_change = defaultdict[int, list[Rule]](list)
        # By family and by change, its age aside: the best rule. The others differ only in context.
        self._of_family = defaultdict[Hashable, dict[Hashable, Rule]](dict)
        for rule in pool:
            self._of_change[rule.change].append(rule)
            ageless = scales.changes[rule.change]._replace(age=0)
            self._of_family[self._grammar.family(rule)].setdefault(ageless, rule)
        self._sample: Callable[[Rule, Field], tuple[Places, np.ndarray]] = functools.lru_cache(256)(
            self._draw_sample
        )

    def best(self) -> list[Finding]:
        listed: list[Finding] = []
        left = {rule for kin in self._of_family.values() for rule in kin.values()}
        waiting = sorted((-self._standing(rule), rule, 0) for rule in left)
        while waiting and len(listed) < self._scales.settings.findings:
            place, rule, known_kin = heapq.heappop(waiting)
            family = self._grammar.family(rule)
            kin = [each.rule for each in listed if self._grammar.family(each.rule) == family]
            if len(kin) > known_kin:
                heapq.heappush(
                    waiting, (place * AFTER_KIN ** (len(kin) - known_kin), rule, len(kin))
                )
                continue
            if rule not in left or self._is_like(rule, kin, len(self._of_family[family])):
                continue
            left.remove(rule)
            if sharper := self._accounting_for(rule):
                # The rule that accounts for a shadow tells all that the shadow did.
                for heir in [
                    each for each in sharper if each in left and self._has_most_of(each, rule)
                ][:1]:
                    heapq.heappush(waiting, (place, heir, 0))
            elif not self._repeats(rule, [each.rule for each in listed]):
                needed = self._scales.needed(len(rule.edges))
                evidence = self._scales.weigh(rule, Terms(needed, THOROUGH)).evidence
                listed += [Finding(rule, evidence, -place)] * (evidence > needed)
        return listed

    def _standing(self, rule: Rule) -> float:
        is_of_two = self._scales.changes[rule.change].what == NEW_EDGE
        return self._pool[rule] * WITH_ANYONE ** (is_of_two and not rule.touched >= {FIRST, SECOND})

    def _is_like(self, rule: Rule, kin: list[Rule], labellings: int) -> bool:
        """What holds for few choices of labels is news for each. Otherwise the rate must differ."""
        if labellings <= MOST_OF_A_FAMILY:
            return False
        ratios = [self._hit_rate(rule) / self._hit_rate(other) for other in kin]
        return len(kin) == MOST_OF_A_FAMILY or any(
            1 / ANOTHER_RATE < each < ANOTHER_RATE for each in ratios
        )

    def _accounting_for(self, rule: Rule) -> list[Rule]:
        """The rules with a higher hit rate, if it is no news beside them."""
        rivals = self._of_change[rule.change][:RIVALS]
        sharper = [other for other in rivals if self._hit_rate(other) > self._hit_rate(rule)]
        is_a_shadow = self._evidence_without(rule, sharper) < self._scales.needed(len(rule.edges))
        return sharper if is_a_shadow else []

    def _has_most_of(self, sharper: Rule, rule: Rule) -> bool:
        hits = self._scales.hit_rows(rule)
        return 2 * np.count_nonzero(self._hits_of([sharper])[hits]) > len(hits)

    def _hits_of(self, rules: list[Rule]) -> np.ndarray:
        """As a mask over their field's, with both orders of a symmetric change."""
        hits = np.zeros(len(self._scales.field(rules[0].change).hits.scene), bool)
        for rule in {*rules, *map(self._grammar.mirrored, rules)}:
            hits[self._scales.hit_rows(rule)] = True
        return hits

    def _repeats(self, rule: Rule, listed: list[Rule]) -> bool:
        """A rule that sharpens a listed one has only hits of that one, and is news all the same."""
        others = [
            each
            for each in listed
            if each.change == rule.change and not self._grammar.generalises(each, rule)
        ]
        least = max(self._scales.needed(len(rule.edges)), LEFT_OVER * self._pool[rule])
        return self._evidence_without(rule, others) < least

    def _evidence_without(self, rule: Rule, others: list[Rule]) -> float:
        if not others:
            return math.inf
        scales, others = self._scales, sorted({*others, *map(self._grammar.mirrored, others)})
        hits = self._hits_of(others)

        def share_left(whose: Rule, field: Field) -> float:
            places, weights = self._sample(whose, field)
            is_left = np.ones(len(weights), bool)
            for other in others:
                is_left[matching_rows(scales.stage.scenes, scales.plan(other)[0], places)] = False
            return (weights[is_left].sum() + 1) / (weights.sum() + 1)

        return scales.weigh(
            rule, Terms(scales.needed(len(rule.edges)), aside=Aside(hits, share_left))
        ).evidence

    def _draw_sample(self, rule: Rule, field: Field) -> tuple[Places, np.ndarray]:
        places, weights, _ = self._scales.controls(rule, field, _SAMPLE)
        rows = matching_rows(self._scales.stage.scenes, self._scales.plan(rule)[0], places)
        return places.some(rows), weights[rows]

    def _hit_rate(self, rule: Rule) -> float:
        field = self._scales.field(rule.change)
        counted = self._scales.count(rule, field)
        hits = field.sampled(self._scales.hit_rows(rule), counted.thinning)
        return len(hits) / max(1.0, counted.cases.sum())

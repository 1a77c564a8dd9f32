"""Whether a listed rule holds with other ages or labels too, lest its own be taken to matter."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from graphlode.mining.findings.changes import OLD_EDGE, Change
from graphlode.mining.findings.rule import Rule
from graphlode.mining.findings.scales import NOT_DULL, Scales, Terms
from graphlode.mining.findings.scenes import Kind
from graphlode.mining.findings.timeline import AGE_BITS

TRIES, TRIES_WHERE_LARGE, LARGE = 12, 2, 1_000_000  # the last in links
_OLDER_OR_YOUNGER = (1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6)


class Also(NamedTuple):
    at_other_ages: bool
    with_other_labels: bool


class Variants:
    def __init__(self, scales: Scales, pool: list[Rule]) -> None:
        self._scales, self._pool, self._grammar = scales, pool, scales.grammar
        self._kind_number = scales.stage.kind_number
        self._change_number = {change: at for at, change in enumerate(scales.changes)}
        self._tries = TRIES if scales.stage.n_links < LARGE else TRIES_WHERE_LARGE

    def also(self, rule: Rule) -> Also:
        """From the pool, or else from a few near variants. Being so few, those need less."""
        family, labels = self._grammar.family, self._labels(rule)
        kin = [
            self._labels(each)
            for each in self._pool
            if each != rule and family(each) == family(rule)
        ]
        has_others = any(each != labels for each in kin)
        with self._scales.narrowed(rule):
            return Also(
                labels in kin or self._any_holds(rule, self._aged(rule)),
                has_others or self._any_holds(rule, self._relabelled(rule)),
            )

    def _labels(self, rule: Rule) -> list[int]:
        labels = [packed >> AGE_BITS for packed in self._grammar.vertex_types(rule)]
        subject = labels[:2]
        return [
            *(sorted(subject) if self._scales.changes[rule.change].is_symmetric else subject),
            *sorted(labels[2:]),
        ]

    def _any_holds(self, rule: Rule, variants: Iterator[tuple[Change, list[Kind]]]) -> bool:
        rules = (
            self._grammar.settled(
                self._change_number[change],
                [
                    (u, v, self._kind_number[kind])
                    for (u, v, _), kind in zip(rule.edges, kinds, strict=True)
                ],
            )
            for change, kinds in variants
            if change in self._change_number and all(kind in self._kind_number for kind in kinds)
        )
        likely = (
            each
            for each in rules
            if self._grammar.is_allowed(each) and self._scales.hits(each).size > 1
        )
        return any(
            self._scales.weigh(each, Terms()).evidence >= NOT_DULL
            for each in islice(likely, self._tries)
        )

    def _aged(self, rule: Rule) -> Iterator[tuple[Change, list[Kind]]]:
        change, kinds = self._parts(rule)
        for shift in _OLDER_OR_YOUNGER:
            if change.what == OLD_EDGE:
                yield change._replace(age=change.age + shift), kinds
            for at, kind in enumerate(kinds):
                yield change, [*kinds[:at], kind._replace(age=kind.age + shift), *kinds[at + 1 :]]

    def _relabelled(self, rule: Rule) -> Iterator[tuple[Change, list[Kind]]]:
        (change, kinds), own = self._parts(rule), self._grammar.vertex_types(rule)
        for other in self._scales.stage.vertex_types[: 4 * TRIES]:
            for vertex in sorted(rule.touched):
                if other >> AGE_BITS != own[vertex] >> AGE_BITS:
                    types = [*own[:vertex], other, *own[vertex + 1 :]]
                    yield (
                        change._replace(first_type=types[0], second_type=types[1]),
                        [
                            kind._replace(own_type=types[u], other_type=types[v])
                            for (u, v, _), kind in zip(rule.edges, kinds, strict=True)
                        ],
                    )

    def _parts(self, rule: Rule) -> tuple[Change, list[Kind]]:
        kinds = [self._scales.stage.kinds[kind] for *_, kind in rule.edges]
        return self._scales.changes[rule.change], kinds

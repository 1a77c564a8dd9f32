"""A candidate: one change, and the kept edges around its subject.

Vertices 0 and 1 are the subject, and 1 is left unused where that is one vertex. The context is
numbered from 2.
"""

import functools
from collections.abc import Callable, Hashable, Iterable
from itertools import permutations
from typing import Any, NamedTuple

from graphlode.mining.change_log import ANY_AGE
from graphlode.mining.findings.changes import NEW_EDGE, OLD_EDGE, Change
from graphlode.mining.findings.scenes import Kind, Stage

FIRST, SECOND, CONTEXT = range(3)
ACTIVE_LATELY = "active lately"  # the theme that who had such edges will have more
Edge = tuple[int, int, int]  # two vertices, the lower first, and the kind as that one sees it


class Rule(NamedTuple):
    change: int  # its place in `Grammar.changes`
    edges: tuple[Edge, ...] = ()

    @property
    def n_vertices(self) -> int:
        return max([CONTEXT, *(high + 1 for _, high, _ in self.edges)])

    @property
    def touched(self) -> set[int]:
        return {vertex for edge in self.edges for vertex in edge[:2]}

    def reached_from(self, *start: int) -> set[int]:
        reached = set(start)
        for _ in self.edges:
            reached.update(v for *ends, _ in self.edges if reached.intersection(ends) for v in ends)
        return reached

    @property
    def is_linked(self) -> bool:
        """Whether kept edges lead from one vertex of the subject to the other."""
        return SECOND in self.reached_from(FIRST)

    @property
    def is_connected(self) -> bool:
        return len(self.reached_from(FIRST, SECOND)) == self.n_vertices

    def numbers(self) -> list[int]:
        return [self.change, *(number for edge in self.edges for number in edge)]

    @classmethod
    def of_numbers(cls, numbers: list[int]) -> "Rule":
        return cls(numbers[0], tuple(zip(*(numbers[at::3] for at in (1, 2, 3)), strict=True)))


class Grammar:
    """How the rules of one input are built, taken apart and told from each other."""

    def __init__(self, stage: Stage, changes: list[Change]) -> None:
        self.changes, self.kinds, self._reverse = changes, stage.kinds, stage.reverse
        self.simpler = functools.lru_cache(1 << 14)(self._simpler)
        self.family = functools.lru_cache(1 << 14)(self._family)
        self.theme = functools.lru_cache(1 << 14)(self._theme)

    def settled(self, change: int, edges: Iterable[Edge]) -> Rule:
        """One form for all numberings of the context."""
        return Rule(change, _least(edges, self._reverse.__getitem__, (FIRST, SECOND)))

    def mirrored(self, rule: Rule) -> Rule:
        """With the subject's vertices swapped, if the change cannot tell them apart."""
        if not self.changes[rule.change].is_symmetric:
            return rule
        return Rule(rule.change, _least(rule.edges, self._reverse.__getitem__, (SECOND, FIRST)))

    def canonical(self, change: int, edges: Iterable[Edge]) -> Rule:
        rule = self.settled(change, edges)
        return min(rule, self.mirrored(rule))

    def orders_of_a_case(self, rule: Rule) -> int:
        """2 where a symmetry of the rule swaps its subject."""
        return 1 + (self.changes[rule.change].is_symmetric and self.mirrored(rule) == rule)

    def without(self, rule: Rule, edge: int) -> Rule:
        return self.settled(rule.change, rule.edges[:edge] + rule.edges[edge + 1 :])

    def _simpler(self, rule: Rule) -> list[Rule]:
        """Those with one kept edge less, each once. The connected ones come first."""
        less = {self.without(rule, edge) for edge in range(len(rule.edges))}
        return sorted(less, key=lambda other: (not other.is_connected, not other.is_linked, other))

    def parent(self, rule: Rule) -> Rule:
        """The one rule that it is grown from, where every rule is to be met once."""
        return self.canonical(*self.simpler(rule)[0])

    def generalises(self, general: Rule, special: Rule) -> bool:
        if len(general.edges) >= len(special.edges):
            return special in (general, self.mirrored(general))
        return any(self.generalises(general, less) for less in self.simpler(special))

    def is_allowed(self, rule: Rule) -> bool:
        """Not if a kept edge could be the very edge that changes."""
        change = self.changes[rule.change]
        return change.what != OLD_EDGE or not any(
            (low, high) == (FIRST, SECOND)
            and (self.kinds[kind].label, self.kinds[kind].way) == (change.label, change.way)
            and change.age in (self.kinds[kind].age, ANY_AGE)
            for low, high, kind in rule.edges
        )

    def vertex_types(self, rule: Rule) -> list[int]:
        change = self.changes[rule.change]
        types = [change.first_type, change.second_type] + [0] * (rule.n_vertices - CONTEXT)
        for low, high, kind in rule.edges:
            types[low], types[high] = self.kinds[kind][:2]
        return types

    def _family(self, rule: Rule) -> Hashable:
        """What rules share that differ only in their ages and in their vertices' labels."""
        return self._shape(rule, lambda label: label)

    def _theme(self, rule: Rule) -> Hashable:
        """The same, with an edge's label known only as the change's or another."""
        change = self.changes[rule.change]
        is_alike = all(self.kinds[kind].label == change.label for *_, kind in rule.edges)
        if change.what == NEW_EDGE and is_alike and not rule.is_linked:
            return ACTIVE_LATELY
        return self._shape(rule, lambda label: label == change.label)

    def _shape(self, rule: Rule, seen_as: Callable[[int], int]) -> Hashable:
        change = self.changes[rule.change]
        change = change._replace(first_type=0, second_type=0, age=0, label=seen_as(change.label))
        kinds = [self.kinds[kind] for *_, kind in rule.edges]
        edges = [
            (u, v, Kind(0, 0, seen_as(kind.label), kind.way, 0))
            for (u, v, _), kind in zip(rule.edges, kinds, strict=True)
        ]
        subjects = [(FIRST, SECOND), (SECOND, FIRST)][: 1 + change.is_symmetric]
        return change, min(_least(edges, Kind.reversed, subject) for subject in subjects)


def _least(
    edges: Iterable[tuple[int, int, Any]], reverse: Callable[[Any], Any], subject: tuple[int, int]
) -> tuple[Any, ...]:
    """The least of the sorted edge lists, over all numberings of the context."""
    both_ways = [(u, v, kind, reverse(kind)) for u, v, kind in edges]
    context = {v for edge in both_ways for v in edge[:2] if v >= CONTEXT}
    forms = []
    for order in permutations(context):
        at = {vertex: place for place, vertex in enumerate((*subject, *order))}
        placed = [
            (at[u], at[v], forth) if at[u] < at[v] else (at[v], at[u], back)
            for u, v, forth, back in both_ways
        ]
        forms.append(sorted(placed))
    return tuple(min(forms))

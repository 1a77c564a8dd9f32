"""The order in which a rule's kept edges are matched.

A plan has a row for each edge, in parts. Vertices get *slots* in the order in which they are bound.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphlode.kernels.state import by_reference
from graphlode.mining.findings.rule import FIRST, SECOND, Edge, Rule
from graphlode.mining.findings.scenes import Stage

FROM, TO, KIND, COPY = range(4)  # a row's columns
ANYWHERE = -1  # as FROM: the row binds any holder of its kind, and matches no edge yet
BINDS = -1  # as COPY; or else TO is bound, and COPY such edges between the two are used already

# The parts. With the subject bound, and with nothing bound; the edges that the subject does not
# reach; those at each of its vertices, the first with the floating ones; and, where the two are
# linked, the way from the first to the second, and right after it the rest.
WHOLE, UNBOUND, FLOATING, AT_FIRST, AT_SECOND, WAY, REST = range(7)


@by_reference
class Plan(NamedTuple):
    rows: np.ndarray
    part_start: np.ndarray
    slots: np.ndarray  # by part: how many are bound at its end
    anchors: np.ndarray  # for each vertex of the subject, the holders among which it must be

    def kinds(self) -> Iterator[int]:
        yield from self.rows[:, KIND].tolist()


class _Writer:
    def __init__(self, stage: Stage) -> None:
        self.rows: list[tuple[int, int, int, int]] = []
        self.part_start, self.slots = [0], list[int]()
        self._reverse, self._holders = stage.reverse, stage.n_holders
        self._bound: list[int] = []
        self._used: list[tuple[int, int, int]] = []

    def part(self, edges: list[Edge], bound: list[int] | None, first: list[Edge]) -> list[int]:
        """Closing edges go as early as they can, then those of `first`, then the rarest."""
        if bound is not None:
            self._bound, self._used = bound, []
        left = list(edges)
        while left:
            edge = left[0]
            if len(left) > 1:
                edge = min(
                    left, key=lambda e: (-self._ends_bound(e), e not in first, self.rarity(e[2]))
                )
            left.remove(edge)
            self._write(*edge)
        self.part_start.append(len(self.rows))
        self.slots.append(len(self._bound))
        return self._bound

    def rarity(self, kind: int) -> int:
        return self._holders[kind]

    def _ends_bound(self, edge: Edge) -> int:
        return (edge[0] in self._bound) + (edge[1] in self._bound)

    def _write(self, u: int, v: int, kind: int) -> None:
        bound = self._bound
        if u not in bound and v not in bound:
            self.rows.append((ANYWHERE, len(bound), kind, BINDS))
            bound.append(u)
        if u not in bound or (v in bound and bound.index(v) < bound.index(u)):
            u, v, kind = v, u, self._reverse[kind]
        copy = self._used.count((u, v, kind)) if v in bound else BINDS
        if v not in bound:
            bound.append(v)
        self._used.append((u, v, kind))
        self.rows.append((bound.index(u), bound.index(v), kind, copy))


def plan_for(rule: Rule, subject_types: list[int], stage: Stage) -> tuple[Plan, list[int]]:
    """The plan, and the vertex in each slot of its part WHOLE."""
    edges, writer = list(rule.edges), _Writer(stage)
    near = rule.reached_from(FIRST, SECOND)
    way = _way(edges, FIRST, {FIRST}) or []
    at_second = [] if way else [e for e in edges if e[0] in rule.reached_from(SECOND)]
    rest = list((Counter(edges) - Counter(way)).elements()) if way else []
    order = writer.part(edges, [FIRST, SECOND], way)
    writer.part(edges, [], [])
    writer.part([edge for edge in edges if edge[0] not in near], [], [])
    writer.part([] if way else [edge for edge in edges if edge not in at_second], [FIRST], [])
    writer.part(at_second, [SECOND], [])
    writer.part(way, [FIRST], [])
    writer.part(rest, None, [])
    anchors = [stage.holding(each) for each in subject_types]
    for low, high, kind in edges:
        for vertex, seen_as in ((low, kind), (high, stage.reverse[kind])):
            if vertex <= SECOND:
                anchors[vertex] = min(anchors[vertex], seen_as, key=writer.rarity)
    columns = writer.part_start, writer.slots, anchors
    rows = np.array(writer.rows, np.int64).reshape(-1, 4)
    return Plan(rows, *(np.array(column, np.int64) for column in columns)), order


def _way(edges: list[Edge], start: int, visited: set[int]) -> list[Edge] | None:
    """A shortest path to the subject's second vertex."""
    if start == SECOND:
        return []
    ways = [
        [edge, *onward]
        for edge in edges
        if start in edge[:2] and (other := edge[0] + edge[1] - start) not in visited
        if (onward := _way(edges, other, visited | {other})) is not None
    ]
    return min(ways, key=len, default=None)

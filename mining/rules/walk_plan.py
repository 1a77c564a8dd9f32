"""The order of a walk's slots: next comes the edge that has the most of its ends bound."""

from typing import NamedTuple

import numpy as np

from graphlode.mining.rules.match_plan import NONE
from graphlode.mining.rules.pattern import HEADER
from graphlode.mining.rules.walker import AS_BEFORE, EXACT, OPTIONAL, SLOT, Walk


class _Slot(NamedTuple):
    """The fields of a SLOT."""

    element: int
    mode: int
    anchor: int
    far: int
    binds: bool
    side: int
    after: int
    repeats: bool
    cursor: int = 0
    end: int = 0


def plan_walk(code: np.ndarray, before: np.ndarray | None = None) -> tuple[Walk, int]:
    """A walk, and how many of its slots are not optional.

    With `before`, the antecedent is matched as it was before the step, and the rest is optional.
    """
    order = _Order(code)
    is_old = [before is None or before[kind] >= 0 for kind in order.kinds]
    vertices = [v for v in range(order.n) if is_old[v]]
    edges = [e for e, (a, b, _) in order.edges.items() if is_old[e] and is_old[a] and is_old[b]]
    order.add_connected(vertices, edges, EXACT if before is None else AS_BEFORE)
    required = len(order.slots)
    for element in sorted({*range(len(order.kinds))} - {*vertices, *edges}):
        order.add(element, OPTIONAL)
    slots, kinds = np.array(order.slots, SLOT), np.array(order.kinds, np.int64)
    return Walk(slots, kinds, np.full(len(kinds), NONE)), required


class _Order:
    def __init__(self, code: np.ndarray) -> None:
        self.n, _ = code[:HEADER].tolist()
        rows = code[HEADER + self.n :].reshape(-1, 3).tolist()
        self.edges = dict(enumerate(rows, start=self.n))  # by element
        self.kinds = [*code[HEADER : HEADER + self.n].tolist(), *(kind for _, _, kind in rows)]
        self.slots: list[_Slot] = []
        self._bound: list[int] = []
        self._looks = [  # twins look alike
            (self.kinds[v], sorted((a == v, a + b - v, kind) for a, b, kind in rows if v in (a, b)))
            for v in range(self.n)
        ]

    def add_connected(self, vertices: list[int], edges: list[int], mode: int) -> None:
        left = list(edges)
        while left or len(self._bound) < len(vertices):
            reach = [sum(end in self._bound for end in self.edges[each][:2]) for each in left]
            if max(reach, default=0):
                self.add(left.pop(reach.index(max(reach))), mode)
            else:
                unbound = (v for v in vertices if v not in self._bound)
                self.add(self.edges[left[0]][0] if left else next(unbound), mode)

    def add(self, element: int, mode: int) -> None:
        anchor, far, side, repeats = NONE, element, 0, False
        if edge := self.edges.get(element):
            last = self.slots[-1]
            repeats = last.element == element - 1 and self.edges.get(last.element) == edge
            side = last.side if repeats and mode != OPTIONAL else int(edge[0] not in self._bound)
            anchor, far = edge[side], edge[1 - side]
        binds = far not in self._bound
        twins = [v for v in self._bound if self._looks[v] == self._looks[far]]
        after = twins[-1] if twins and binds and mode != OPTIONAL else NONE
        self.slots.append(_Slot(element, mode, anchor, far, binds, side, after, repeats))
        self._bound += [far] * binds

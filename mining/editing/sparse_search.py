"""The search of a part that has no dense matrix: annealing and the bound from cycles, in turns.

Once the two are close, the residual weights fix most pairs. What is left may then be small enough
for the exact search, however large the part.
"""

import time
from typing import NamedTuple

import numpy as np

from graphlode.mining.editing.annealing import Annealer, typical_weight
from graphlode.mining.editing.cycle_packing import CyclePacking
from graphlode.mining.editing.graph import Graph, first_members, linked, sum_by
from graphlode.mining.editing.persistency import merge_dominated, merge_unaffordable

LIGHT = 0.1  # of a typical weight; unlisted pairs that repel less give stars little to take
BOUND_SHARE, STALLED_SHARE = 0.5, 0.1  # of the time
ROUNDS_BACK, PATIENCE = 12, 20.0  # stalled: so many times those rounds' gain would leave a gap
ROUNDS_PER_ROUNDING = 4
ROUNDS_FOR_PIECES = 20


class Remainder(NamedTuple):
    """If any clustering is below the cutoff, a best one keeps the groups whole and pieces apart."""

    group: np.ndarray  # by vertex
    graph: Graph  # of the groups
    piece: np.ndarray  # by group

    @property
    def largest(self) -> int:
        return int(np.bincount(self.piece).max(initial=0))


def suits_cycles(graph: Graph) -> bool:
    """Whether pairs that weigh nothing, or next to nothing, are common."""
    unlisted = graph.n * (graph.n - 1) - len(graph.to)
    is_light = -graph.absent <= LIGHT * typical_weight(graph)
    light = unlisted * is_light + int(np.count_nonzero(graph.weights() == 0))
    return 3 * light > graph.n * (graph.n - 1)


def cycle_bounds(
    graph: Graph, cluster: np.ndarray, component: np.ndarray, rounds: int = 1
) -> np.ndarray:
    packing = CyclePacking(graph, cluster, 0)
    bounds = np.zeros(component.max(initial=-1) + 1, np.int64)
    for _ in range(rounds):
        while not packing.work():
            pass
        bounds = np.maximum(bounds, packing.bounds(component))
    return bounds


class SparseSearch:
    def __init__(self, graph: Graph, seed: list[int]) -> None:
        self.graph, self.annealer = graph, Annealer(graph, seed)
        self.has_cycles = suits_cycles(graph)
        self.seconds = 0.0
        self._seed = seed
        self._packing: CyclePacking | None = None
        self._credit = 0.0  # seconds that the bound is owed

    @property
    def bound(self) -> int:
        return self._packing.bound if self._packing else 0

    @property
    def is_stalled(self) -> bool:
        values = self._packing.values[1:] if self._packing else []
        if len(values) < 2 * ROUNDS_BACK:
            return False
        before, now = max(values[-2 * ROUNDS_BACK : -ROUNDS_BACK]), max(values[-ROUNDS_BACK:])
        gap = self.annealer.cost - now
        return (now - before) * PATIENCE < gap or gap < 1e-6 * self.annealer.cost

    def work(self, with_bound: bool) -> None:
        """A few milliseconds of one or the other."""
        began = time.perf_counter()
        is_bounds_turn = with_bound and self.has_cycles and self._credit >= 0
        if is_bounds_turn:
            self._pack()
        else:
            self.annealer.work()
        spent = time.perf_counter() - began
        self.seconds += spent
        if with_bound:
            share = STALLED_SHARE if self.is_stalled else BOUND_SHARE
            self._credit += spent * (share - is_bounds_turn)

    def settled_bound(self) -> int:
        """With the gains of the round in hand, which is long on a large graph."""
        if self._packing:
            self._packing.settle()
        return self.bound

    def remainder(self, cutoff: int) -> Remainder:
        """Only for a graph whose unlisted pairs weigh 0."""
        group = np.arange(self.graph.n, dtype=np.int32)
        if packing := self._packing:
            budget = max(0, packing.budget(cutoff))
            group = merge_unaffordable(self.graph.n, packing.ends, packing.residual, budget)
        further, graph = merge_dominated(self.graph.contract(group))
        return Remainder(further[group], graph, graph.components(1))

    def _pack(self) -> None:
        if self._packing is None:
            self._packing = CyclePacking(self.graph, self.annealer.best, self._seed)
        packing = self._packing
        if packing.work() and len(packing.values) % ROUNDS_PER_ROUNDING == 0:
            whole = packing.ends[(packing.x < 0.5) & (packing.weight > 0)]
            self.annealer.offer(first_members(linked(self.graph.n, *whole.T)))


def piece_bounds(graph: Graph, left: Remainder) -> tuple[int, np.ndarray]:
    """What cutting the pieces apart costs, and by piece a bound on the rest of the cost."""
    piece, alone = left.piece[left.group], np.arange(left.graph.n)
    grouped = sum_by(piece, graph.within(piece).shares(left.group)) // 2
    undecided = sum_by(left.piece, left.graph.shares(alone)) // 2
    bounds = cycle_bounds(left.graph, left.piece, left.piece, ROUNDS_FOR_PIECES)
    return graph.cost(left.group) - int(grouped.sum()), grouped - undecided + bounds

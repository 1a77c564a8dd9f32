"""Runs slices of a cluster-editing search.

The first slice anneals briefly, packs stars greedily, and splits the graph into its components,
of which most are settled there and then. Each other one becomes a tree to search; those too large
for a dense matrix are annealed together, as one more item.
"""

import struct
import time
from typing import Any, NamedTuple

import numpy as np

from graphlode.mining.editing.annealing import Annealer
from graphlode.mining.editing.graph import Graph, first_members
from graphlode.mining.editing.greedy_packing import greedy_bound
from graphlode.mining.editing.incumbent import Incumbent
from graphlode.mining.editing.strategies import BranchAndBound, Classic, Strategy
from graphlode.mining.editing.subproblem import Subproblem, as_solution, clusters_in, undecided
from graphlode.mining.editing.tree import Open, Tree
from graphlode.mining.slices import (
    ABORT,
    SHARE,
    WRAP_UP,
    Item,
    Outcome,
    Part,
    Slice,
    Split,
    decode,
    encode,
)

MAX_EXACT_VERTICES = 2000
FIRST_CYCLES, FIRST_CALLS = 8, 12  # of annealing, before any search: whichever comes first
SHORTEST_ANNEALING = 0.5  # seconds; taking in another worker's clustering is not free
FOR_EVER = 2**31 - 1

# An item's code starts with two integers. For a tree: the number of its component in the input,
# and 0. For annealing: -1, and the milliseconds that it has left.
_HEAD = struct.Struct("<ii")


class Settings(NamedTuple):
    algorithm: str = "auto"
    kernelization: str = "interleaved"
    ties: int = 1  # how many optimal clusterings to keep
    annealing_seconds: float | None = 10.0  # None: until the run is stopped
    seed: int = 0
    max_exact: int = MAX_EXACT_VERTICES


class Solver:
    def __init__(self, graph: Graph, settings: Settings) -> None:
        self._graph, self._settings = graph, settings
        one_optimum = settings.ties == 1
        self._least_link = int(one_optimum)
        self._strategy: Strategy = Classic(settings.algorithm, settings.kernelization, one_optimum)
        if settings.algorithm == "auto":
            self._strategy = BranchAndBound(settings.seed, one_optimum)
        self._memos: dict[bytes, Any] = {}  # by code, for the items that this worker gave back
        self._annealer: Annealer | None = None

    def component_sizes(self) -> np.ndarray:
        return np.bincount(self._graph.components(self._least_link))

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if not work.items[0].code:
            return Outcome(splits=[self._open()])
        self._memos = {item.code: self._memos.get(item.code, item.hint) for item in work.items}
        ties = self._settings.ties
        best = {g: Incumbent(at, work.best.get(g), ties) for g, at in work.cutoffs.items()}
        trees = [item for item in work.items if _HEAD.unpack_from(item.code)[0] >= 0]
        annealing = [item for item in work.items if _HEAD.unpack_from(item.code)[0] < 0]
        outcome = Outcome()
        if annealing:
            self._anneal(
                annealing[0], best[annealing[0].goal], work.number, bool(trees), alarm, outcome
            )
        self._search(trees, best, alarm, outcome)
        outcome.solutions = [(goal, s) for goal, kept in best.items() for s in kept.found]
        return outcome

    def _open(self) -> Split:
        began, graph, settings = time.perf_counter(), self._graph, self._settings
        component = graph.components(self._least_link)
        cluster = _first_clustering(graph, component, settings.seed)
        cost = _sum_by(component, graph.shares(cluster)) // 2
        bound = np.zeros_like(cost)
        if settings.algorithm in ("auto", "heuristic"):
            bound = _sum_by(component, greedy_bound(graph))
        size = np.bincount(component)
        is_open = cost > bound
        if settings.ties > 1:  # only a clique is sure to have no second optimum
            edges = np.bincount(
                component[graph.sources()[graph.weights() > 0]], minlength=len(size)
            )
            is_open |= edges < size * (size - 1)
        is_large = is_open & ((size > settings.max_exact) | (settings.algorithm == "heuristic"))

        def part(head: bytes, members: np.ndarray, chosen: Any) -> Part:
            start = as_solution(
                members, np.searchsorted(members, cluster[members]), cost[chosen].sum()
            )
            return Part(head, int(bound[chosen].sum()), start)

        order, ends, parts = np.argsort(component, kind="stable"), np.cumsum(size), []
        for number in sorted(np.flatnonzero(is_open & ~is_large), key=lambda c: -size[c]):
            members = order[ends[number] - size[number] : ends[number]]
            parts.append(part(_HEAD.pack(number, 0) + undecided(members), members, number))
        if is_large.any():
            members, seconds = np.flatnonzero(is_large[component]), settings.annealing_seconds
            left = (
                FOR_EVER if seconds is None else int(1000 * (seconds - time.perf_counter() + began))
            )
            parts.append(part(_HEAD.pack(-1, left) + encode(members), members, is_large))
        settled = as_solution(
            np.arange(graph.n), cluster, cost[~is_open].sum(), ~is_open[component]
        )
        return Split(0, settled, parts)

    def _search(
        self, items: list[Item], best: dict[int, Incumbent], alarm: np.ndarray, outcome: Outcome
    ) -> None:
        head = b""
        while items and (not head or alarm[0] < (SHARE if len(items) > 1 else WRAP_UP)):
            item = items.pop()
            head, code = item.code[: _HEAD.size], item.code[_HEAD.size :]
            start = Open(code, item.bound, self._memos.pop(item.code, None))
            if item.bound >= best[item.goal].cutoff:
                continue
            problem = Subproblem(self._graph, code)
            tree = Tree(problem, start, self._strategy, best[item.goal], self._least_link)
            left = tree.search(alarm, len(items))
            items += [Item(self._remember(head, each), item.goal, each.bound) for each in left]
            outcome.nodes += tree.nodes
            for settled, parts in tree.splits:
                named = [Part(self._remember(head, each), each.bound) for each in parts]
                outcome.splits.append(Split(item.goal, settled, named))
        # Hints are large, so they travel only when another worker is waiting for these items.
        hints = self._memos if alarm[0] == SHARE else {}
        items = [item._replace(hint=hints.get(item.code)) for item in items]
        # The component in hand goes to the back, so that a hard one cannot starve the others.
        outcome.items += sorted(items, key=lambda item: not item.code.startswith(head))

    def _remember(self, head: bytes, subtree: Open) -> bytes:
        self._memos[head + subtree.code] = subtree.memo
        return head + subtree.code

    def _anneal(
        self,
        item: Item,
        best: Incumbent,
        number: int,
        briefly: bool,
        alarm: np.ndarray,
        outcome: Outcome,
    ) -> None:
        began, (_, left) = time.perf_counter(), _HEAD.unpack_from(item.code)
        seconds = self._settings.annealing_seconds
        if seconds is None or left == FOR_EVER:  # a resumed run may have gained or lost its limit
            left = FOR_EVER if seconds is None else int(1000 * seconds)
        body = item.code[_HEAD.size :]
        members = decode(body)
        if self._annealer is None:
            self._annealer = Annealer(self._graph.induced(members), [self._settings.seed, number])
        annealer, spent = self._annealer, 0.0
        if best.known and best.known.cost != annealer.cost:
            annealer.offer(clusters_in(best.known.code, members))
        while 1000 * spent < left and alarm[0] < ABORT and annealer.cost > item.bound:
            annealer.work()
            spent = time.perf_counter() - began
            if (alarm[0] or briefly) and spent > SHORTEST_ANNEALING:
                break
        best.offer(as_solution(members, annealer.best, annealer.cost))
        left = left if left == FOR_EVER else left - int(1000 * spent)
        if left <= 0:
            outcome.abandoned.append(item)
        else:  # a second copy lets an idle worker join in
            copies = 2 if alarm[0] == SHARE and not briefly else 1
            outcome.items += [item._replace(code=_HEAD.pack(-1, left) + body)] * copies


def _first_clustering(graph: Graph, component: np.ndarray, seed: int) -> np.ndarray:
    annealer, cycles = Annealer(graph, seed), 0
    annealer.offer(annealer.best)
    for _ in range(FIRST_CALLS):
        cycles += annealer.work()
        if cycles == FIRST_CYCLES:
            break
    # A cluster can span components only by pairs of weight 0, so cutting it there is free.
    within = annealer.best.astype(np.int64) * graph.n + component
    return first_members(np.unique(within, return_inverse=True)[1])


def _sum_by(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    sums = np.zeros(group.max(initial=-1) + 1, np.int64)
    np.add.at(sums, group, values)
    return sums

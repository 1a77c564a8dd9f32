"""Runs slices of the rule search: loads items onto the kernel's stack, and grows its arrays."""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from graphlode.mining.change_log import ChangeLog
from graphlode.mining.rules import search
from graphlode.mining.rules.anomalies import AnomalyFinder
from graphlode.mining.rules.antecedent import Antecedents, new_antecedents
from graphlode.mining.rules.canonical import new_labeller
from graphlode.mining.rules.closure import new_closure
from graphlode.mining.rules.element_types import FIELD
from graphlode.mining.rules.extensions import new_extensions
from graphlode.mining.rules.harvest import ANTECEDENT, Harvest, joined, new_harvest
from graphlode.mining.rules.lineage import new_lineage
from graphlode.mining.rules.match_plan import new_plan
from graphlode.mining.rules.matcher import NO_LIMIT, new_matcher
from graphlode.mining.rules.pattern import HEADER, code_room
from graphlode.mining.rules.search import DEPTH, VISITED, Stack, Thresholds, Workspace
from graphlode.mining.rules.separate_count import SeparateCounter
from graphlode.mining.rules.siblings import new_siblings
from graphlode.mining.rules.step_index import ALONE, has_change, index_steps, unpack
from graphlode.mining.rules.union_graph import View, union_graphs
from graphlode.mining.rules.walker import Walkable, walkable
from graphlode.mining.slices import CARRY_ON, Item, Outcome, Slice, decode, encode

# An item is a pattern to grow; or this, an antecedent count and a rule to find anomalies of.
_EXPLAIN = encode(np.array([-1]))


class Settings(NamedTuple):
    min_support: Fraction
    min_confidence: Fraction
    window: int
    time_abstraction: str  # "none", "vertices" or "all"
    max_edges: int | None
    max_occurrences: int | None
    min_outlierness: Fraction | None = None
    min_separate: int | None = None
    closed_only: bool = False


def counting_units(log: ChangeLog) -> np.ndarray:
    """By step from 1 on, the unit that it counts for: itself, or in a set of graphs its graph."""
    graph = np.cumsum(log.is_initial)[log.is_initial == 0] - 1
    return graph if np.count_nonzero(log.is_initial) > 1 else np.arange(len(graph))


def _length(code: np.ndarray) -> np.ndarray:
    return HEADER + code[0] + 3 * code[1]


class Miner:
    _work: Workspace
    _antecedents: Antecedents
    _harvest: Harvest

    def __init__(self, log: ChangeLog, label_hashes: np.ndarray, settings: Settings) -> None:
        vertex_cap = FIELD if settings.time_abstraction == "none" else 1
        edge_cap = 1 if settings.time_abstraction == "all" else FIELD
        walks = settings.min_outlierness is not None or settings.min_separate
        # A match needs no more nodes than a rule has vertices. Walks list all the matches.
        alike = NO_LIMIT if walks or settings.max_edges is None else settings.max_edges + 1
        view = View(min(settings.window, FIELD + 1), vertex_cap, edge_cap, alike)
        graphs, self.types = union_graphs(log, view, label_hashes)
        self.node_vertex, self._settings = graphs.node_vertex, settings
        self._graphs = graphs if walks else None  # they are large, and the search has its indexes
        unit = counting_units(log)
        n_graphs = int(np.count_nonzero(log.is_initial))
        self.units = n_graphs if n_graphs > 1 else len(unit)
        top, bottom = settings.min_confidence.as_integer_ratio()
        self._limits = Thresholds(
            unit,
            max(1, math.ceil(settings.min_support * self.units)),
            np.array([-(-top * count // bottom) for count in range(self.units + 1)], np.int64),
            NO_LIMIT if settings.max_edges is None else settings.max_edges,
            NO_LIMIT if settings.max_occurrences is None else settings.max_occurrences,
            settings.min_separate or 0,
            settings.closed_only,
        )
        self._indexes = index_steps(graphs, self.types, unit, self._limits.min_count)
        self.top_support = self._indexes.top_support
        self._allocate(max_edges=12, extensions=2048, depth=4096)

    def run(self, work: Slice, alarm: np.ndarray) -> tuple[Outcome, Harvest, Harvest]:
        """The outcome, the rules and the anomalies. The rules are good until the next slice."""
        to_explain = [item for item in work.items if item.code.startswith(_EXPLAIN)]
        to_grow = [item for item in work.items if not item.code.startswith(_EXPLAIN)]
        if to_explain:
            anomalies = self._explain(to_explain, alarm)
            return Outcome(to_grow + to_explain), joined([]), anomalies
        outcome, rules = self._explore(work, alarm)
        if self._settings.min_outlierness is not None:
            for count, code in zip(rules.rules[:, ANTECEDENT], rules.codes(), strict=True):
                outcome.items.append(Item(_EXPLAIN + encode(np.append(count, code))))
        return outcome, rules, joined([])

    def _explain(self, items: list[Item], alarm: np.ndarray) -> Harvest:
        """Look for the anomalies of rules, taking each one that is done off the list."""
        batches: list[Harvest] = []
        while items and not (batches and alarm[0] > CARRY_ON):
            numbers = decode(items[-1].code)
            found = self._anomaly_finder.find(numbers[2:], int(numbers[1]), alarm)
            if found is None:
                break
            batches.append(found)
            items.pop()
        return joined(batches)

    @functools.cached_property
    def _walkable(self) -> Walkable:
        assert self._graphs
        return walkable(self._graphs, self.types)

    @functools.cached_property
    def _anomaly_finder(self) -> AnomalyFinder:
        assert self._settings.min_outlierness is not None
        limits = self._settings.min_outlierness, self._limits.max_occurrences
        return AnomalyFinder(
            self._walkable, self._indexes.rules, self.types, self._limits.unit, *limits
        )

    @functools.cached_property
    def _separate_counter(self) -> SeparateCounter:
        return SeparateCounter(self._walkable, self._indexes.rules)

    def _explore(self, work: Slice, alarm: np.ndarray) -> tuple[Outcome, Harvest]:
        self._load(work.items)
        self._harvest.tally[:] = self._work.stack.tally[VISITED] = 0
        while True:
            space = self._work._replace(matcher=self._work.matcher._replace(alarm=alarm))
            stores = self._antecedents, self._harvest
            status = search.explore(self._indexes.rules, self._limits, space, *stores, work.quota)
            if status == search.STACK_FULL:
                self._deepen(2 * len(space.stack.codes))
            elif status == search.EXTENSIONS_FULL:
                room = 2 * len(space.extensions.found)
                wider = new_extensions(self._indexes.rules, space.max_edges, room)
                self._work = space._replace(extensions=wider)
            elif status == search.NEEDS_SEPARATE_COUNT:
                code, steps = space.code[: _length(space.code)], space.stack.steps
                top = space.stack.tally[DEPTH] - 1
                space.separate[:] = self._separate_counter.bounds(code, steps[top], alarm)
            else:
                break
        found = self._harvest.filled()
        outcome = Outcome(self._unload(), results=len(found.rules))
        outcome.over_quota = status == search.OVER_QUOTA
        outcome.nodes = int(space.stack.tally[VISITED])
        if status == search.PATTERN_FULL:
            self._widen(2 * space.max_edges)
        return outcome, found

    def _roots(self) -> np.ndarray:
        """The frequent rules of one vertex or one edge, the commonest last."""
        triples = self._indexes.rules.triples
        src, edge, dst = unpack(triples[has_change(triples, self.types)][::-1])
        alone, zero = edge == ALONE, np.zeros_like(src)
        codes = np.stack([2 - alone, 1 - alone, src, dst, zero, zero + 1, edge], axis=1)
        return codes[alone] if self._limits.max_edges == 0 else codes

    def _load(self, items: list[Item]) -> None:
        codes = [decode(item.code) for item in items if item.code]
        roots = self._roots() if len(codes) < len(items) else np.empty((0, 7), np.int64)
        largest = max((int(code[1]) for code in codes), default=0)
        if largest > self._work.max_edges:
            self._widen(2 * largest)
        depth = len(roots) + len(codes)
        if depth > len(self._work.stack.codes):
            self._deepen(2 * depth)
        stack = self._work.stack
        stack.codes[: len(roots), : roots.shape[1]] = roots
        for row, code in zip(stack.codes[len(roots) :], codes, strict=False):
            row[: len(code)] = code
        stack.steps[:depth] = stack.antecedent_steps[:depth] = -1
        stack.tally[DEPTH], self._work.separate[0] = depth, search.UNKNOWN
        self._work.siblings.span[:] = 0

    def _unload(self) -> list[Item]:
        codes = self._work.stack.codes[: self._work.stack.tally[DEPTH]]
        lengths = _length(codes.T)
        return [Item(encode(code[:length])) for code, length in zip(codes, lengths, strict=True)]

    def _widen(self, max_edges: int) -> None:
        self._allocate(max_edges, len(self._work.extensions.found), len(self._work.stack.codes))

    def _deepen(self, depth: int) -> None:
        old = self._work.stack
        new = self._new_stack(self._work.max_edges, depth)
        for source, target in zip(old, new, strict=True):
            target[: len(source)] = source
        self._work = self._work._replace(stack=new)

    def _new_stack(self, max_edges: int, depth: int) -> Stack:
        steps = np.empty((2, depth, self._indexes.rules.steps.shape[1]), np.int64)
        codes = np.empty((depth, code_room(max_edges)), np.int32)
        return Stack(codes, steps[0], steps[1], np.empty(depth, np.int64), np.zeros(2, np.int64))

    def _allocate(self, max_edges: int, extensions: int, depth: int) -> None:
        index, types = self._indexes.rules, self.types
        self._work = Workspace(
            max_edges,
            self._new_stack(max_edges, depth),
            new_plan(max_edges),
            new_matcher(index, max_edges),
            new_extensions(index, max_edges, extensions),
            new_labeller(types.hash, types.directed, max_edges),
            new_lineage(types, max_edges),
            new_closure(self._limits.unit, max_edges),
            new_siblings(index, max_edges),
            np.full(2, search.UNKNOWN),
            np.zeros(code_room(max_edges), np.int32),
            np.zeros(code_room(max_edges), np.int32),
        )
        self._antecedents = new_antecedents(
            self._indexes.antecedents, self._limits.unit, self.units, types.before, max_edges
        )
        self._harvest = new_harvest(max_edges, self.units)

"""Runs slices of the rule search: loads items onto the kernel's stack, and grows its arrays."""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from graphlode.mining.change_log import ChangeLog
from graphlode.mining.rules import search
from graphlode.mining.rules.anomalies import AnomalyFinder
from graphlode.mining.rules.element_types import FIELD
from graphlode.mining.rules.harvest import Harvest, joined
from graphlode.mining.rules.indexing import index_steps
from graphlode.mining.rules.matcher import NO_LIMIT
from graphlode.mining.rules.pattern import HEADER, trimmed
from graphlode.mining.rules.separate_count import SeparateCounter
from graphlode.mining.rules.step_index import ALONE, has_change, unpack
from graphlode.mining.rules.union_graph import View, union_graphs
from graphlode.mining.rules.walker import Walkable, walkable
from graphlode.mining.rules.workspace import UNKNOWN, Thresholds, new_workspace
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


class Miner:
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
            self.units,
            max(1, math.ceil(settings.min_support * self.units)),
            np.array([-(-top * count // bottom) for count in range(self.units + 1)], np.int64),
            NO_LIMIT if settings.max_edges is None else settings.max_edges,
            NO_LIMIT if settings.max_occurrences is None else settings.max_occurrences,
            settings.min_separate or 0,
            settings.closed_only,
        )
        self._indexes = index_steps(graphs, self.types, unit, self._limits.min_count)
        self.top_support = self._indexes.top_support
        self._work = new_workspace(self._indexes, self.types, self._limits, edge_room=12)

    def run(self, work: Slice, alarm: np.ndarray) -> tuple[Outcome, Harvest, Harvest]:
        """The outcome, the rules and the anomalies. The rules are good until the next slice."""
        to_explain = [item for item in work.items if item.code.startswith(_EXPLAIN)]
        to_grow = [item for item in work.items if not item.code.startswith(_EXPLAIN)]
        if to_explain:
            anomalies = self._explain(to_explain, alarm)
            return Outcome(to_grow + to_explain), joined([]), anomalies
        outcome, rules = self._explore(work, alarm)
        if self._settings.min_outlierness is not None:
            for count, code in zip(rules.rules["antecedent"], rules.codes(), strict=True):
                outcome.items.append(Item(_EXPLAIN + encode(np.append(count, code))))
        return outcome, rules, joined([])

    def _explain(self, items: list[Item], alarm: np.ndarray) -> Harvest:
        """Look for the anomalies of rules, taking each one that is done off the list."""
        batches: list[Harvest] = []
        while items and not (batches and alarm[0] > CARRY_ON):
            (_, antecedent_count), code = np.split(decode(items[-1].code), [2])
            found = self._anomaly_finder.find(code, int(antecedent_count), alarm)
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
        self._work = self._work._replace(matcher=self._work.matcher._replace(alarm=alarm))
        status = search.explore(self._work, work.quota)
        while self._clear_the_way(status, alarm):
            status = search.explore(self._work, work.quota)
        stack, found = self._work.stack, self._work.basket.emptied()
        left = [Item(encode(trimmed(code))) for code in stack.codes[: stack.tally.depth]]
        outcome = Outcome(left, results=len(found.rules), nodes=int(stack.tally.visited))
        outcome.over_quota = status == search.OVER_QUOTA
        return outcome, found

    def _clear_the_way(self, status: int, alarm: np.ndarray) -> bool:
        """Whether the slice can go on. A full basket ends it, and so does too wide a pattern."""
        work = self._work
        if status == search.NEEDS_SEPARATE_COUNT:
            steps = work.stack.steps[work.stack.tally.depth - 1]
            bounds = self._separate_counter.bounds(trimmed(work.code), steps, alarm)
            work.counts.separate_found, work.counts.separate_most = bounds
        elif status == search.FULL:
            self._work = work.with_room_for_children()
        return status == search.NEEDS_SEPARATE_COUNT or self._work is not work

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
        largest = max((m for _, m in (code[:HEADER].tolist() for code in codes)), default=0)
        if largest >= self._work.edge_room:
            self._work = new_workspace(self._indexes, self.types, self._limits, 2 * largest)
        depth = len(roots) + len(codes)
        stack = self._work.stack.with_room(depth)
        self._work = work = self._work._replace(stack=stack)
        stack.codes[: len(roots), : roots.shape[1]] = roots
        for row, code in zip(stack.codes[len(roots) :], codes, strict=False):
            row[: len(code)] = code
        stack.steps[:depth] = stack.antecedent_steps[:depth] = -1
        stack.tally.depth, stack.tally.visited, work.siblings.span.high = depth, 0, 0
        work.counts.separate_found = work.counts.separate_most = UNKNOWN

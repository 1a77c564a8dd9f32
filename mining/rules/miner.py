"""Runs slices of the search on one index of all steps: loads the kernel's stack, and grows it."""

import numpy as np

from graphlode.mining.rules import search
from graphlode.mining.rules.anomalies import most_units
from graphlode.mining.rules.ground import Ground, Walks
from graphlode.mining.rules.harvest import Harvest, joined
from graphlode.mining.rules.pattern import HEADER, trimmed
from graphlode.mining.rules.ranges import as_words
from graphlode.mining.rules.workspace import UNKNOWN, new_workspace
from graphlode.mining.slices import CARRY_ON, Item, Outcome, Slice, decode, encode

# An item is a pattern to grow; or this, an antecedent count and a rule to find anomalies of.
TO_EXPLAIN = encode(np.array([-1]))


class Miner:
    def __init__(self, ground: Ground) -> None:
        self._ground, self._limits, self._settings = ground, ground.limits, ground.settings
        self._data = ground.indexed(0, len(ground.limits.unit))
        self._walks = Walks(self._data, ground.types, ground.limits.unit)
        self._work = new_workspace(self._data.indexes, ground.types, self._limits, edge_room=12)

    def run(self, work: Slice, alarm: np.ndarray) -> tuple[Outcome, Harvest, Harvest]:
        """The outcome, the rules and the anomalies."""
        to_explain = [item for item in work.items if item.code.startswith(TO_EXPLAIN)]
        to_grow = [item for item in work.items if not item.code.startswith(TO_EXPLAIN)]
        if to_explain:
            anomalies = self._explain(to_explain, alarm)
            return Outcome(to_grow + to_explain), joined([]), anomalies
        outcome, rules = self._explore(work, alarm)
        if self._settings.min_outlierness is not None:
            for count, code in zip(rules.rules["antecedent"], rules.codes(), strict=True):
                outcome.items.append(Item(TO_EXPLAIN + encode(np.append(count, code))))
        return outcome, rules, joined([])

    def _explain(self, items: list[Item], alarm: np.ndarray) -> Harvest:
        """Look for the anomalies of rules, taking each one that is done off the list."""
        assert self._settings.min_outlierness is not None
        batches: list[Harvest] = []
        steps = as_words(self._ground.ranges.all, self._work.stack.steps.shape[1])
        while items and not (batches and alarm[0] > CARRY_ON):
            (_, count), code = np.split(decode(items[-1].code), [2])
            if (found := self._walks.anomalies.find(code, steps, alarm)) is None:
                break
            most = most_units(self._settings.min_outlierness, int(count))
            listed = found[1].trimmed(most, self._limits.max_occurrences)
            batches.append(listed.harvest(found[0], int(count), most))
            items.pop()
        return joined(batches)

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
        return outcome, found.placed(0, self._data.node_vertex)

    def _clear_the_way(self, status: int, alarm: np.ndarray) -> bool:
        """Whether the slice can go on. A full basket ends it, and so does too wide a pattern."""
        work = self._work
        if status == search.NEEDS_SEPARATE_COUNT:
            steps = work.stack.steps[work.stack.tally.depth - 1]
            bounds = self._walks.separate.bounds(trimmed(work.code), steps, alarm)
            work.counts.separate_found, work.counts.separate_most = bounds
        elif status == search.FULL:
            self._work = work.with_room_for_children()
        return status == search.NEEDS_SEPARATE_COUNT or self._work is not work

    def _load(self, items: list[Item]) -> None:
        codes = [decode(item.code) for item in items if item.code]
        roots = self._ground.roots() if len(codes) < len(items) else np.empty((0, 7), np.int64)
        largest = max((m for _, m in (code[:HEADER].tolist() for code in codes)), default=0)
        if largest >= self._work.edge_room:
            ground = self._ground
            self._work = new_workspace(self._data.indexes, ground.types, ground.limits, 2 * largest)
        depth = len(roots) + len(codes)
        stack = self._work.stack.with_room(depth)
        self._work = work = self._work._replace(stack=stack)
        stack.codes[: len(roots), : roots.shape[1]] = roots
        for row, code in zip(stack.codes[len(roots) :], codes, strict=False):
            row[: len(code)] = code
        stack.steps[:depth] = stack.antecedent_steps[:depth] = stack.wanted[:depth] = -1
        stack.tally.depth, stack.tally.visited, work.siblings.span.high = depth, 0, 0
        work.counts.separate_found = work.counts.separate_most = UNKNOWN

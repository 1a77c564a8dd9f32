"""One range of steps, as the patterns that travel through it meet it.

Sets of steps come and go as those of the whole input. What is cut short by an abort gives None.
"""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphlode.kernels.state import as_array
from graphlode.mining.rules import workspace as tasks
from graphlode.mining.rules.anomalies import Sighted
from graphlode.mining.rules.antecedent import Antecedents
from graphlode.mining.rules.extensions import EXTENSION, ROLE, new_extensions
from graphlode.mining.rules.ground import Ground, Walks
from graphlode.mining.rules.harvest import Harvest, joined
from graphlode.mining.rules.match_plan import NONE
from graphlode.mining.rules.pattern import trimmed
from graphlode.mining.rules.ranges import as_words, of_words
from graphlode.mining.rules.search import explore
from graphlode.mining.rules.workspace import UNKNOWN, Workspace, new_workspace
from graphlode.mining.slices import ABORT

Codes = Sequence[np.ndarray]


class Reading(NamedTuple):
    """The state of a pattern's `Extensions`, but for their steps."""

    entries: bytes = b""
    roles: bytes = b""
    tally: bytes = b""


class Station:
    def __init__(self, ground: Ground, at: int, caches: dict[int, Antecedents]) -> None:
        """`caches` outlive it, by range."""
        self.first, self.end = ground.ranges.around(at)
        self.steps = (1 << self.end) - (1 << self.first)
        self.alarm = np.zeros(1, np.int64)
        self._ground, self._caches = ground, caches
        self._data = ground.indexed(self.first, self.end)
        unit = ground.limits.unit[self.first : self.end]
        self._limits = ground.limits._replace(unit=unit, units=ground.ranges.units(self.steps))
        self._walks, self._words = Walks(self._data, ground.types, unit), -(-len(unit) // 64)
        self._work = self._new_workspace(12)

    def match(self, codes: Codes, steps: Sequence[int], least: int) -> list[int] | None:
        """Those of its steps that have each pattern; or else some of fewer than `least` units."""
        if self._run(tasks.MATCH, codes, steps, least) is None:
            return None
        return self._sets(self._work.stack.steps[: len(codes)])

    def occurrences(self, codes: Codes, steps: Sequence[int]) -> Harvest | None:
        return self._run(tasks.LIST, codes, steps, 0)

    def antecedents(self, codes: Codes, certain: Sequence[int]) -> list[int] | None:
        """For each rule, steps of just those units that have its antecedent."""
        if self._run(tasks.ANTECEDENT, codes, certain, 0) is None:
            return None
        return self._sets(self._work.stack.antecedent_steps[: len(codes)])

    def grow(
        self, code: np.ndarray, steps: int, reading: Reading, before: int, elsewhere: int
    ) -> tuple[int, Reading, bytes, bool] | None:
        """Its steps; the reading; its extensions' steps, packed; and whether the reading ended."""
        while True:
            self._take_up(code, reading)
            least = self._limits.min_count
            if self._run(tasks.GROW, [code], [steps], least, before, elsewhere) is None:
                return None
            if not (out := self._work.extensions).tally.overflowed:
                break
            self._work = self._work.with_room_for_children()
        entries, roles = out.found.filled(), out.roles[: code[0]]
        reading = Reading(entries.tobytes(), roles.tobytes(), as_array(out.tally).tobytes())
        head = np.array([self.first, self._words], np.int64).tobytes()
        packed = zlib.compress(head + out.steps[: len(entries)].tobytes(), 1)
        (found,) = self._sets(self._work.stack.steps[:1])
        return found, reading, packed, bool(out.tally.is_presumed)

    def children(
        self, code: np.ndarray, reading: Reading, packed: Sequence[bytes]
    ) -> list[tuple[np.ndarray, int]]:
        """Each with the steps that were noted for it in all ranges."""
        codes = self._extended(tasks.CHILDREN, code, reading, self._limits.min_count)
        entries, steps = self._work.stack.steps[: len(codes), 0].tolist(), [0] * len(codes)
        for each in packed if codes else ():
            (first, words), rest = np.split(np.frombuffer(zlib.decompress(each), np.int64), [2])
            for child, entry in enumerate(entries):
                steps[child] |= of_words(rest[entry * words : (entry + 1) * words]) << int(first)
        return list(zip(codes, steps, strict=True))

    def supersets(self, code: np.ndarray, reading: Reading, units: int) -> list[np.ndarray]:
        """The patterns with an edge more that may have so many units."""
        return self._extended(tasks.SUPERSETS, code, reading, units)

    def canonical(self, code: np.ndarray) -> np.ndarray:
        self._extended(tasks.SUPERSETS, code, Reading(), 0)
        return trimmed(self._work.code).copy()

    def separate(self, code: np.ndarray, steps: int) -> tuple[int, int] | None:
        bounds = self._walks.separate.bounds(code, self._own(steps), self.alarm)
        return None if self.alarm[0] == ABORT else bounds

    def anomalies(self, code: np.ndarray, steps: int) -> tuple[int, Sighted] | None:
        if found := self._walks.anomalies.find(code, self._own(steps), self.alarm):
            found[1].hits[:, 1] += self.first
        return found

    def _own(self, steps: int) -> np.ndarray:
        return as_words((steps & self.steps) >> self.first, self._words)

    def _sets(self, rows: np.ndarray) -> list[int]:
        return [of_words(row) << self.first & self.steps for row in rows]

    def _new_workspace(self, edge_room: int) -> Workspace:
        data, ground = self._data, self._ground
        work = new_workspace(
            data.indexes, ground.types, self._limits, edge_room, len(ground.ranges)
        )
        cache = self._caches.get(self.first)
        if not cache or len(cache.raw) < len(work.antecedents.raw):
            # Without the range's index, which may be one that is given up after this visit.
            cache = self._caches[self.first] = work.antecedents._replace(graphs=None)  # type: ignore[arg-type]
        return work._replace(antecedents=cache._replace(graphs=work.antecedents.graphs))

    def _make_room(self, edges: int, depth: int) -> Workspace:
        if edges >= self._work.edge_room:
            self._work = self._new_workspace(2 * edges)
        if depth > len(self._work.stack.codes):
            self._work = self._work._replace(stack=self._work.stack.with_room(depth))
        return self._work

    def _load(self, task: int, codes: Codes, steps: Sequence[int], least: int) -> Workspace:
        work = self._make_room(max(int(code[1]) for code in codes), len(codes))
        for place, (code, own) in enumerate(zip(codes, steps, strict=True)):
            work.stack.codes[place, : len(code)], work.stack.steps[place] = code, self._own(own)
        work.stack.antecedent_steps[: len(codes)] = -1
        work.stack.tally.depth, work.siblings.span.high, work.leg.task = len(codes), 0, task
        work.counts.separate_found = work.counts.separate_most = UNKNOWN
        limits = self._limits._replace(min_count=least)
        return work._replace(limits=limits, matcher=work.matcher._replace(alarm=self.alarm))

    def _run(
        self, task: int, codes: Codes, steps: Sequence[int], least: int, *elsewhere: int
    ) -> Harvest | None:
        work, found = self._load(task, codes, steps, least), []
        work.leg.before, work.leg.elsewhere = elsewhere or (0, 0)
        while work.stack.tally.depth:
            explore(work, 0)
            found.append(work.basket.emptied().placed(self.first, self._data.node_vertex))
            if self.alarm[0] == ABORT:
                return None
        return found[0] if len(found) == 1 else joined(found)

    def _take_up(self, code: np.ndarray, reading: Reading) -> None:
        entries = np.frombuffer(reading.entries, EXTENSION)
        work = self._make_room(int(code[1]), len(entries) + 2)
        if len(entries) > len(work.extensions.found.rows):
            larger = new_extensions(work.index, work.edge_room, 2 * len(entries))
            self._work = work._replace(extensions=larger)
        out = self._work.extensions
        out.first[out.found.filled()["role"], out.found.filled()["key"]] = NONE
        out.found.tally.rows, heads = len(entries), np.flatnonzero(entries["to"] == NONE)
        out.hopeful.tally.rows = len(entries)
        out.hopeful.filled()[:] = np.arange(len(entries))
        out.found.filled()[:], out.steps[: len(entries)] = entries, 0
        out.first[entries["role"][heads], entries["key"][heads]] = heads
        out.roles["lowest_key"], out.roles["wanted"], as_array(out.tally)[:] = 0, -1, 0
        if reading.roles:
            out.roles[: code[0]] = np.frombuffer(reading.roles, ROLE)
            as_array(out.tally)[:] = np.frombuffer(reading.tally, np.int64)

    def _extended(
        self, task: int, code: np.ndarray, reading: Reading, least: int
    ) -> list[np.ndarray]:
        """A child's steps are copied from its extension's, which here say which one that is."""
        self._take_up(code, reading)
        work = self._load(task, [code], [0], least)
        entries = work.extensions.found.tally.rows
        work.extensions.steps[:entries, 0] = np.arange(entries)
        explore(work, 0)
        return [trimmed(row).copy() for row in work.stack.codes[: work.stack.tally.depth]]

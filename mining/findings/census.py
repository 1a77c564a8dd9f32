"""The cases and hits of any rule in one input.

What it remembers only saves time: every answer depends on the input and the settings alone.
"""

import functools
from typing import NamedTuple

import numpy as np

from graphlode.mining.change_log import ChangeLog
from graphlode.mining.findings.changes import OLD_EDGE, OLD_VERTEX, changes_made, with_ages_pooled
from graphlode.mining.findings.counting import new_seconds
from graphlode.mining.findings.fields import (
    Counted,
    Drawn,
    Field,
    Parts,
    active_vertices,
)
from graphlode.mining.findings.matching import MOST_KEPT_EDGES, matching_rows
from graphlode.mining.findings.old_edges import MOST_LISTED, OldEdges, lives
from graphlode.mining.findings.plans import Plan, plan_for
from graphlode.mining.findings.rule import Grammar, Rule
from graphlode.mining.findings.scenes import Stage
from graphlode.mining.findings.timeline import Timeline, View

# The work that one count may take in the search, before it falls back on a sample; and how many
# times that for a rule that is listed.
QUICK, QUICK_A_LINK, THOROUGH = 2_000_000, 2, 30
BULK = 4
_CACHE_BYTES = 100_000_000  # for each of the three


class Settings(NamedTuple):
    view: View
    max_edges: int  # with the one that changes
    findings: int
    steps_tried: int = 1  # the most lengths of a step that a run may choose among
    pools_ages: bool = False  # see `with_ages_pooled`
    seed: int = 0


class Tally(NamedTuple):
    """By scene, and for a symmetric change with each case in both its orders."""

    cases: np.ndarray
    hits: np.ndarray
    is_exact: bool


class Census:
    def __init__(self, log: ChangeLog, settings: Settings) -> None:
        self.settings, self.timeline = settings, Timeline(log, settings.view)
        self.stage = stage = Stage(self.timeline)
        self._made = changes_made(self.timeline)
        if settings.pools_ages:
            self._made = with_ages_pooled(self._made)
        self.changes = sorted(self._made)
        self.events = [len(self._made[change].scene) for change in self.changes]
        self.largest = max(map(self.most_kept, range(len(self.changes))), default=0)
        self.grammar = Grammar(stage, self.changes)
        lots = np.random.default_rng(settings.seed).geometric(0.5, stage.n_nodes)
        self._lot = (lots - 1).astype(np.int8)
        self._scratch = new_seconds(stage.widest, MOST_KEPT_EDGES + 2)
        field_bytes = 32 * log.n_vertices + 8 * len(log.change)
        self.parts = functools.lru_cache(_room(field_bytes))(self._parts)
        self.most_cases = functools.cache(self._most_cases)
        self.is_bulk = functools.lru_cache(_room(self.timeline.n_scenes))(self._is_bulk)
        self.size = functools.cache(self._size)
        self.plan = functools.lru_cache(1 << 13)(self._plan)
        self.hit_rows = functools.lru_cache(_room(2 * max(self.events, default=1)))(self._hit_rows)
        self._counts = functools.lru_cache(_room(16 * self.timeline.n_scenes))(self._count)

    def field(self, change: int) -> Field:
        return self.parts(change).eventful

    def _most_cases(self, number: int) -> float:
        """In any scenes that are compared together."""
        change = self.changes[number]
        if change.what == OLD_EDGE:
            return 2.0 * len(self.timeline.edges.src)
        sides = [self.stage.roster(each).by_scene * 1.0 for each in change.subject_types]
        return self.timeline.pooled(np.prod(sides, axis=0)).max()

    def most_kept(self, change: int) -> int:
        is_of_an_edge = self.changes[change].what != OLD_VERTEX
        return min(MOST_KEPT_EDGES, self.settings.max_edges - is_of_an_edge)

    def _is_bulk(self, number: int) -> np.ndarray | None:
        """By scene: whether it makes the change far more often than is usual. None if none does."""
        hits = np.bincount(self.field(number).hits.scene, minlength=self.timeline.n_scenes)
        is_bulk = hits > BULK * (np.median(hits[hits > 0]) + 2) if hits.any() else hits > 0
        return is_bulk if is_bulk.any() else None

    def _size(self, number: int) -> int:
        """Roughly what a count for a change must look at."""
        change, stage = self.changes[number], self.stage
        if change.what == OLD_EDGE:
            _, first, last = lives(stage, change)
            return min(MOST_LISTED, int(np.maximum(last - first + 1, 0).sum()))
        return sum(len(stage.holders(stage.holding(each))) for each in change.subject_types)

    def count(
        self, rule: Rule, field: Field, thinning: int = 0, is_thorough: bool = False
    ) -> Counted:
        quick = self._counts(rule, field.part, thinning, 1)
        if is_thorough and quick.thinning > thinning:
            return self._counts(rule, field.part, thinning, THOROUGH)
        return quick

    def tally(self, rule: Rule) -> Tally:
        """The hits are always exact. Where the misses are too many, they are estimated."""
        field, rows = self.parts(rule.change).everywhere, self.hit_rows(rule)
        counted, hits = self.count(rule, field, 0, True), self.by_scene(field, rows)
        misses = counted.cases - self.by_scene(field, field.sampled(rows, counted.thinning))
        is_past = self.timeline.step > 0
        return Tally((hits + misses * counted.scale) * is_past, hits, counted.scale == 1)

    def rate_by_scene(self, rule: Rule) -> np.ndarray:
        cases, hits, _ = self.tally(rule)
        return self.timeline.pooled(hits) / np.maximum(self.timeline.pooled(cases), 1)

    def controls(self, rule: Rule, field: Field, wanted: int) -> Drawn:
        """About so many of its cases, from the scenes of its hits and as busy as those."""
        counted, pooled = self.count(rule, field), self.timeline.pooled
        hits = self.by_scene(field, field.sampled(self.hit_rows(rule), counted.thinning))
        rate = pooled(hits) * wanted / max(1, hits.sum()) / np.maximum(pooled(counted.mass), 1e-12)
        return field.draw(
            self.plan(rule)[0], rate, 2 * wanted, counted.thinning, self.settings.seed
        )

    def counted_alike(
        self, rule: Rule, simpler: Rule, field: Field, is_thorough: bool
    ) -> tuple[Counted, Counted]:
        """On one sample, so that the rule's cases are among the simpler one's."""
        thinning = 0
        while True:
            own = self.count(rule, field, thinning, is_thorough)
            other = self.count(simpler, field, own.thinning, is_thorough)
            if (thinning := other.thinning) == own.thinning:
                return own, other

    def by_scene(self, field: Field, hit_rows: np.ndarray) -> np.ndarray:
        return np.bincount(field.hits.scene[hit_rows], minlength=self.timeline.n_scenes) * 1.0

    def _parts(self, number: int) -> Parts:
        change = self.changes[number]
        if change.what == OLD_EDGE:
            edges = OldEdges(self.stage, change, self._made[change], self.settings.seed)
            return Parts(edges, edges, None)
        return active_vertices(self.stage, change, self._made[change], self._lot, self._scratch)

    def _plan(self, rule: Rule) -> tuple[Plan, list[int]]:
        return plan_for(rule, self.grammar.vertex_types(rule)[:2], self.stage)

    def _hit_rows(self, rule: Rule) -> np.ndarray:
        """Among its field's hits."""
        hits = self.field(rule.change).hits
        if not rule.edges:
            return np.arange(len(hits.scene), dtype=np.int32)
        rows = self.hit_rows(self.grammar.simpler(rule)[0])
        return rows[matching_rows(self.stage.scenes, self.plan(rule)[0], hits.some(rows))]

    def _count(self, rule: Rule, part: int, thinning: int, patience: int) -> Counted:
        field = self.parts(rule.change)[part]
        assert field
        work = patience * (QUICK + QUICK_A_LINK * len(self.stage.scenes.links))
        return field.count(self.plan(rule)[0], thinning, work)


def _room(entry_bytes: int) -> int:
    return max(8, min(1 << 13, _CACHE_BYTES // max(1, entry_bytes)))

"""The cases and hits of any rule in one input.

What it remembers only saves time: every answer depends on the input and the settings alone.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from graphlode.mining.findings import memory
from graphlode.mining.findings.changes import OLD_EDGE, OLD_VERTEX, Change, Events
from graphlode.mining.findings.counting import new_seconds
from graphlode.mining.findings.fields import Counted, Drawn, Field, Hits, Parts, active_vertices
from graphlode.mining.findings.hit_sets import HitSet
from graphlode.mining.findings.matching import MOST_KEPT_EDGES, Places, keep_matching
from graphlode.mining.findings.old_edges import Listing, OldEdges, listed, untyped, write_cases
from graphlode.mining.findings.plans import Plan, plan_for
from graphlode.mining.findings.rule import Grammar, Rule
from graphlode.mining.findings.scenes import Stage
from graphlode.mining.findings.shelf import PIECE, Arrays, Shelf, in_memory
from graphlode.mining.findings.survey import HIT_COLUMNS
from graphlode.mining.findings.timeline import Timeline, View

# The work that one count may take in the search, before it falls back on a sample; and how many
# times that for a rule that is listed.
QUICK, QUICK_A_LINK, THOROUGH = 2_000_000, 2, 30
BULK = 4
# From so many links on, a sample comes from some of the scenes, and from at least so many.
MANY_LINKS, FEWEST_SCENES = 12_000_000, 500


# Given a name and a way to write some arrays, it writes them once to files that are then shared.
Files = Callable[[object, Callable[[Shelf], None]], Arrays]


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
    def __init__(
        self, timeline: Timeline, survey: Arrays, settings: Settings, room: int, files: Files | None
    ) -> None:
        """`room` is the bytes that it may take."""
        self._files = files
        self.settings, self.timeline, self._survey = settings, timeline, survey
        self.shares = shares = memory.shared_out(timeline, survey, room)
        self.stage = stage = Stage(timeline, survey, shares.scenes, shares.rosters)
        self.changes = list(map(Change._make, survey["changes"].tolist()))
        self.events: list[int] = survey["events"].tolist()
        self.largest = max(map(self.most_kept, range(len(self.changes))), default=0)
        self.grammar = Grammar(stage, self.changes)
        self._scratch = new_seconds(stage.widest, MOST_KEPT_EDGES + 2)
        self.parts = memory.Latest(self._parts, Parts.nbytes, shares.fields)
        self._listed = functools.cache(functools.partial(listed, timeline))
        self._listing: Callable[[Change], Listing] = functools.partial(
            Listing, timeline, settings.seed
        )
        if timeline.n_edges <= PIECE // 4:  # or even two would take too much memory
            self._listing = memory.Latest(self._listing, lambda of: of.nbytes, shares.passing // 4)
        self.most_cases = functools.cache(self._most_cases)
        self.is_bulk = functools.lru_cache(shares.counts)(self._is_bulk)
        self.size = functools.cache(self._size)
        self.plan = functools.lru_cache(1 << 13)(self._plan)
        self._is_narrowed = False
        self._forget()

    def _forget(self) -> None:
        self.hits = functools.lru_cache(self.shares.hit_sets)(self._hits)
        self._counts = functools.lru_cache(self.shares.counts)(self._count)

    @property
    def index_bytes(self) -> int:
        return sum(
            each.nbytes for of in (self.timeline.arrays, self._survey) for each in of.values()
        )

    @contextlib.contextmanager
    def narrowed(self, rule: Rule) -> Iterator[None]:
        """Meanwhile, a large input is only the stretch of steps with most of this rule's hits."""
        stage, field = self.stage, self.field(rule.change)
        if stage.n_links < MANY_LINKS or self.timeline.is_a_set:
            yield
            return
        before = np.append(0, np.cumsum(self.by_scene(field, self.hits(rule))))
        length = max(FEWEST_SCENES, (len(before) - 1) * MANY_LINKS // stage.n_links)
        first = int(np.argmax(np.append(before[length:] - before[:-length], 0)))
        whole = stage.stretch, stage.is_whole, self.hits, self._counts
        stage.stretch = first, min(first + length, len(before) - 1)
        stage.is_whole, self._is_narrowed = False, True
        self._forget()
        try:
            yield
        finally:
            stage.stretch, stage.is_whole, self.hits, self._counts = whole
            self._is_narrowed = False

    def field(self, change: int) -> Field:
        return self.parts(change).eventful

    def _most_cases(self, number: int) -> float:
        """In any scenes that are compared together."""
        change = self.changes[number]
        if change.what == OLD_EDGE:
            return 2.0 * self.timeline.n_edges
        sides = [self.stage.roster(each).by_scene * 1.0 for each in change.subject_types]
        return self.timeline.pooled(np.prod(sides, axis=0)).max()

    def most_kept(self, change: int) -> int:
        is_of_an_edge = self.changes[change].what != OLD_VERTEX
        return min(MOST_KEPT_EDGES, self.settings.max_edges - is_of_an_edge)

    def _is_bulk(self, number: int) -> np.ndarray | None:
        """By scene: whether it makes the change far more often than is usual. None if none does."""
        hits = np.diff(self.field(number).hits.start)
        is_bulk = hits > BULK * (np.median(hits[hits > 0]) + 2) if hits.any() else hits > 0
        return is_bulk if is_bulk.any() else None

    def _size(self, number: int) -> int:
        """Roughly what a count for a change must look at."""
        change, stage = self.changes[number], self.stage
        if change.what == OLD_EDGE:
            return self._listed(untyped(change))
        return sum(stage.n_holders[stage.holding(each)] for each in change.subject_types)

    def count(
        self, rule: Rule, field: Field, thinning: int = 0, is_thorough: bool = False
    ) -> Counted:
        quick = self._counts(rule, field.part, thinning, 1)
        if is_thorough and quick.thinning > thinning:
            return self._counts(rule, field.part, thinning, THOROUGH)
        return quick

    def tally(self, rule: Rule) -> Tally:
        """The hits are always exact. Where the misses are too many, they are estimated."""
        field, rows = self.parts(rule.change).everywhere, self.hits(rule)
        counted, hits = self.count(rule, field, 0, True), self.by_scene(field, rows)
        misses = counted.cases - self.by_scene(field, field.sampled(rows, counted.thinning))
        is_past = self.timeline.step > 0
        return Tally((hits + misses * counted.scale) * is_past, hits, counted.scale == 1)

    def rate_by_scene(self, rule: Rule) -> np.ndarray:
        cases, hits, _ = self.tally(rule)
        return self.timeline.pooled(hits) / np.maximum(self.timeline.pooled(cases), 1)

    def scenes_to_sample(self, hits: np.ndarray, wanted: int) -> np.ndarray:
        """A mask, with at least about so many of these hits by scene. Each scene costs a layout."""
        one_in = min(hits.sum() / wanted, np.count_nonzero(hits) / FEWEST_SCENES)
        if self.stage.n_links < MANY_LINKS or one_in <= 1:
            return hits > 0
        return np.random.default_rng(self.settings.seed).random(len(hits)) * one_in < 1

    def controls(
        self, rule: Rule, field: Field, wanted: int, scenes: np.ndarray | None = None
    ) -> Drawn:
        """About so many of its cases, from the scenes of its hits and as busy as those."""
        counted, pooled = self.count(rule, field), self.timeline.pooled
        hits = self.by_scene(field, field.sampled(self.hits(rule), counted.thinning))
        hits *= self.scenes_to_sample(hits, wanted) if scenes is None else scenes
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

    def by_scene(self, field: Field, hits: HitSet) -> np.ndarray:
        return hits.between(field.hits.start)

    def _parts(self, number: int) -> Parts:
        """Of the whole input."""
        stretch, self.stage.stretch = self.stage.stretch, (0, self.timeline.n_scenes)
        try:
            return self._parts_of(number)
        finally:
            self.stage.stretch = stretch

    def _parts_of(self, number: int) -> Parts:
        change, rows = self.changes[number], slice(*self._survey["hit_start"][number : number + 2])
        scene, *columns = (self._survey[name][rows] for name in HIT_COLUMNS)
        start = self.stage.starts(scene)
        hits = Hits(Places(scene, *columns[2:]), Events(scene, *columns[:2]), start)
        if change.what == OLD_EDGE:

            def write(shelf: Shelf) -> None:
                write_cases(self.stage, change, hits, self._listing(untyped(change)), shelf)

            files = self._files if self.size(number) > PIECE else None
            cases = files((change, self.settings.seed), write) if files else in_memory(write)
            edges = OldEdges(self.stage, hits, cases, files is None)
            return Parts(edges, edges, None)
        return active_vertices(self.stage, change, hits, self.settings.seed, self._scratch)

    def _plan(self, rule: Rule) -> tuple[Plan, list[int]]:
        return plan_for(rule, self.grammar.vertex_types(rule)[:2], self.stage)

    def _hits(self, rule: Rule) -> HitSet:
        """Among its field's."""
        places, _, start = self.field(rule.change).hits
        if not rule.edges:
            low, high = (HitSet.of_all(start[end], len(places.scene)) for end in self.stage.stretch)
            return high - low

        def find() -> Arrays:
            found = HitSet(self.hits(self.grammar.simpler(rule)[0]).bits.copy())
            keep_matching(self.stage, self.plan(rule)[0], places, start, found)
            return found._asdict()

        return HitSet(**self._once(("hits", [*map(int, rule.numbers())]), find))

    def _count(self, rule: Rule, part: int, thinning: int, patience: int) -> Counted:
        field = self.parts(rule.change)[part]
        assert field
        work = patience * (QUICK + QUICK_A_LINK * self.stage.n_links)

        def count() -> Arrays:
            cases, mass, *sample = field.count(self.plan(rule)[0], thinning, work)
            return {"cases": cases, "mass": mass, "sample": np.array(sample)}

        found = self._once(("count", [*map(int, rule.numbers())], part, thinning, work), count)
        return Counted(found["cases"], found["mass"], *found["sample"].tolist())

    def _once(self, name: object, make: Callable[[], Arrays]) -> Arrays:
        """A long pass is made for all: the other workers, the driver, and a resumed run."""
        if not self._files or self.stage.n_links < MANY_LINKS or self._is_narrowed:
            return make()

        def write(shelf: Shelf) -> None:
            for each in make().items():
                shelf.append(*each)

        return self._files((name, self.settings.seed), write)

"""The field of a deletion or a relabel: each pair with such an edge, in each scene, listed."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from graphlode.mining.change_log import ANY_AGE, DELETE
from graphlode.mining.findings.arrays import numbered, sorted_rows, spread
from graphlode.mining.findings.changes import Change, Events
from graphlode.mining.findings.fields import EVERYWHERE, Counted, Drawn, Hits, places_of
from graphlode.mining.findings.hit_sets import HitSet
from graphlode.mining.findings.matching import Places, keep_matching
from graphlode.mining.findings.plans import Plan
from graphlode.mining.findings.scenes import OUT, UNDIRECTED, Stage
from graphlode.mining.findings.shelf import PIECE, Arrays, Grouping, Shelf, pieces, runs
from graphlode.mining.findings.timeline import Timeline, Versions

MOST_LISTED = 4_000_000  # beyond that, all the hits and a sample of the misses
_COLUMNS = ("scene", "first", "second", "first_node", "second_node")
_Lives = tuple[Versions, np.ndarray, np.ndarray]  # edges, and the first and last scene of each


class OldEdges:
    part = EVERYWHERE

    def __init__(self, stage: Stage, hits: Hits, cases: Arrays, in_memory: bool) -> None:
        """`cases` are from `write_cases`."""
        scene, *columns = (cases[name] for name in _COLUMNS)
        self._stage, self.hits, self._scale = stage, hits, int(cases["scale"][0])
        self._listed, self._places = Events(scene, *columns[:2]), Places(scene, *columns[2:])
        self._start, self._mass, self.is_uneven = cases["start"], cases.get("mass"), "mass" in cases
        self.nbytes = hits.start.nbytes + in_memory * sum(each.nbytes for each in cases.values())

    def count(self, plan: Plan, thinning: int, most_work: int) -> Counted:
        found = HitSet.of_all(len(self._places.scene))
        keep_matching(self._stage, plan, self._places, self._start, found)
        cases = mass = found.between(self._start)
        if self._mass is not None:
            rows = found.rows()
            mass = np.bincount(self._places.scene[rows], self._mass[rows], len(cases))
        return Counted(cases, mass, 0, self._scale)

    def sampled(self, hits: HitSet, thinning: int) -> HitSet:
        return hits

    def draw(self, plan: Plan, rate: np.ndarray, most: int, thinning: int, seed: int) -> Drawn:
        random = np.random.default_rng(seed)
        due = (self._due(rate, some) for some in pieces(len(self._places.scene)))
        found = HitSet.of_masks(random.random(len(each)) < each for each in due)
        keep_matching(self._stage, plan, self._places, self._start, found)
        rows = found.rows(np.arange(min(most, found.size)))
        weights = np.maximum(self._due(rate, rows), 1)
        return Drawn(self._places.some(rows), weights, self._listed.some(rows))

    def _due(self, rate: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        return rate[self._places.scene[rows]] * (1 if self._mass is None else self._mass[rows])


class _Ends(NamedTuple):
    """Edges, each in a scene, with the types that their ends have there."""

    events: Events
    first_type: np.ndarray
    second_type: np.ndarray

    @classmethod
    def of(cls, timeline: Timeline, way: int, edges: Versions, scene: np.ndarray) -> "_Ends":
        ends = edges.src, edges.dst
        if way == UNDIRECTED:
            scene, ends = np.tile(scene, 2), (np.append(*ends), np.append(*ends[::-1]))
        types = (timeline.vertex_type(timeline.version(end, scene), scene) for end in ends)
        return cls(Events(scene, *ends), *types)

    def fitting(self, change: Change) -> Events:
        fits = (self.first_type == change.first_type) & (self.second_type == change.second_type)
        return self.events.some(np.flatnonzero(fits))


class Listing:
    """What the fields of changes have in common that differ only in the types of their ends."""

    def __init__(self, timeline: Timeline, seed: int, change: Change) -> None:
        self._timeline, self._seed, self._change = timeline, seed, change
        self.pairs = _Pairs(timeline, change) if timeline.may_have_parallels else None
        self._apart = [self.pairs.disjoint_lives()] if self.pairs else None
        length = _length(self._apart or _all_lives(timeline, change))
        self.scale = max(1, -(-length // MOST_LISTED))
        self.is_short = length <= PIECE // 4
        self._kept = list(self._pieces()) if self.is_short else None
        edges = len(self._apart[0][1]) if self._apart else 0
        self.nbytes = 130 * edges + 64 * length * self.is_short

    def cases(self, change: Change) -> Iterator[Events]:
        """A piece at a time, and of the misses only a sample."""
        return (each.fitting(change) for each in self._kept or self._pieces())

    def _pieces(self) -> Iterator[_Ends]:
        timeline, way, random = self._timeline, self._change.way, np.random.default_rng(self._seed)
        for edges, first, last in self._apart or _all_lives(timeline, self._change):
            is_open = timeline.step[last] == 0
            yield _Ends.of(timeline, way, edges.some(is_open), last[is_open])
            first = first + random.integers(self.scale, size=len(first))
            turns = (last - first) // self.scale
            for some in runs(turns + 1, PIECE):
                life, turn = spread(np.zeros_like(turns[some]), turns[some])
                scene = first[some][life] + turn * self.scale
                yield _Ends.of(timeline, way, edges.some(some.start + life), scene)


def untyped(change: Change) -> Change:
    """All of it that its `Listing` depends on."""
    return Change(change.what, DELETE, 0, 0, change.label, change.way, change.age)


def write_cases(stage: Stage, change: Change, hits: Hits, listing: Listing, shelf: Shelf) -> None:
    pairs, scale = listing.pairs, listing.scale
    if listing.is_short and len(hits.events.scene) <= PIECE:
        _append(stage, change, [*listing.cases(change), hits.events], shelf)
    else:
        others = Grouping(shelf, ["other_first", "other_second"])
        for cases in listing.cases(change):
            others.add(*cases)
        _join_to_hits(stage, change, hits, others.finish(stage.timeline.n_scenes), shelf)
    shelf.append("start", stage.starts(shelf.read("scene")))
    shelf.append("scale", np.array([scale]))
    if pairs and pairs.has_parallels:  # a pair with many such edges loses one more often
        parallels = pairs.parallels(Events(*map(shelf.read, Events._fields)))
        chance = -np.expm1(-parallels * len(hits.events.scene) / (scale * parallels.sum()))
        shelf.append("mass", chance / (chance + (1 - chance) / scale))


def _join_to_hits(
    stage: Stage, change: Change, hits: Hits, start: np.ndarray, shelf: Shelf
) -> None:
    sizes, others = np.diff(start), [shelf.read(f"other_{end}") for end in ("first", "second")]
    for scenes in runs(sizes + np.diff(hits.start), PIECE):
        scene = np.arange(scenes.start, scenes.stop, dtype=np.int32).repeat(sizes[scenes])
        more = Events(scene, *(end[start[scenes.start] : start[scenes.stop]] for end in others))
        made = hits.events.some(slice(hits.start[scenes.start], hits.start[scenes.stop]))
        _append(stage, change, [more, made], shelf)
    for end in ("first", "second"):
        shelf.drop(f"other_{end}")


def _append(stage: Stage, change: Change, parts: list[Events], shelf: Shelf) -> None:
    """In order, and each case once."""
    cases = Events(*sorted_rows(*map(np.concatenate, zip(*parts, strict=True))))
    for name, column in zip(_COLUMNS, (*cases, *places_of(stage, change, cases)[1:]), strict=True):
        shelf.append(name, column)


def _all_lives(timeline: Timeline, change: Change) -> Iterator[_Lives]:
    """A piece at a time."""
    for edges in timeline.edges_with(change.label, change.way == OUT):
        first, last = lives(timeline, change, edges)
        yield edges.some(first <= last), first[first <= last], last[first <= last]


def _length(all_lives: Iterable[_Lives]) -> int:
    return sum(int((last - first + 1).sum()) for _, first, last in all_lives)


class _Pairs:
    """The lives of a change's edges, laid end to end by pair so that one sorted list holds all."""

    def __init__(self, timeline: Timeline, change: Change) -> None:
        self._timeline, self._is_directed = timeline, change.way == OUT
        parts, firsts, lasts = zip(*_all_lives(timeline, change), strict=True)
        edges = Versions(*map(np.concatenate, zip(*parts, strict=True)))
        first, last = np.concatenate(firsts), np.concatenate(lasts)
        keys = self._key(edges.src, edges.dst)
        pair, example = numbered(keys)
        self._keys, offset = keys[example], pair * self._timeline.n_scenes
        order = np.argsort(offset + first, kind="stable")
        self._edges, self._first, self._last = (
            edges.some(order),
            (offset + first)[order],
            (offset + last)[order],
        )
        self._sorted_last = np.sort(self._last)
        self._free = np.maximum.accumulate(np.append(0, self._last + 1))[:-1]
        self.has_parallels = bool(np.any(self._first < self._free))

    def disjoint_lives(self) -> _Lives:
        """As `lives`, less the scenes in which an earlier edge stands for the pair."""
        first = np.maximum(self._first, self._free)
        rows, n_scenes = np.flatnonzero(first <= self._last), self._timeline.n_scenes
        return self._edges.some(rows), first[rows] % n_scenes, self._last[rows] % n_scenes

    def parallels(self, events: Events) -> np.ndarray:
        pair = np.searchsorted(self._keys, self._key(events.first, events.second))
        spot = pair * self._timeline.n_scenes + events.scene
        return np.searchsorted(self._first, spot, "right") - self._sorted_last.searchsorted(spot)

    def _key(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        if not self._is_directed:
            first, second = np.minimum(first, second), np.maximum(first, second)
        return first.astype(np.int64) * self._timeline.n_vertices + second


def listed(timeline: Timeline, change: Change) -> int:
    """About how many cases its field lists."""
    return min(MOST_LISTED, _length(_all_lives(timeline, change)))


def lives(timeline: Timeline, change: Change, edges: Versions) -> tuple[np.ndarray, np.ndarray]:
    """The first and last scene in which a change could end each of these edges of its label."""
    born = edges.born.astype(np.int64)
    if change.age == ANY_AGE or timeline.view.edge_age_cap == 1:
        return born + 1, edges.last
    return born + change.age, np.minimum(edges.last, born + change.age)


def with_typed_ends(
    timeline: Timeline, change: Change, edges: Versions, scene: np.ndarray
) -> Events:
    """Those of these edges, each in a scene, whose ends are of the change's types."""
    return _Ends.of(timeline, change.way, edges, scene).fitting(change)

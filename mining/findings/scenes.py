"""The graph before each step, as far as a rule can see it: active vertices, and recent edges.

A *node* is one vertex in one scene. A *link* is an edge as seen from one end, and its *kind* says
all that a rule asks of it, so that matching an edge is one search in a short sorted list.

Scenes repeat an edge for each step of its window, so no index has them. They are laid out once if
there is room, and otherwise range by range for each count, with only the kinds that it asks for.
"""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from graphlode.mining.findings.layout import Range, Sizes, Sweep
from graphlode.mining.findings.shelf import Arrays
from graphlode.mining.findings.timeline import AGE_BITS, Timeline
from graphlode.mining.findings.unfolding import BEFORE, NO_KIND, SHOWN, Codes

UNDIRECTED, OUT, IN = range(3)
REVERSED = (UNDIRECTED, IN, OUT)
RANGE_BYTES = 4 << 20  # so that it stays in a core's cache
_BYTES_A_KIND = 200  # of a range, or it would spend its time on the kinds that it lacks
_LARGEST_TABLE = 1 << 18  # of kinds by their keys
_NOTHING = np.zeros(0, np.int64)


class Kind(NamedTuple):
    own_type: int
    other_type: int
    label: int
    way: int
    age: int

    def reversed(self) -> "Kind":
        return Kind(self.other_type, self.own_type, self.label, REVERSED[self.way], self.age)


class Roster(NamedTuple):
    """The nodes of one vertex type."""

    by_scene: np.ndarray  # how many
    by_vertex: np.ndarray


def bare_codes(timeline: Timeline, types: np.ndarray, sorts: int) -> Codes:
    """With no kinds yet."""
    view, fixed = timeline.view, np.zeros(0, np.int32)
    ages = min(view.window, timeline.n_scenes, view.edge_age_cap + 1) + 1
    if (len(types) + 1) ** 2 * sorts * ages >= 1 << 63:
        raise MemoryError("the graphs before the steps are too varied; try a smaller window")
    if len(types) and timeline.vertices_stay and view.vertex_age_cap == 1:
        own = timeline.vertices.label[timeline.arrays["by_place"]].astype(np.int64) << AGE_BITS | 1
        fixed = np.searchsorted(types, own).astype(np.int32)
    return Codes(types, fixed, sorts, ages, _NOTHING, _NOTHING, np.ones(ages, bool))


class Stage:
    """The scenes of an input, with what Python needs to look things up in them."""

    def __init__(self, timeline: Timeline, survey: Arrays, room: int = 0, rosters: int = 2) -> None:
        """It may keep `room` bytes of scenes, and so many rosters. See `survey.py`."""
        self.timeline, self._survey = timeline, survey
        self._sizes = Sizes(survey["nodes"], survey["recent"])
        self.widest, self.n_links = int(survey["nodes"].max()), 2 * int(survey["recent"].sum())
        self.n_nodes = survey["nodes"]  # by scene
        self.is_whole = is_whole(survey, room)
        self.vertex_types: list[int] = survey["types"].tolist()
        self._type_number = {packed: at for at, packed in enumerate(self.vertex_types)}
        self._bare = bare_codes(timeline, survey["types"], len(survey["by_sort"]))
        seen = self._kinds_of(survey["keys"])
        self.kinds = sorted({*seen, *(kind.reversed() for kind in seen)})
        self.kind_number = number = {kind: at for at, kind in enumerate(self.kinds)}
        self.reverse = [number[kind.reversed()] for kind in self.kinds]
        self._reverse = np.array(self.reverse, np.int64)
        self._keyed = self._keys_of_kinds()
        self.every_scene = np.arange(timeline.n_scenes)
        self.stretch = 0, timeline.n_scenes  # no scene outside it is laid out
        self._watch: Callable[[float], None] = lambda share: None
        # Where each takes a pass over all ranges, one pass serves many types.
        self._together = 1 if self.is_whole else rosters // 2
        self._rosters = functools.lru_cache(rosters // self._together)(self._count_nodes)

    @functools.cached_property
    def n_holders(self) -> list[int]:
        """By kind, and then by vertex type."""
        return self._survey["holders"].tolist()

    @contextlib.contextmanager
    def watched_by(self, watch: Callable[[float], None]) -> Iterator[None]:
        """It hears how far through the scenes each pass has got, and may raise to end one."""
        earlier, self._watch = self._watch, watch
        try:
            yield
        finally:
            self._watch = earlier

    def holding(self, vertex_type: int) -> int:
        """The number under which the nodes of a type are listed among the holders."""
        return len(self.kinds) + self._type_number.get(vertex_type, len(self.vertex_types))

    def ranges(
        self, wanted: np.ndarray | None = None, holdings: Iterable[int] | None = None
    ) -> Iterable[Range]:
        """With at least these scenes, and these kinds and types. None stands for all."""
        return self._whole if self.is_whole else self.sweep(wanted, holdings)

    def starts(self, scene: np.ndarray) -> np.ndarray:
        """Where each scene begins in a sorted column of them, and then its length."""
        return scene.searchsorted(np.arange(self.timeline.n_scenes + 1, dtype=scene.dtype))

    def over(
        self, scene: np.ndarray, holdings: Iterable[int] | None = None
    ) -> Iterator[tuple[Range, slice]]:
        """For a sorted column of scenes: ranges, each with its rows."""
        if self.is_whole:
            yield self._whole[0], slice(0, len(scene))
            return
        bounds = self.starts(scene)
        for each in self.sweep(np.flatnonzero(np.diff(bounds)), holdings):
            yield each, slice(int(bounds[each.first]), int(bounds[each.end]))

    def sweep(
        self,
        wanted: np.ndarray | None = None,
        holdings: Iterable[int] | None = None,
        sight: int = BEFORE,
        room: int = 0,
    ) -> Iterator[Range]:
        """Ranges that are laid out afresh. Each lasts until the next."""
        sizes = Sizes.bound(self.timeline, sight) if sight == SHOWN else self._sizes
        room = max(room, RANGE_BYTES, _BYTES_A_KIND * len(self.kinds))
        wanted = self.every_scene if wanted is None else wanted
        wanted = wanted[slice(*wanted.searchsorted(self.stretch))]
        is_wanted = np.full(len(self.kinds) + len(self.vertex_types) + 1, holdings is None)
        is_wanted[list(() if holdings is None else holdings)] = True
        of_kinds, of_types = np.split(is_wanted, [len(self.kinds)])
        codes = self._codes(of_kinds | of_kinds[self._reverse])
        sweep = Sweep(self.timeline, sizes, wanted, sight, room)
        for each in sweep.ranges(codes, self._reverse, bool(of_types.any())):
            self._watch(each.first / self.timeline.n_scenes)
            yield each

    def roster(self, vertex_type: int) -> Roster:
        group, at = divmod(self.holding(vertex_type) - len(self.kinds), self._together)
        return self._rosters(group)[at]

    def sums(self, types: Iterable[int], of_vertex: list[np.ndarray]) -> np.ndarray:
        """By each of these pairs and by scene: the sum over the nodes of the type."""
        holdings = list(map(self.holding, types))
        sums = np.zeros((len(holdings), self.timeline.n_scenes))
        for each in self.ranges(None, holdings):
            for holding, values, out in zip(holdings, of_vertex, sums, strict=True):
                nodes, start = each.holders(holding), each.scenes.node_start
                bounds = nodes.searchsorted(start[each.first : each.end + 1].astype(np.int32))
                has_any = np.flatnonzero(np.diff(bounds))
                terms = values.take(each.scenes.node_vertex.take(nodes))
                out[each.first + has_any] = np.add.reduceat(terms, bounds[has_any])
        return sums

    @functools.cached_property
    def _whole(self) -> list[Range]:
        return list(self.sweep(room=1 << 62))

    def _count_nodes(self, group: int) -> list[Roster]:
        timeline, first = self.timeline, len(self.kinds) + group * self._together
        holdings = range(first, min(first + self._together, len(self.n_holders)))
        lengths = timeline.n_scenes, timeline.n_vertices
        rosters = [Roster(*(np.zeros(each, np.int64) for each in lengths)) for _ in holdings]
        for each in self.ranges(None, holdings):
            scenes = each.scenes
            start = scenes.node_start[each.first : each.end + 1].astype(np.int32)
            for holding, roster in zip(holdings, rosters, strict=True):
                nodes = each.holders(holding)
                roster.by_scene[each.first : each.end] = np.diff(nodes.searchsorted(start))
                np.add.at(roster.by_vertex, scenes.node_vertex.take(nodes), 1)
        return rosters

    def _kinds_of(self, keys: np.ndarray) -> list[Kind]:
        bare, types = self._bare, self.vertex_types
        digits = np.unravel_index(keys, (len(types) + 1, len(types) + 1, bare.sorts, bare.ages))
        return [
            Kind(types[own], types[other], sort >> 1, OUT if sort & 1 else UNDIRECTED, age)
            for own, other, sort, age in np.column_stack(digits).tolist()
        ]

    def _keys_of_kinds(self) -> tuple[np.ndarray, np.ndarray]:
        """Sorted, with the kind of each. A directed edge has one only as its source sees it."""
        bare, number, radix = self._bare, self._type_number, len(self.vertex_types) + 1
        rows = [
            (((number[own] * radix + number[other]) * bare.sorts + 2 * label + way), age, at)
            for at, (own, other, label, way, age) in enumerate(self.kinds)
            if way != IN
        ]
        ageless, age, kinds = np.array(rows, np.int64).reshape(-1, 3).T
        return ageless * bare.ages + age, kinds.copy()

    def _codes(self, is_wanted: np.ndarray) -> Codes:
        bare, (keys, kinds) = self._bare, self._keyed
        keys, kinds = keys[is_wanted[kinds]], kinds[is_wanted[kinds]]
        ages = np.bincount(keys % bare.ages, minlength=bare.ages) > 0
        size = (len(bare.types) + 1) ** 2 * bare.sorts * bare.ages
        if size > _LARGEST_TABLE:
            return bare._replace(keys=keys, kinds=kinds, is_wanted=ages)
        table = np.full(size, NO_KIND, np.int64)
        table[keys] = kinds
        return bare._replace(kinds=table, is_wanted=ages)


def scene_bytes(survey: Arrays) -> np.ndarray:
    return Sizes(survey["nodes"], survey["recent"]).memory


def is_whole(survey: Arrays, room: int) -> bool:
    """Whether all scenes are laid out at once. Their numbers have 31 bits."""
    return int(scene_bytes(survey).sum()) <= min(room, 16 << 30)

"""What the steps do, sorted into the changes that a rule can predict."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from graphlode.mining.change_log import ADD, ANY_AGE, RELABEL
from graphlode.mining.findings.arrays import is_first, numbered, sorted_rows, starts
from graphlode.mining.findings.scenes import IN, OUT, UNDIRECTED
from graphlode.mining.findings.timeline import ABSENT, AGE_BITS, Timeline, Versions

# What changes: an edge between two old vertices appears, or one to a vertex that is new; or an old
# edge or vertex is deleted or relabelled.
NEW_EDGE, NEW_NEIGHBOUR, OLD_EDGE, OLD_VERTEX = range(4)
COMMON_AGE = 0.1  # the share of a deletion's cases from which an age is a change of its own


class Change(NamedTuple):
    what: int
    verb: int
    first_type: int  # of the subject's first vertex
    second_type: int = 0  # of its second, or of the new neighbour
    label: int = 0  # these three are the edge's
    way: int = UNDIRECTED  # as the first vertex sees it
    age: int = 0
    new_label: int = 0

    @property
    def is_of_a_pair(self) -> bool:
        return self.what in (NEW_EDGE, OLD_EDGE)

    @property
    def subject_types(self) -> tuple[int, ...]:
        return (self.first_type, self.second_type)[: 1 + self.is_of_a_pair]

    @property
    def is_symmetric(self) -> bool:
        """Then each case is counted in both its orders."""
        return self.is_of_a_pair and self.way == UNDIRECTED and self.first_type == self.second_type


class Events(NamedTuple):
    """Where a change is made, sorted, and each place once."""

    scene: np.ndarray
    first: np.ndarray  # vertices
    second: np.ndarray  # the new neighbour is here too; a lone vertex is here again

    def some(self, rows: np.ndarray | slice) -> "Events":
        return Events(self.scene[rows], self.first[rows], self.second[rows])


Made = dict[Change, Events]
Pooled = dict[Change, tuple[Change, bool]]  # the same of any age; and whether it also stays itself


def changes_made(timeline: Timeline, first: int, end: int, in_unions: bool = False) -> Made:
    """By a range of steps, as the graph before has their vertices, or as union graphs do."""
    return _sorted_out(
        *_additions(timeline, timeline.born_in(first, end), in_unions),
        _edge_endings(timeline, timeline.ending_in(first, end), in_unions),
        _vertex_endings(timeline, timeline.vertices_ending_in(first, end), in_unions),
    )


def endings_made(timeline: Timeline, first: int, end: int) -> Made:
    """Of edges alone."""
    return _sorted_out(_edge_endings(timeline, timeline.ending_in(first, end), False))


def pooled_ages(events: Mapping[Change, int]) -> Pooled:
    """Where most edges end at an age that is not common, a rule for each age would find nothing.

    There, one change of any age takes the place of those with uncommon ages.
    """
    by_age, pooled = defaultdict(list), Pooled()
    for change in events:
        by_age[change._replace(age=ANY_AGE)].append(change)
    for ageless, changes in by_age.items():
        sizes = np.array([events[change] for change in changes])
        is_rare = sizes < COMMON_AGE * sizes.sum()
        if 2 * sizes[is_rare].sum() > sizes.sum():
            pooled |= {each: (ageless, not is_rare[at]) for at, each in enumerate(changes)}
    return pooled


def with_ages_pooled(made: Made, pooled: Pooled) -> Made:
    parts, kept = defaultdict(list), dict(made)
    for change in made.keys() & pooled.keys():
        ageless, stays = pooled[change]
        parts[ageless].append(made[change] if stays else kept.pop(change))
    return kept | {ageless: joined(ageless, each) for ageless, each in parts.items()}


def joined(change: Change, parts: list[Events]) -> Events:
    return _tidy(change, Events(*map(np.concatenate, zip(*parts, strict=True))))


def _sorted_out(*all_rows: "_Rows") -> Made:
    made: Made = {}
    for events, columns in (each for each in all_rows if len(each[0].scene)):
        number, example = numbered(*columns)
        narrow = number.astype(np.min_scalar_type(len(example)))  # which sorts by radix
        order, start = np.argsort(narrow, kind="stable"), starts(number, len(example))
        for at, row in enumerate(np.stack([each[example] for each in columns], 1).tolist()):
            _file(made, Change(*row), events.some(order[start[at] : start[at + 1]]))
    return {change: _tidy(change, made[change]) for change in sorted(made)}


def _file(made: Made, change: Change, events: Events) -> None:
    """An undirected edge has no first end, so it is filed by the order of the types."""
    if change.is_of_a_pair and change.way == UNDIRECTED and change.first_type > change.second_type:
        change = change._replace(first_type=change.second_type, second_type=change.first_type)
        events = Events(events.scene, events.second, events.first)
    if change in made:
        events = Events(*map(np.concatenate, zip(made[change], events, strict=True)))
    made[change] = events


def _tidy(change: Change, events: Events) -> Events:
    scene, first, second = events
    if change.is_symmetric:
        scene, first, second = np.tile(scene, 2), np.append(first, second), np.append(second, first)
    scene, first, second = sorted_rows(scene, first, second)
    events = Events(scene, first, second)
    return events if change.is_of_a_pair else events.some(is_first(scene, first))


_Rows = tuple[Events, list[np.ndarray]]  # with the fields of each one's `Change`


def _rows(keep: np.ndarray, events: Events, *fields: np.ndarray | int) -> _Rows:
    rows = slice(None) if keep.all() else keep
    return events.some(rows), [np.broadcast_to(field, keep.shape)[rows] for field in fields]


def _additions(timeline: Timeline, edges: Versions, in_unions: bool) -> list[_Rows]:
    vertices = timeline.vertices
    scene, way = edges.born, np.where(edges.directed, OUT, UNDIRECTED)
    is_added = (edges.made_by == ADD) & (timeline.step[scene] > 0)
    if timeline.vertices_stay:
        types = (timeline.vertex_type(vertex, scene) for vertex in (edges.src, edges.dst))
        events = Events(scene, edges.src, edges.dst)
        return [_rows(is_added, events, NEW_EDGE, ADD, *types, edges.label, way)]
    ends = []
    for vertex in (edges.src, edges.dst):
        before, after = timeline.version(vertex, scene), timeline.version(vertex, scene + 1)
        is_old = before != ABSENT
        is_new = (vertices.born[after] == scene) & (vertices.made_by[after] == ADD)
        if in_unions:
            is_old &= ~timeline.changes_in(before, scene)
        else:
            is_new &= ~is_old
        new_type = vertices.label[after].astype(np.int64) << AGE_BITS
        ends.append(
            (is_old, is_new, np.where(is_old, timeline.vertex_type(before, scene), new_type))
        )
    (src_is_old, src_is_new, src_type), (dst_is_old, dst_is_new, dst_type) = ends
    forth, back = Events(scene, edges.src, edges.dst), Events(scene, edges.dst, edges.src)
    forward = ADD, src_type, dst_type, edges.label, way
    backward = ADD, dst_type, src_type, edges.label, np.where(edges.directed, IN, UNDIRECTED)
    return [
        _rows(is_added & src_is_old & dst_is_old, forth, NEW_EDGE, *forward),
        _rows(is_added & src_is_old & dst_is_new, forth, NEW_NEIGHBOUR, *forward),
        _rows(is_added & dst_is_old & src_is_new, back, NEW_NEIGHBOUR, *backward),
    ]


def _edge_endings(timeline: Timeline, edges: Versions, in_unions: bool) -> _Rows:
    scene, keep, types = edges.last, ~(edges.is_replaced & in_unions), []
    for vertex in (edges.src, edges.dst):
        version = timeline.version(vertex, scene)
        types.append(timeline.vertex_type(version, scene))
        keep &= ~(timeline.changes_in(version, scene) & in_unions)
    way = np.where(edges.directed, OUT, UNDIRECTED)
    age = np.minimum(scene - edges.born, timeline.view.edge_age_cap)
    fields = edges.fate, *types, edges.label, way, age, edges.new_label * (edges.fate == RELABEL)
    return _rows(keep, Events(scene, edges.src, edges.dst), OLD_EDGE, *fields)


def _vertex_endings(timeline: Timeline, versions: np.ndarray, in_unions: bool) -> _Rows:
    known = timeline.vertices.some(versions)
    keep, own_type = ~(known.is_replaced & in_unions), timeline.vertex_type(versions, known.last)
    fields = known.fate, own_type, 0, 0, UNDIRECTED, 0, known.new_label * (known.fate == RELABEL)
    return _rows(keep, Events(known.last, known.src, known.src), OLD_VERTEX, *fields)

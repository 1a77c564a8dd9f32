"""The graph before each step, as far as a rule can see it: active vertices, and recent edges.

A *node* is one vertex in one scene. A *link* is an edge as seen from one end, and its *kind* says
all that a rule asks of it, so that matching an edge is one search in a short sorted list.
"""

import functools
from typing import NamedTuple

import numpy as np

from graphlode.kernels.state import by_reference
from graphlode.mining.change_log import KEEP
from graphlode.mining.findings.arrays import distinct, is_first, numbered, positions, spread, starts
from graphlode.mining.findings.timeline import ABSENT, Timeline

UNDIRECTED, OUT, IN = range(3)
REVERSED = (UNDIRECTED, IN, OUT)
STAYS, CHANGES, IS_REPLACED = range(3)  # what the step does to a link's edge
KIND_AT = 32
NODE_MASK = (1 << KIND_AT) - 1
_ROSTERS = 32
_NO_EDGES = np.zeros(0, np.int64)


@by_reference
class Scenes(NamedTuple):
    """Two *idle* nodes follow the last, with no links. They stand for vertices not active."""

    node_start: np.ndarray  # by scene. Its busiest vertices come last, so matches avoid them.
    node_scene: np.ndarray
    node_vertex: np.ndarray
    link_start: np.ndarray  # by node
    links: np.ndarray  # the kind, and then the node at the other end; sorted for each node
    holder_start: np.ndarray  # by kind, and then by vertex type
    holders: np.ndarray  # the nodes that have a link of the kind, or that are of the type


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

    vertex: np.ndarray  # of each, in their order
    by_scene: np.ndarray  # how many
    by_vertex: np.ndarray

    def sums(self, of_vertex: np.ndarray) -> np.ndarray:
        """By scene."""
        sums, has_any = np.zeros(len(self.by_scene)), self.by_scene > 0
        first = (np.cumsum(self.by_scene) - self.by_scene)[has_any]
        sums[has_any] = np.add.reduceat(of_vertex.take(self.vertex), first)
        return sums


class Stage:
    """The scenes of an input, with what Python needs to look things up in them."""

    def __init__(self, timeline: Timeline, old_edges: np.ndarray = _NO_EDGES) -> None:
        """`old_edges` have left the window, and are shown in their last scene all the same."""
        self.timeline, self._old_edges, n_vertices = timeline, old_edges, timeline.n_vertices
        by_activity = np.argsort(np.bincount(timeline.touched, minlength=n_vertices), kind="stable")
        self._place = np.argsort(by_activity)
        self._node_keys = self._active_vertices()
        scene, place = np.divmod(self._node_keys, n_vertices)
        scene, vertex = scene.astype(np.int32), by_activity[place].astype(np.int32)
        packed = timeline.vertex_type(timeline.version(vertex, scene), scene)
        node_type, example = numbered(packed)
        self.vertex_types: list[int] = packed[example].tolist()
        self.node_type, self.n_nodes = node_type.astype(np.int32), len(vertex)
        node_start = starts(scene, timeline.n_scenes)
        self.widest = int(np.diff(node_start).max())
        del packed, node_type, place
        owner, links, self.link_fate = self._links(node_start[scene])
        link_start = starts(owner, self.n_nodes + 2)
        self.scenes = Scenes(
            node_start, scene, vertex, link_start, links, *self._holders(owner, links)
        )
        self._type_number = {packed: at for at, packed in enumerate(self.vertex_types)}
        self.roster = functools.lru_cache(_ROSTERS)(self._roster)

    def nodes(self, vertex: np.ndarray, scene: np.ndarray) -> np.ndarray:
        """ABSENT for a vertex that is not active."""
        wanted = scene.astype(np.int64) * self.timeline.n_vertices + self._place[vertex]
        return np.where(vertex == ABSENT, ABSENT, positions(self._node_keys, wanted)).astype(
            np.int32
        )

    def holding(self, vertex_type: int) -> int:
        """The number under which the nodes of a type are listed among the holders."""
        return len(self.kinds) + self._type_number.get(vertex_type, len(self.vertex_types))

    def holders(self, kind: int) -> np.ndarray:
        return self.scenes.holders[slice(*self.scenes.holder_start[kind : kind + 2])]

    def without(self, is_hidden: np.ndarray) -> Scenes:
        """The scenes less some links."""
        kept_before = np.concatenate([[0], np.cumsum(~is_hidden)])
        links, link_start = self.scenes.links[~is_hidden], kept_before[self.scenes.link_start]
        return self.scenes._replace(links=links, link_start=link_start)

    def _roster(self, vertex_type: int) -> Roster:
        nodes, timeline = self.holders(self.holding(vertex_type)), self.timeline
        vertex = self.scenes.node_vertex[nodes].astype(np.int64)
        by_scene = np.bincount(self.scenes.node_scene[nodes], minlength=timeline.n_scenes)
        return Roster(vertex, by_scene, np.bincount(vertex, minlength=timeline.n_vertices))

    def _active_vertices(self) -> np.ndarray:
        timeline = self.timeline
        vertex, step = timeline.touched, timeline.touched_in
        is_last = np.roll(is_first(vertex), -1)
        until = np.where(is_last, timeline.open_scene[step], np.roll(step, -1))
        exists = timeline.version(vertex, step + 1) != ABSENT
        touch, scene = spread(step + 1, exists * np.minimum(until, step + timeline.view.window - 1))
        keys = [scene * timeline.n_vertices + self._place[vertex][touch]]
        for end in (timeline.edges.src, timeline.edges.dst):
            last = timeline.edges.last[self._old_edges].astype(np.int64)
            keys.append(last * timeline.n_vertices + self._place[end[self._old_edges]])
        return distinct(np.concatenate(keys))

    def _links(self, scene_start: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each link's owner, the link, and its fate. It also finds the kinds."""
        src, dst, kind, fate = self._recent_edges()
        if self.n_nodes * len(self.kinds) * self.widest >= 1 << 61 or len(self.kinds) >= 1 << 21:
            raise MemoryError("the graphs before the steps are too large; try a smaller window")
        reverse = np.array(self.reverse, np.int32)
        keys = np.empty((2, len(src)), np.int64)
        for key, own, other, seen_as in zip(
            keys, (src, dst), (dst, src), (kind, reverse[kind]), strict=True
        ):
            key[:] = own.astype(np.int64) * len(self.kinds) + seen_as
            key[:] = (key * self.widest + other - scene_start[other]) << 2 | fate
        del src, dst, kind, fate
        links = keys.ravel()
        links.sort()
        link_fate = (links & 3).astype(np.int8)
        links >>= 2
        other = (links % max(1, self.widest)).astype(np.int32)
        links //= max(1, self.widest)
        owner = (links // max(1, len(self.kinds))).astype(np.int32)
        links %= max(1, len(self.kinds))
        links <<= KIND_AT
        links += other
        links += scene_start[owner]
        return owner, links, link_fate

    def _recent_edges(self) -> tuple[np.ndarray, ...]:
        """Each edge in each scene that it is recent in: its nodes, its kind and its fate."""
        edges, view = self.timeline.edges, self.timeline.view
        order = np.argsort(edges.born, kind="stable")  # so that look-ups stay in one place
        born = edges.born[order].astype(np.int64)
        at, scene = spread(born + 1, np.minimum(edges.last[order], born + view.window - 1))
        edge, scene = (
            np.append(order[at], self._old_edges),
            np.append(scene, edges.last[self._old_edges]),
        )
        src, dst = self.nodes(edges.src[edge], scene), self.nodes(edges.dst[edge], scene)
        age = np.minimum(scene - edges.born[edge], view.edge_age_cap)
        columns = (
            self.node_type[src],
            self.node_type[dst],
            edges.label[edge],
            edges.directed[edge],
            age,
        )
        forward, example = numbered(*columns)
        types = self.vertex_types
        seen = [
            Kind(types[own], types[other], *rest)
            for own, other, *rest in np.stack([each[example] for each in columns], 1).tolist()
        ]
        self.kinds = sorted({*seen, *(kind.reversed() for kind in seen)})
        self.kind_number = number = {kind: at for at, kind in enumerate(self.kinds)}
        self.reverse = [number[kind.reversed()] for kind in self.kinds]
        ending = np.where(edges.is_replaced, IS_REPLACED, edges.fate != KEEP).astype(np.int8)
        fate = ending[edge] * (edges.last[edge] == scene)
        return src, dst, np.array([number[kind] for kind in seen], np.int32)[forward], fate

    def _holders(self, owner: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        kind = (links >> KIND_AT).astype(np.int32)
        first = is_first(owner, kind)
        listed = np.concatenate([kind[first], self.node_type + len(self.kinds)])
        start = starts(listed, len(self.kinds) + len(self.vertex_types) + 1)
        keys = listed.astype(np.int64)
        keys <<= KIND_AT
        keys += np.concatenate([owner[first], np.arange(self.n_nodes, dtype=np.int32)])
        keys.sort()
        return start, keys.astype(np.int32)

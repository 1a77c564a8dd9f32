"""A change log as the lives of its elements.

A *scene* is the graph before one step, and is numbered as that step is in the log. No step 0 has a
graph before it, so that number goes to the *open* scene of the graph that has just ended.
"""

from typing import NamedTuple

import numpy as np

from graphlode.mining.change_log import ADD, DELETE, KEEP, ChangeLog
from graphlode.mining.findings.arrays import distinct, is_first

AGE_BITS = 20  # a vertex's type is its label, and then its age in this many bits
ABSENT = -1


class View(NamedTuple):
    window: int
    vertex_age_cap: int
    edge_age_cap: int


class Versions(NamedTuple):
    """An element from one change to its next, a row each, by element and then by time."""

    src: np.ndarray  # of a vertex, itself
    dst: np.ndarray
    directed: np.ndarray
    label: np.ndarray
    made_by: np.ndarray  # ADD or RELABEL
    born: np.ndarray  # it is in the scenes after this one,
    last: np.ndarray  # up to this one
    fate: np.ndarray  # the last change that that step makes to it, or KEEP
    new_label: np.ndarray
    is_replaced: np.ndarray  # that step adds it again or changes it twice, so no union graph has it


class Timeline:
    def __init__(self, log: ChangeLog, view: View) -> None:
        self.view, self.n_vertices = view, log.n_vertices
        self.n_scenes = len(log.is_initial) + 1
        is_open = np.append(log.is_initial, 1) != 0
        opens, graph = np.flatnonzero(is_open), np.cumsum(is_open) - 1
        self.step = np.arange(self.n_scenes) - opens[graph]  # by scene; 0 for an open one
        self.open_scene = np.append(opens[1:], opens[-1])[graph]  # by step: that of its graph
        self.is_a_set = len(opens) > 2
        step = np.repeat(np.arange(self.n_scenes - 1, dtype=np.int32), np.diff(log.step_start))
        rows = np.argsort(log.element, kind="stable")
        element, step, change = log.element[rows], step[rows], log.change[rows]
        added = rows[np.maximum.accumulate(np.where(change == ADD, np.arange(len(rows)), 0))]
        is_edge = element >= log.n_vertices
        src, dst = (np.where(is_edge, end[added], element) for end in (log.src, log.dst))
        ends = np.concatenate([src, dst]).astype(np.int64)
        touches = distinct(ends * self.n_scenes + np.tile(step, 2))
        # Each vertex with each step that changes it or an edge at it.
        self.touched, self.touched_in = np.divmod(touches, self.n_scenes)

        opens_step = is_first(element, step)
        final = np.flatnonzero(np.roll(opens_step, -1))
        goes_on = ~np.roll(is_first(element[final]), -1)
        following = np.roll(final, -1)
        fate = np.where(goes_on, change[following], KEEP)
        versions = Versions(
            src[final],
            dst[final],
            log.directed[added[final]] * is_edge[final],
            log.label[rows[final]],
            change[final],
            step[final],
            np.where(goes_on, step[following], self.open_scene[step[final]]).astype(np.int32),
            fate.astype(np.int8),
            log.label[rows[following]],
            goes_on & ((fate == ADD) | ~opens_step[following]),
        )
        exists = change[final] != DELETE
        self.vertices = Versions(*(column[exists & ~is_edge[final]] for column in versions))
        self.edges = Versions(*(column[exists & is_edge[final]] for column in versions))
        self._births = self.vertices.src.astype(np.int64) * self.n_scenes + self.vertices.born
        self._has_one_version = np.array_equal(self.vertices.src, np.arange(self.n_vertices))

    def pooled(self, by_scene: np.ndarray) -> np.ndarray:
        """For each scene, the sum over those it is compared with: in a set, those of its number."""
        return np.bincount(self.step, by_scene)[self.step] if self.is_a_set else by_scene

    def version(self, vertex: np.ndarray, scene: np.ndarray) -> np.ndarray:
        """Each vertex's row in `vertices` as its scene has it, or ABSENT."""
        known, row = self.vertices, vertex
        if not self._has_one_version:
            row = np.searchsorted(self._births, vertex.astype(np.int64) * self.n_scenes + scene) - 1
        there = (known.src[row] == vertex) & (known.born[row] < scene) & (scene <= known.last[row])
        return np.where(there, row, ABSENT)

    def vertex_type(self, version: np.ndarray, scene: np.ndarray) -> np.ndarray:
        age = np.clip(scene - self.vertices.born[version], 0, self.view.vertex_age_cap)
        return self.vertices.label[version].astype(np.int64) << AGE_BITS | age

    def changes_in(self, version: np.ndarray, scene: np.ndarray) -> np.ndarray:
        """Whether the step of its scene changes each vertex."""
        return (self.vertices.last[version] == scene) & (self.vertices.fate[version] != KEEP)

    def is_replaced_in(self, version: np.ndarray, scene: np.ndarray) -> np.ndarray:
        return (self.vertices.last[version] == scene) & self.vertices.is_replaced[version]

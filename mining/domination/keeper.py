"""Replays a changing graph through one of the three kinds of dominating set."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphlode.kernels.bag import Bag, empty_bag, put, size_of, take
from graphlode.kernels.changing_graph import Graph, empty_graph, link, unlink
from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.machine import prefetch, urgency
from graphlode.kernels.state import as_array, by_reference, counters
from graphlode.mining.domination import backbone, levels, minimal, pruning
from graphlode.mining.slices import WRAP_UP
from graphlode.mining.update_log import Log, empty_log, is_full, record

INSERT, DELETE, ARRIVE, LEAVE = range(4)


@by_reference
class Updates(NamedTuple):
    n: int
    ends: np.ndarray  # of the distinct pairs, by half
    kind: np.ndarray  # by update: INSERT or DELETE of a pair, ARRIVE or LEAVE of a vertex
    subject: np.ndarray
    present: np.ndarray  # by vertex, at the start


@by_reference
class Shown(NamedTuple):
    """To the algorithms, an absent vertex is one with no edge. The user's set leaves it out."""

    present: np.ndarray
    member: np.ndarray
    counts: np.record  # members, edges, recourse
    changed: Bag  # perhaps, in this update
    log: Log


class Domination:
    def __init__(self, updates: Updates, algorithm: str) -> None:
        n, self._updates, self._algorithm = updates.n, updates, algorithm
        self.log = empty_log(n)
        self.graph = empty_graph(n, updates.ends)
        counts = counters("members", "edges", "recourse")
        counts.members = np.count_nonzero(updates.present)
        everyone = updates.present.copy(), updates.present.copy()
        self.shown = Shown(*everyone, counts, empty_bag(n), self.log)
        self.parts: tuple[
            levels.Levels | minimal.Minimal | backbone.Backbone | pruning.Pruning, ...
        ]
        if algorithm == "minimal":
            self.parts = (minimal.all_chosen(n),)
        elif algorithm == "greedy":
            self.parts = (levels.all_alone(self.graph),)
        else:
            connecting = backbone.all_apart(n), pruning.pruning_space(n)
            self.parts = (levels.all_alone(self.graph), *connecting)

    def advance(self, start: int, stop: int, alarm: np.ndarray) -> int:
        batch = self._updates, start, stop, alarm
        return _KERNELS[self._algorithm](self.graph, self.shown, *batch, *self.parts)

    def figures(self) -> dict[str, float]:
        size, edges, recourse = self.shown.counts.tolist()
        return {"cost": size, "recourse": recourse, "edges": edges}

    def state(self) -> dict[str, np.ndarray]:
        shown = self.shown
        state = {"present": shown.present, "member": shown.member, "counts": as_array(shown.counts)}
        for part in self.parts:
            state |= part.state()
        return state

    def rebuild(self, position: int) -> None:
        _redo_edges(self.graph, self._updates, position)
        if isinstance(self.parts[0], levels.Levels):
            levels.count_around(self.graph, self.parts[0])


@kernel
def _redo_edges(graph: Graph, updates: Updates, stop: int) -> None:
    """One by one, since the order of a vertex's neighbours breaks ties."""
    for position in range(stop):
        if updates.kind[position] == INSERT:
            link(graph, updates.subject[position])
        elif updates.kind[position] == DELETE:
            unlink(graph, updates.subject[position])


@kernel
def _keep_greedy(
    graph: Graph,
    shown: Shown,
    updates: Updates,
    start: int,
    stop: int,
    alarm: np.ndarray,
    state: levels.Levels,
) -> int:
    for position in range(start, stop):
        _fetch_ahead(graph, shown, updates, state, position)
        u, v, sign = _apply(graph, shown, updates, position)
        if sign:
            levels.after_update(graph, state, u, v, sign, shown.changed)
        if _publish(graph, shown, state.owned, 1, position, alarm):
            return position + 1
    return stop


@kernel
def _keep_minimal(
    graph: Graph,
    shown: Shown,
    updates: Updates,
    start: int,
    stop: int,
    alarm: np.ndarray,
    state: minimal.Minimal,
) -> int:
    for position in range(start, stop):
        u, v, sign = _apply(graph, shown, updates, position)
        if sign:
            minimal.after_update(graph, state, u, v, sign, shown.counts.edges, shown.changed)
        if _publish(graph, shown, state.chosen, 1, position, alarm):
            return position + 1
    return stop


@kernel
def _keep_connected(
    graph: Graph,
    shown: Shown,
    updates: Updates,
    start: int,
    stop: int,
    alarm: np.ndarray,
    state: levels.Levels,
    joined: backbone.Backbone,
    space: pruning.Pruning,
) -> int:
    for position in range(start, stop):
        _fetch_ahead(graph, shown, updates, state, position)
        u, v, sign = _apply(graph, shown, updates, position)
        if sign:
            backbone.after_update(graph, state, joined, u, v, sign, shown.changed)
            if pruning.is_due(joined):
                pruning.prune(graph, joined, space, shown.changed)
        if _publish(graph, shown, joined.piece, 0, position, alarm):
            return position + 1
    return stop


_KERNELS: dict[str, Callable[..., int]] = {
    "greedy": _keep_greedy,
    "minimal": _keep_minimal,
    "connected": _keep_connected,
}


@inline
def _fetch_ahead(
    graph: Graph, shown: Shown, updates: Updates, state: levels.Levels, position: int
) -> None:
    """In three stages, since each address comes from the one before. No decision depends on it."""
    if position + 6 >= len(updates.kind):
        return
    prefetch(graph.end, 2 * updates.subject[position + 6])
    prefetch(graph.slot, 2 * updates.subject[position + 6])
    for side in range(2 * (updates.kind[position + 4] <= DELETE)):
        vertex = graph.end[2 * updates.subject[position + 4] + side]
        levels.fetch_vertex(state, vertex)
        for values in (graph.first, graph.degree, shown.changed.place):
            prefetch(values, vertex)
        prefetch(shown.member, vertex)
    for side in range(2 * (updates.kind[position + 2] <= DELETE)):
        vertex = graph.end[2 * updates.subject[position + 2] + side]
        prefetch(graph.neighbour, graph.first[vertex] + graph.degree[vertex])
        prefetch(graph.half, graph.first[vertex] + graph.degree[vertex])
        prefetch(state.around, state.first[vertex])


@inline
def _apply(graph: Graph, shown: Shown, updates: Updates, position: int) -> tuple[int, int, int]:
    """The ends, and 1 if their edge came, -1 if it went, or 0 for a vertex."""
    kind, subject = updates.kind[position], updates.subject[position]
    if kind >= ARRIVE:
        shown.present[subject] = kind == ARRIVE
        put(shown.changed, subject)
        return subject, subject, 0
    if kind == INSERT:
        link(graph, subject)
    else:
        unlink(graph, subject)
    u, v, sign = graph.end[2 * subject], graph.end[2 * subject + 1], 1 - 2 * (kind == DELETE)
    shown.counts.edges += sign
    put(shown.changed, u)
    put(shown.changed, v)
    return u, v, sign


@inline
def _publish(
    graph: Graph, shown: Shown, mark: np.ndarray, least: int, position: int, alarm: np.ndarray
) -> bool:
    """Log what the update came to, for the set of marks from `least`. Return whether to pause."""
    while size_of(shown.changed):
        vertex = take(shown.changed)
        is_member = mark[vertex] >= least and (shown.present[vertex] or graph.degree[vertex] > 0)
        if is_member != shown.member[vertex]:
            shown.member[vertex] = is_member
            shown.counts.members += 2 * is_member - 1
            shown.counts.recourse += 1
            record(shown.log, position, vertex, 1 - is_member, 0 + is_member)
    return is_full(shown.log) or urgency(alarm) >= WRAP_UP

"""A dominating set from which no vertex can be removed: section 5 of Hjuler and others' paper."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.bag import Bag, empty_bag, put, size_of, take
from graphlode.kernels.changing_graph import Graph, neighbours
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference


@by_reference
class Minimal(NamedTuple):
    chosen: np.ndarray  # by vertex, as are the next three
    dominators: np.ndarray  # how many
    mixed: np.ndarray  # the XOR of its dominators, which names the only one
    only_by: np.ndarray  # how many vertices it alone dominates
    needless: Bag  # perhaps

    def state(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("chosen", "dominators", "mixed", "only_by")}


def all_chosen(n: int) -> Minimal:
    dominators, only_by = np.ones((2, n), np.int32)
    return Minimal(
        np.ones(n, bool), dominators, np.arange(n, dtype=np.int32), only_by, empty_bag(n)
    )


@routine
def after_update(
    graph: Graph, state: Minimal, u: int, v: int, sign: int, edges: int, changed: Bag
) -> None:
    for vertex, other in ((u, v), (v, u)):
        if state.chosen[other]:
            _cover(state, vertex, other, sign)
    for vertex in (u, v):
        if not state.dominators[vertex]:
            _switch(graph, state, _of_low_degree(graph, vertex, edges), 1, changed)
    while size_of(state.needless):
        vertex = take(state.needless)
        if state.chosen[vertex] and not state.only_by[vertex]:
            _switch(graph, state, vertex, -1, changed)


@inline
def _of_low_degree(graph: Graph, vertex: int, edges: int) -> int:
    """Of over 2√m neighbours, one has a degree of √m at most. That bounds an update's time."""
    if graph.degree[vertex] > 2 * np.sqrt(edges) + 1:
        for other in neighbours(graph, vertex):
            if graph.degree[other] <= np.sqrt(edges):
                return other
    return vertex


@routine
def _switch(graph: Graph, state: Minimal, vertex: int, sign: int, changed: Bag) -> None:
    state.chosen[vertex] = sign > 0
    put(changed, vertex)
    _cover(state, vertex, vertex, sign)
    for other in neighbours(graph, vertex):
        _cover(state, other, vertex, sign)


@inline
def _cover(state: Minimal, vertex: int, dominator: int, sign: int) -> None:
    if state.dominators[vertex] == 1:
        state.only_by[state.mixed[vertex]] -= 1
        put(state.needless, state.mixed[vertex])
    state.dominators[vertex] += sign
    state.mixed[vertex] ^= dominator
    if state.dominators[vertex] == 1:
        state.only_by[state.mixed[vertex]] += 1

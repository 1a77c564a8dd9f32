"""A timed multigraph and its events, as every method reads them.

An *arc* is an edge seen from one of its ends. An event sees only the arcs before its `until`, and
never its own edge.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import first_at_least
from graphlode.kernels.jit import inline

NONE = -1
OUT, IN, EITHER = range(3)  # an arc's side; in an undirected graph all are EITHER


class TimedGraph(NamedTuple):
    start: np.ndarray  # by vertex; its arcs are in order of time
    to: np.ndarray
    time: np.ndarray
    edge: np.ndarray
    side: np.ndarray
    values: np.ndarray  # by arc: the edge's attributes, then the far vertex's
    is_nominal: np.ndarray  # by attribute; its values are then codes, and else from 0 to 1


class Events(NamedTuple):
    roots: np.ndarray  # an edge's two ends, or a vertex alone
    time: np.ndarray
    until: np.ndarray
    edge: np.ndarray  # NONE for a vertex event

    def pick(self, rows: np.ndarray) -> "Events":
        return Events(*(column[rows] for column in self))


class Pattern(NamedTuple):
    """A small graph on an event's vertices, which come first, with the instances that show it."""

    ends: np.ndarray  # by edge: a vertex that is there already, and the other
    side: np.ndarray
    arcs: np.ndarray  # by instance and edge; NONE where the instance lacks it
    ages: np.ndarray


def timed_graph(
    n: int,
    ends: np.ndarray,
    time: np.ndarray,
    directed: bool,
    edge_values: np.ndarray,
    vertex_values: np.ndarray,
    is_nominal: np.ndarray,
) -> TimedGraph:
    arcs = np.lexsort((time.repeat(2), ends.ravel()))
    edge, to = arcs >> 1, ends.ravel()[arcs ^ 1]
    return TimedGraph(
        np.searchsorted(ends.ravel()[arcs], np.arange(n + 1)),
        to.astype(np.int32),
        time[edge].astype(np.float64),
        edge.astype(np.int32),
        (arcs & 1 if directed else np.full(len(arcs), EITHER)).astype(np.int8),
        np.ascontiguousarray(np.hstack([edge_values[edge], vertex_values[to]]), np.float32),
        is_nominal.astype(np.bool_),
    )


@inline
def visible(graph: TimedGraph, events: Events, event: int, vertex: int) -> tuple[int, int]:
    low = graph.start[vertex]
    return low, first_at_least(graph.time, low, graph.start[vertex + 1], events.until[event])


@inline
def is_fresh(graph: TimedGraph, events: Events, event: int, arc: int, used: np.ndarray) -> bool:
    """Whether an arc's edge is neither the event itself nor that of a used arc."""
    fresh = graph.edge[arc] != events.edge[event]
    for other in used:
        fresh &= other == NONE or graph.edge[other] != graph.edge[arc]
    return fresh


def arcs_before(graph: TimedGraph, events: Events, event: int, vertex: int) -> np.ndarray:
    """The arcs that an event sees at a vertex, the latest last."""
    low, high = graph.start[vertex : vertex + 2]
    arcs = np.arange(low, low + np.searchsorted(graph.time[low:high], events.until[event]))
    return arcs[graph.edge[arcs] != events.edge[event]]

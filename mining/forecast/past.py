"""All facts, indexed so that a query in any step reads only the steps before it.

A fact gives two *arcs*, one from each end. An arc's *role* is its label and which end it is from.
A query is a vertex, a role and a step, and its answers are the far ends of those arcs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import first_at_least
from graphlode.kernels.jit import inline
from graphlode.kernels.state import by_reference, record_type
from graphlode.mining.forecast.heat import Heat, heat_of, sorted_by, worth_of

BATCH = 4096  # queries, which take a kernel a fraction of a second
NEVER = 2**31 - 1
ARC = record_type(
    *("vertex", "step", "role", "other"),
    "again",  # the next step that has this vertex, role and other
    "met_again",  # the step of the next arc from this vertex to the other, which may be this step
    "answered_again",  # the same for this role and other, from any vertex
    of=np.int32,
)


class Facts(NamedTuple):
    """Each once. Vertices and labels are numbered as they first appear, so that nothing in a
    later step changes the order in which earlier ones are read."""

    src: np.ndarray
    label: np.ndarray
    dst: np.ndarray
    step: np.ndarray
    rows: np.ndarray  # how often its step has it
    earliness: np.ndarray  # the share of its step's rows that come after its last
    is_directed: bool
    label_group: np.ndarray  # by label: rules tell only so many apart
    vertex_group: np.ndarray  # by vertex: the same for its own label

    @property
    def steps(self) -> int:
        return int(self.step.max(initial=-1)) + 1


@by_reference
class Past(NamedTuple):
    arcs: np.ndarray  # by vertex, step, role and other
    arc_steps: np.ndarray
    start: np.ndarray  # by vertex
    by_role: np.ndarray  # arcs, by role and step
    role_steps: np.ndarray
    role_start: np.ndarray
    opposite: np.ndarray  # by role: as the far end sees it
    group: np.ndarray  # by role
    vertex_group: np.ndarray
    of_vertex: Heat
    of_role: Heat  # a vertex's
    of_pair: Heat
    of_fact: Heat


class Queries(NamedTuple):
    """In order of step and vertex. The answers are the arcs from `first` to `end`, where known."""

    vertex: np.ndarray
    role: np.ndarray
    step: np.ndarray
    first: np.ndarray
    end: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Queries":
        return Queries(*(np.ascontiguousarray(column[rows]) for column in self))

    def in_batches(self) -> "Iterator[Queries]":
        return (self.take(slice(at, at + BATCH)) for at in range(0, len(self.step), BATCH))

    def within(self, first_step: int, end_step: int) -> "Queries":
        return self.take(slice(*np.searchsorted(self.step, [first_step, end_step])))


def open_queries(vertex: np.ndarray, role: np.ndarray, step: int) -> Queries:
    nothing = np.zeros(len(vertex), np.int64)
    return Queries(vertex.astype(np.int64), role.astype(np.int64), nothing + step, nothing, nothing)


def index(facts: Facts) -> tuple[Past, Queries]:
    """Also every query that the facts answer."""
    n, sides = len(facts.vertex_group), 1 + facts.is_directed
    roles = np.arange(sides * len(facts.label_group))
    opposite = roles ^ facts.is_directed
    vertex, other = np.concatenate([facts.src, facts.dst]), np.concatenate([facts.dst, facts.src])
    role = np.concatenate([sides * facts.label, opposite[sides * facts.label]]).astype(np.int64)
    step = np.tile(facts.step, 2).astype(np.int64)
    order = sorted_by(vertex.astype(np.int64) * (facts.steps + 1) + step, role * n + other)
    vertex, step, role, other = (
        each[order].astype(np.int64) for each in (vertex, step, role, other)
    )
    worth = worth_of(facts.rows, facts.earliness)[order % len(facts.step)]
    by_role = sorted_by(role, step)
    arcs = np.empty(len(order), ARC)
    arcs["vertex"], arcs["step"], arcs["role"], arcs["other"] = vertex, step, role, other
    arcs["again"] = next_steps(vertex, role * n + other, step)
    arcs["met_again"] = next_steps(vertex, other, step)
    arcs["answered_again"][by_role] = next_steps(role[by_role], other[by_role], step[by_role])
    past = Past(
        *(arcs, step.astype(np.int32), np.searchsorted(vertex, np.arange(n + 1))),
        *(by_role, step[by_role].astype(np.int32)),
        np.searchsorted(role[by_role], np.arange(len(roles) + 1)),
        opposite,
        sides * facts.label_group[roles // sides].astype(np.int64) + roles % sides,
        facts.vertex_group.astype(np.int64),
        *(
            heat_of(vertex, topic, step, worth, n)
            for topic in (0, role, other, other * len(roles) + role)
        ),
    )
    first = np.flatnonzero(
        np.diff(vertex, prepend=-1) | np.diff(step, prepend=-1) | np.diff(role, prepend=-1)
    )
    queries = Queries(
        vertex[first], role[first], step[first], first, np.append(first[1:], len(arcs))
    )
    return past, queries.take(np.argsort(queries.step, kind="stable"))


def next_steps(major: np.ndarray, minor: np.ndarray, step: np.ndarray) -> np.ndarray:
    """By row: the step of the next row with the same keys. Such rows must be in order of step."""
    order, following = sorted_by(major, minor), np.full(len(step), NEVER)
    is_same = (np.diff(major[order]) == 0) & (np.diff(minor[order]) == 0)
    following[order[:-1][is_same]] = step[order[1:][is_same]]
    return following


@inline
def arcs_before(past: Past, vertex: int, step: int, most: int) -> range:
    """The latest first."""
    end = first_at_least(past.arc_steps, past.start[vertex], past.start[vertex + 1], step)
    return range(end - 1, max(past.start[vertex], end - most) - 1, -1)


@inline
def places_in_role(past: Past, role: int, step: int, most: int) -> range:
    """Of `by_role`, the latest first."""
    end = first_at_least(past.role_steps, past.role_start[role], past.role_start[role + 1], step)
    return range(end - 1, max(past.role_start[role], end - most) - 1, -1)

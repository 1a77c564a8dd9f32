"""The rules or the anomalies that a slice finds, as columns of bounded size."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline
from graphlode.mining.rules.match_plan import Plan
from graphlode.mining.rules.pattern import edge, vertex_type

RULE_COLUMNS = 9  # of `Harvest.rules`
ID, N_VERTICES, N_EDGES, SUPPORT, ANTECEDENT, N_OCCURRENCES = range(6)
SEPARATE_FOUND, SEPARATE_MOST, BROKEN_RULE = range(6, RULE_COLUMNS)  # the last is an anomaly's
SRC, DST, TYPE = range(3)  # of `Harvest.edges`
RULES, VERTICES, EDGES, OCCURRENCES, NODES = range(5)  # cells of `Harvest.tally`


class Harvest(NamedTuple):
    """Each array lists its rows rule by rule."""

    rules: np.ndarray
    vertex_types: np.ndarray
    edges: np.ndarray
    occurrence_steps: np.ndarray
    occurrence_nodes: np.ndarray  # for each occurrence, a node for each of the rule's vertices
    tally: np.ndarray

    def filled(self) -> "Harvest":
        """Views of the rows in use."""
        columns = (column[:used] for column, used in zip(self, self.tally, strict=False))
        return Harvest(*columns, self.tally)  # type: ignore[call-arg]

    def codes(self) -> list[np.ndarray]:
        sizes = self.rules[:, [N_VERTICES, N_EDGES]]
        vertices, edges = np.cumsum(sizes, axis=0).T
        parts = (
            sizes,
            np.split(self.vertex_types, vertices),
            np.split(self.edges.ravel(), 3 * edges),
        )
        return [np.concatenate(each) for each in zip(*parts, strict=False)]


def joined(batches: list[Harvest]) -> Harvest:
    """Filled harvests as one; no batches give an empty one."""
    return Harvest(*map(np.concatenate, zip(new_harvest(0, 0).filled(), *batches, strict=True)))


def new_harvest(max_edges: int, units: int) -> Harvest:
    rules, occurrences = 1 << 16, max(1 << 20, 2 * units)
    return Harvest(
        np.empty((rules, RULE_COLUMNS), np.int64),
        np.empty(8 * rules + max_edges, np.int32),
        np.empty((8 * rules + max_edges, 3), np.int32),
        np.empty(occurrences, np.int32),
        np.empty(max(2 * occurrences, (max_edges + 1) * units), np.int32),
        np.zeros(5, np.int64),
    )


@inline
def has_room(out: Harvest, code: np.ndarray, occurrences: int) -> bool:
    return (
        out.tally[RULES] < len(out.rules)
        and out.tally[VERTICES] + code[0] <= len(out.vertex_types)
        and out.tally[EDGES] + code[1] <= len(out.edges)
        and out.tally[OCCURRENCES] + occurrences <= len(out.occurrence_steps)
        and out.tally[NODES] + occurrences * code[0] <= len(out.occurrence_nodes)
    )


@inline
def note_occurrence(out: Harvest, number: int, step: int, plan: Plan, n: int) -> None:
    """Write the match in hand past the rows in use, where `keep_rule` may claim it."""
    out.occurrence_steps[out.tally[OCCURRENCES] + number] = step
    for vertex in range(n):
        out.occurrence_nodes[out.tally[NODES] + number * n + vertex] = plan.vertices[vertex].image


@inline
def keep_rule(
    out: Harvest,
    code: np.ndarray,
    rule_id: int,
    support: int,
    antecedent: int,
    occurrences: int,
    separate: np.ndarray,
) -> None:
    row = out.rules[out.tally[RULES]]
    row[ID], row[N_VERTICES], row[N_EDGES] = rule_id, code[0], code[1]
    row[SUPPORT], row[ANTECEDENT], row[N_OCCURRENCES] = support, antecedent, occurrences
    row[SEPARATE_FOUND], row[SEPARATE_MOST] = separate[0], separate[1]
    for vertex in range(code[0]):
        out.vertex_types[out.tally[VERTICES] + vertex] = vertex_type(code, vertex)
    for i in range(code[1]):
        ends = out.edges[out.tally[EDGES] + i]
        ends[SRC], ends[DST], ends[TYPE] = edge(code, i)
    out.tally[RULES] += 1
    out.tally[VERTICES] += code[0]
    out.tally[EDGES] += code[1]
    out.tally[OCCURRENCES] += occurrences
    out.tally[NODES] += occurrences * code[0]

"""Puts rules into words, "before ⇒ after", as lists of phrase numbers that Arrow joins.

    Ann -calls→ Bob (2 steps ago) ⇒ add Bob -calls→ Ann

A vertex goes by its label, with #1, #2 … where the rule has several of that label.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.mining.change_log import ADD, ANY_AGE, KEEP, RELABEL
from graphlode.mining.rules.element_types import MISSING, Types
from graphlode.mining.rules.harvest import DST, N_EDGES, N_VERTICES, SRC, TYPE, Harvest

FIXED = ("add ", "delete ", "relabel ", "", "missing ", ", ", " ⇒ ", "anything", "no change")
NOTHING, COMMA, THEN, ANYTHING, NO_CHANGE = 3, 5, 6, 7, 8  # the first five are verbs, by change
NAME, ARROW, AGE, NEW_LABEL = range(4)  # each type's phrases
PHRASES_PER_TYPE = 4


class _Sentence(NamedTuple):
    phrases: np.ndarray
    length: np.ndarray  # one cell
    first_number: int  # the phrase "#1"
    vertex_types: np.ndarray
    numbers: np.ndarray  # by vertex: which of its label it is, or 0 where it is the only one


def describe(
    found: Harvest, types: Types, labels: list[str], abstraction: str
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """A phrase book, the phrase numbers of all rules, and where each rule's start."""
    kinds = np.concatenate([found.vertex_types, found.edges[:, TYPE]])
    is_used = np.bincount(kinds, minlength=len(types.age)) > 0
    book = list(FIXED)
    first_phrase = len(book) + PHRASES_PER_TYPE * (np.cumsum(is_used) - 1)
    for row in np.stack(types[:5], axis=1)[is_used].tolist():
        book += _phrases(row, labels)
    largest = int(found.rules[:, N_VERTICES].max(initial=0))
    sentence = _Sentence(
        np.empty(10 * len(found.vertex_types) + 16 * len(found.edges), np.int32),
        np.zeros(1, np.int64),
        len(book),
        np.empty(largest, np.int32),
        np.empty(largest, np.int64),
    )
    book += [f"#{number + 1}" for number in range(largest)]
    starts = np.zeros(len(found.rules) + 1, np.int32)
    abstracted = abstraction != "none", abstraction == "all"
    _describe(found, types, first_phrase, *abstracted, sentence, starts)
    return book, sentence.phrases[: starts[-1]], starts


def _phrases(row: list[int], labels: list[str]) -> list[str]:
    change, label, new_label, directed, age = row
    name, head = labels[label], "→" if directed else "-"
    ago = {0: "this step", 1: "1 step ago"}.get(age, f"{age} steps ago")
    to = f" to {labels[new_label] or 'no label'}" if change == RELABEL else ""
    return [name or "vertex", f" -{name}{head} ", f" ({ago})" * (age != ANY_AGE), to]


@kernel
def _describe(
    found: Harvest,
    types: Types,
    phrase: np.ndarray,
    abstract_vertices: bool,
    abstract_edges: bool,
    out: _Sentence,
    starts: np.ndarray,
) -> None:
    vertices = edges = 0
    for i in range(len(found.rules)):
        n, m = found.rules[i, N_VERTICES], found.rules[i, N_EDGES]
        _name_vertices(found.vertex_types[vertices : vertices + n], types, out)
        rows = found.edges[edges : edges + m]
        _say_before(n, rows, types, phrase, abstract_vertices, abstract_edges, out)
        _say(out, THEN)
        _say_after(n, rows, types, phrase, out)
        vertices, edges, starts[i + 1] = vertices + n, edges + m, out.length[0]


@inline
def _name_vertices(kinds: np.ndarray, types: Types, out: _Sentence) -> None:
    for vertex, kind in enumerate(kinds):
        earlier = alike = 0
        for other in range(len(kinds)):
            if types.label[kinds[other]] == types.label[kind]:
                earlier, alike = earlier + (other < vertex), alike + 1
        out.vertex_types[vertex], out.numbers[vertex] = kind, (earlier + 1) * (alike > 1)


@inline
def _say_before(
    n: int,
    edges: np.ndarray,
    types: Types,
    phrase: np.ndarray,
    abstract_vertices: bool,
    abstract_edges: bool,
    out: _Sentence,
) -> None:
    """Under a time abstraction the age 1 means any time before, and goes without saying."""
    start = out.length[0]
    for i in range(len(edges)):
        kind = edges[i, TYPE]
        if types.change[kind] not in (ADD, MISSING):
            _begin_clause(out, start, NOTHING)
            _say_edge(out, phrase, edges[i])
            _say(out, NOTHING if abstract_edges and types.age[kind] == 1 else phrase[kind] + AGE)
    for vertex in range(n):
        kind, on_old_edge = out.vertex_types[vertex], False
        for i in range(len(edges)):
            at_vertex = edges[i, SRC] == vertex or edges[i, DST] == vertex
            on_old_edge |= at_vertex and types.change[edges[i, TYPE]] not in (ADD, MISSING)
        tell_age = not (abstract_vertices and types.age[kind] == 1)
        if types.change[kind] not in (ADD, MISSING) and (tell_age or not on_old_edge):
            _begin_clause(out, start, NOTHING)
            _say_vertex(out, phrase, vertex)
            _say(out, phrase[kind] + AGE if tell_age else NOTHING)
    if out.length[0] == start:
        _say(out, ANYTHING)


@inline
def _say_after(n: int, edges: np.ndarray, types: Types, phrase: np.ndarray, out: _Sentence) -> None:
    start = out.length[0]
    for vertex in range(n):
        kind = out.vertex_types[vertex]
        if types.change[kind] != KEEP:
            _begin_clause(out, start, types.change[kind])
            _say_vertex(out, phrase, vertex)
            _say(out, phrase[kind] + NEW_LABEL)
    for i in range(len(edges)):
        kind = edges[i, TYPE]
        if types.change[kind] != KEEP:
            _begin_clause(out, start, types.change[kind])
            _say_edge(out, phrase, edges[i])
            _say(out, phrase[kind] + NEW_LABEL)
    if out.length[0] == start:
        _say(out, NO_CHANGE)


@routine
def _begin_clause(out: _Sentence, start: int, verb: int) -> None:
    if out.length[0] > start:
        _say(out, COMMA)
    _say(out, verb)


@routine
def _say_edge(out: _Sentence, phrase: np.ndarray, edge: np.ndarray) -> None:
    _say_vertex(out, phrase, edge[SRC])
    _say(out, phrase[edge[TYPE]] + ARROW)
    _say_vertex(out, phrase, edge[DST])


@routine
def _say_vertex(out: _Sentence, phrase: np.ndarray, vertex: int) -> None:
    _say(out, phrase[out.vertex_types[vertex]] + NAME)
    if out.numbers[vertex]:
        _say(out, out.first_number + out.numbers[vertex] - 1)


@inline
def _say(out: _Sentence, number: int) -> None:
    if number != NOTHING:
        out.phrases[out.length[0]] = number
        out.length[0] += 1

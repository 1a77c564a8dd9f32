"""Puts rules into words, "before ⇒ after", as lists of phrase numbers that Arrow joins.

    Ann -calls→ Bob (2 steps ago) ⇒ add Bob -calls→ Ann

A vertex goes by its label, with #1, #2 … where the rule has several of that label.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.buffer import Buffer, append, new_buffer
from graphlode.kernels.jit import inline, routine, search_kernel
from graphlode.kernels.state import by_reference
from graphlode.mining.change_log import ADD, ANY_AGE, KEEP, RELABEL
from graphlode.mining.rules.element_types import MISSING, Types
from graphlode.mining.rules.harvest import Harvest

FIXED = ("add ", "delete ", "relabel ", "", "missing ", ", ", " ⇒ ", "anything", "no change")
NOTHING, COMMA, THEN, ANYTHING, NO_CHANGE = 3, 5, 6, 7, 8  # the first five are verbs, by change
NAME, ARROW, AGE, NEW_LABEL = range(4)  # each type's phrases
PHRASES_PER_TYPE = 4


@by_reference
class _Sentence(NamedTuple):
    phrases: Buffer
    first_phrase: np.ndarray  # by type
    abstract_vertices: bool
    abstract_edges: bool
    first_number: int  # the phrase "#1"
    vertex_types: np.ndarray
    numbers: np.ndarray  # by vertex: which of its label it is, or 0 where it is the only one


def describe(
    found: Harvest, types: Types, labels: list[str], abstraction: str
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """A phrase book, the phrase numbers of all rules, and where each rule's start."""
    kinds = np.concatenate([found.vertex_types, found.edges["kind"]])
    is_used = np.bincount(kinds, minlength=len(types.age)) > 0
    book = list(FIXED)
    first_phrase = len(book) + PHRASES_PER_TYPE * (np.cumsum(is_used) - 1)
    for row in np.stack(types[:5], axis=1)[is_used].tolist():
        book += _phrases(row, labels)
    largest = int(found.rules["n_vertices"].max(initial=0))
    sentence = _Sentence(
        new_buffer(10 * len(found.vertex_types) + 16 * len(found.edges), np.int32),
        first_phrase,
        abstraction != "none",
        abstraction == "all",
        len(book),
        np.empty(largest, np.int32),
        np.empty(largest, np.int64),
    )
    book += [f"#{number + 1}" for number in range(largest)]
    starts = np.zeros(len(found.rules) + 1, np.int32)
    _describe(found, types, sentence, starts)
    return book, sentence.phrases.filled(), starts


def _phrases(row: list[int], labels: list[str]) -> list[str]:
    change, label, new_label, directed, age = row
    name, head = labels[label], "→" if directed else "-"
    ago = {0: "this step", 1: "1 step ago"}.get(age, f"{age} steps ago")
    to = f" to {labels[new_label] or 'no label'}" if change == RELABEL else ""
    return [name or "vertex", f" -{name}{head} ", f" ({ago})" * (age != ANY_AGE), to]


@search_kernel
def _describe(found: Harvest, types: Types, out: _Sentence, starts: np.ndarray) -> None:
    vertices = edges = 0
    for i in range(len(found.rules)):
        n, m = found.rules[i].n_vertices, found.rules[i].n_edges
        _name_vertices(found.vertex_types[vertices : vertices + n], types, out)
        _say_before(n, found.edges[edges : edges + m], types, out)
        _say(out, THEN)
        _say_after(n, found.edges[edges : edges + m], types, out)
        vertices, edges, starts[i + 1] = vertices + n, edges + m, out.phrases.tally.rows


@inline
def _name_vertices(kinds: np.ndarray, types: Types, out: _Sentence) -> None:
    for vertex, kind in enumerate(kinds):
        earlier = alike = 0
        for other in range(len(kinds)):
            if types.label[kinds[other]] == types.label[kind]:
                earlier, alike = earlier + (other < vertex), alike + 1
        out.vertex_types[vertex], out.numbers[vertex] = kind, (earlier + 1) * (alike > 1)


@inline
def _say_before(n: int, edges: np.ndarray, types: Types, out: _Sentence) -> None:
    """Under a time abstraction the age 1 means any time before, and goes without saying."""
    start = out.phrases.tally.rows
    for edge in edges:
        if _was_there(types, edge.kind):
            _begin_clause(out, start, NOTHING)
            _say_edge(out, edge)
            if not (out.abstract_edges and types.age[edge.kind] == 1):
                _say(out, out.first_phrase[edge.kind] + AGE)
    for vertex in range(n):
        kind, on_old_edge = out.vertex_types[vertex], False
        for edge in edges:
            at_vertex = edge.src == vertex or edge.dst == vertex
            on_old_edge |= at_vertex and _was_there(types, edge.kind)
        tell_age = not (out.abstract_vertices and types.age[kind] == 1)
        if _was_there(types, kind) and (tell_age or not on_old_edge):
            _begin_clause(out, start, NOTHING)
            _say_vertex(out, vertex)
            _say(out, out.first_phrase[kind] + AGE if tell_age else NOTHING)
    if out.phrases.tally.rows == start:
        _say(out, ANYTHING)


@inline
def _say_after(n: int, edges: np.ndarray, types: Types, out: _Sentence) -> None:
    start = out.phrases.tally.rows
    for vertex in range(n):
        kind = out.vertex_types[vertex]
        if types.change[kind] != KEEP:
            _begin_clause(out, start, types.change[kind])
            _say_vertex(out, vertex)
            _say(out, out.first_phrase[kind] + NEW_LABEL)
    for edge in edges:
        if types.change[edge.kind] != KEEP:
            _begin_clause(out, start, types.change[edge.kind])
            _say_edge(out, edge)
            _say(out, out.first_phrase[edge.kind] + NEW_LABEL)
    if out.phrases.tally.rows == start:
        _say(out, NO_CHANGE)


@inline
def _was_there(types: Types, kind: int) -> bool:
    return types.change[kind] != ADD and types.change[kind] != MISSING


@routine
def _begin_clause(out: _Sentence, start: int, verb: int) -> None:
    if out.phrases.tally.rows > start:
        _say(out, COMMA)
    _say(out, verb)


@routine
def _say_edge(out: _Sentence, edge: np.record) -> None:
    _say_vertex(out, edge.src)
    _say(out, out.first_phrase[edge.kind] + ARROW)
    _say_vertex(out, edge.dst)


@routine
def _say_vertex(out: _Sentence, vertex: int) -> None:
    _say(out, out.first_phrase[out.vertex_types[vertex]] + NAME)
    if out.numbers[vertex]:
        _say(out, out.first_number + out.numbers[vertex] - 1)


@inline
def _say(out: _Sentence, number: int) -> None:
    if number != NOTHING:
        append(out.phrases, number)

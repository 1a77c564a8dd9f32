"""Each rule's record. A case is a match for a query that was asked; a hit, one that was right."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, search_kernel
from graphlode.kernels.state import by_reference
from graphlode.mining.forecast.matches import (
    ACTING,
    BANDS,
    KINDS,
    LINK,
    Matches,
    body_of,
    list_matches,
    new_matches,
)
from graphlode.mining.forecast.past import Past, Queries

HITS = 1  # the column of `counts`, after the cases


@by_reference
class _Tallies(NamedTuple):
    # By head's group, kind, body and band. With 32 bits each, more of them stay in the cache, and
    # `sampling` leaves too few queries to overflow them.
    cases: np.ndarray
    hits: np.ndarray
    of_groups: np.ndarray


class Records(NamedTuple):
    """Of the queries before a step. The cases of `ACTING` need no query, and are not here."""

    until: int
    rules: np.ndarray  # those with a case or a hit, as places in `rule_shape`
    counts: np.ndarray  # their cases and hits
    of_groups: np.ndarray  # by head's group and the two ends' groups: answers


def rule_shape(groups: int) -> tuple[int, int, int, int]:
    return groups, KINDS, groups + 1, len(BANDS)


def no_records(groups: int, vertex_groups: int) -> Records:
    of_groups = np.zeros((groups, vertex_groups, vertex_groups), np.int64)
    return Records(0, np.zeros(0, np.int64), np.zeros((0, 2), np.int64), of_groups)


def count_on(
    past: Past, asked: Queries, so_far: Records, until: int
) -> Generator[None, None, Records]:
    """It yields now and then, so that its caller can stop."""
    shape, queries = rule_shape(len(so_far.of_groups)), asked.within(so_far.until, until)
    out = _Tallies(np.zeros(shape, np.uint32), np.zeros(shape, np.uint32), so_far.of_groups.copy())
    cases, hits = out.cases.ravel(), out.hits.ravel()
    cases[so_far.rules], hits[so_far.rules] = so_far.counts.T
    for part in queries.in_batches():
        marks = np.full(len(past.start), -1), np.full(len(past.opposite), -1)
        _count(past, part, new_matches(), *marks, out)
        yield
    rules = np.flatnonzero(np.logical_or(cases, hits))
    counts = np.stack([cases[rules], hits[rules]], 1, dtype=np.int64)
    return Records(until, rules, counts, out.of_groups)


@search_kernel
def _count(
    past: Past,
    queries: Queries,
    matches: Matches,
    answered: np.ndarray,
    met: np.ndarray,
    out: _Tallies,
) -> None:
    for query in range(len(queries.vertex)):
        vertex, role = queries.vertex[query], queries.role[query]
        head = past.group[role]
        cases, hits, groups = out.cases[head], out.hits[head], out.of_groups[head]
        for arc in range(queries.first[query], queries.end[query]):
            answered[past.arcs[arc].other] = query
            groups[past.vertex_group[vertex], past.vertex_group[past.arcs[arc].other]] += 1
        list_matches(past, vertex, role, queries.step[query], matches)
        for at in range(matches.found.tally.rows):
            match = matches.found.rows[at]
            body = body_of(past, match, role)
            cases[match.kind, body, match.band] += 1
            if answered[match.candidate] == query:
                hits[match.kind, body, match.band] += 1
            if match.kind == LINK and _is_first(met, match.role, query):
                hits[ACTING, body, match.band] += 1


@inline
def _is_first(met: np.ndarray, role: int, query: int) -> bool:
    is_first, met[role] = met[role] != query, query
    return is_first

"""The plain guess to beat: what happened lately happens again (Gastinger and others, 2024).

A candidate scores by its earlier times as an answer to the same query, which fade with age.
Those with none follow, by how often they have lately had that role for anyone.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.state import by_reference, counters
from graphlode.mining.forecast.heat import OLDEST
from graphlode.mining.forecast.past import Past, Queries, arcs_before, places_in_role
from graphlode.mining.forecast.scoring import mean_rank

HALF_LIVES = (0.5, 3.0, 10.0, 50.0)  # in steps; a run takes the best, on steps before its split
OWN_ARCS, ROLE_ARCS = 20_000, 2000
_ONE_TIME = 2**30  # a repeat's worth, faded, in whole units; all of popularity is less than one


@by_reference
class _Guesses(NamedTuple):
    worth: np.ndarray  # by age
    place: np.ndarray  # by vertex, or -1
    vertices: np.ndarray
    scores: np.ndarray
    is_answer: np.ndarray
    tally: np.record


def repetition_ranks(past: Past, queries: Queries, half_life: float) -> np.ndarray:
    """By answer, in the order of the queries."""
    worth = np.ceil(_ONE_TIME * 0.5 ** ((np.arange(OLDEST + 1) - 1) / half_life)) * (ROLE_ARCS + 1)
    n, out = len(past.start), np.empty((queries.end - queries.first).sum())
    scratch = np.full(n, -1), np.zeros(n, np.int64), np.zeros(n), np.zeros(n, np.bool_)
    _rank(past, queries, _Guesses(worth, *scratch, counters("candidates")), out)
    return out


@kernel
def _rank(past: Past, queries: Queries, guesses: _Guesses, out: np.ndarray) -> None:
    row = 0
    for query in range(len(queries.step)):
        role, step, first, end = (
            queries.role[query],
            queries.step[query],
            queries.first[query],
            queries.end[query],
        )
        for arc in arcs_before(past, queries.vertex[query], step, OWN_ARCS):
            if past.arcs[arc].role == role:
                _add(
                    guesses,
                    past.arcs[arc].other,
                    guesses.worth[min(step - past.arcs[arc].step, OLDEST)],
                )
        for place in places_in_role(past, role, step, ROLE_ARCS):
            _add(guesses, past.arcs[past.by_role[place]].other, 1.0)
        for arc in range(first, end):
            guesses.is_answer[_add(guesses, past.arcs[arc].other, 0.0)] = True
        count, rivals = guesses.tally.candidates, len(past.start) - 1 - (end - first)
        for arc in range(first, end):
            score = guesses.scores[guesses.place[past.arcs[arc].other]]
            out[row], row = (
                mean_rank(score, guesses.scores, guesses.is_answer, count, rivals),
                row + 1,
            )
        for place in range(count):
            guesses.place[guesses.vertices[place]] = -1
        guesses.tally.candidates = 0


@inline
def _add(guesses: _Guesses, vertex: int, worth: float) -> int:
    place = guesses.place[vertex]
    if place < 0:
        place = guesses.place[vertex] = guesses.tally.candidates
        guesses.vertices[place], guesses.scores[place], guesses.is_answer[place] = vertex, 0, False
        guesses.tally.candidates += 1
    guesses.scores[place] += worth
    return place

"""What the rules say about each candidate of a query, and the shortlist for a closer look.

A rule of confidence c gives the *evidence* -log(1 - c), so that adding evidence is noisy-or. It is
kept in whole units, so that candidates with like rules tie exactly, in whatever order those came.
"""

import math
from typing import NamedTuple

import numpy as np

from graphlode.kernels.buffer import Buffer, append, new_buffer
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference, counters, record_type
from graphlode.mining.forecast.matches import (
    ACTING,
    LINK,
    MOST_MATCHES,
    Matches,
    body_of,
    list_matches,
    new_matches,
)
from graphlode.mining.forecast.past import Past
from graphlode.mining.forecast.rulebook import OWN_ROLE, Rulebook

# The strands of evidence: the kinds of rule, with repetition apart from the other links.
REPEAT, STRANDS = 4, 5
UNIT = 2.0**-28
# The many matches of a longer body say much the same, so they count for less towards the shortlist.
SHARE_OF_STRAND = np.array([8, 2, 1, 8, 16])
WHOLE_SHARE = 16
SHORTLIST = 48

STRAND = record_type("total", "best", "match", "count")


@by_reference
class Evidence(NamedTuple):
    weights: np.ndarray  # by head, kind, body and band
    lifts: np.ndarray
    shares: np.ndarray
    matches: Matches
    candidates: Buffer  # vertices
    place: np.ndarray  # by vertex: its place among them, where that holds the vertex
    strands: np.ndarray  # by candidate and strand
    joint: np.ndarray  # by candidate
    leading: np.ndarray  # the largest of those, falling
    tally: np.record


def new_evidence(book: Rulebook, vertices: int) -> Evidence:
    weights = np.ceil(-np.log1p(-book.rules["confidence"]) / UNIT).astype(np.int32)
    return Evidence(
        book.spread(weights, range(ACTING)),
        book.lifts(),
        SHARE_OF_STRAND,
        new_matches(),
        new_buffer(MOST_MATCHES, np.int64),
        np.zeros(vertices, np.int64),
        np.zeros((MOST_MATCHES, STRANDS), STRAND),
        np.zeros(MOST_MATCHES, np.int64),
        np.zeros(SHORTLIST + 1, np.int64),
        counters("joint", "bar"),  # the sum of all joint evidence; what the shortlist's is above
    )


@routine
def gather(past: Past, vertex: int, role: int, step: int, out: Evidence) -> None:
    list_matches(past, vertex, role, step, out.matches)
    out.candidates.tally.rows, weights = 0, out.weights[past.group[role]]
    for at in range(out.matches.found.tally.rows):
        match = out.matches.found.rows[at]
        body, place = body_of(past, match, role), _place_for(match.candidate, out)
        which = REPEAT if match.kind == LINK and body == OWN_ROLE else match.kind
        weight, strand = weights[match.kind, body, match.band], out.strands[place, which]
        strand.total, strand.count = strand.total + weight, strand.count + 1
        if weight > strand.best:
            strand.best, strand.match = weight, at
        out.joint[place] += weight * out.shares[which]
    _set_the_bar(out)


@inline
def place_of(vertex: int, evidence: Evidence) -> int:
    """Among the candidates, or -1."""
    place = evidence.place[vertex]
    is_listed = place < evidence.candidates.tally.rows and evidence.candidates.rows[place] == vertex
    return place if is_listed else -1


@inline
def noisy_or(joint: int) -> float:
    return -math.expm1(-joint * UNIT / WHOLE_SHARE)


@inline
def _place_for(vertex: int, out: Evidence) -> int:
    place = place_of(vertex, out)
    if place < 0:
        place = out.place[vertex] = out.candidates.tally.rows
        append(out.candidates, vertex)
        out.joint[place] = 0
        for which in range(STRANDS):
            strand = out.strands[place, which]
            strand.total = strand.best = strand.count = 0
    return place


@inline
def _set_the_bar(out: Evidence) -> None:
    """At the first that does not fit, so that those who tie are all in or all out."""
    leading, out.tally.joint = out.leading, 0
    for at in range(len(leading)):
        leading[at] = 0
    for place in range(out.candidates.tally.rows):
        joint, at = out.joint[place], SHORTLIST
        out.tally.joint += joint
        if joint > leading[at]:
            while at and joint > leading[at - 1]:
                leading[at], at = leading[at - 1], at - 1
            leading[at] = joint
    out.tally.bar = leading[SHORTLIST]

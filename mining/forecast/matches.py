"""The bodies of rules that hold for a query (x, h), each of which points at a candidate y.

| kind     | body                                     | beside the head h, a rule names    |
| LINK     | x b y                                    | b, and its age                     |
| TRIANGLE | x met z, and z b y                       | b, and the age of the older        |
| PEER     | x met z, z met w, and w b y              | b, and the age of the oldest       |
| POPULAR  | someone h y                              | its age                            |

Only the latest time of each fact counts. A hub has too long a past to read, so each list is cut.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.buffer import Buffer, claim, new_buffer
from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference, counters, record_type
from graphlode.mining.forecast.heat import OLDEST
from graphlode.mining.forecast.past import Past, arcs_before, places_in_role

LINK, TRIANGLE, PEER, POPULAR, ACTING = range(5)  # the last is for `acting.py`
KINDS = 5
NO_ARC = -1
# Ages are told apart from each of these on. A week's rhythm has a band of its own.
BANDS = np.array([1, 2, 3, 4, 5, 7, 8, 14, 28, 64])
BAND_OF_AGE = np.searchsorted(BANDS, np.arange(OLDEST + 1), "right") - 1

# How many arcs of a list are read, and of those how many are followed.
OWN_ARCS, ROLE_ARCS = 3000, 150
NEIGHBOURS, NEIGHBOUR_ARCS = 16, 50
HUBS, PEERS, PEER_ARCS = 6, 6, 16
MOST_MATCHES = OWN_ARCS + ROLE_ARCS + NEIGHBOURS * NEIGHBOUR_ARCS + HUBS * PEERS * PEER_ARCS

MATCH = record_type("kind", "candidate", "role", "band", "arc", "via", "then_via", of=np.int32)


@by_reference
class Matches(NamedTuple):
    found: Buffer
    band_of_age: np.ndarray
    held: np.record  # the vertex and step whose matches come first, and how many they are


def new_matches() -> Matches:
    held = counters("vertex", "step", "rows")
    held.vertex = -1
    return Matches(new_buffer(MOST_MATCHES, MATCH), BAND_OF_AGE, held)


@routine
def list_matches(past: Past, vertex: int, role: int, step: int, out: Matches) -> None:
    """Most do not depend on the role, so they stay for the vertex's next query."""
    if out.held.vertex != vertex or out.held.step != step:
        out.found.tally.rows = 0
        _match_around(past, vertex, step, out)
        out.held.vertex, out.held.step, out.held.rows = vertex, step, out.found.tally.rows
    out.found.tally.rows = out.held.rows
    for place in places_in_role(past, role, step, ROLE_ARCS):
        arc = past.by_role[place]
        if past.arcs[arc].answered_again >= step and past.arcs[arc].other != vertex:
            _note(past, POPULAR, arc, NO_ARC, NO_ARC, step - past.arcs[arc].step, out)


@inline
def _match_around(past: Past, x: int, step: int, out: Matches) -> None:
    neighbours = 0
    for arc in arcs_before(past, x, step, OWN_ARCS):
        age = step - past.arcs[arc].step
        if past.arcs[arc].again >= step:
            _note(past, LINK, arc, NO_ARC, NO_ARC, age, out)
        if neighbours < NEIGHBOURS and past.arcs[arc].met_again >= step:
            _match_beyond(past, x, arc, step, PEERS if neighbours < HUBS else 0, out)
            neighbours += 1


@inline
def _match_beyond(past: Past, x: int, to_z: int, step: int, peers: int, out: Matches) -> None:
    z = past.arcs[to_z].other
    for arc in arcs_before(past, z, step, NEIGHBOUR_ARCS):
        if past.arcs[arc].other == x:
            continue
        age = step - min(past.arcs[to_z].step, past.arcs[arc].step)
        if past.arcs[arc].again >= step:
            _note(past, TRIANGLE, arc, to_z, NO_ARC, age, out)
        if peers and past.arcs[arc].met_again >= step:
            peers -= 1
            for last in arcs_before(past, past.arcs[arc].other, step, PEER_ARCS):
                if past.arcs[last].again >= step and x != past.arcs[last].other != z:
                    _note(past, PEER, last, to_z, arc, max(age, step - past.arcs[last].step), out)


@inline
def _note(past: Past, kind: int, arc: int, via: int, then_via: int, age: int, out: Matches) -> None:
    match = out.found.rows[claim(out.found, 1)]
    match.kind, match.candidate, match.role = kind, past.arcs[arc].other, past.arcs[arc].role
    match.band = out.band_of_age[min(age, OLDEST)]
    match.arc, match.via, match.then_via = arc, via, then_via


@inline
def body_of(past: Past, match: np.record, role: int) -> int:
    """A rule's column: 0 where the body has the query's own role, or else by the body's group."""
    return 0 if match.role == role else 1 + past.group[match.role]

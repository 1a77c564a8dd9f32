"""What sort of vertex a candidate is, and how near it is to the asker.

Rules weigh one past fact at a time. These weigh the mix of many.
"""

import math
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference, counters, record_type
from graphlode.mining.forecast.matches import ACTING, BANDS
from graphlode.mining.forecast.past import Past, arcs_before
from graphlode.mining.forecast.rulebook import OWN_ROLE, Rulebook

NAMES = "candidate: suits the role", "candidate: has this direction", "a walk of two steps"
LATEST_ARCS, WALKED_ARCS = 64, 96
_OLD = slice(len(BANDS) - 4, None)  # the bands from a week on
_LITTLE_WALK = 1e-3
_REACHED = record_type("walk", "chance", of=np.float64)


@by_reference
class Profiles(NamedTuple):
    affinity: np.ndarray
    reached: np.ndarray  # by vertex: the last walk that came there
    walk: np.record  # its number, and where it began


def new_profiles(book: Rulebook, vertices: int) -> Profiles:
    walk = counters("number", "vertex", "step")
    return Profiles(affinity(book), np.zeros(vertices, _REACHED), walk)


def affinity(book: Rulebook) -> np.ndarray:
    """By head and body: how much more than others those who had the second take the first."""
    confidence = book.rules["confidence"].astype(np.float32)
    table = book.spread(confidence, range(ACTING, ACTING + 1))[:, 0, :, _OLD].mean(axis=2)
    heads = np.arange(len(table))
    table[heads, heads + 1] = table[:, OWN_ROLE]
    is_seen = book.of_groups.any((1, 2))  # a label of later steps must change nothing
    seen, lifts = np.ix_(is_seen, is_seen), np.ones((len(heads), len(heads)), np.float32)
    shares = table[:, 1:-1][seen] + 1e-9
    shares /= shares.sum(axis=0)  # so that being busy does not count
    lifts[seen] = shares * len(shares) / shares.sum(axis=1, keepdims=True)
    return lifts


@routine
def profile(
    past: Past, x: int, role: int, y: int, step: int, work: Profiles, out: np.ndarray
) -> None:
    theirs, seen, alike, fit = past.opposite[role], 0, 0, 0.0
    suits = work.affinity[past.group[theirs]]
    for arc in arcs_before(past, y, step, LATEST_ARCS):
        own = past.arcs[arc].role
        seen, alike = seen + 1, alike + _is_same_side(past, own, theirs)
        fit += suits[past.group[own]]
    out[0], out[1] = math.log((fit + 0.5) / (seen + 0.5)), (alike + 1) / (seen + 2) - 0.5
    if not work.walk.number or work.walk.vertex != x or work.walk.step != step:
        _walk(past, x, step, work)
    chance = work.reached[y].chance * (work.reached[y].walk == work.walk.number)
    out[2] = math.log1p(chance / _LITTLE_WALK)


@inline
def _is_same_side(past: Past, role: int, other: int) -> bool:
    return (role < past.opposite[role]) == (other < past.opposite[other])


@routine
def _walk(past: Past, x: int, step: int, work: Profiles) -> None:
    """Each of its steps takes one of the latest arcs, at random."""
    work.walk.number, work.walk.vertex, work.walk.step = work.walk.number + 1, x, step
    own = arcs_before(past, x, step, WALKED_ARCS)
    for arc in own:
        beyond = arcs_before(past, past.arcs[arc].other, step, WALKED_ARCS)
        share = 1 / (len(own) * len(beyond))
        for last in beyond:
            end = work.reached[past.arcs[last].other]
            end.chance = share + end.chance * (end.walk == work.walk.number)
            end.walk = work.walk.number

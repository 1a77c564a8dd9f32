"""A candidate's evidence as the numbers that the network joins. Most are logarithms."""

import math
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, routine
from graphlode.kernels.state import by_reference
from graphlode.mining.forecast import profiles
from graphlode.mining.forecast.evidence import REPEAT, STRANDS, UNIT, WHOLE_SHARE, Evidence
from graphlode.mining.forecast.heat import HALF_LIVES, OLDEST, SPANS, read_heat
from graphlode.mining.forecast.matches import LINK, TRIANGLE
from graphlode.mining.forecast.past import Past
from graphlode.mining.forecast.profiles import Profiles, new_profiles, profile
from graphlode.mining.forecast.rulebook import Rulebook

NOTHING_MUTED = -1
STRAND_NAMES = ("link", "triangle", "peer", "popular", "repeat")
_HEATS = (
    *("facts of the asker", "facts of the asker in this role"),
    *("facts of the candidate", "facts of the candidate in this role"),
    *("other facts of the pair", "times of this fact"),
)
ASKER, ASKER_ROLE, CANDIDATE, CANDIDATE_ROLE, PAIR, FACT = range(len(_HEATS))
NAMES = (
    *(
        f"{strand}: {what}"
        for strand in STRAND_NAMES
        for what in ("all evidence", "strongest", "matches")
    ),
    *(
        f"{heat}: {what}"
        for heat in _HEATS
        for what in (*(f"half-life {h:g}" for h in HALF_LIVES), "age")
    ),
    *("joint evidence", "that of all candidates", "that of the best", "vertex labels"),
    *profiles.NAMES,
)
_OLDER_THAN_ALL = OLDEST + 1
LITTLE_EVIDENCE, LITTLE_HEAT = 1e-4, 0.02


@by_reference
class Features(NamedTuple):
    values: np.ndarray
    heats: np.ndarray  # by which one, and half-life
    ages: np.ndarray
    profiles: Profiles


def new_features(book: Rulebook, vertices: int) -> Features:
    return Features(
        np.zeros(len(NAMES), np.float32),
        np.zeros((len(_HEATS), SPANS)),
        np.zeros(len(_HEATS), np.int64),
        new_profiles(book, vertices),
    )


@routine
def describe(
    past: Past,
    x: int,
    role: int,
    step: int,
    evidence: Evidence,
    place: int,
    muted: int,
    out: Features,
) -> None:
    """With one strand `muted`, it is as if no rule of that strand had fired for this candidate."""
    y, at, joint = evidence.candidates.rows[place], 0, evidence.joint[place]
    for which in range(STRANDS):
        strand, counts = evidence.strands[place, which], which != muted
        joint -= 0 if counts else strand.total * evidence.shares[which]
        out.values[at] = _log(counts * strand.total * UNIT / LITTLE_EVIDENCE)
        out.values[at + 1] = _log(counts * strand.best * UNIT / LITTLE_EVIDENCE)
        out.values[at + 2], at = _log(counts * strand.count), at + 3
    _read_heats(past, x, role, y, step, muted, out)
    for which in range(len(out.ages)):
        for span in range(SPANS):
            out.values[at + span] = _log(out.heats[which, span] / LITTLE_HEAT)
        out.values[at + SPANS], at = (
            math.log(_OLDER_THAN_ALL / out.ages[which]) if out.ages[which] else 0.0,
            at + SPANS + 1,
        )
    scale = UNIT / WHOLE_SHARE / LITTLE_EVIDENCE
    out.values[at], out.values[at + 1] = _log(joint * scale), _log(evidence.tally.joint * scale)
    out.values[at + 2] = _log(evidence.leading[0] * scale)
    out.values[at + 3] = evidence.lifts[
        past.group[role], past.vertex_group[x], past.vertex_group[y]
    ]
    profile(past, x, role, y, step, out.profiles, out.values[at + 4 :])
    out.values[-1] *= muted != TRIANGLE


@inline
def _read_heats(
    past: Past, x: int, role: int, y: int, step: int, muted: int, out: Features
) -> None:
    heats, ages = out.heats, out.ages
    ages[ASKER] = read_heat(past.of_vertex, x, 0, step, heats[ASKER])
    ages[ASKER_ROLE] = read_heat(past.of_role, x, role, step, heats[ASKER_ROLE])
    ages[CANDIDATE] = read_heat(past.of_vertex, y, 0, step, heats[CANDIDATE])
    ages[CANDIDATE_ROLE] = read_heat(
        past.of_role, y, past.opposite[role], step, heats[CANDIDATE_ROLE]
    )
    ages[PAIR] = read_heat(past.of_pair, x, y, step, heats[PAIR])
    ages[FACT] = read_heat(past.of_fact, x, y * len(past.opposite) + role, step, heats[FACT])
    for span in range(SPANS):
        heats[PAIR, span] = max(0.0, heats[PAIR, span] - heats[FACT, span]) * (muted != LINK)
        heats[FACT, span] *= muted != REPEAT
    ages[FACT] *= muted != REPEAT
    has_others = heats[PAIR, SPANS - 1] > LITTLE_HEAT
    ages[PAIR] = ages[PAIR] if has_others else ages[FACT]


@inline
def _log(value: float) -> float:
    return math.log(np.float32(1 + value)) if value else 0.0

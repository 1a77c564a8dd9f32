"""How much of something there was lately: counts in which each event fades with its age."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import first_at_least
from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.state import by_reference

HALF_LIVES = (0.25, 2.0, 12.0, 150.0)  # in steps
_REPEAT_POWERS = (0.5, 0, 0.5, 0)  # some heats count the rows of a fact's step, and some only steps
SPANS = len(HALF_LIVES)
OLDEST = 2047  # any greater age counts as this
FADED = 0.5 ** (np.arange(OLDEST + 1)[:, None] / np.array(HALF_LIVES))
_STEP_BITS = 20


@by_reference
class Heat(NamedTuple):
    """For each owner, such as a vertex, and each of its topics, such as a label."""

    start: np.ndarray  # by owner
    keys: np.ndarray  # a topic and a step, rising within an owner
    counts: np.ndarray  # by key and half-life: as they stood in that step, with its events
    faded: np.ndarray


def worth_of(rows: np.ndarray, earliness: np.ndarray) -> np.ndarray:
    """By fact and half-life: its heat when its step ends."""
    repeats = rows[:, None] ** np.array(_REPEAT_POWERS)
    return (repeats * 0.5 ** (earliness[:, None] / HALF_LIVES)).astype(np.float32)


def heat_of(
    owner: np.ndarray, topic: np.ndarray | int, step: np.ndarray, worth: np.ndarray, owners: int
) -> Heat:
    keys = (np.asarray(topic, np.int64) << _STEP_BITS) + step
    order = sorted_by(owner, keys)
    owner, keys = owner[order], keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1) | np.diff(owner, prepend=-1))
    start = np.searchsorted(owner[firsts], np.arange(owners + 1))
    heat = Heat(start, keys[firsts], np.add.reduceat(worth[order], firsts), FADED)
    _carry_forward(heat)
    return heat


def sorted_by(major: np.ndarray, minor: np.ndarray) -> np.ndarray:
    """A stable order. One key sorts several times as fast as two."""
    span = int(minor.max(initial=0)) + 1
    if span * (int(major.max(initial=0)) + 1) < 2**63:
        return np.argsort(major.astype(np.int64) * span + minor, kind="stable")
    return np.lexsort((minor, major))


@kernel
def _carry_forward(heat: Heat) -> None:
    for owner in range(len(heat.start) - 1):
        for at in range(heat.start[owner] + 1, heat.start[owner + 1]):
            if heat.keys[at] >> _STEP_BITS == heat.keys[at - 1] >> _STEP_BITS:
                age = min(heat.keys[at] - heat.keys[at - 1], OLDEST)
                for span in range(SPANS):
                    heat.counts[at, span] += heat.counts[at - 1, span] * heat.faded[age, span]


@inline
def read_heat(heat: Heat, owner: int, topic: int, step: int, out: np.ndarray) -> int:
    """The counts before a step. Return the age of the latest event, or 0 if there is none."""
    wanted = (topic << _STEP_BITS) + step
    at = first_at_least(heat.keys, heat.start[owner], heat.start[owner + 1], wanted) - 1
    is_known = at >= heat.start[owner] and heat.keys[at] >> _STEP_BITS == topic
    age = min(wanted - heat.keys[at], OLDEST) if is_known else 0
    for span in range(SPANS):
        out[span] = heat.counts[at, span] * heat.faded[age - 1, span] if is_known else 0.0
    return age

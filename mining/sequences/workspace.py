"""The arrays of a search for frequent runs."""

from typing import Any, NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.state import by_reference, counters, record_type
from graphlode.mining.sequences.log import BORDER, Log

MOST_JUMPS = 1 << 25  # cells of the table of next places
_BLOCK = 4  # `near` has a cell for every 2**4 places
_ROWS_AT_ONCE = 1 << 17

# A run one action longer than its parent. Its matches end at `ends[low:high]`.
CHILD = record_type("action", "support", "low", "high")
# The run `path[:depth]`. Its children are first..last, and cursor..stop of them are still to visit.
LEVEL = record_type("low", "high", "top", "first", "last", "cursor", "stop", "is_absorbed")
TALLY = record_type("support", "matches", "seen", "cursor")  # of an action, as an extension


class Wanted(NamedTuple):
    threshold: int  # cases
    gaps: bool = False
    only_closed: bool = False
    max_length: int | None = None


@by_reference
class Workspace(NamedTuple):
    text: np.ndarray
    starts: np.ndarray
    weights: np.ndarray
    near: np.ndarray  # the sequence in which each block of places begins
    jumps: np.ndarray  # [action, place]: its next place in that sequence, or 0. It may be empty.
    weight_at: np.ndarray  # by place, if there are jumps; 0 at place 0
    start_at: np.ndarray  # likewise, where its sequence starts
    ends: np.ndarray  # a stack of lists of places, each in rising order
    children: np.ndarray
    levels: np.ndarray
    path: np.ndarray
    tallies: np.ndarray
    touched: np.ndarray
    earliest: np.ndarray  # [i]: where the first match of `path[:i]` ends, in one sequence
    between: np.ndarray  # [i]: the actions that could go before `path[i]`, as bits
    found_actions: np.ndarray
    found_ends: np.ndarray  # in `found_actions`, after a 0
    found_support: np.ndarray
    found_closed: np.ndarray
    now: Any


def new_workspace(log: Log, wanted: Wanted) -> Workspace:
    if wanted.gaps:  # Short sequences first: they are the quickest to show that a run is closed.
        text, starts, weights = log.take(np.argsort(log.lengths, kind="stable"))
        # An empty one leads, so that place 0 can mean none, and no jump leaves it.
        log = Log(np.insert(text, 0, BORDER), np.insert(starts + 1, 0, 0), np.insert(weights, 0, 0))
    actions, longest = int(log.text.max()) + 1, int(log.lengths.max(initial=0)) + 2
    jumps, weight_at = np.zeros((0, 0), np.uint32), np.zeros(0, np.int32)
    start_at = np.zeros(0, np.uint32)
    if wanted.gaps and actions * len(log.text) <= MOST_JUMPS:
        jumps = np.zeros((actions, len(log.text)), np.uint32)
        _fill_jumps(log.text, jumps)
        weight_at = np.repeat(log.weights.astype(np.int32), log.lengths + 1)
        start_at = np.repeat(log.starts[:-1].astype(np.uint32), log.lengths + 1)
    now = counters(*Wanted._fields, "few", "depth", "rows", "nodes", "tick", "needed")
    now.threshold, now.gaps, now.only_closed = wanted[:3]
    now.max_length = wanted.max_length or longest
    now.few = 3 * len(log.text) // len(log.starts)
    sequences, places = len(log.weights), np.arange(0, len(log.text), 1 << _BLOCK)
    ends = np.empty(sequences + (4096 if wanted.gaps else 3 * len(log.text)), np.uint32)
    ends[:sequences] = log.starts[:-1]
    levels = np.zeros(longest, LEVEL)
    levels["high"][0] = levels["top"][0] = sequences
    return Workspace(
        *log,
        near=(np.searchsorted(log.starts, places, "right") - 1).astype(np.int32),
        jumps=jumps,
        weight_at=weight_at,
        start_at=start_at,
        ends=ends,
        children=np.zeros(2 * actions, CHILD),
        levels=levels,
        path=np.zeros(longest, np.int32),
        tallies=np.zeros(actions, TALLY),
        touched=np.zeros(actions, np.int32),
        earliest=np.zeros(longest, np.int64),
        between=np.zeros(longest, np.int64),
        found_actions=np.empty(16 * _ROWS_AT_ONCE + longest, np.int32),
        found_ends=np.zeros(_ROWS_AT_ONCE + 1, np.int32),
        found_support=np.empty(_ROWS_AT_ONCE, np.int64),
        found_closed=np.empty(_ROWS_AT_ONCE, np.bool_),
        now=now,
    )


def with_more_room(space: Workspace) -> Workspace:
    """After an extension that lacked it: for `now.needed` ends, or else for more children."""
    if space.now.needed <= len(space.ends):
        return space._replace(children=np.concatenate([space.children, space.children]))
    ends = np.empty(2 * space.now.needed, np.uint32)
    ends[: len(space.ends)] = space.ends
    return space._replace(ends=ends)


@inline
def end_at(space: Workspace, at: int) -> int:
    """`ends` is unsigned, so that indexing by it needs no test for negative places."""
    return np.int64(space.ends[at])  # type: ignore[return-value]


@inline
def sequence_at(space: Workspace, place: int) -> int:
    row = np.int64(space.near[place >> _BLOCK])
    while space.starts[row + 1] <= place:
        row += 1
    return row  # type: ignore[return-value]


@kernel
def _fill_jumps(text: np.ndarray, jumps: np.ndarray) -> None:
    for action in range(1, len(jumps)):
        following = 0
        for place in range(len(text) - 1, -1, -1):
            jumps[action, place] = following
            if text[place] == action:
                following = place
            elif text[place] == BORDER:
                following = 0

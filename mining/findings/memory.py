"""How a process divides its memory. Only time depends on that, and no result."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from graphlode.mining.findings import old_edges
from graphlode.mining.findings.changes import OLD_EDGE, Change
from graphlode.mining.findings.layout import Sizes
from graphlode.mining.findings.shelf import PIECE, Arrays
from graphlode.mining.findings.survey import step_bytes
from graphlode.mining.findings.timeline import Timeline
from graphlode.mining.findings.unfolding import SHOWN

FIXED_BYTES = 24 << 20  # tallies, samples and what is remembered of rules
MOST_FOR_SCENES = 256 << 20  # each worker has its own, so more would keep workers few
MOST_FOR_A_PASS, MOST_FOR_A_CACHE = 192 << 20, 100 << 20
_MOST_HITS_LISTED = 4_000_000  # with more, no effort pays for listing every rule
_FEWEST = 2, 8, 8  # entries of each cache
_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class Shares(NamedTuple):
    scenes: int  # bytes that all of them may take, if they are to be laid out only once
    passing: int  # bytes for a pass that is made once
    fields: int  # bytes
    rosters: int  # entries of caches, from here on
    hit_sets: int
    counts: int


class Latest(Generic[_Key, _Value]):
    """A cache of values that differ in size. It keeps the last two in any case."""

    def __init__(
        self, make: Callable[[_Key], _Value], size: Callable[[_Value], int], room: int
    ) -> None:
        self._make, self._size, self._left = make, size, room
        self._kept: dict[_Key, _Value] = {}

    def __call__(self, key: _Key) -> _Value:
        if (value := self._kept.pop(key, None)) is None:
            self._left -= self._size(value := self._make(key))
        self._kept[key] = value
        while self._left < 0 and len(self._kept) > 2:
            self._left += self._size(self._kept.pop(next(iter(self._kept))))
        return value


def least_to_survey(timeline: Timeline) -> int:
    """A range has at least one step."""
    largest = Sizes.bound(timeline, SHOWN).memory.max() + step_bytes(timeline).max()
    return FIXED_BYTES + int(largest) + 100 * timeline.n_vertices + 200 * timeline.n_scenes


def least_to_search(timeline: Timeline, survey: Arrays) -> int:
    caches = int(np.dot(_FEWEST, _entry_bytes(timeline, survey)))
    scratch = 250 * int(survey["nodes"].max()) + 600 * (len(survey["keys"]) + len(survey["events"]))
    scratch += 30 * min(_most_hits(survey), _MOST_HITS_LISTED)
    return least_to_survey(timeline) + caches + scratch + _for_fields(timeline, survey)


def shared_out(timeline: Timeline, survey: Arrays, room: int) -> Shares:
    spare = max(0, room - least_to_search(timeline, survey))
    cache = min(spare // 16, MOST_FOR_A_CACHE)
    entries = (
        min(1 << 13, fewest + cache // size)
        for fewest, size in zip(_FEWEST, _entry_bytes(timeline, survey), strict=True)
    )
    return Shares(
        min(spare // 2, MOST_FOR_SCENES), min(spare // 4, MOST_FOR_A_PASS), cache, *entries
    )


def _entry_bytes(timeline: Timeline, survey: Arrays) -> tuple[int, int, int]:
    scenes = timeline.n_scenes
    return 8 * (timeline.n_vertices + scenes), 8 + _most_hits(survey) // 8, 17 * scenes


def _most_hits(survey: Arrays) -> int:
    return int(np.diff(survey["hit_start"]).max(initial=0))


def _for_fields(timeline: Timeline, survey: Arrays) -> int:
    """Two that are kept, and one that is being made. That of an old edge lists its cases."""
    size = 3 * (32 * timeline.n_vertices + 48 * timeline.n_scenes + _most_hits(survey))
    is_listed = survey["changes"][:, Change._fields.index("what")] == OLD_EDGE
    if not is_listed.any():
        return size
    cases = min(old_edges.MOST_LISTED, int(survey["scenes_of_edges"][0]))
    size += 200 * min(cases, PIECE) + cases // 2 + timeline.n_edges // 2
    if timeline.may_have_parallels:  # which are found by sorting all edges of a label
        size += 130 * int(survey["by_sort"].max()) + 40 * (cases + _most_hits(survey))
    return size

"""A text as a bag of hashed sequences, in six channels.

Four channels hold runs of characters, and one holds words and pairs of them. The last holds runs
of up to four tokens of the text's *skeleton*, in which all but the commonest words are blanked, so
that it knows nothing of the topic. A sequence counts as the root of how often the text has it:
a topic word comes in bursts, and its tenth use says little.
"""

import math
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.mining.authors.tokens import (
    LONGEST,
    SIGN,
    Tokens,
    character_kinds,
    code_points,
    joined,
    split,
    top_bits,
)

SHORT, THREE, FOUR, FIVE, PHRASES, SKELETON = range(6)
CHANNELS = 6
COMMON_WORDS, COMMON_RUNS, COMMON_SHAPES = 300, 3000, 1000
WORD_BITS = 20
ID, TIMES, COUNT, CHANNEL, START, LENGTH = range(6)  # the columns of a bag

_MOST_FEATURES = 11 * LONGEST


class Bag(NamedTuple):
    rows: np.ndarray  # one for each distinct sequence, with where it first occurs
    totals: np.ndarray  # of the counts, by channel
    common: np.ndarray  # its characters; how often it has each common word, and watched feature
    measures: np.ndarray


class Extractor:
    """`ranks` gives a word's place among the common ones, from 1, by the top bits of its key.

    `watched` are the features of the common runs of characters, and then of the skeleton; or -1.
    """

    def __init__(self, ranks: np.ndarray, bits: int, watched: np.ndarray | None = None) -> None:
        self._watched = np.zeros(0, np.int32) if watched is None else watched
        self._ranks, self._bits, self._tokens = ranks, bits, Tokens.room()
        self._rows = np.zeros((_MOST_FEATURES, 6), np.int32)
        self._slots = np.zeros(1 << (2 * _MOST_FEATURES).bit_length(), np.int32)

    def words(self, text: str) -> np.ndarray:
        """The places in `ranks` of its distinct words."""
        count = split(code_points(text), character_kinds(), self._tokens, np.zeros(3))
        keys = self._tokens.keys[:count][self._tokens.kinds[:count] <= SIGN]
        return np.unique(keys.view(np.uint64) >> (64 - WORD_BITS)).astype(np.int64)

    def bag(self, text: str) -> Bag:
        codes, measures = code_points(text), np.zeros(3)
        common = np.zeros(1 + COMMON_WORDS + len(self._watched))
        tokens = split(codes, character_kinds(), self._tokens, measures)
        slots = self._slots[: 1 << (6 * len(codes) + 7 * tokens).bit_length()]
        slots[:] = 0
        sink = _Sink(slots, self._rows, np.zeros(CHANNELS), self._bits)
        count = _gather(codes, self._tokens, tokens, self._ranks, common, sink)
        common[0] = len(codes)
        _watch(sink, self._watched, common[1 + COMMON_WORDS :])
        return Bag(self._rows[:count].copy(), sink.totals, common, measures)


class _Sink(NamedTuple):
    slots: np.ndarray  # a hash table of rows, from 1
    rows: np.ndarray
    totals: np.ndarray
    bits: int


@kernel
def _gather(
    codes: np.ndarray, tokens: Tokens, end: int, ranks: np.ndarray, common: np.ndarray, sink: _Sink
) -> int:
    found = 0
    for start in range(len(codes)):
        key = 0
        for length in range(1, min(5, len(codes) - start) + 1):
            key = joined(key, codes[start + length - 1])
            found = _note(sink, found, key, max(SHORT, length - 2), start, length)
    for channel, longest in ((PHRASES, 2), (SKELETON, 4)):
        for first in range(end):
            key, start = joined(channel, 1 << 40), tokens.starts[first]
            for last in range(first, min(first + longest, end)):
                key = joined(key, tokens.keys[last])
                found = _note(sink, found, key, channel, start, tokens.ends[last] - start)
        for token in range(end if channel == PHRASES else 0):  # now it becomes the skeleton
            if tokens.kinds[token] <= SIGN:
                rank = ranks[top_bits(tokens.keys[token], WORD_BITS)]
                common[rank] += 1
                if not rank:
                    tokens.keys[token] = tokens.kinds[token]
    for row in range(found):
        sink.rows[row, COUNT] = int(math.sqrt(sink.rows[row, TIMES]) + 0.5)
        sink.totals[sink.rows[row, CHANNEL]] += sink.rows[row, COUNT]
    return found


@inline
def _note(sink: _Sink, found: int, key: int, channel: int, start: int, length: int) -> int:
    slots, rows, feature = sink.slots, sink.rows, top_bits(key, sink.bits)
    slot = _slot_of(sink, feature)
    if slots[slot]:
        rows[slots[slot] - 1, TIMES] += 1
        return found
    slots[slot] = found + 1
    rows[found, ID], rows[found, TIMES], rows[found, CHANNEL] = feature, 1, channel
    rows[found, START], rows[found, LENGTH] = start, length
    return found + 1


@inline
def _slot_of(sink: _Sink, feature: int) -> int:
    slot = feature & (len(sink.slots) - 1)
    while sink.slots[slot] and sink.rows[sink.slots[slot] - 1, ID] != feature:
        slot = (slot + 1) & (len(sink.slots) - 1)
    return slot


@kernel
def _watch(sink: _Sink, watched: np.ndarray, times: np.ndarray) -> None:
    for at in range(len(watched)):
        row = sink.slots[_slot_of(sink, watched[at])]
        times[at] = sink.rows[row - 1, TIMES] if row else 0

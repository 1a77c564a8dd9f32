"""Some of a change's hits or cases, at a bit each, so that many rules' can be kept."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from graphlode.kernels.bitset import words_for
from graphlode.kernels.jit import kernel
from graphlode.kernels.machine import count_ones, lowest_bit


class HitSet(NamedTuple):
    """Rows of a list."""

    bits: np.ndarray

    @classmethod
    def of_all(cls, rows: int, among: int = 0) -> "HitSet":
        """Or the first of a longer list."""
        bits = np.zeros(words_for(max(rows, among) + 1), np.int64)
        bits[: rows >> 6], bits[rows >> 6] = -1, (1 << (int(rows) & 63)) - 1
        return cls(bits)

    @classmethod
    def of_masks(cls, masks: Iterable[np.ndarray]) -> "HitSet":
        """All but the last are of whole words."""
        parts, rows = [], 0
        for mask in masks:
            parts.append(np.packbits(mask, bitorder="little"))
            rows += len(mask)
        padding = np.zeros(8 * words_for(rows + 1) - sum(map(len, parts)), np.uint8)
        return cls(np.concatenate([*parts, padding]).view(np.int64))

    def __and__(self, other: "HitSet") -> "HitSet":
        return HitSet(self.bits & other.bits)

    def __or__(self, other: "HitSet") -> "HitSet":
        return HitSet(self.bits | other.bits)

    def __sub__(self, other: "HitSet") -> "HitSet":
        return HitSet(self.bits & ~other.bits)

    @property
    def size(self) -> int:
        return int(np.bitwise_count(self.bits.view(np.uint64)).sum())

    def between(self, bounds: np.ndarray) -> np.ndarray:
        """How many lie from each of these rising rows to before the next."""
        _count_between(self.bits, bounds, out := np.empty(len(bounds) - 1))
        return out

    def rows(self, ranks: np.ndarray | None = None) -> np.ndarray:
        """All of them, or those of these rising ranks."""
        ranks = np.arange(self.size) if ranks is None else ranks
        _select(self.bits, ranks, out := np.empty(len(ranks), np.int64))
        return out


@kernel
def _count_between(bits: np.ndarray, bounds: np.ndarray, out: np.ndarray) -> None:
    word = in_words = before = 0
    for at, row in enumerate(bounds):
        while word < row >> 6:
            word, in_words = word + 1, in_words + count_ones(bits[word])
        below = in_words + count_ones(bits[word] & ~(-1 << (row & 63)))
        if at:
            out[at - 1] = below - before
        before = below


@kernel
def _select(bits: np.ndarray, ranks: np.ndarray, out: np.ndarray) -> None:
    word, left, passed = 0, bits[0], 0
    for at, rank in enumerate(ranks):
        while passed + count_ones(left) <= rank:
            word, passed, left = word + 1, passed + count_ones(left), bits[word + 1]
        while passed < rank:
            passed, left = passed + 1, left & left - 1
        out[at] = word << 6 | lowest_bit(left)

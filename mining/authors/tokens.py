"""Cuts a text in any script into words and marks, and takes its plain measures."""

import functools
import re
import unicodedata
from itertools import repeat
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine

# Scripts without spaces have no words to find, so each of their characters is a SIGN.
SPACE, LOWER, UPPER, DIGIT, SIGN, MARK, STOP = range(7)
WORDS, SENTENCES, LONG_WORDS = range(3)  # the plain measures
LONGEST = 30_000  # characters of a text that count

_IDEOGRAPHS = "\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff"  # with kana
_UNSPACED = f"{_IDEOGRAPHS}\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff"
_STOPS = ".!?…。！？؟।॥։።"
_CLASSIFIED = 0x20000  # beyond it there are only ideographs
_VOWELS = sum(1 << (ord(letter) - ord("a")) for letter in "aeiouy")


class Tokens(NamedTuple):
    keys: np.ndarray  # a hash of each token's characters
    starts: np.ndarray
    ends: np.ndarray
    kinds: np.ndarray  # of its first character

    @classmethod
    def room(cls) -> "Tokens":
        return cls(np.zeros(LONGEST, np.int64), *np.zeros((3, LONGEST), np.int32))


def code_points(text: str) -> np.ndarray:
    return np.frombuffer(bytearray(text[:LONGEST], "utf-32-le"), np.uint32)


def size_of(text: str) -> int:
    """In letters. An ideograph says about as much as three."""
    return len(text) + (0 if text.isascii() else 2 * len(re.findall(f"[{_IDEOGRAPHS}]", text)))


@functools.cache
def character_kinds() -> np.ndarray:
    characters = "".join(map(chr, range(_CLASSIFIED)))
    by_category = dict.fromkeys(("Ll", "Lm", "Lo", "Mn", "Mc"), LOWER)
    by_category |= {"Lu": UPPER, "Lt": UPPER, "Nd": DIGIT}
    categories = map(unicodedata.category, characters)
    kinds = np.fromiter(map(by_category.get, categories, repeat(MARK)), np.uint8)
    for pattern, kind in ((rf"[{_UNSPACED}]+", SIGN), (r"\s", SPACE), (f"[{_STOPS}]", STOP)):
        for found in re.finditer(pattern, characters):
            kinds[found.start() : found.end()] = kind
    return kinds


@inline
def joined(key: int, more: int) -> int:
    """Unsigned, since only then is an overflow defined."""
    mixed = (np.uint64(key) + np.uint64(more) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.int64(mixed ^ (mixed >> np.uint64(29)))  # type: ignore[return-value]


@inline
def top_bits(key: int, bits: int) -> int:
    return (key >> (64 - bits)) & ((1 << bits) - 1)


@inline
def _kind(kinds: np.ndarray, code: int) -> int:
    return np.int64(kinds[code]) if code < len(kinds) else SIGN  # type: ignore[return-value]


@kernel
def split(codes: np.ndarray, kinds: np.ndarray, tokens: Tokens, measures: np.ndarray) -> int:
    """A token is a run of letters and digits, or any other character but a space."""
    count = at = 0
    words = sentences = long_words = words_at_stop = 0
    while at < len(codes):
        start, kind = at, _kind(kinds, codes[at])
        key, at = joined(0, codes[at]), at + 1
        while LOWER <= kind <= DIGIT and at < len(codes):
            if not LOWER <= _kind(kinds, codes[at]) <= DIGIT:
                break
            key, at = joined(key, codes[at]), at + 1
        if kind == SPACE:
            continue
        tokens.keys[count], tokens.kinds[count] = key, kind
        tokens.starts[count], tokens.ends[count] = start, at
        count += 1
        if kind <= SIGN:
            follows_apostrophe = start > 1 and codes[start - 1] in (0x27, 0x2019)
            words += not (follows_apostrophe and LOWER <= _kind(kinds, codes[start - 2]) <= UPPER)
            long_words += at - start > 3 and _syllables(codes, start, at) >= 3
        elif kind == STOP and words > words_at_stop:
            is_inside = at < len(codes) and LOWER <= _kind(kinds, codes[at]) <= DIGIT
            if not (is_inside and codes[start] == 0x2E):  # as in 3.5
                sentences, words_at_stop = sentences + 1, words
    measures[WORDS], measures[LONG_WORDS] = words, long_words
    measures[SENTENCES] = sentences + (words > words_at_stop)
    return count


@routine
def _syllables(codes: np.ndarray, start: int, end: int) -> int:
    """Of an English word, roughly: its runs of vowels, less a silent e at its end."""
    count, was_vowel = 0, False
    for at in range(start, end):
        letter = (int(codes[at]) | 0x20) - 0x61
        is_vowel = 0 <= letter < 26 and (_VOWELS >> letter) & 1 == 1
        is_silent = at == end - 1 and letter == 4 and codes[at - 1] | 0x20 != 0x6C
        count += is_vowel and not was_vowel and not is_silent
        was_vowel = is_vowel
    return count

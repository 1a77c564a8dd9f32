"""Numbers the distinct fields of a text, by open addressing."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.machine import prefetch
from graphlode.storage.scanning.words import first_bytes, word_at

# A key's low byte is the field's length. Up to 7 bytes, the rest is the field itself; else a hash.
LONGEST_FIELD = 254
MOST_FIELDS = 1 << 23
SPREAD = -0x61C8864680B583EB
_KEY, _PLACE = range(2)
_FIELDS, _WORDS = range(2)
_NUMBER_BITS = 24
_LONGEST_WORDS = 32


class Interner(NamedTuple):
    slots: np.ndarray  # a key, and its place in `words` << 24 | its number; 0 where empty
    words: np.ndarray  # from 1 on, a copy of each field, filled up with zeros
    tally: np.ndarray

    @classmethod
    def empty(cls) -> "Interner":
        return cls(np.zeros((16, 2), np.int64), np.zeros(16, np.int64), np.array([0, 1]))

    @property
    def size(self) -> int:
        return int(self.tally[_FIELDS])

    def with_room(self, more: int) -> "Interner":
        slots, words = self.slots, self.words
        while 2 * (self.size + more) > len(slots):
            slots, old = np.zeros((2 * len(slots), 2), np.int64), slots
            _move(old, slots)
        if (needed := self.tally[_WORDS] + more * _LONGEST_WORDS) > len(words):
            words = np.concatenate([words, np.zeros(needed, np.int64)])
        return Interner(slots, words, self.tally)

    def fields(self) -> tuple[np.ndarray, np.ndarray]:
        """All their bytes in order of number, and where each starts and the last ends."""
        used = self.slots[self.slots[:, _PLACE] != 0]
        lengths = np.empty(len(used), np.int64)
        lengths[used[:, _PLACE] & ((1 << _NUMBER_BITS) - 1)] = used[:, _KEY] & 255
        runs = np.stack([lengths, 8 - lengths % 8], axis=1).ravel()
        is_text = np.repeat(np.arange(len(runs)) % 2 == 0, runs)
        text = self.words[1 : self.tally[_WORDS]].view(np.uint8)[is_text]
        return text, np.concatenate([[0], np.cumsum(lengths)])


@inline
def has_room(table: Interner, more: int) -> bool:
    has_words = table.tally[_WORDS] + more * _LONGEST_WORDS <= len(table.words)
    return has_words and 2 * (table.tally[_FIELDS] + more) <= len(table.slots)


@inline
def intern_all(
    table: Interner, data: np.ndarray, keys: np.ndarray, starts: np.ndarray, numbers: np.ndarray
) -> None:
    """Nearly every look-up misses the cache twice, so all are begun before any is needed."""
    slots = table.slots
    for key in keys:
        prefetch(slots, 2 * _home(key, slots))
    for key in keys:
        if key & 255 >= 8:
            prefetch(table.words, slots[_home(key, slots), _PLACE] >> _NUMBER_BITS)
    for i in range(len(keys)):
        numbers[i] = _intern(table, data, keys[i], starts[i])


@inline
def _intern(table: Interner, data: np.ndarray, key: int, start: int) -> int:
    slots, at, length = table.slots, _home(key, table.slots), key & 255
    while slots[at, _PLACE]:
        place = slots[at, _PLACE] >> _NUMBER_BITS
        if slots[at, _KEY] == key and (length < 8 or _holds(table, place, data, start, length)):
            return slots[at, _PLACE] & ((1 << _NUMBER_BITS) - 1)
        at = (at + 1) & (len(slots) - 1)
    number, place, whole = table.tally[_FIELDS], table.tally[_WORDS], length >> 3
    for word in range(whole):
        table.words[place + word] = word_at(data, start + 8 * word)
    table.words[place + whole] = first_bytes(word_at(data, start + 8 * whole), length & 7)
    slots[at, _KEY], slots[at, _PLACE] = key, place << _NUMBER_BITS | number
    table.tally[_FIELDS], table.tally[_WORDS] = number + 1, place + whole + 1
    return number


@inline
def _home(key: int, slots: np.ndarray) -> int:
    return ((key ^ key >> 32) * SPREAD >> 36) & (len(slots) - 1)


@inline
def _holds(table: Interner, place: int, data: np.ndarray, start: int, length: int) -> bool:
    word = 0
    while 8 * word + 8 <= length:
        if table.words[place + word] != word_at(data, start + 8 * word):
            return False
        word += 1
    return table.words[place + word] == first_bytes(word_at(data, start + 8 * word), length & 7)


@kernel
def _move(old: np.ndarray, new: np.ndarray) -> None:
    for slot in range(len(old)):
        if old[slot, _PLACE]:
            at = _home(old[slot, _KEY], new)
            while new[at, _PLACE]:
                at = (at + 1) & (len(new) - 1)
            new[at, _KEY], new[at, _PLACE] = old[slot, _KEY], old[slot, _PLACE]

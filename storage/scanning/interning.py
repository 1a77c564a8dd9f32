"""Numbers the distinct fields of a text."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels import table
from graphlode.kernels.buffer import Buffer, append, new_buffer, room_left
from graphlode.kernels.jit import inline, kernel
from graphlode.kernels.machine import prefetch
from graphlode.kernels.table import ABSENT, Table, new_table
from graphlode.storage.scanning.words import first_bytes, word_at

# A key's low byte is the field's length. Up to 7 bytes, the rest is the field itself; else a hash.
LONGEST_FIELD = 254
MOST_FIELDS = 1 << 23
_ANOTHER_HASH = 1 << 8
_NUMBER_BITS = 24
_LONGEST_WORDS = 32


class Interner(NamedTuple):
    known: Table  # by key: the field's place in `words` << 24 | its number
    words: Buffer  # a copy of each field, filled up with zeros

    @classmethod
    def empty(cls) -> "Interner":
        return cls(new_table(8), new_buffer(16, np.int64))

    @property
    def size(self) -> int:
        return int(self.known.tally.keys)

    def with_room(self, more: int) -> "Interner":
        known = self.known
        if self.size + more > len(known.used):
            known = new_table(1 << (self.size + more - 1).bit_length())
            _copy_into(self.known, known)
        return Interner(known, self.words.with_room(more * _LONGEST_WORDS))

    def fields(self) -> tuple[np.ndarray, np.ndarray]:
        """All their bytes in order of number, and where each starts and the last ends."""
        lengths = self.known.items()[0] & 255
        runs = np.stack([lengths, 8 - lengths % 8], axis=1).ravel()
        is_text = np.repeat(np.arange(len(runs)) % 2 == 0, runs)
        text = self.words.filled().view(np.uint8)[is_text]
        return text, np.concatenate([[0], np.cumsum(lengths)])


@inline
def has_room(fields: Interner, more: int) -> bool:
    return table.has_room(fields.known, more) and room_left(fields.words) >= more * _LONGEST_WORDS


@inline
def intern_all(
    fields: Interner, data: np.ndarray, keys: np.ndarray, starts: np.ndarray, numbers: np.ndarray
) -> None:
    """Nearly every look-up misses the cache twice, so all are begun before any is needed."""
    for key in keys:
        table.fetch_ahead(fields.known, key)
    for key in keys:
        if key & 255 >= 8:
            prefetch(fields.words.rows, table.likely_value(fields.known, key) >> _NUMBER_BITS)
    for i in range(len(keys)):
        numbers[i] = _intern(fields, data, keys[i], starts[i]) & ((1 << _NUMBER_BITS) - 1)


@inline
def _intern(fields: Interner, data: np.ndarray, key: int, start: int) -> int:
    known, length = fields.known, key & 255
    entry = table.get(known, key)
    while entry != ABSENT:
        if length < 8 or _holds(fields.words.rows, entry >> _NUMBER_BITS, data, start, length):
            return entry
        key += _ANOTHER_HASH
        entry = table.get(known, key)
    entry = fields.words.tally.rows << _NUMBER_BITS | known.tally.keys
    table.put_at(known, table.slot_of(known, key), key, entry)
    for word in range(length >> 3):
        append(fields.words, word_at(data, start + 8 * word))
    append(fields.words, first_bytes(word_at(data, start + (length & ~7)), length & 7))
    return entry


@inline
def _holds(words: np.ndarray, place: int, data: np.ndarray, start: int, length: int) -> bool:
    word = 0
    while 8 * word + 8 <= length:
        if words[place + word] != word_at(data, start + 8 * word):
            return False
        word += 1
    return words[place + word] == first_bytes(word_at(data, start + 8 * word), length & 7)


@kernel
def _copy_into(known: Table, larger: Table) -> None:
    table.copy_into(known, larger)

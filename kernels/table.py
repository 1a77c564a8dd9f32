"""A hash table from any 64-bit keys to values of 0 or more, by open addressing."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, routine
from graphlode.kernels.machine import mix, prefetch
from graphlode.kernels.state import counters, record_type

ABSENT = -1
SPREAD = -0x61C8864680B583EB  # 2^64 over the golden ratio
_SLOT = record_type("key", "stored")


class Table(NamedTuple):
    slots: np.ndarray  # `stored` is the value plus 1, so that fresh memory is an empty table
    used: np.ndarray  # the slots, in the order that their keys came
    tally: np.record

    def items(self) -> tuple[np.ndarray, np.ndarray]:
        """The keys and the values, in the order that they came."""
        slots = self.slots[self.used[: self.tally.keys]]
        return slots["key"].copy(), slots["stored"] - 1

    def clear(self) -> None:
        self.slots["stored"][self.used[: self.tally.keys]] = self.tally.keys = 0


def new_table(room: int) -> Table:
    """For `room` keys, which fill three quarters of it at most."""
    slots = 1 << ((4 * room - 1) // 3).bit_length()
    return Table(np.zeros(slots, _SLOT), np.empty(room, np.int32), counters("keys"))


@inline
def has_room(table: Table, more: int) -> bool:
    return table.tally.keys + more <= len(table.used)


@inline
def slot_of(table: Table, key: int) -> int:
    """Where the key is, or where it would go."""
    slot = _home(table, key)
    while table.slots[slot].stored and table.slots[slot].key != key:
        slot = (slot + 1) & (len(table.slots) - 1)
    return slot


@inline
def value_at(table: Table, slot: int) -> int:
    return table.slots[slot].stored - 1


@inline
def put_at(table: Table, slot: int, key: int, value: int) -> None:
    """At the key's `slot_of`. If it is new, there must be room."""
    if value_at(table, slot) == ABSENT:
        table.used[table.tally.keys] = slot
        table.tally.keys += 1
    table.slots[slot].key, table.slots[slot].stored = key, value + 1


@inline
def get(table: Table, key: int) -> int:
    return value_at(table, slot_of(table, key))


@inline
def number(table: Table, key: int) -> int:
    """Number keys from 0 as they come. A new one gets ABSENT once the table is full."""
    slot = slot_of(table, key)
    if value_at(table, slot) == ABSENT and has_room(table, 1):
        put_at(table, slot, key, table.tally.keys)
    return value_at(table, slot)


@inline
def key_of_row(table: Table, rows: np.ndarray, row: np.ndarray) -> int:
    """A key for a row of integers, in a table whose values say which of `rows` begins with it.

    Rows that differ never share one: a hash that is taken is mixed again.
    """
    key = len(row)
    for cell in row:
        key = mix(key ^ cell)
    while get(table, key) != ABSENT and not _begins_with(rows[get(table, key)], row):
        key = mix(key)
    return key


@inline
def _begins_with(longer: np.ndarray, row: np.ndarray) -> bool:
    differences = 0
    for i in range(len(row)):
        differences += longer[i] != row[i]
    return differences == 0


@routine
def clear(table: Table) -> None:
    for slot in table.used[: table.tally.keys]:
        table.slots[slot].stored = 0
    table.tally.keys = 0


@routine
def copy_into(table: Table, larger: Table) -> None:
    for slot in table.used[: table.tally.keys]:
        key = table.slots[slot].key
        put_at(larger, slot_of(larger, key), key, value_at(table, slot))


@inline
def fetch_ahead(table: Table, key: int) -> None:
    prefetch(table.slots, _home(table, key))


@inline
def likely_value(table: Table, key: int) -> int:
    """Without a branch: the value at the first slot tried, which is mostly the key's own."""
    return value_at(table, _home(table, key))


@inline
def _home(table: Table, key: int) -> int:
    return ((key ^ key >> 32) * SPREAD >> 34) & (len(table.slots) - 1)

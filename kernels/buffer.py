"""Rows that a kernel appends. It cannot allocate, so it returns to Python for more room."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from graphlode.kernels.jit import inline
from graphlode.kernels.state import counters


class Buffer(NamedTuple):
    rows: np.ndarray  # numbers, records, or a table
    tally: np.record

    def filled(self) -> np.ndarray:
        return self.rows[: self.tally.rows]

    def with_room(self, more: int) -> "Buffer":
        """Itself, or else a copy that is twice as long at least."""
        if self.tally.rows + more <= len(self.rows):
            return self
        room = max(2 * len(self.rows), self.tally.rows + more)
        longer = new_buffer((room, *self.rows.shape[1:]), self.rows.dtype)
        longer.tally.rows = self.tally.rows
        longer.filled()[:] = self.filled()
        return longer


def new_buffer(shape: int | tuple[int, ...], kind: DTypeLike) -> Buffer:
    return Buffer(np.empty(shape, kind), counters("rows"))


@inline
def room_left(buffer: Buffer) -> int:
    return len(buffer.rows) - buffer.tally.rows


@inline
def claim(buffer: Buffer, rows: int) -> int:
    """Count that many more rows as filled, and return the first. There must be room."""
    buffer.tally.rows += rows
    return buffer.tally.rows - rows


@inline
def append(buffer: Buffer, value: int) -> None:
    buffer.rows[claim(buffer, 1)] = value

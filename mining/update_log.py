"""The changes that an online algorithm makes to its solution."""

import numpy as np

from graphlode.kernels.buffer import Buffer, claim, new_buffer
from graphlode.kernels.jit import inline
from graphlode.kernels.state import record_type

CHANGE = record_type("update", "subject", "old", "new")  # updates count from 1
_SPARE_ROWS = 1 << 16
Log = Buffer


def empty_log(most_in_an_update: int) -> Log:
    return new_buffer(most_in_an_update + _SPARE_ROWS, CHANGE)


def at_the_start(subjects: np.ndarray, old: int, new: np.ndarray | int) -> np.ndarray:
    """Rows for the solution before any update."""
    rows = np.zeros(len(subjects), CHANGE)
    rows["subject"], rows["old"], rows["new"] = subjects, old, new
    return rows


@inline
def record(log: Log, position: int, subject: int, old: int, new: int) -> None:
    row = log.rows[claim(log, 1)]
    row.update, row.subject, row.old, row.new = position + 1, subject, old, new


@inline
def is_full(log: Log) -> bool:
    """Whether the next update might not fit."""
    return log.tally.rows >= _SPARE_ROWS

"""The changes that an online algorithm makes to its solution."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline

UPDATE, SUBJECT, OLD, NEW = range(4)
_SPARE_ROWS = 1 << 16


class Log(NamedTuple):
    rows: np.ndarray  # [row, UPDATE | SUBJECT | OLD | NEW]; updates count from 1
    size: np.ndarray


def empty_log(most_in_an_update: int) -> Log:
    return Log(np.empty((most_in_an_update + _SPARE_ROWS, 4), np.int64), np.zeros(1, np.int64))


@inline
def record(log: Log, position: int, subject: int, old: int, new: int) -> None:
    row = log.rows[log.size[0]]
    row[UPDATE], row[SUBJECT], row[OLD], row[NEW] = position + 1, subject, old, new
    log.size[0] += 1


@inline
def is_full(log: Log) -> bool:
    """Whether the next update might not fit."""
    return log.size[0] >= _SPARE_ROWS

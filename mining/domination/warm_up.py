"""Calls every kernel once, so that all are compiled before a replay is timed."""

import numpy as np

from graphlode.mining.domination.keeper import Domination, Updates
from graphlode.mining.replay import rehearse


def greedy() -> None:
    exercise("greedy")


def minimal() -> None:
    exercise("minimal")


def connected() -> None:
    exercise("connected")


def exercise(algorithm: str) -> None:
    pair = np.arange(2, dtype=np.int32)
    updates = Updates(2, pair, np.zeros(1, np.int8), 0 * pair, np.ones(2, bool))
    rehearse(Domination(updates, algorithm))


PARTS = (
    connected,
    greedy,
    minimal,
)

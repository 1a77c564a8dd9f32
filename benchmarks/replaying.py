"""Times a stretch of a replay in this process, with its log of changes."""

import time

import numpy as np

from graphlode.mining.replay import Online


def play(online: Online, start: int, stop: int) -> float:
    alarm, began = np.zeros(1, np.int64), time.perf_counter()
    while start < stop:
        start = online.advance(start, stop, alarm)
        online.log.tally.rows = 0
    return time.perf_counter() - began

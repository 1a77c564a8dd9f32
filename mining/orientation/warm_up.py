"""Calls every kernel once, so that all are compiled before a search is timed."""

import numpy as np

from graphlode.mining.orientation.solver import Streets, orient


def exercise() -> None:
    # The trail 0, 1, 2 is the only way out of both its ends, once the other edges are one-way.
    src, dst, trail = np.array([[0, 1, 1, 1], [1, 2, 0, 2], [0, 0, 1, 2]], np.int32)
    orient(Streets(3, src, dst, trail, trail > 0))
    orient(Streets(3, src, dst, trail, trail < 0))


PARTS = (exercise,)

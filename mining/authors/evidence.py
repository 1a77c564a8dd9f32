"""The few sequences that speak most for a text's stated author, and most against."""

import math

import numpy as np

from graphlode.kernels.jit import kernel, routine
from graphlode.mining.authors.features import CHANNEL, LENGTH, SHORT, SKELETON, START, Bag
from graphlode.mining.authors.likeness import Likeness

EACH_WAY, LONGEST_QUOTE = 4, 24


def telling_rows(bag: Bag, likeness: Likeness) -> np.ndarray:
    """Rows of the bag whose first occurrences do not overlap."""
    picked = np.zeros(2 * EACH_WAY, np.int64)
    background = np.ascontiguousarray(likeness.background)
    return picked[: _pick(bag.rows, likeness.gains, background, picked)]


@kernel
def _pick(rows: np.ndarray, gains: np.ndarray, background: np.ndarray, picked: np.ndarray) -> int:
    """All that the author never used cost the same. Of those, the commonest tell most."""
    count = 0
    for sign in (1, -1):
        for _ in range(EACH_WAY):
            best, most = -1, 0.0
            for row in range(len(rows)):
                merit = sign * gains[row]
                if sign < 0 and merit * 22 > most:  # no logarithm of 32 bits is larger
                    merit *= math.log(1 + background[row])
                if merit > most and _can_be_shown(rows, row, picked, count):
                    best, most = row, merit
            picked[count] = best
            count += best >= 0
    return count


@routine
def _can_be_shown(rows: np.ndarray, row: int, picked: np.ndarray, count: int) -> bool:
    start, length, channel = rows[row, START], rows[row, LENGTH], rows[row, CHANNEL]
    if channel == SKELETON or length > LONGEST_QUOTE or (channel == SHORT and length < 2):
        return False
    for at in range(count):
        other = rows[picked[at], START]
        if start < other + rows[picked[at], LENGTH] and other < start + length:
            return False
    return True

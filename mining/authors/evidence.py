"""The few sequences that speak most for a text's stated author, and most against."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import kernel, routine
from graphlode.mining.authors.cohort import Cohort
from graphlode.mining.authors.features import (
    CHANNEL,
    COMMON_RUNS,
    COMMON_WORDS,
    ID,
    LENGTH,
    SHORT,
    SKELETON,
    START,
    TIMES,
    Bag,
)
from graphlode.mining.authors.likeness import TEXTS, Author, Likeness

RARE_EACH_WAY, HABITS_EACH_WAY, LONGEST_QUOTE = 3, 2, 24
_RUNS = slice(1 + COMMON_WORDS, 1 + COMMON_WORDS + COMMON_RUNS)
_TELLING = 1.0  # a log-ratio from which a habit is worth showing


class Quote(NamedTuple):
    sequence: str
    is_like: bool
    times: int  # in the text
    usual_times: float | None  # of a habit: in that much of the author's known text
    known_with: int  # how many of the author's known texts have it


def habits(
    bag: Bag, known: np.ndarray, ratios: np.ndarray, cohort: Cohort, author: Author
) -> list[Quote]:
    """Common runs of characters whose rates tell most. `known` and `ratios` are of `rates.py`."""
    ratios, quotes = ratios[_RUNS], list[Quote]()
    times, usual = bag.common[_RUNS], known[_RUNS] * bag.common[0] / known[0]
    for is_like in (False, True):
        merits, room = ratios if is_like else -ratios, len(quotes) + HABITS_EACH_WAY
        telling = np.flatnonzero(merits > _TELLING)
        for at in telling[np.argsort(-merits[telling], kind="stable")[:20]]:
            run = "".join(map(chr, cohort.spellings[at][cohort.spellings[at] >= 0]))
            if len(quotes) < room and not any(_overlap(run, each.sequence) for each in quotes):
                holders = int(author.uses[cohort.watched[at], TEXTS])
                quotes.append(Quote(run, is_like, int(times[at]), usual[at], holders))
    return quotes


def rarities(text: str, bag: Bag, likeness: Likeness, author: Author) -> list[Quote]:
    """What is the author's more than anyone's, and what they never wrote."""
    picked, gains = np.zeros(2 * RARE_EACH_WAY, np.int64), likeness.gains
    # All that they never wrote cost the same. Of those, the commonest tell most.
    merits = np.where(gains < 0, gains * np.sqrt(np.sqrt(likeness.background)), gains)
    picked = picked[: _pick(bag.rows, merits, author.uses, picked)]
    holders = author.uses[bag.rows[picked, ID], TEXTS].astype(int).tolist()
    return [
        Quote(text[row[START] : row[START] + row[LENGTH]], known > 0, row[TIMES], None, known)
        for row, known in zip(bag.rows[picked].tolist(), holders, strict=True)
    ]


def _overlap(one: str, other: str) -> bool:
    one, other = one.strip() or one, other.strip() or other
    return one in other or other in one or one[-2:] == other[:2] or one[:2] == other[-2:]


@kernel
def _pick(rows: np.ndarray, merits: np.ndarray, uses: np.ndarray, picked: np.ndarray) -> int:
    count = 0
    for sign in (-1, 1):
        for _ in range(RARE_EACH_WAY):
            best, most = -1, 0.0
            for row in range(len(rows)):
                if sign * merits[row] > most and _can_be_shown(rows, row, picked, count):
                    is_theirs = uses[rows[row, ID], TEXTS] > 0
                    if is_theirs == (sign > 0):
                        best, most = row, sign * merits[row]
            picked[count] = best
            count += best >= 0
    return count


@routine
def _can_be_shown(rows: np.ndarray, row: int, picked: np.ndarray, count: int) -> bool:
    """Not if its first occurrence overlaps that of one that is picked."""
    start, length, channel = rows[row, START], rows[row, LENGTH], rows[row, CHANNEL]
    if channel in (SHORT, SKELETON) or length > LONGEST_QUOTE:
        return False
    for at in range(count):
        other = rows[picked[at], START]
        if start < other + rows[picked[at], LENGTH] and other < start + length:
            return False
    return True

"""How much likelier a text's sequences are from one author than from anyone.

An author's use of sequences is a multinomial with a Dirichlet prior on the background. With c of
a sequence's b uses in the background theirs, and C of all B, its log-likelihood ratio is

    log(1 + k c / b) - log(1 + k C / B),

where k is the background's size over the prior's. A channel's likeness is the mean over the
text's sequences. One that the background lacks says nothing.

The background is always what could have been known: the cohort without the stated author, and then
with those of their texts that are known. So a known text is judged just as a new one would be.
"""

import math
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import prefetch
from graphlode.mining.authors.cohort import Cohort
from graphlode.mining.authors.features import CHANNEL, CHANNELS, COUNT, ID, Bag

WEIGHTED, PLAIN, FIRST, TEXTS = range(4)  # what is known of the author's use of a feature
FIRST_TEXTS = 2  # with which a profile compares the later ones
PRIOR_AUTHORS = 10  # the prior weighs as much as this many authors' texts

_LOGS, _AHEAD = 1 << 18, 16  # a feature is asked for that many rows before it is needed
_ALL, _EARLY, _SEEN = range(3)  # the rows of `sums`


class Source(NamedTuple):
    """The true author of a text that is tried as another's."""

    seat: int = -1
    is_stranger: bool = False  # so all their texts leave the cohort
    own: Bag | None = None  # or else the text, if it is counted there, which alone leaves it


class Likeness(NamedTuple):
    channels: np.ndarray
    to_first: float  # the sum over channels, with only the author's first texts known
    others: np.ndarray  # that sum for each rival
    gains: np.ndarray  # by row of the bag: what it adds to its channel
    background: np.ndarray  # by row of the bag


class _Postings(NamedTuple):
    places: np.ndarray
    members: np.ndarray
    counts: np.ndarray


class Author:
    """What is known of one author so far. It is used again for the next."""

    def __init__(self, cohort: Cohort, rivals: int) -> None:
        """A text is also weighed for so many members of the cohort."""
        self._rivals = min(rivals, len(cohort.totals))
        self._cohort, self.k = cohort, max(1, round(len(cohort.totals) / PRIOR_AUTHORS))
        self._postings = _Postings(cohort.places, cohort.members, cohort.counts)
        self._total = cohort.totals.sum(axis=0)
        self._logs = np.log(np.arange(_LOGS).clip(1)).astype(np.float32)
        self.uses = np.zeros((len(cohort.places), 4), np.float32)
        self._touched, self._n_touched = np.zeros(len(cohort.places), np.int32), 0
        self.begin(-1)

    def begin(self, seat: int) -> None:
        _forget(self.uses, self._touched[: self._n_touched])
        self._seat, self._n_touched, self.texts = seat, 0, 0
        self._totals = np.zeros((3, CHANNELS))

    def learn(self, bag: Bag, weight: float) -> None:
        adds = np.array([weight, 1, self.texts < FIRST_TEXTS], np.float32)
        self._n_touched = _learn(bag.rows, adds, self.uses, self._touched, self._n_touched)
        self._totals += np.outer(adds, bag.totals)
        self.texts += 1

    def weigh(self, bag: Bag, source: Source, with_others: bool) -> Likeness:
        rows, totals, k = bag.rows, self._cohort.totals, self.k
        hidden = [self._seat, source.seat if source.is_stranger else -1]
        left = np.zeros(len(rows), np.int32)
        if source.own:
            left, totals = _counts_in(source.own, bag), totals.copy()
            totals[source.seat] -= source.own.totals
        total = self._total - sum(totals[seat] for seat in hidden if seat >= 0)
        total -= source.own.totals if source.own else 0
        own = self._totals
        scale = own[PLAIN].sum() / max(own[WEIGHTED].sum(), 1)  # so that the weights average 1
        prices = np.log1p(k * own[[WEIGHTED, FIRST]] * [[scale], [1]] / (total + own[1:]).clip(1))
        shares = 1 / bag.totals.clip(1)

        found = np.zeros((len(rows), 3), np.int32)
        _look_up(rows, self._postings, hidden[0], hidden[1], left, found)
        gains, sums = np.zeros(len(rows)), np.zeros((3, CHANNELS))
        _weigh(rows, found, self.uses, k, scale, shares, prices, gains, sums)
        others = np.zeros(self._rivals * with_others)
        if with_others:
            _weigh_others(rows, found, self._postings, k, shares, self._logs, others)
            if source.own and source.seat < len(others):
                others[source.seat] = _weigh_one(
                    rows, found, self._postings, k, shares, source.seat, left
                )
            others -= (
                np.log1p(k * totals[: len(others)] / (total + own[PLAIN]).clip(1)) @ sums[_SEEN]
            )
            others = np.delete(others, [seat for seat in hidden if 0 <= seat < len(others)])
        return Likeness(sums[_ALL], sums[_EARLY].sum(), others, gains, found[:, _BACKGROUND])


def _counts_in(whole: Bag, part: Bag) -> np.ndarray:
    counts = np.zeros(len(part.rows), np.int32)
    _, there, here = np.intersect1d(whole.rows[:, ID], part.rows[:, ID], True, True)
    counts[here] = whole.rows[there, COUNT]
    return counts


@kernel
def _forget(uses: np.ndarray, touched: np.ndarray) -> None:
    for at in range(len(touched)):
        prefetch(uses, 4 * touched[min(at + _AHEAD, len(touched) - 1)])
        for column in range(4):
            uses[touched[at], column] = 0


@inline
def _ahead(rows: np.ndarray, row: int, column: int) -> int:
    return rows[min(row + _AHEAD, len(rows) - 1), column]


@kernel
def _learn(
    rows: np.ndarray, adds: np.ndarray, uses: np.ndarray, touched: np.ndarray, n_touched: int
) -> int:
    for row in range(len(rows)):
        prefetch(uses, 4 * _ahead(rows, row, ID))
        feature = rows[row, ID]
        touched[n_touched] = feature  # without a branch, which would wait for memory
        n_touched += uses[feature, TEXTS] == 0
        for column in (WEIGHTED, PLAIN, FIRST):
            uses[feature, column] += adds[column] * rows[row, COUNT]
        uses[feature, TEXTS] += 1
    return n_touched


_START, _END, _BACKGROUND = range(3)  # the columns of `found`


@kernel
def _look_up(
    rows: np.ndarray, postings: _Postings, one: int, other: int, left: np.ndarray, found: np.ndarray
) -> None:
    """Each feature's postings, and their sum without `left` and without two members."""
    for row in range(len(rows)):
        prefetch(postings.places, 2 * _ahead(rows, row, ID))
        feature = rows[row, ID]
        found[row, _START] = postings.places[feature, 0]
        found[row, _END] = postings.places[feature + 1, 0]
        found[row, _BACKGROUND] = postings.places[feature, 1] - left[row]
    for seat in (one, other):
        for row in range(len(rows) if seat >= 0 else 0):
            prefetch(postings.members, _ahead(found, row, _START))
            found[row, _BACKGROUND] -= _count_of(postings, found, row, seat)


@routine
def _count_of(postings: _Postings, found: np.ndarray, row: int, seat: int) -> int:
    low, high = np.int64(found[row, _START]), np.int64(found[row, _END])
    while low < high:
        middle = (low + high) >> 1
        if postings.members[middle] == seat:
            return np.int64(postings.counts[middle])  # type: ignore[return-value]
        low, high = (middle + 1, high) if postings.members[middle] < seat else (low, middle)
    return 0


@kernel
def _weigh(
    rows: np.ndarray,
    found: np.ndarray,
    uses: np.ndarray,
    k: int,
    scale: float,
    shares: np.ndarray,
    prices: np.ndarray,
    gains: np.ndarray,
    sums: np.ndarray,
) -> None:
    """It also adds the author's known texts to the background."""
    for row in range(len(rows)):
        prefetch(uses, 4 * _ahead(rows, row, ID))
        feature, channel, others = rows[row, ID], rows[row, CHANNEL], found[row, _BACKGROUND]
        share, first = rows[row, COUNT] * shares[channel], uses[feature, FIRST]
        everyone = found[row, _BACKGROUND] = others + int(uses[feature, PLAIN])
        if everyone:
            own = scale * uses[feature, WEIGHTED]
            gains[row] = share * (_ratio(k * own, everyone) - prices[_ALL, channel])
            sums[_ALL, channel] += gains[row]
            sums[_SEEN, channel] += share
        if others + first:
            early = _ratio(k * first, others + first) - prices[_EARLY, channel]
            sums[_EARLY, channel] += share * early


@inline
def _ratio(own: float, everyone: float) -> float:
    return math.log(1 + own / everyone) if own else 0.0


@kernel
def _weigh_others(
    rows: np.ndarray,
    found: np.ndarray,
    postings: _Postings,
    k: int,
    shares: np.ndarray,
    logs: np.ndarray,
    others: np.ndarray,
) -> None:
    """Where the time goes. Both terms of log(b + k c) - log(b) come from a table."""
    for row in range(len(rows)):
        prefetch(postings.members, _ahead(found, row, _START))
        prefetch(postings.counts, _ahead(found, row, _START))
        everyone = found[row, _BACKGROUND]
        if everyone:
            share = rows[row, COUNT] * shares[rows[row, CHANNEL]]
            below = _log(logs, everyone)
            for at in range(np.uint64(found[row, _START]), np.uint64(found[row, _END])):
                if postings.members[at] >= len(others):
                    break
                above = _log(logs, everyone + k * postings.counts[at])
                others[postings.members[at]] += share * (above - below)


@inline
def _log(logs: np.ndarray, whole: int) -> float:
    if whole < _LOGS:
        return logs[whole]
    return np.float32(math.log(whole))  # type: ignore[return-value]


@kernel
def _weigh_one(
    rows: np.ndarray,
    found: np.ndarray,
    postings: _Postings,
    k: int,
    shares: np.ndarray,
    seat: int,
    left: np.ndarray,
) -> float:
    """For one member, without `left` of their counts."""
    total = 0.0
    for row in range(len(rows)):
        everyone = found[row, _BACKGROUND]
        if everyone:
            own = max(0, _count_of(postings, found, row, seat) - left[row])
            total += rows[row, COUNT] * shares[rows[row, CHANNEL]] * _ratio(k * own, everyone)
    return total

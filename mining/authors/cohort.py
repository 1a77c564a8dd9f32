"""The other authors that a text is compared with: how often each uses each sequence.

They are all the authors, or a sample if that would be too much text. Together they are also the
background, which says how common a sequence is.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from graphlode.mining.authors.features import (
    CHANNEL,
    CHANNELS,
    COMMON_RUNS,
    COMMON_SHAPES,
    COMMON_WORDS,
    COUNT,
    ID,
    LENGTH,
    SKELETON,
    START,
    THREE,
    WORD_BITS,
    Extractor,
)
from graphlode.mining.authors.rates import moments, no_moments, of_author
from graphlode.mining.authors.roster import Roster, Texts

MOST_CHARACTERS, MOST_MEMBERS = 12_000_000, 2000
_LEAST_FOR_EACH = 60_000  # characters, of a member who has that many
_SAMPLED = 1_000_000  # characters, to find the commonest features in
_FEWEST_BITS, _MOST_BITS = 16, 23


class Cohort(NamedTuple):
    ranks: np.ndarray  # of the common words, as an `Extractor` takes them
    watched: np.ndarray  # the same
    spellings: np.ndarray  # of the watched runs of characters: three code points each, or -1
    places: np.ndarray  # by feature, and one more: where its postings start, and their sum
    members: np.ndarray  # by posting, rising within a feature
    counts: np.ndarray  # by posting
    totals: np.ndarray  # by member and channel
    seats: np.ndarray  # by author: which member they are, or -1
    is_counted: np.ndarray  # by text
    moments: np.ndarray  # by member, for `rates.py`

    @property
    def bits(self) -> int:
        return len(self.places).bit_length() - 1


def gather_cohort(roster: Roster, texts: Texts, seed: int, bits: int | None = None) -> Cohort:
    chosen = _choose(roster, np.random.default_rng(seed))
    counted = np.concatenate(list(chosen.values()))
    size = int(roster.characters[counted].sum())
    bits = bits or min(max((16 * size).bit_length(), _FEWEST_BITS), _MOST_BITS)
    ranks = _common_words(chosen, texts)
    watched, spellings = _common_features(counted, texts, Extractor(ranks, bits), roster)
    extractor, totals = Extractor(ranks, bits, watched), np.zeros((len(chosen), CHANNELS))
    features, counts, by_member = [], [], []
    for member, own in enumerate(chosen.values()):
        rows, summed = [], no_moments()
        for text in own:
            rows.append((bag := extractor.bag(texts(text))).rows[:, [ID, COUNT]])
            totals[member] += bag.totals
            summed += moments(bag)
        by_member.append(of_author(summed).astype(np.float32))
        distinct, sums = _summed(*np.concatenate(rows).T)
        features.append(distinct)
        counts.append(np.minimum(sums, 0xFFFF).astype(np.uint16))
    ends = np.cumsum([0, *map(len, features)], dtype=np.int32)
    table = np.concatenate(counts), np.concatenate(features), ends
    del features, counts
    postings = sparse.csr_array(table, (len(chosen), 1 << bits)).tocsc()
    places = np.zeros((len(postings.indptr), 2), np.int32)
    places[:, 0] = postings.indptr
    places[:-1, 1] = np.diff(np.r_[0, np.cumsum(postings.data, dtype=np.int32)][postings.indptr])
    seats, is_counted = np.full(roster.n_authors, -1), np.zeros(len(roster.authors), bool)
    seats[list(chosen)], is_counted[counted] = np.arange(len(chosen)), True
    members, usual = postings.indices.astype(np.uint16), np.array(by_member)
    return Cohort(
        ranks, watched, spellings, places, members, postings.data, totals, seats, is_counted, usual
    )


def _summed(features: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorting them as one number is several times as fast as `unique` with its inverse."""
    both = np.sort(features.astype(np.int64) << 16 | counts)
    firsts = np.flatnonzero(np.diff(both >> 16, prepend=-1))
    return (both[firsts] >> 16).astype(np.int32), np.add.reduceat(both & 0xFFFF, firsts)


def _choose(roster: Roster, random: np.random.Generator) -> dict[int, np.ndarray]:
    """By member, their latest texts. Authors with more texts come first, up to five."""
    lots, each = random.random(roster.n_authors), MOST_CHARACTERS // roster.n_authors
    chosen, room = {}, MOST_CHARACTERS
    for author in np.lexsort((lots, -np.minimum(np.diff(roster.bounds), 5)))[:MOST_MEMBERS]:
        own = roster.of(author)[::-1]
        own = own[~roster.is_repeat[own]]
        before = np.cumsum(roster.characters[own]) - roster.characters[own]
        chosen[int(author)] = own[before < max(each, _LEAST_FOR_EACH)]
        if (room := room - roster.characters[chosen[author]].sum()) <= 0:
            break
    return chosen


def _common_words(chosen: dict[int, np.ndarray], texts: Texts) -> np.ndarray:
    """Those that most authors use in many of their texts. One author's topic is not among them."""
    ranks, use = np.zeros(1 << WORD_BITS, np.int16), np.zeros(1 << WORD_BITS)
    extractor = Extractor(ranks, _FEWEST_BITS)
    for own in chosen.values():
        words = np.concatenate([extractor.words(texts(text)) for text in own])
        words, times = np.unique(words, return_counts=True)
        use[words] += np.sqrt(times / len(own))
    used = np.flatnonzero(use)
    common = used[np.argsort(-use[used], kind="stable")[:COMMON_WORDS]]
    ranks[common] = np.arange(len(common)) + 1
    return ranks


def _common_features(
    counted: np.ndarray, texts: Texts, extractor: Extractor, roster: Roster
) -> tuple[np.ndarray, np.ndarray]:
    """The commonest runs of up to three characters, spelt out too, and of the skeleton."""
    sample = list(map(texts, counted[:: roster.characters[counted].sum() // _SAMPLED + 1]))
    bags = [extractor.bag(text).rows for text in sample]
    for rows, start in zip(bags, np.cumsum([0, *map(len, sample)]), strict=False):
        rows[:, START] += start
    runs = np.concatenate([rows[rows[:, CHANNEL] <= THREE] for rows in bags])
    shapes = np.concatenate([rows[rows[:, CHANNEL] == SKELETON] for rows in bags])
    watched, spellings = (
        np.full(COMMON_RUNS + COMMON_SHAPES, -1, np.int32),
        np.full((COMMON_RUNS, 3), -1),
    )
    runs, shapes, whole = (
        _commonest(runs, COMMON_RUNS),
        _commonest(shapes, COMMON_SHAPES),
        "".join(sample),
    )
    watched[: len(runs)], watched[COMMON_RUNS:][: len(shapes)] = runs[:, ID], shapes[:, ID]
    for spelling, (start, length) in zip(spellings, runs[:, [START, LENGTH]], strict=False):
        spelling[:length] = list(map(ord, whole[start : start + length]))
    return watched, spellings


def _commonest(rows: np.ndarray, most: int) -> np.ndarray:
    _, firsts, which = np.unique(rows[:, ID], return_index=True, return_inverse=True)
    sums = np.bincount(which, rows[:, COUNT])
    return rows[firsts[np.argsort(-sums, kind="stable")[: min(most, np.sum(sums > 2))]]]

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
    COMMON_WORDS,
    COUNT,
    ID,
    WORD_BITS,
    Extractor,
)
from graphlode.mining.authors.roster import Roster, Texts

MOST_CHARACTERS, MOST_MEMBERS = 12_000_000, 2000
_LEAST_FOR_EACH = 60_000  # characters, of a member who has that many
_FEWEST_BITS, _MOST_BITS = 16, 23


class Cohort(NamedTuple):
    ranks: np.ndarray  # of the common words, as an `Extractor` takes them
    places: np.ndarray  # by feature, and one more: where its postings start, and their sum
    members: np.ndarray  # by posting, rising within a feature
    counts: np.ndarray  # by posting
    totals: np.ndarray  # by member and channel
    seats: np.ndarray  # by author: which member they are, or -1
    is_counted: np.ndarray  # by text
    spreads: np.ndarray  # by common word: the standard deviation of its share of a text

    @property
    def bits(self) -> int:
        return len(self.places).bit_length() - 1


def gather_cohort(roster: Roster, texts: Texts, seed: int, bits: int | None = None) -> Cohort:
    chosen = _choose(roster, np.random.default_rng(seed))
    counted = np.concatenate(list(chosen.values()))
    size = int(roster.characters[counted].sum())
    bits = bits or min(max((16 * size).bit_length(), _FEWEST_BITS), _MOST_BITS)
    ranks = _common_words(chosen, texts)
    extractor, totals = Extractor(ranks, bits), np.zeros((len(chosen), CHANNELS))
    features, counts, shares = [], [], []
    for member, own in enumerate(chosen.values()):
        bags = [extractor.bag(texts(text)) for text in own]
        rows = np.concatenate([bag.rows[:, [ID, COUNT, CHANNEL]] for bag in bags])
        shares += [bag.common.astype(np.float32) for bag in bags[:50]]
        totals[member] = np.bincount(rows[:, 2], rows[:, 1], CHANNELS)
        distinct, sums = _summed(rows[:, 0], rows[:, 1])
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
    members, spreads = postings.indices.astype(np.uint16), np.std(shares, axis=0)
    return Cohort(ranks, places, members, postings.data, totals, seats, is_counted, spreads)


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

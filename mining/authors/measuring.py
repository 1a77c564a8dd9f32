"""Goes through an author's texts in order, and takes each trial's measures when it is due."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphlode.mining.authors.cohort import Cohort
from graphlode.mining.authors.evidence import telling_rows
from graphlode.mining.authors.features import (
    CHANNELS,
    COMMON_WORDS,
    ID,
    LENGTH,
    START,
    TIMES,
    Bag,
    Extractor,
)
from graphlode.mining.authors.likeness import TEXTS, Author, Likeness, Source
from graphlode.mining.authors.roster import Roster, Texts
from graphlode.mining.authors.tokens import LONG_WORDS, SENTENCES, WORDS
from graphlode.mining.authors.trials import ASKED, PEER, PROFILED, STRANGER

# The columns of the measures, after those of the channels.
MEAN, SPREAD, BEST, TO_FIRST, DELTA, N_WORDS, SENTENCE_WORDS, SMOG, NETWORK = range(
    CHANNELS, CHANNELS + 9
)
MEASURES = NETWORK + 1
DELTA_WORDS = 150
_FEWEST_OTHERS = 5  # whose spread means something
_ENGLISH, _ENGLISH_SHARE = (" the ", " and ", " of ", " to ", " that ", " with "), 0.04


class Quote(NamedTuple):
    text: int
    sequence: str
    weight: float
    times: int  # in the text
    known_with: int  # how many of the author's known texts have it


class Measurer:
    def __init__(self, roster: Roster, texts: Texts, cohort: Cohort) -> None:
        self._roster, self._texts, self._cohort = roster, texts, cohort
        self._extractor, self._author = Extractor(cohort.ranks, cohort.bits), Author(cohort)
        self._last: tuple[int, Bag] | None = None

    def measure(self, trials: np.ndarray) -> Iterator[tuple[np.ndarray, list[Quote]]]:
        """For each of one author's trials, in the order of `plan`."""
        roster, author, number = self._roster, self._author, int(trials["author"][0])
        own, weights = roster.of(number), roster.weights(number)
        author.begin(int(self._cohort.seats[number]))
        learnt, common = 0, np.zeros(COMMON_WORDS)
        for _, known, text, kind, start, length in trials.tolist():
            for place in range(learnt, known):
                if not roster.is_repeat[own[place]]:
                    author.learn(bag := self._whole(own[place]), weights[place])
                    common += bag.common
            learnt, words = known, self._texts(text)[start : start + length]
            is_whole = length == roster.characters[text]
            bag = self._whole(text) if is_whole else self._extractor.bag(words)
            likeness = author.weigh(bag, self._source(text, kind), kind != PROFILED)
            measures = np.r_[likeness.channels, np.full(MEASURES - CHANNELS, np.nan)]
            measures[[MEAN, SPREAD, BEST]] = _summary(likeness.others)
            measures[TO_FIRST] = likeness.to_first
            measures[DELTA] = self._delta(bag.common, common / author.texts)
            measures[[N_WORDS, SENTENCE_WORDS, SMOG]] = plain_measures(words, bag.measures)
            yield measures, self._quotes(text, words, bag, likeness) if kind == ASKED else []

    def _whole(self, text: int) -> Bag:
        """A text that has been judged is mostly learnt next."""
        if not self._last or self._last[0] != text:
            self._last = text, self._extractor.bag(self._texts(text))
        return self._last[1]

    def _source(self, text: int, kind: int) -> Source:
        seat = int(self._cohort.seats[self._roster.authors[text]])
        if kind == STRANGER:
            return Source(seat, True)
        is_counted = kind == PEER and self._cohort.is_counted[text]
        return Source(seat, False, self._whole(text)) if is_counted else Source()

    def _delta(self, one: np.ndarray, other: np.ndarray) -> float:
        """Burrows's: the mean distance of the commonest words' standard scores."""
        spreads = self._cohort.spreads[:DELTA_WORDS]
        return float(
            np.mean(np.abs(one - other)[:DELTA_WORDS] / np.where(spreads, spreads, np.inf))
        )

    def _quotes(self, text: int, words: str, bag: Bag, likeness: Likeness) -> list[Quote]:
        picked = telling_rows(bag, likeness)
        rows, gains = bag.rows[picked], likeness.gains[picked].tolist()
        holders = self._author.uses[rows[:, ID], TEXTS].astype(int).tolist()
        return [
            Quote(text, words[row[START] : row[START] + row[LENGTH]], gain, row[TIMES], known_with)
            for row, gain, known_with in zip(rows.tolist(), gains, holders, strict=True)
        ]


def plain_measures(text: str, counts: np.ndarray) -> tuple[float, float, float]:
    """Words, words a sentence, and the SMOG grade, which only English has."""
    words, sentences = counts[WORDS], max(1, counts[SENTENCES])
    is_english = sum(map(text.count, _ENGLISH)) > _ENGLISH_SHARE * words
    grade = 1.043 * np.sqrt(30 * counts[LONG_WORDS] / sentences) + 3.1291
    return words, words / sentences, grade if is_english else np.nan


def _summary(others: np.ndarray) -> tuple[float, float, float]:
    if not len(others):
        return np.nan, np.nan, np.nan
    return others.mean(), others.std() if len(others) >= _FEWEST_OTHERS else np.nan, others.max()

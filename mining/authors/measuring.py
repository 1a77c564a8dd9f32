"""Goes through an author's texts in order, and takes each trial's measures when it is due."""

from collections.abc import Iterator

import numpy as np

from graphlode.mining.authors import rates
from graphlode.mining.authors.cohort import Cohort
from graphlode.mining.authors.evidence import Quote, habits, rarities
from graphlode.mining.authors.features import (
    CHANNELS,
    Bag,
    Extractor,
)
from graphlode.mining.authors.likeness import FIRST_TEXTS, Author, Source
from graphlode.mining.authors.roster import Roster, Texts
from graphlode.mining.authors.tokens import LONG_WORDS, SENTENCES, WORDS
from graphlode.mining.authors.trials import ASKED, PEER, PROFILED, STRANGER

# The columns of the measures, after those of the channels.
MEAN, SPREAD, BEST, TO_FIRST, RATES_TO_FIRST = range(CHANNELS, CHANNELS + 5)
N_WORDS, SENTENCE_WORDS, SMOG, NETWORK, DELTA = range(CHANNELS + 5, CHANNELS + 10)
MEASURES = DELTA + rates.MEASURES
_FEWEST_OTHERS = 5  # whose spread means something
_FEWEST_RIVALS, _RIVAL_CHARACTERS = 24, 10**10  # each rival costs time for each character
_ENGLISH, _ENGLISH_SHARE = (" the ", " and ", " of ", " to ", " that ", " with "), 0.04


class Measurer:
    def __init__(self, roster: Roster, texts: Texts, cohort: Cohort) -> None:
        self._roster, self._texts, self._cohort = roster, texts, cohort
        rivals = max(_FEWEST_RIVALS, _RIVAL_CHARACTERS // int(roster.characters.sum() + 1))
        self._extractor, self._author = (
            Extractor(cohort.ranks, cohort.bits, cohort.watched),
            Author(cohort, rivals),
        )
        self._everyone = cohort.moments.sum(axis=0, dtype=float)
        self._last: tuple[int, Bag] | None = None

    def measure(self, trials: np.ndarray) -> Iterator[tuple[np.ndarray, list[Quote]]]:
        """For each of one author's trials, in the order of `plan`."""
        roster, author, number = self._roster, self._author, int(trials["author"][0])
        own, weights = roster.of(number), roster.weights(number)
        first = -1
        for _, since, known, text, kind, start, length in trials.tolist():
            if since != first:
                author.begin(int(self._cohort.seats[number]))
                first, learnt = since, since
                common = rates.no_moments()[:2]  # of all known texts, and of the first
            for place in range(learnt, known):
                if not roster.is_repeat[own[place]]:
                    author.learn(bag := self._whole(own[place]), weights[place])
                    common[: 1 + (author.texts <= FIRST_TEXTS)] += bag.common
            learnt, words = known, self._texts(text)[start : start + length]
            is_whole = length == roster.characters[text]
            bag = self._whole(text) if is_whole else self._extractor.bag(words)
            likeness = author.weigh(bag, self._source(text, kind), kind != PROFILED)
            measures = np.full(MEASURES, np.nan)
            measures[:CHANNELS] = likeness.channels
            measures[[MEAN, SPREAD, BEST]] = _summary(likeness.others)
            measures[TO_FIRST] = likeness.to_first
            found, ratios = self._rates(bag, common, [number, roster.authors[text]])
            measures[DELTA:], to_first = found
            measures[RATES_TO_FIRST] = to_first[1:].sum()
            measures[[N_WORDS, SENTENCE_WORDS, SMOG]] = plain_measures(words, bag.measures)
            quotes = []
            if kind == ASKED:
                quotes = habits(bag, common[0], ratios[0], self._cohort, author)
                quotes += rarities(words, bag, likeness, author)
            yield measures, quotes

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

    def _rates(
        self, bag: Bag, known: np.ndarray, authors: list[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Beside the cohort without these authors, where that leaves enough of it."""
        moments = self._cohort.moments
        has_enough = len(moments) >= _FEWEST_OTHERS + 2
        seats = {*self._cohort.seats[authors]} - {-1} if has_enough else ()
        others = self._everyone - sum(moments[seat] for seat in seats)
        found, ratios = rates.compare(bag, known, others)
        found[:, 1:] *= 1 if has_enough else np.nan
        return found, ratios * has_enough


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

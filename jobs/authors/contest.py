"""Trains the network, and lets it compete with the sequences on authors that it has not seen.

Its state travels as the run's best solution, whose cost is the number of rounds left. So a
checkpoint keeps it, and any worker can go on.
"""

import functools
import importlib.util
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from graphlode.jobs.authors.corpus import Corpus
from graphlode.mining.authors.calibration import Answers, sequence_scores
from graphlode.mining.authors.trials import STRANGER, answers_of, by_author
from graphlode.mining.slices import ABORT, Solution
from graphlode.storage.errors import InputError

if TYPE_CHECKING:
    from graphlode.mining.authors.network import Network

DECIDED = 1  # the cost of the last state
FEWEST_AUTHORS, MOST_JUDGES = 12, 300
_TRAINING, _STOPPING = 0.55, 0.15  # shares of the authors; the rest validate


class Result(NamedTuple):
    network_auc: float
    sequence_auc: float
    weights: np.ndarray  # none, unless the network has won

    @classmethod
    def of(cls, code: bytes) -> "Result":
        numbers = np.frombuffer(code, "<f4")
        return cls(float(numbers[0]), float(numbers[1]), numbers[2:])


class Contest:
    def __init__(self, corpus: Corpus, trials: np.ndarray, seed: int) -> None:
        if not importlib.util.find_spec("torch"):
            raise InputError("--network needs PyTorch: pip install torch")
        self._corpus, self._trials, self._seed = corpus, trials, seed
        roster = corpus.roster
        distinct = np.bincount(roster.authors[roster.order], ~roster.is_repeat[roster.order])
        able = np.random.default_rng([seed, 4]).permutation(np.flatnonzero(distinct > 1))
        if len(able) < FEWEST_AUTHORS:
            cause = f"needs {FEWEST_AUTHORS} authors with two texts or more"
            raise InputError(f"--network {cause}, and there are {len(able)}")
        ends = np.round(np.cumsum([_TRAINING, _STOPPING]) * len(able)).astype(int)
        self.training, self._stopping, self._validating = np.split(
            able, [ends[0], max(ends[1], ends[0] + 2)]
        )

    def unseen(self, trials: np.ndarray) -> np.ndarray:
        """Whether the network has learnt from neither the stated author nor the true one."""
        writers = self._corpus.roster.authors[trials["text"]]
        return ~np.isin(trials["author"], self.training) & ~np.isin(writers, self.training)

    def advance(
        self, state: Solution | None, measure: Callable[[np.ndarray], np.ndarray], alarm: np.ndarray
    ) -> Solution | None:
        """The next state, unless it is cut off. `measure` takes one author's trials."""
        from graphlode.mining.authors.network import MOST_ROUNDS, Progress

        progress = Progress.unpacked(state.code) if state else None
        if progress and progress.is_done:
            return self._decide(progress.numbers[0], measure)
        progress = self.network.train(progress, self._stopping, lambda: alarm[0] == ABORT)
        return progress and Solution(DECIDED + 1 + MOST_ROUNDS - progress.rounds, progress.packed())

    @functools.cached_property
    def network(self) -> "Network":
        from graphlode.mining.authors.network import Network

        return Network(self._corpus.roster, self._corpus.text, self.training, self._seed)

    def _decide(self, weights: np.ndarray, measure: Callable[[np.ndarray], np.ndarray]) -> Solution:
        roster, trials = self._corpus.roster, self._trials
        has_false = np.isin(self._validating, trials["author"][trials["kind"] >= STRANGER])
        is_fair = np.isin(trials["author"], self._validating[has_false][:MOST_JUDGES])
        trials = trials[is_fair & self.unseen(trials) & np.logical_or(*answers_of(roster, trials))]
        aucs, answers = np.full(2, np.nan), Answers(*answers_of(roster, trials))
        if answers.is_honest.any() and answers.is_false.any():
            self.network.use(weights)
            judged, measures = (
                np.concatenate(list(map(each, by_author(trials))))
                for each in (self.network.judge, measure)
            )
            aucs[:] = [answers.auc(judged), answers.auc(sequence_scores(roster, trials, measures))]
        kept = weights if aucs[0] > aucs[1] else weights[:0]
        return Solution(DECIDED, np.r_[aucs, kept].astype("<f4").tobytes())

"""Cuts the trials into work items, each a range of authors.

A slice records its trials' measures, from which the driver makes the scores. The sequences behind
a score go straight to their table.
"""

import functools
from collections.abc import Sequence

import numpy as np

from graphlode.cluster.engine import Progress
from graphlode.jobs.authors import tables
from graphlode.jobs.authors.contest import DECIDED, Contest, Result
from graphlode.jobs.authors.corpus import Corpus
from graphlode.jobs.authors.options import AuthorOptions
from graphlode.jobs.authors.profiles import add_profiles
from graphlode.jobs.authors.verdicts import judge
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.kernels.cache import Part
from graphlode.mining.authors import warm_up
from graphlode.mining.authors.measuring import MEASURES, NETWORK, Measurer
from graphlode.mining.authors.trials import plan
from graphlode.mining.slices import ABORT, CARRY_ON, SHARE, Item, Outcome, Slice, decode, encode
from graphlode.storage.snapshot import Snapshot


class AuthorSearch:
    ties = 1
    max_results = None

    def __init__(self, snapshot: Snapshot, options: AuthorOptions, files: ResultFiles) -> None:
        self._options, self._files = options, files
        self._corpus = corpus = Corpus(snapshot, options.seed)
        self._trials, self.notes = plan(corpus.roster, options.seed), corpus.notes
        self._contest = Contest(corpus, self._trials, options.seed) if options.network else None
        self._cohort = corpus.cohort()
        firsts = np.flatnonzero(np.diff(self._trials["author"], prepend=-1))
        self._bounds = np.r_[firsts, len(self._trials)]  # of the authors that have trials

    def kernels(self) -> Sequence[Part]:
        return warm_up.PARTS

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        state = work.best.get(0)
        if self._contest and not (state and state.cost == DECIDED):
            state = self._contest.advance(state, lambda trials: self._measure(trials)[0], alarm)
            return Outcome(work.items[:], solutions=[(0, state)] if state else [])
        if not work.items[-1].code:
            return Outcome(_items(0, len(self._bounds) - 1))
        weights = Result.of(state.code).weights if state else np.zeros(0)
        if self._contest and len(weights):
            self._contest.network.use(weights)
        outcome, quotes = Outcome(work.items[:]), list[tuple]()
        while outcome.items:
            first, end = decode(outcome.items[-1].code)
            trials = self._trials[self._bounds[first] : self._bounds[first + 1]]
            measures, more = self._measure(trials, alarm)
            if len(measures) < len(trials):
                break
            if self._contest and len(weights):
                measures[:, NETWORK] = self._contest.network.judge(trials)
            outcome.records.append({"first": self._bounds[[first]], "measures": measures})
            outcome.items[-1:] = _items(first + 1, end, halved=len(outcome.items) == 1)
            outcome.nodes += len(trials)
            quotes += more
            if alarm[0] != CARRY_ON and (alarm[0] != SHARE or len(outcome.items) > 1):
                break
        outcome.records = _merged(outcome.records)
        evidence = tables.evidence(quotes, self._corpus)
        outcome.output += self._files.deliver({"author_evidence": evidence}, work.number)
        return outcome

    def describe(self, progress: Progress) -> str:
        if self._contest and not progress.nodes:
            return "training the network"
        return f"{progress.nodes:,} of {len(self._trials):,} comparisons"

    def conclude(self, searched: Searched) -> Conclusion:
        vars(self).pop("_measurer", None)
        measures = np.zeros((len(self._trials), MEASURES))
        is_done = np.zeros(len(self._trials), bool)
        for record in searched.records:
            measures[record["trials"]], is_done[record["trials"]] = record["measures"], True
        trials, measures = self._trials[is_done], measures[is_done]
        contest = None
        if self._contest and searched.whole.cost == DECIDED:
            contest = Result.of(searched.whole.solutions[0]), self._contest.unseen(trials)
        waiting = self._trials[~is_done]
        result = judge(self._corpus, trials, measures, waiting, self._options.false_alarms, contest)
        add_profiles(result, self._corpus, trials, measures, self._options)
        if not searched.rows.get("author_evidence"):
            result.tables["author_evidence"] = tables.evidence([], self._corpus)
        return result

    def _measure(
        self, trials: np.ndarray, alarm: np.ndarray | None = None
    ) -> tuple[np.ndarray, list[tuple]]:
        """Of one author's trials, or of fewer if the run is stopping."""
        rows, quotes = [], []
        for text, (measures, more) in zip(
            trials["text"], self._measurer.measure(trials), strict=True
        ):
            rows.append(measures)
            quotes += [(int(text), *each) for each in more]
            if alarm is not None and alarm[0] == ABORT:
                break
        return np.array(rows, np.float32), quotes

    @functools.cached_property
    def _measurer(self) -> Measurer:
        return Measurer(self._corpus.roster, self._corpus.text, self._cohort)


def _items(first: int, end: int, halved: bool = True) -> list[Item]:
    """Halves leave something for another worker to take."""
    middle = (first + end) // 2 if halved else first
    ranges = (middle, end), (first, middle)
    return [Item(encode(np.array(each))) for each in ranges if each[0] < each[1]]


def _merged(records: list[dict[str, np.ndarray]]) -> list[dict[str, np.ndarray]]:
    if not records:
        return []
    numbers = [each["first"] + np.arange(len(each["measures"])) for each in records]
    measures = np.concatenate([each["measures"] for each in records])
    return [{"trials": np.concatenate(numbers), "measures": measures}]

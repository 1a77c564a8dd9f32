"""The tasks of each method of clustering, and the verdict from their records."""

import functools
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from graphlode.jobs.sequences.cases import Cases
from graphlode.jobs.sequences.options import SequenceOptions
from graphlode.mining.sequences.controls import Controls, controls
from graphlode.mining.sequences.mixtures import FOLDS, RESTARTS, Mixtures, Stage, distinct_kinds
from graphlode.mining.sequences.partitions import rank_sums
from graphlode.mining.sequences.vectors import SERIES, Vectors
from graphlode.storage.errors import InputError, counted

MOST_CHOSEN = 12
CLEAR_SILHOUETTE = 0.5  # up to which Kaufman and Rousseeuw call a structure weak
# A task's first number. That of a `STAGE` is followed by its line and k, and the last one's state.
CONTROLS, VECTORS, STAGE = range(3)

Key = tuple[int, ...]
Record = dict[str, np.ndarray]
Work = Generator[None, None, tuple[Record, list[np.ndarray]]]


class Clustering(NamedTuple):
    labels: np.ndarray  # by sequence, from 0 for the cluster with the most cases
    headline: str
    figures: dict[str, Any]
    notes: list[str]
    choices: dict[str, Any]  # the columns of the table from which k is chosen
    examples: np.ndarray | None = None  # by cluster, a sequence, if the method names one
    chances: np.ndarray | None = None  # by sequence, that its cluster is the right one


class Clusterer:
    def __init__(self, cases: Cases, plain: Cases, options: SequenceOptions) -> None:
        """`plain` has no actions joined, so it is the one to compare with its shuffles."""
        self._plain = plain
        self._cases, self._options, distinct = cases, options, len(cases.log.weights)
        if (options.k or 1) > distinct:
            raise InputError(
                f"--k is {options.k}, but the log has {counted(distinct, 'different sequence')}"
            )
        self._most = min(options.k or MOST_CHOSEN, distinct)

    def first_tasks(self) -> list[np.ndarray]:
        if self._most == 1:
            return []
        if self._options.method != "markov":
            return [np.array([CONTROLS]), np.array([VECTORS])]
        return [
            np.array([CONTROLS]),
            *(np.array([STAGE, n, 1, 1]) for n in range(FOLDS + RESTARTS)),
        ]

    def work(self, task: np.ndarray) -> Work:
        """Its record, and the tasks that follow it."""
        options, key, following = self._options, task[:3], []
        if task[0] == CONTROLS:
            record = {"passed": np.array(controls(self._plain.log, self._plain.rows, options.seed))}
        elif task[0] == VECTORS:
            record = yield from self._vectors.cluster(options.method, options.k, MOST_CHOSEN)
        else:
            stage = Stage(*task[1:3].tolist())
            labels, record = self._mixtures.grow(stage, int(task[3]), task[4:])
            if stage.k < self._most:
                head = [STAGE, stage.line, stage.k + 1]
                following.append(np.concatenate([head, record["kinds"], labels]))
        return record | {"key": key}, following

    def is_done(self, records: dict[Key, Record]) -> bool:
        return all(self._last_key(task) in records for task in self.first_tasks())

    def catch_up(self, records: dict[Key, Record]) -> None:
        """Do here and now whatever the workers have not finished."""
        tasks = [task for task in self.first_tasks() if self._last_key(task) not in records]
        while tasks:
            work = self.work(tasks.pop())
            try:
                while True:
                    next(work)
            except StopIteration as end:
                record, following = end.value
                records[tuple(record["key"].tolist())] = record
                tasks += following

    def conclude(self, records: dict[Key, Record]) -> Clustering:
        if self._most == 1:
            one = np.zeros(len(self._cases.log.weights), np.int64)
            return Clustering(one, "", {"k": 1, "confident": False}, [], {})
        passed = Controls(*records[CONTROLS,]["passed"].tolist())
        if self._options.method == "markov":
            found = self._by_chains(records, any(passed))
        else:
            found = self._by_runs(records[VECTORS,])
        return self._judged(_by_size(found, self._cases.log.weights), passed)

    def _last_key(self, task: np.ndarray) -> Key:
        return (STAGE, int(task[1]), self._most) if task[0] == STAGE else (int(task[0]),)

    def _by_chains(self, records: dict[Key, Record], beats_shuffling: bool) -> Clustering:
        stages = {Stage(*key[1:]): each for key, each in records.items() if key[0] == STAGE}
        mixtures, noun = self._mixtures, self._cases.noun
        curve = mixtures.curve(stages, self._most)
        kinds = distinct_kinds(stages, self._most) if beats_shuffling else 1
        k = self._options.k or (curve.best_k(kinds) if beats_shuffling else 1)
        fit, (one, ours) = mixtures.finish(stages, k), curve.likelihoods[[0, k - 1]].tolist()
        figures = {"log_likelihood": ours, "one_chain_log_likelihood": one}
        whom, notes = "people" if mixtures.by_people else f"{noun}s", self._sampled(mixtures.cases)
        if curve.beats_one_chain(k):
            notes.append(
                f"The clusters foretell the next action of {whom} left out better than one would: "
                f"the log-likelihood is {ours:.3f} against {one:.3f}."
            )
        if not (is_clear := curve.beats_one_chain(k) or k <= kinds > 1) and beats_shuffling:
            notes.append(f"Several chains predict {whom} that were left out no better than one.")
        if k == MOST_CHOSEN and not self._options.k:
            notes.append(f"No more than {k} clusters were tried; --k asks for more.")
        choices = {"k": np.arange(1, self._most + 1), "log_likelihood": curve.likelihoods}
        figures["confident"] = is_clear
        return Clustering(fit.labels, "", figures, notes, choices, chances=fit.chances)

    def _by_runs(self, record: Record) -> Clustering:
        vectors, options, series = self._vectors, self._options, record["series"]
        labels = vectors.spread(options.method, record["labels"], record["central"])
        k, notes = len(record["central"]), self._sampled(vectors.cases)
        choices = dict(zip(SERIES, series.T, strict=True))
        choices |= {"k": np.arange(len(series)) + 2, "rank_sum": rank_sums(series)}
        if vectors.is_thinned:
            notes.append(f"Only the {len(vectors.runs):,} commonest runs went into the clusters.")
        if k < (options.k or 2):
            notes.append(f"The frequent runs tell only {counted(k, 'kind')} of case apart.")
        silhouette = float(choices[f"{options.method}_silhouette"][k - 2]) if k > 1 else None
        if silhouette is not None:
            weak = ", so the clusters overlap" * (silhouette <= CLEAR_SILHOUETTE)
            notes.append(f"The mean silhouette is {silhouette:.2f}{weak}.")
        figures = {"silhouette": silhouette, "confident": (silhouette or 0) > CLEAR_SILHOUETTE}
        examples = vectors.sequences_of(record["central"])
        return Clustering(labels, "", figures, notes, choices, examples)

    def _judged(self, found: Clustering, passed: Controls) -> Clustering:
        k, noun = int(found.labels.max()) + 1, self._cases.noun
        is_sure = found.figures["confident"] and passed.order_matters and k > 1
        if not any(passed):
            found.notes.append("The log cannot be told from one whose actions are shuffled.")
        elif not passed.order_matters:
            found.notes.append(
                f"Shuffling each {noun} changes nothing: {noun}s differ in which actions they "
                "have, and not in their order."
            )
        if k < (self._options.k or 0) and self._options.method == "markov":
            found.notes.append(f"Only {k} of the {self._options.k} chains won any {noun}.")
        headline = f"{k} {'' if is_sure else 'doubtful '}clusters" if k > 1 else "no clear clusters"
        return found._replace(
            headline=headline, figures=found.figures | {"k": k, "confident": is_sure}
        )

    def _sampled(self, cases: int) -> list[str]:
        note = f"The clusters were chosen on {counted(cases, self._cases.noun)} taken at random."
        return [note] * (cases < len(self._cases.rows))

    @functools.cached_property
    def _mixtures(self) -> Mixtures:
        return Mixtures(self._cases.log, self._cases.rows, self._cases.people(), self._options.seed)

    @functools.cached_property
    def _vectors(self) -> Vectors:
        options = self._options
        return Vectors(self._cases.log, self._cases.rows, options.min_support, options.seed)


def _by_size(found: Clustering, weights: np.ndarray) -> Clustering:
    sizes = np.bincount(found.labels, weights)
    order = np.argsort(-sizes, kind="stable")
    examples = None if found.examples is None else found.examples[order]
    return found._replace(labels=np.argsort(order)[found.labels], examples=examples)

"""Joins the pattern search to a snapshot, and judges its patterns on the held-out events."""

import functools
from collections.abc import Sequence

import numpy as np

from graphlode.cluster.engine import Progress
from graphlode.jobs.discriminate.options import PatternOptions
from graphlode.jobs.discriminate.tables import event_tables, pattern_tables
from graphlode.jobs.discriminate.task import read_task
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.kernels.cache import Part
from graphlode.mining.discriminative import warm_up
from graphlode.mining.discriminative.classifiers import logistic_regression, nearest_neighbours
from graphlode.mining.discriminative.finder import Finder, Settings
from graphlode.mining.discriminative.label_counts import label_shares, log_odds
from graphlode.mining.slices import Outcome, Slice
from graphlode.storage.errors import InputError, counted
from graphlode.storage.snapshot import Snapshot

MAX_THESIS_SAMPLE = 500  # its work grows with the square
DEVIATIONS = 1.96  # either side of a normal mean, for 95% confidence


class PatternSearch:
    max_results = None
    ties = 1

    def __init__(self, snapshot: Snapshot, options: PatternOptions, files: ResultFiles) -> None:
        self.notes: list[str] = []
        self._snapshot, self._task = snapshot, read_task(snapshot, options, self.notes)
        is_auto = options.method == "auto"
        sample_size = options.sample_size or (1000 if is_auto else 30)
        if not is_auto and sample_size > MAX_THESIS_SAMPLE:
            raise InputError(f"--sample-size is at most {MAX_THESIS_SAMPLE} for this method")
        self._settings = Settings(
            options.method,
            options.patterns,
            sample_size,
            options.max_edges,
            options.walks,
            options.restart,
            self._task.scales,
            options.seed,
        )

    def kernels(self) -> Sequence[Part]:
        return [getattr(warm_up, self._settings.method)]

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        return self._finder.run(work, alarm)

    def describe(self, progress: Progress) -> str:
        return f"{progress.nodes:,} of {counted(self._finder.attempts, 'attempt')}"

    def conclude(self, searched: Searched) -> Conclusion:
        task, patterns = self._task, self._finder.patterns(searched.records)
        scores = np.array([found.scores for found in patterns]).reshape(-1, len(task.positive)).T
        shares = label_shares(task.graph, task.events, task.labels, task.scales.recency)
        known, odds = (task.train, task.positive[task.train]), None
        plain_votes = nearest_neighbours(shares[-1], *known)
        if self._settings.method == "auto":
            odds = log_odds(shares, *known, self._settings.seed)
            votes = logistic_regression(scores, *known, odds)
        else:
            votes = nearest_neighbours(scores, *known)
        test = np.setdiff1d(np.arange(len(votes)), task.train)

        def accuracy(votes: np.ndarray, rows: np.ndarray) -> float | None:
            return float(np.mean((votes[rows] > 0.5) == task.positive[rows])) if len(rows) else None

        ours, plain = accuracy(votes, test), accuracy(plain_votes, test)
        figures = {"patterns": len(patterns), "test_accuracy": ours, "label_count_accuracy": plain}
        figures |= {"train_accuracy": accuracy(votes, task.train), "test_events": len(test)}
        result = Conclusion(counted(len(patterns), "pattern"), figures)
        if ours is not None:
            low, high = _wilson_interval(ours, len(test))
            result.headline += f", test accuracy {ours:.1%} (a plain count of labels: {plain:.1%})"
            result.notes.append(
                f"On {counted(len(test), 'test event')}, "
                f"the accuracy's 95% confidence interval is {low:.1%} to {high:.1%}."
            )
            if odds is not None:
                result.notes.append(
                    "The classifier also sees the labels at an event's own vertices. With those "
                    f"alone, and no pattern, it has {accuracy(odds > 0, test):.1%}."
                )
        if len(patterns) < self._settings.patterns and not searched.stop_reason:
            result.notes.append(
                "The events' edges gave no further patterns. A longer --time-scale sees more."
            )
        result.tables = pattern_tables(task, self._finder, patterns)
        result.tables |= event_tables(task, self._snapshot, scores, votes)
        return result

    @functools.cached_property
    def _finder(self) -> Finder:
        task = self._task
        return Finder(
            task.graph, task.events, task.train, task.positive[task.train], self._settings
        )


def _wilson_interval(share: float, trials: int) -> tuple[float, float]:
    """Unlike the standard error, it does not shrink to nothing at a share of 0 or 1."""
    pull = DEVIATIONS**2 / trials
    centre = share + pull / 2
    margin = (pull * share * (1 - share) + pull**2 / 4) ** 0.5
    return max(0.0, (centre - margin) / (1 + pull)), min(1.0, (centre + margin) / (1 + pull))

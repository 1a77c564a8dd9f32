"""What sets each cluster apart: the runs that mark it, a typical case, and what follows what."""

from typing import NamedTuple

import numpy as np

from graphlode.mining.sequences.chains import as_visits
from graphlode.mining.sequences.log import Log, some_cases
from graphlode.mining.sequences.miner import Run, frequent_runs
from graphlode.mining.sequences.presence import in_batches
from graphlode.mining.sequences.workspace import Wanted
from graphlode.mining.shares import least_count

MOST_MARKS, LONGEST_MARK = 5, 4
LEAST_DIFFERENCE = 0.2  # between a mark's share of the cluster's cases and of the others
_MOST_CASES, _MOST_ACTIONS, _MOST_CANDIDATES = 2000, 200_000, 500  # for each cluster
_BY_LENGTH = 0.85  # A longer run must differ by more, so that the plainest is named first.


class Mark(NamedTuple):
    cluster: int
    run: Run
    share: float
    share_elsewhere: float


def samples(log: Log, rows: np.ndarray, labels: np.ndarray, seed: int) -> list[np.ndarray]:
    """By cluster, the sequences of some of its cases. `labels` go by sequence."""
    members = (rows[labels[rows] == cluster] for cluster in range(labels.max() + 1))
    return [own[some_cases(log, own, _MOST_CASES, _MOST_ACTIONS, seed)] for own in members]


def typical(log: Log, rows: np.ndarray) -> int:
    """The sequence nearest to the mean, by the square roots of its counts of transitions."""
    sample, distinct = log.of_cases(rows)
    owners, steps, counts = as_visits(sample).unpacked()
    roots = np.sqrt(counts)
    mean = np.bincount(steps, roots * sample.weights[owners]) / len(rows)
    distances = np.bincount(owners, counts - 2 * roots * mean[steps]) + mean @ mean
    # Or the shortest would win wherever cases have little in common.
    low, high = np.quantile(log.lengths[rows], [0.35, 0.65], method="nearest")
    is_middling = (low <= sample.lengths) & (sample.lengths <= high)
    return int(distinct[np.where(is_middling, distances, np.inf).argmin()])


def marks(log: Log, labels: np.ndarray, sampled: list[np.ndarray]) -> list[Mark]:
    """Short runs that a cluster has, or lacks, unlike the rest. Their shares are exact."""
    if len(sampled) < 2:
        return []
    logs = [log.of_cases(rows)[0] for rows in sampled]
    runs = sorted({run for each in logs for run in _candidates(each)})
    sizes = np.bincount(labels, log.weights)[:, None]
    shares = np.vstack([_shares(each, np.zeros(len(each.weights), int), runs) for each in logs])
    differences = shares - _elsewhere(shares, sizes)
    chosen = [_choose(runs, each) for each in differences]
    runs = sorted({run for own in chosen for run in own})
    shares = _shares(log, labels, runs)
    elsewhere = _elsewhere(shares, sizes)
    return [
        Mark(cluster, run, shares[cluster, runs.index(run)], elsewhere[cluster, runs.index(run)])
        for cluster, own in enumerate(chosen)
        for run in own
    ]


def _candidates(log: Log) -> list[Run]:
    threshold = least_count(LEAST_DIFFERENCE, int(log.weights.sum()))
    for length in range(LONGEST_MARK, 0, -1):
        if found := frequent_runs(log, Wanted(threshold, max_length=length), 50_000):
            runs, merit = found.runs(), found.support * _BY_LENGTH ** np.diff(found.ends)
            return [runs[at] for at in np.argsort(-merit, kind="stable")[:_MOST_CANDIDATES]]
    return []


def _shares(log: Log, labels: np.ndarray, runs: list[Run]) -> np.ndarray:
    clusters = np.arange(labels.max() + 1)[:, None]
    cases = np.zeros((len(clusters), len(runs)))
    for rows, has in in_batches(log, runs):
        cases += ((labels[rows] == clusters) * log.weights[rows].astype(float)) @ has
    return cases / np.bincount(labels, log.weights)[:, None]


def _elsewhere(shares: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    cases = shares * sizes
    return ((cases.sum(0) - cases) / (sizes.sum() - sizes)).clip(0, 1)


def _choose(runs: list[Run], differences: np.ndarray) -> list[Run]:
    """The strongest, but none that contains or lies in one that differs in the same direction."""
    merit = np.abs(differences) * _BY_LENGTH ** np.array([len(run) for run in runs])
    chosen: dict[Run, bool] = {}
    for at in np.argsort(-merit, kind="stable"):
        run, is_more = runs[at], bool(differences[at] > 0)
        is_new = not any(
            _are_nested(run, other) and is_more == way for other, way in chosen.items()
        )
        if is_new and abs(differences[at]) >= LEAST_DIFFERENCE:
            chosen[run] = is_more
        if len(chosen) == MOST_MARKS:
            break
    return list(chosen)


def _are_nested(one: Run, other: Run) -> bool:
    short, long = sorted((one, other), key=len)
    return any(long[at : at + len(short)] == short for at in range(len(long)))

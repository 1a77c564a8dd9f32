"""Cases as vectors of their frequent runs, and clusters of those (Vaculík, section 3.2).

A case has a run's length squared if it has the run, and else 0. Distances are Manhattan.
"""

from collections.abc import Generator

import numpy as np

from graphlode.mining.sequences import partitions
from graphlode.mining.sequences.log import Log, some_cases
from graphlode.mining.sequences.miner import frequent_runs
from graphlode.mining.sequences.presence import in_batches, presence
from graphlode.mining.sequences.workspace import Wanted
from graphlode.mining.shares import least_count

MOST_POINTS, MOST_ACTIONS, MOST_RUNS = 5000, 2_000_000, 5000
SERIES = "linkage_dunn", "linkage_silhouette", "medoids_dunn", "medoids_silhouette"


class Vectors:
    """Of all distinct sequences, or of a sample of the cases where those are too many."""

    def __init__(self, log: Log, rows: np.ndarray, min_support: float, seed: int) -> None:
        self._log = log
        if len(log.weights) > MOST_POINTS or len(log.text) > MOST_ACTIONS:
            rows = rows[some_cases(log, rows, MOST_POINTS, MOST_ACTIONS, seed)]
        sample, self._sampled = log.of_cases(rows)
        self.cases, threshold = len(rows), least_count(min_support, len(rows))
        self.wanted = Wanted(threshold)
        while not (found := frequent_runs(sample, self.wanted, MOST_RUNS)):
            self.wanted = _stricter(self.wanted, len(rows))
        self.is_thinned, self.runs = self.wanted != Wanted(threshold), sorted(found.runs())
        self._values = np.array([len(run) ** 2 for run in self.runs], float)
        has, numbers = presence(sample, self.runs), dict[bytes, int]()
        self._points = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in has])
        self._firsts = np.unique(self._points, return_index=True)[1]
        self._has, self.weights = has[self._firsts], np.bincount(self._points, sample.weights)

    def distances(self) -> np.ndarray:
        has = self._has.astype(float)
        totals, table = has @ self._values, np.empty((len(has), len(has)), np.float32)
        for rows in (slice(at, at + 500) for at in range(0, len(has), 500)):
            table[rows] = totals[rows, None] + totals - 2 * (has[rows] * self._values) @ has.T
        return table

    def cluster(
        self, method: str, k: int | None, most: int
    ) -> Generator[None, None, dict[str, np.ndarray]]:
        """The four `series` from k = 2 on; and for the best or the given k, each point's cluster
        and each cluster's most central point. It yields where it can be left for a while.
        """
        distances, weights = self.distances(), self.weights
        most = min(max(most, k or 0), len(weights))
        yield
        cuts, centres, series = partitions.linkage(distances, weights, most), [], []
        for cut, medoids in zip(cuts, partitions.medoids(distances, weights, most), strict=True):
            centres.append(medoids)
            if len(medoids) > 1:
                both = cut, distances[medoids].argmin(0)
                series.append([partitions.scores(distances, weights, each) for each in both])
            yield
        table = np.array(series).reshape(-1, len(SERIES))
        k = min(most, k or (2 + int(partitions.rank_sums(table).argmin()) if series else 1))
        central = centres[k - 1]
        labels = distances[central].argmin(0)
        if method == "linkage":  # Distance to the mean of such vectors is mean distance to them.
            labels = cuts[k - 1]
            sums = (
                np.where(own, distances @ (weights * own).astype(np.float32), np.inf)
                for own in labels == np.arange(k)[:, None]
            )
            central = np.array([each.argmin() for each in sums])
        return {"series": table, "labels": labels, "central": central}

    def sequences_of(self, points: np.ndarray) -> np.ndarray:
        return self._sampled[self._firsts[points]]

    def spread(self, method: str, labels: np.ndarray, central: np.ndarray) -> np.ndarray:
        """Each sequence's cluster. One outside the sample joins the nearest medoid or mean."""
        result = np.zeros(len(self._log.weights), np.int64)
        if len(self._sampled) < len(result):
            centres = self._has[central].astype(float)
            if method == "linkage":
                members = (labels == np.arange(len(central))[:, None]) * self.weights
                centres = members @ self._has / members.sum(1, keepdims=True)
            slopes = ((1 - 2 * centres) * self._values).T
            for rows, has in in_batches(self._log, self.runs):
                result[rows] = (has @ slopes + centres @ self._values).argmin(1)
        result[self._sampled] = labels[self._points]
        return result


def _stricter(wanted: Wanted, cases: int) -> Wanted:
    """Runs that all cases share tell none apart, so in the end only their length can give."""
    if wanted.threshold < cases // 2:
        return wanted._replace(threshold=wanted.threshold * 3 // 2 + 1)
    if wanted.max_length == 1:
        return wanted._replace(threshold=wanted.threshold + 1)
    return wanted._replace(max_length=(wanted.max_length or 64) // 2)

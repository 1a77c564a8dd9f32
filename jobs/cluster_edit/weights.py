"""The weight of every pair, as the user means it: positive attracts, and negative repels."""

from typing import NamedTuple

import numpy as np

from graphlode.jobs.cluster_edit.checker.node import components
from graphlode.jobs.cluster_edit.options import EditOptions
from graphlode.jobs.cluster_edit.similarity import Similarity, similarity_of, sparse_pairs
from graphlode.storage.errors import InputError, fault, quoted
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.telling.names import is_like_a_score


class Weights(NamedTuple):
    n: int
    src: np.ndarray  # below dst
    dst: np.ndarray
    weight: np.ndarray  # infinite where the pair is permanent or forbidden
    absent: float  # of the other pairs; with `similarity`, only the most that they can weigh
    threshold: float = 0.0
    similarity: Similarity | None = None

    def groups(self) -> np.ndarray:
        """By vertex, its component of permanent pairs."""
        permanent = self.weight == np.inf
        return components(self.n, self.src[permanent], self.dst[permanent]).astype(np.int32)


def read_weights(snapshot: Snapshot, options: EditOptions, notes: list[str]) -> Weights:
    threshold, absent = options.threshold, options.absent_weight
    if options.probabilities:
        return _of_probabilities(snapshot, threshold, absent, notes)
    if "records" in snapshot.facts and threshold is None:
        threshold = snapshot.facts["threshold"]
        notes.append(f"Records attract if they are more alike than {threshold:g} (--threshold).")
    if snapshot.kind == "pairs":
        return _of_pairs(snapshot, threshold, absent, notes)
    if absent is not None:
        raise InputError("--absent-weight is for lists of pairs; here every pair has a similarity")
    similarity = similarity_of(snapshot)
    threshold = snapshot.facts.get("threshold") if threshold is None else threshold
    if threshold is None:
        cause = f"say with --threshold how alike two must be to attract. {similarity.hint()}"
        raise InputError(" ".join([cause, *snapshot.notes]))  # which may show another reading
    src, dst, alike, floor = sparse_pairs(similarity, threshold)
    notes.append(f"Pairs more alike than {threshold:g}: {np.count_nonzero(alike > threshold):,}.")
    return Weights(
        similarity.n, src, dst, alike - threshold, floor - threshold, threshold, similarity
    )


def _of_probabilities(
    snapshot: Snapshot, threshold: float | None, absent: float | None, notes: list[str]
) -> Weights:
    from graphlode.jobs.cluster_edit.probabilities import THRESHOLD, weigh  # SciPy's slow part

    threshold = threshold or THRESHOLD
    if "records" in snapshot.facts:
        raise InputError("--probabilities is for a table of pairs with scores, and not of records")
    if snapshot.kind != "pairs" or "pairs" not in snapshot.facts:
        advice = "name their column with --columns weight=NAME"
        raise InputError(f"--probabilities is for a table of pairs with scores; {advice}")
    ids = snapshot.tables["vertices"]["id"]
    src, dst, score = (
        column.to_numpy() for column in snapshot.tables["pairs"].select("src", "dst", "weight")
    )
    beyond = snapshot.facts.get("first_beyond_0_to_1")
    for at in np.flatnonzero(np.isfinite(score) & ((score < 0) | (score > 1)))[:1]:
        # An older snapshot does not know the line.
        beyond = beyond or ("line", None, int(src[at]), int(dst[at]), float(score[at]))
    if beyond:
        unit, line, u, v, value = beyond
        pair = f"{quoted(ids[u])}–{quoted(ids[v])}"
        cause = f"the pair {pair} has {value!r}, and a probability is from 0 to 1"
        cause += ". For scores on another scale, give --threshold alone" * (value > 1.5)
        raise fault(snapshot.input, line, cause, unit)
    found = weigh(len(ids), src, dst, score, threshold)
    if not found.is_calibrated:
        notes.append(
            "Too few records share matches to check the scores by, so they count as they are, and "
            f"attract above {threshold:g} (--threshold)."
        )
    elif np.any(np.isfinite(score) & (found.weight > 0)):
        digits = 3 if found.even < 0.99 else 7
        even = f"{found.even:.{digits}g}"
        notes.append(f"Checked against shared matches, a score attracts from {even} on.")
    absent = found.unscored if absent is None else absent
    notes.append(f"A pair that was not scored has the log-odds {absent:g} (--absent-weight).")
    return Weights(len(ids), src, dst, found.weight, absent)


def _are_scores(snapshot: Snapshot) -> bool:
    return is_like_a_score(snapshot.facts.get("columns", {}).get("weight", ""))


def _of_pairs(
    snapshot: Snapshot, threshold: float | None, absent: float | None, notes: list[str]
) -> Weights:
    n = snapshot.tables["vertices"].height
    src, dst, weight = (
        column.to_numpy() for column in snapshot.tables["pairs"].select("src", "dst", "weight")
    )
    finite, has_gaps = weight[np.isfinite(weight)], len(weight) < n * (n - 1) // 2
    weighted = "pairs" in snapshot.facts
    if threshold is None and snapshot.facts.get("similarities"):
        raise InputError(
            "these are similarities; say with --threshold from where a pair attracts, or add "
            "--probabilities if they are the chances that records match"
        )
    if threshold is not None:
        if not weighted:
            raise InputError("--threshold is for similarities, and this input has no weights")
        least = finite.min(initial=0.0)
        if absent is None and has_gaps and least > threshold:
            cause = f"a missing pair has similarity {least:g}, which would attract"
            raise InputError(f"{cause} at --threshold {threshold:g}; give --absent-weight")
        if absent is None and has_gaps:
            absent = least - threshold
        weight, finite = weight - threshold, finite - threshold
    elif _are_scores(snapshot) and len(finite) and finite.min() >= 0:
        notes.append(
            f"No listed pair repels, though scores go down to {finite.min():g}. Say with "
            "--threshold from where a pair attracts."
        )
    if absent is None:
        absent = -float(np.median(finite[finite > 0])) if np.any(finite > 0) else -1.0
    if has_gaps and weighted and "records" not in snapshot.facts:
        notes.append(f"A pair that is not listed has the weight {absent:g} (--absent-weight).")
    if not has_gaps:  # any value would do, so take one that needs no further digits
        absent = float(finite[finite < 0].max(initial=-np.abs(finite).max(initial=0)))
    return Weights(n, src, dst, weight, absent, threshold or 0.0)

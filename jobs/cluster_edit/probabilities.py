"""Weights for pairs of records, from the probabilities that they match.

A pair's weight is its log-odds, which makes the cheapest clustering the likeliest one if pairs are
independent. But scores are seldom calibrated, and the graph says by how much: two records of one
thing are mostly both sure matches of a third, and two of different things are not.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

THRESHOLD = 0.4  # pairwise F1 is highest where a pair attracts from half of that F1 on
SURE = 0.9
COHERENT = 0.65  # the least share of the pairs with a sure match in common that were scored
MOST_LOG_ODDS = 14.0  # so that 0 and 1 are ordinary values
DOUBT = 0.001  # the graph makes no score surer than this
BINS, IN_A_BIN = 40, 200
TRUST = 200  # witnessed pairs, at which the graph has half its say
SAY = 0.75  # in the log-odds
HEED = 0.5  # of the evidence in going unscored
ARCS = 10_000_000  # that an estimate may read
SHUFFLE = 2_654_435_761  # a prime, whose multiples pair records that are unrelated
DECIMALS = 2


class Estimate(NamedTuple):
    weight: np.ndarray
    unscored: float  # the weight of a pair that is not listed
    even: float  # the least score that attracts, or 1


def weigh(
    n: int, src: np.ndarray, dst: np.ndarray, score: np.ndarray, threshold: float
) -> Estimate:
    """Infinite scores are constraints, and stay as they are."""
    scored = np.isfinite(score)
    stated = special.logit(np.clip(score, 0, 1)).clip(-MOST_LOG_ODDS, MOST_LOG_ODDS)
    listed = _symmetric(n, src, dst)
    for least in _sure_scores(score[scored & (score > 0.5)]):
        is_sure = score >= least
        sure = _symmetric(n, src[is_sure], dst[is_sure])
        recall, mates = _blocking(sure, listed)
        if recall >= COHERENT:
            break
    log_odds = _calibrated(sure, src, dst, stated, is_sure, scored)
    weight = np.where(scored, np.round(log_odds - special.logit(threshold), DECIMALS), score)
    unscored = min(round(HEED * np.log(1 - recall) / np.sqrt(mates), DECIMALS), -(10.0**-DECIMALS))
    return Estimate(weight, float(unscored), score[scored & (weight > 0)].min(initial=1.0))


def _sure_scores(likely: np.ndarray) -> list[float]:
    """Ever stricter, for scores so bold that their sure matches join records never compared."""
    if not len(likely):
        return [SURE]
    first = min(SURE, float(np.median(likely)))
    return [first, *(at for at in np.quantile(likely, [0.25, 0.5, 0.75]) if at > first)]


def _calibrated(
    sure: sparse.csr_array,
    src: np.ndarray,
    dst: np.ndarray,
    stated: np.ndarray,
    is_sure: np.ndarray,
    scored: np.ndarray,
) -> np.ndarray:
    """Among pairs of like scores, the share with a sure match in common stands for the matches.

    Only pairs whose ends both have another sure match can show one. The result rises with the
    score, and stays near it where there are few such pairs.
    """
    from scipy.optimize import isotonic_regression

    degree = np.diff(sure.indptr)
    witnessed = np.flatnonzero(scored & (np.minimum(degree[src], degree[dst]) > is_sure))
    witnessed = _thinned(witnessed, degree[src[witnessed]] + degree[dst[witnessed]])
    if not len(witnessed):
        return stated
    one, other = sure[src[witnessed]], sure[dst[witnessed]]
    is_shared = one.multiply(other).sum(axis=1) > 0
    strangers = other[np.arange(len(witnessed)) * SHUFFLE % len(witnessed)]
    by_chance = np.mean(one.multiply(strangers).sum(axis=1) > 0)
    scores = stated[witnessed]
    bins = min(BINS, 1 + len(scores) // IN_A_BIN)
    edges = np.quantile(scores, np.arange(1, bins) / bins)
    which = np.unique(np.searchsorted(edges, scores), return_inverse=True)[1]
    count = np.bincount(which)
    share = isotonic_regression(np.bincount(which, is_shared) / count, weights=count).x - by_chance
    # The graph cannot tell if the best pairs share no more than strangers, as between two tables.
    if share[-1] < 0.5 or len(count) == 1:
        return stated
    middle = np.bincount(which, scores) / count
    seen = np.interp(stated, middle, special.logit(np.clip(share / share[-1], DOUBT, 1 - DOUBT)))
    seen = np.where(stated < middle[0], np.minimum(seen, seen + stated - middle[0]), seen)
    say = SAY * len(scores) / (len(scores) + TRUST)
    return say * seen + (1 - say) * stated


def _blocking(sure: sparse.csr_array, listed: sparse.csr_array) -> tuple[float, float]:
    """The share of the matches that were scored, and how many a record has, in the mean.

    Records with a sure match in common stand for the matches. Going unscored has the likelihood
    1 - share for a match, and about 1 for others, so its log is the evidence. But a record goes
    unscored with many mates for one reason, such as a misspelt name, so each pair gets only a part.
    """
    degree = np.diff(sure.indptr)
    rows = np.flatnonzero(degree)
    rows = _thinned(rows, (sure @ degree.astype(np.int64))[rows])
    near = sure[rows] @ sure  # each row has itself too
    pairs = near.nnz - len(rows)
    mates = max(1.0, ((near + sure[rows]).nnz - len(rows)) / max(1, len(rows)))
    return (near.multiply(listed[rows]).nnz + 1) / (pairs + 2), mates


def _thinned(items: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    return items[:: 1 + int(arcs.sum(dtype=np.int64)) // ARCS]


def _symmetric(n: int, src: np.ndarray, dst: np.ndarray) -> sparse.csr_array:
    ends = np.concatenate([src, dst]), np.concatenate([dst, src])
    return sparse.csr_array((np.ones(2 * len(src), bool), ends), (n, n))

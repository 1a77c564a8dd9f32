"""Scores the candidates of queries: for training, for a backtest, and for forecasts."""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import mix
from graphlode.kernels.state import by_reference, record_type
from graphlode.mining.forecast.evidence import (
    SHORTLIST,
    STRANDS,
    Evidence,
    gather,
    new_evidence,
    noisy_or,
    place_of,
)
from graphlode.mining.forecast.features import (
    NAMES,
    NOTHING_MUTED,
    Features,
    describe,
    new_features,
)
from graphlode.mining.forecast.matches import MOST_MATCHES, body_of
from graphlode.mining.forecast.network import Network, probability
from graphlode.mining.forecast.past import Past, Queries
from graphlode.mining.forecast.rulebook import Rulebook

ALWAYS_LEARNT, THINNING = 6, 8  # the leading wrong candidates are kept; of the rest, one in so many
EXAMPLE = np.dtype([("weight", np.float32), ("is_right", np.bool_)], align=True)
REASON = record_type("matches", "kind", "body", "band", "arc", "via", "then_via")


@by_reference
class Scorer(NamedTuple):
    past: Past
    evidence: Evidence
    features: Features
    network: Network
    scores: np.ndarray  # by candidate
    is_answer: np.ndarray  # by candidate


def new_scorer(past: Past, book: Rulebook, network: Network) -> Scorer:
    evidence = new_evidence(book, len(past.start))
    return Scorer(
        past,
        evidence,
        new_features(book, len(past.start)),
        network,
        np.zeros(MOST_MATCHES),
        np.zeros(MOST_MATCHES, np.bool_),
    )


def examples(scorer: Scorer, queries: Queries) -> tuple[np.ndarray, np.ndarray]:
    """Features of shortlisted candidates, and whether each was right."""
    room = SHORTLIST * len(queries.step)
    rows, about = np.empty((room, len(NAMES)), np.float32), np.empty(room, EXAMPLE)
    found = _examples(scorer, queries, rows, about)
    return rows[:found].copy(), about[:found].copy()


class Ranked(NamedTuple):
    rank: np.ndarray  # by answer, in the order of the queries
    score: np.ndarray
    best_score: np.ndarray  # by query
    best_is_right: np.ndarray


def ranks(scorer: Scorer, queries: Queries) -> Ranked:
    answers, asked = int((queries.end - queries.first).sum()), len(queries.step)
    out = Ranked(np.empty(answers), np.empty(answers), np.zeros(asked), np.zeros(asked, np.bool_))
    _rank(scorer, queries, out)
    return out


class Answers(NamedTuple):
    """By query and rank. A query that has too few candidates ends in vertices of -1."""

    vertex: np.ndarray
    score: np.ndarray
    reasons: np.ndarray  # also by strand: its strongest match
    without: np.ndarray  # also by strand: the score if it had not fired


def answers(scorer: Scorer, queries: Queries, most: int) -> Answers:
    shape = len(queries.step), min(most, MOST_MATCHES, len(scorer.past.start))
    out = Answers(
        np.full(shape, -1),
        np.zeros(shape),
        np.zeros((*shape, STRANDS), REASON),
        np.zeros((*shape, STRANDS)),
    )
    _answer(scorer, queries, out)
    return out


@kernel
def _examples(scorer: Scorer, queries: Queries, rows: np.ndarray, about: np.ndarray) -> int:
    evidence, found = scorer.evidence, 0
    for query in range(len(queries.step)):
        x, role, step = queries.vertex[query], queries.role[query], queries.step[query]
        gather(scorer.past, x, role, step, evidence)
        _mark_answers(scorer, queries.first[query], queries.end[query])
        for place in range(evidence.candidates.tally.rows):
            joint, is_right = evidence.joint[place], scorer.is_answer[place]
            is_sure = is_right or joint > evidence.leading[ALWAYS_LEARNT]
            is_drawn = mix(mix(mix(step) + x) + evidence.candidates.rows[place]) % THINNING == 0
            if joint > evidence.tally.bar and (is_sure or is_drawn):
                describe(
                    scorer.past, x, role, step, evidence, place, NOTHING_MUTED, scorer.features
                )
                for at in range(rows.shape[1]):
                    rows[found, at] = scorer.features.values[at]
                about[found].weight, about[found].is_right = 1 if is_sure else THINNING, is_right
                found += 1
    return found


@kernel
def _rank(scorer: Scorer, queries: Queries, out: Ranked) -> None:
    past, evidence, row = scorer.past, scorer.evidence, 0
    for query in range(len(queries.step)):
        first, end = queries.first[query], queries.end[query]
        _score(scorer, queries.vertex[query], queries.role[query], queries.step[query])
        _mark_answers(scorer, first, end)
        count, rivals = evidence.candidates.tally.rows, len(past.start) - 1 - (end - first)
        for arc in range(first, end):
            place = place_of(past.arcs[arc].other, evidence)
            out.score[row] = scorer.scores[place] if place >= 0 else 0.0
            out.rank[row] = mean_rank(
                out.score[row], scorer.scores, scorer.is_answer, count, rivals
            )
            row += 1
        if count:
            best = _best_place(scorer)
            out.best_score[query], out.best_is_right[query] = (
                scorer.scores[best],
                scorer.is_answer[best],
            )


@kernel
def _answer(scorer: Scorer, queries: Queries, out: Answers) -> None:
    evidence = scorer.evidence
    for query in range(len(queries.step)):
        x, role, step = queries.vertex[query], queries.role[query], queries.step[query]
        _score(scorer, x, role, step)
        for rank in range(min(out.vertex.shape[1], evidence.candidates.tally.rows)):
            place = _best_place(scorer)
            score, scorer.scores[place] = scorer.scores[place], -1
            out.vertex[query, rank], out.score[query, rank] = evidence.candidates.rows[place], score
            for which in range(STRANDS):
                if evidence.strands[place, which].count:
                    _note_reason(scorer, role, place, which, out.reasons[query, rank, which])
                    out.without[query, rank, which] = _without(
                        scorer, x, role, step, place, which, score
                    )


@inline
def mean_rank(
    score: float, scores: np.ndarray, is_answer: np.ndarray, count: int, rivals: int
) -> float:
    """Among all wrong answers. Those that are not among the first `count` have the score 0."""
    higher = tied = 0
    for place in range(count):
        higher += scores[place] > score and not is_answer[place]
        tied += scores[place] == score and not is_answer[place]
    return 1 + higher + (tied if score > 0 else rivals - higher) / 2


@routine
def _score(scorer: Scorer, x: int, role: int, step: int) -> None:
    """The others follow the whole shortlist, in the order of their joint evidence."""
    evidence, lowest = scorer.evidence, 1.0
    gather(scorer.past, x, role, step, evidence)
    for place in range(evidence.candidates.tally.rows):
        if _is_shortlisted(scorer, place):
            describe(scorer.past, x, role, step, evidence, place, NOTHING_MUTED, scorer.features)
            scorer.scores[place] = probability(scorer.network, scorer.features.values)
            lowest = min(lowest, scorer.scores[place])
    bar = noisy_or(evidence.tally.bar)
    shrink = min(1.0, 0.99 * lowest / bar) if len(scorer.network.units) and bar else 1.0
    for place in range(evidence.candidates.tally.rows):
        if not _is_shortlisted(scorer, place):
            scorer.scores[place] = shrink * noisy_or(evidence.joint[place])


@inline
def _without(
    scorer: Scorer, x: int, role: int, step: int, place: int, which: int, score: float
) -> float:
    evidence = scorer.evidence
    rest = evidence.joint[place] - evidence.strands[place, which].total * evidence.shares[which]
    if rest == 0 or not _is_shortlisted(scorer, place):
        return score * noisy_or(rest) / noisy_or(evidence.joint[place])
    describe(scorer.past, x, role, step, evidence, place, which, scorer.features)
    return probability(scorer.network, scorer.features.values)


@inline
def _is_shortlisted(scorer: Scorer, place: int) -> bool:
    return (
        len(scorer.network.units) > 0 and scorer.evidence.joint[place] > scorer.evidence.tally.bar
    )


@inline
def _mark_answers(scorer: Scorer, first: int, end: int) -> None:
    for place in range(scorer.evidence.candidates.tally.rows):
        scorer.is_answer[place] = False
    for arc in range(first, end):
        place = place_of(scorer.past.arcs[arc].other, scorer.evidence)
        if place >= 0:
            scorer.is_answer[place] = True


@inline
def _best_place(scorer: Scorer) -> int:
    best = 0
    for place in range(1, scorer.evidence.candidates.tally.rows):
        best = place if scorer.scores[place] > scorer.scores[best] else best
    return best


@inline
def _note_reason(scorer: Scorer, role: int, place: int, which: int, reason: np.record) -> None:
    strand = scorer.evidence.strands[place, which]
    match = scorer.evidence.matches.found.rows[strand.match]
    reason.matches, reason.kind, reason.band = strand.count, match.kind, match.band
    reason.body = body_of(scorer.past, match, role)
    reason.arc, reason.via, reason.then_via = match.arc, match.via, match.then_via

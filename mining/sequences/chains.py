"""A mixture of Markov chains, fitted by expectation maximisation (after Hjuler, section 0.6.4).

A mixture is held as its expected counts of each transition, by chain. Each chain's visits are its
counts from the border, so the counts also give the chains' shares.
"""

import math
from typing import NamedTuple

import numpy as np

from graphlode.kernels.jit import inline, kernel, routine
from graphlode.mining.sequences.log import BORDER, Log

MOST_STATES = 1024  # the last stands for all rarer actions
PRIOR, MOST_PRIOR_A_STATE = 0.1, 3.0  # added to every count, so that no visit rules a chain out
_COUNT_BITS = 11
_MOST_COUNT = (1 << _COUNT_BITS) - 1
_NEGLIGIBLE = -12.0  # as a log of odds


class Visits(NamedTuple):
    """Each sequence as counts of its transitions. Only those that occur have a number."""

    starts: np.ndarray
    cells: np.ndarray  # a transition and its count, in one integer
    src: np.ndarray  # by transition
    dst: np.ndarray
    states: int

    def unpacked(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cell's sequence, transition and count."""
        rows = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        return rows, self.cells >> _COUNT_BITS, self.cells & _MOST_COUNT


class Fit(NamedTuple):
    counts: np.ndarray  # [chain, transition]
    total: float  # the weighted sum of `likelihoods`
    likelihoods: np.ndarray  # their logarithms, for the rows that were fitted
    labels: np.ndarray  # the likeliest chain of each
    chances: np.ndarray  # and its probability


def as_visits(log: Log) -> Visits:
    states = min(MOST_STATES, int(log.text.max()) + 1)
    numbers, places = np.full(states**2, -1, np.int32), np.full(states**2, -1, np.int64)
    starts, cells = np.zeros(len(log.starts), np.int64), np.empty(len(log.text), np.int32)
    _count_transitions(log.text, log.starts, states, numbers, places, starts, cells)
    seen = np.flatnonzero(numbers >= 0)
    src, dst = np.divmod(seen[np.argsort(numbers[seen])], states)
    return Visits(starts, cells[: starts[-1]], src.copy(), dst.copy(), states)


def counts_of(
    visits: Visits, rows: np.ndarray, weights: np.ndarray, labels: np.ndarray, k: int
) -> np.ndarray:
    """The mixture in which each of these sequences belongs to one chain."""
    counts = np.zeros((k, len(visits.src)))
    _add_all(visits, rows, weights.astype(float), labels.astype(np.int64), counts)
    return counts


def fit(
    visits: Visits,
    rows: np.ndarray,
    weights: np.ndarray,
    start: np.ndarray,
    rounds: int = 1,
    enough: float = 0.0,
) -> Fit:
    """Until a round gains under `enough` a case. One round only judges the rows by `start`."""
    counts, width = np.array(start, float, order="C"), -(-len(start) // 4) * 4
    logs, scratch = np.zeros((len(visits.src), width)), np.zeros((3, max(width, visits.states)))
    judged = np.zeros(len(rows)), np.zeros(len(rows), np.int64), np.zeros(len(rows))
    weights, gain = weights.astype(float), enough * weights.sum()
    total = _iterate(visits, rows, weights, counts, logs, scratch, judged, rounds, gain)
    return Fit(counts, total, *judged)


def random_start(
    visits: Visits, rows: np.ndarray, weights: np.ndarray, k: int, rng: np.random.Generator
) -> np.ndarray:
    """Each chain is one visit, beside three that are like the mean of all."""
    seeds = rng.choice(rows, k, replace=len(rows) < k, p=weights / weights.sum())
    mean = counts_of(visits, rows, weights / weights.sum(), 0 * rows, 1)
    return counts_of(visits, seeds, np.ones(k), np.arange(k), k) + 3 * mean


@kernel
def _count_transitions(
    text: np.ndarray,
    borders: np.ndarray,
    states: int,
    numbers: np.ndarray,
    places: np.ndarray,
    starts: np.ndarray,
    cells: np.ndarray,
) -> None:
    known = used = 0
    for row in range(len(borders) - 1):
        for at in range(borders[row], borders[row + 1]):
            pair = min(text[at], states - 1) * states + min(text[at + 1], states - 1)
            if numbers[pair] < 0:
                numbers[pair], known = known, known + 1
            if places[pair] < starts[row] or cells[places[pair]] & _MOST_COUNT == _MOST_COUNT:
                places[pair], cells[used] = used, numbers[pair] << _COUNT_BITS
                used += 1
            cells[places[pair]] += 1
        starts[row + 1] = used


@kernel
def _add_all(
    visits: Visits, rows: np.ndarray, weights: np.ndarray, labels: np.ndarray, counts: np.ndarray
) -> None:
    for i in range(len(rows)):
        _add(visits, rows[i], weights[i], counts[labels[i]])


@inline
def _add(visits: Visits, row: int, weight: float, counts: np.ndarray) -> None:
    for at in range(visits.starts[row], visits.starts[row + 1]):
        cell = visits.cells[at]
        counts[cell >> _COUNT_BITS] += weight * (cell & _MOST_COUNT)


@kernel
def _iterate(
    visits: Visits,
    rows: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
    logs: np.ndarray,
    scratch: np.ndarray,
    judged: tuple[np.ndarray, np.ndarray, np.ndarray],
    rounds: int,
    enough: float,
) -> float:
    (likelihoods, labels, chances), shares, odds, total = judged, scratch[0], scratch[1], -np.inf
    for _ in range(rounds):
        _take_logs(visits, counts, logs, shares, scratch[2])
        before, total = total, 0.0
        for i in range(len(rows)):
            _score(visits, rows[i], logs, shares, odds)
            best = 0
            for chain in range(len(counts)):
                best = chain if odds[chain] > odds[best] else best
            top, whole = odds[best], 0.0
            for chain in range(len(counts)):
                behind = odds[chain] - top
                odds[chain] = math.exp(behind) if behind > _NEGLIGIBLE else 0.0
                whole += odds[chain]
            for chain in range(len(counts)):
                if odds[chain]:
                    _add(visits, rows[i], weights[i] * odds[chain] / whole, counts[chain])
            likelihoods[i], labels[i], chances[i] = top + math.log(whole), best, 1 / whole
            total += weights[i] * likelihoods[i]
        if total - before < enough:
            break
    return total


@routine
def _take_logs(
    visits: Visits, counts: np.ndarray, logs: np.ndarray, shares: np.ndarray, sums: np.ndarray
) -> None:
    """Of each chain's share and probabilities. It clears the counts."""
    prior, cases = min(PRIOR, MOST_PRIOR_A_STATE / visits.states), 0.0
    unseen = math.log(prior)
    for chain in range(len(counts)):
        for state in range(visits.states):
            sums[state] = prior * visits.states
        for step in range(len(logs)):
            sums[visits.src[step]] += counts[chain, step]
        shares[chain] = sums[BORDER]
        cases += sums[BORDER]
        for state in range(visits.states):
            sums[state] = math.log(sums[state])
        for step in range(len(logs)):
            count, counts[chain, step] = counts[chain, step], 0.0
            own = math.log(count + prior) if count else unseen
            logs[step, chain] = own - sums[visits.src[step]]
    for chain in range(len(counts)):
        shares[chain] = math.log(shares[chain] / cases)


@inline
def _score(
    visits: Visits, row: int, logs: np.ndarray, shares: np.ndarray, odds: np.ndarray
) -> None:
    """Four chains at a time, so that their sums stay in registers."""
    for block in range(logs.shape[1] >> 2):
        w, x = np.uint64(4 * block), np.uint64(4 * block + 1)
        y, z = np.uint64(4 * block + 2), np.uint64(4 * block + 3)
        a, b, c, d = shares[w], shares[x], shares[y], shares[z]
        for at in range(visits.starts[row], visits.starts[row + 1]):
            cell = visits.cells[at]
            step, times = np.uint64(cell >> _COUNT_BITS), float(cell & _MOST_COUNT)
            a, b = a + times * logs[step, w], b + times * logs[step, x]
            c, d = c + times * logs[step, y], d + times * logs[step, z]
        odds[w], odds[x], odds[y], odds[z] = a, b, c, d

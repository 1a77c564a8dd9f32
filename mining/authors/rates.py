"""Compares how often two bodies of text use the commonest words and sequences.

The likelihood of `likeness.py` listens most to what is rare. A steady taste for commas or for
`the` shows better in a gamma-Poisson likelihood ratio. That learns from other authors how far each
rate differs between people, and how far between one person's texts. So habits count, and the bursts
of a topic do not. Burrows's Delta, the mean distance of the commonest words' standard scores, comes
with it.
"""

import math

import numpy as np

from graphlode.kernels.jit import inline, kernel
from graphlode.mining.authors.features import COMMON_RUNS, COMMON_SHAPES, COMMON_WORDS, Bag

DELTA_WORDS = 150
MEASURES = 4  # Delta; then the ratios of words, of runs of characters, and of the skeleton
# The rows of the moments, which add up over texts. Column 0 is of characters, and not a feature.
COUNTS, SQUARES, RATE_SQUARES, TEXTS = range(4)
_ENDS = np.cumsum([1, COMMON_WORDS, COMMON_RUNS, COMMON_SHAPES])
_MOST_A_FEATURE = 3.0  # of the log-ratio
_DOUBT, _LEAST_TASTE = 0.5, 0.002  # standard errors off the variance between authors, and its floor


def no_moments() -> np.ndarray:
    return np.zeros((4, _ENDS[-1]))


def moments(bag: Bag) -> np.ndarray:
    counts, squares = bag.common, bag.common**2
    return np.array([counts, squares, squares / max(counts[0], 1), np.ones(len(counts))])


def of_author(summed: np.ndarray) -> np.ndarray:
    """Moments that add up over authors: SQUARES becomes the products of two different texts."""
    summed = summed.copy()
    summed[SQUARES] = (summed[COUNTS] ** 2 - summed[SQUARES]) / max(summed[COUNTS, 0], 1)
    return summed


def compare(bag: Bag, known: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of counts in `known`, the measures and each feature's log-ratio.

    `others` are other authors' moments.
    """
    sums, ratios = np.zeros((len(known), MEASURES)), np.zeros(known.shape)
    _compare(bag.common, known, others, sums, ratios)
    sums[:, 0] /= DELTA_WORDS
    sums[:, 1:] = np.arcsinh(sums[:, 1:] / 10)
    return sums, ratios


@kernel
def _compare(
    text: np.ndarray, known: np.ndarray, others: np.ndarray, sums: np.ndarray, ratios: np.ndarray
) -> None:
    size, texts, pairs = max(others[COUNTS, 0], 1), others[TEXTS, 0], others[SQUARES, 0]
    for block in range(3):
        for at in range(_ENDS[block], _ENDS[block + 1]):
            if others[COUNTS, at] < 0.5:
                continue
            mean = others[COUNTS, at] / size
            least = _LEAST_TASTE * mean * mean
            variance = max(others[RATE_SQUARES, at] / size - mean * mean, least)
            between = others[SQUARES, at] / max(pairs, 1) - mean * mean
            between = min(max(between - _DOUBT * variance / math.sqrt(texts), least), variance)
            bursts = max(1, (variance - between) * size / texts / mean)
            shape, rate = mean * mean / between, mean / between
            count, length = text[at] / bursts, text[0] / bursts
            untaught = _chance(count, length, shape, rate)
            for row in range(len(known)):
                seen, read = known[row, at], known[row, 0]
                ratio = (
                    _chance(count, length, shape + seen / bursts, rate + read / bursts) - untaught
                )
                ratios[row, at] = ratio
                sums[row, 1 + block] += min(max(ratio, -_MOST_A_FEATURE), _MOST_A_FEATURE)
                if at <= DELTA_WORDS:
                    sums[row, 0] += abs(text[at] / text[0] - seen / read) / math.sqrt(variance)


@inline
def _chance(count: float, length: float, shape: float, rate: float) -> float:
    """The logarithm of a negative binomial, less the terms without `shape` or `rate`."""
    chance = -shape * math.log1p(length / rate)
    if count:
        chance += math.lgamma(shape + count) - math.lgamma(shape) - count * math.log(rate + length)
    return chance

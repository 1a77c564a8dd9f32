"""From measures to a score between 0 and 1, and from a share of false alarms to a threshold.

A score is the chance that a text is honest, were half of all texts by others. It is a logistic
regression on the trials. Its prior is a fixed sum of the two likelihoods, so few trials change
little, and many can tell which measures count in these texts.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from graphlode.mining.authors.features import CHANNELS
from graphlode.mining.authors.measuring import BEST, DELTA, MEAN, SPREAD
from graphlode.mining.authors.roster import Roster
from graphlode.mining.authors.trials import HONEST, THINNED, answers_of, known_size

FEWEST_HONEST = 10
_FOLDS, _RATES_WEIGHT, _LOWEST = 10, 0.4, 0.2
_PRIOR_SLOPE, _PRIOR_BIAS = 1.5, -2.0  # for a measure in the impostors' standard deviations
_FREE, _HELD = 0.3, 6.0  # penalties: on the slope and the bias, and on all the rest


class Answers(NamedTuple):
    """By trial, what is known of it."""

    is_honest: np.ndarray
    is_false: np.ndarray

    def among(self, chosen: np.ndarray) -> "Answers":
        return Answers(self.is_honest & chosen, self.is_false & chosen)

    def auc(self, scores: np.ndarray) -> float | None:
        honest, false = scores[self.is_honest], np.sort(scores[self.is_false])
        if not len(honest) or not len(false):
            return None
        below = false.searchsorted(honest, "left") + false.searchsorted(honest, "right")
        return float(below.mean() / (2 * len(false)))


class Threshold(NamedTuple):
    value: float  # lower scores are flagged
    false_alarms: float
    caught: float  # the share of the false trials


def sequence_scores(roster: Roster, trials: np.ndarray, measures: np.ndarray) -> np.ndarray:
    """The terms: both likelihoods; how the first stands among other authors'; the parts of each."""
    answers, total = Answers(*answers_of(roster, trials)), measures[:, :CHANNELS].sum(axis=1)
    rates = _standard(measures[:, DELTA + 1 :].sum(axis=1), answers.is_false)
    standing = [total - measures[:, MEAN], total - measures[:, BEST]]
    standing += [np.arcsinh(each / (measures[:, SPREAD] + 1e-9)) for each in standing]
    parts = [*measures[:, :CHANNELS].T - total / CHANNELS, *measures[:, DELTA:].T]
    terms = [_standard(total, answers.is_false) + _RATES_WEIGHT * rates, *standing, *parts]
    # A threshold from trials that the fit has seen would be too high for texts that it has not.
    is_held_back = (trials["kind"] >= THINNED) & (trials["kind"] == HONEST).any()
    folds = np.where(is_held_back, trials["author"] % _FOLDS, -1)
    return calibrated(terms, sizes_of(roster, trials), answers, folds)


def sizes_of(roster: Roster, trials: np.ndarray) -> list[np.ndarray]:
    """Where new texts are checked, trials go by all known texts too, or the fit would not hold."""
    has_checks, authors = len(roster.authors) > roster.n_known, trials["author"]
    known = np.diff(roster.bounds)[authors] if has_checks else trials["known"]
    return [trials["length"], roster.known_size(authors, known)]


def calibrated(
    terms: list[np.ndarray], sizes: list[np.ndarray], answers: Answers, folds: np.ndarray | int = -1
) -> np.ndarray:
    """The log-odds of each trial. The first term can say more where `sizes` are larger.

    A trial with a fold, from 0, gets its odds from a fit to the others.
    """
    is_trial = answers.is_honest | answers.is_false
    main, *rest = (_standard(each, answers.is_false) for each in terms)
    rest = [_standard(each, is_trial) for each in rest]
    scales = [_standard(np.log(size), is_trial, 0.3) for size in sizes]
    table = np.column_stack([np.ones(len(main)), main, *rest, *scales, *(main * s for s in scales)])
    odds = table @ _fit(table, answers)
    for fold in range(np.max(folds, initial=-1) + 1):
        odds[folds == fold] = table[folds == fold] @ _fit(
            table, answers.among(np.not_equal(folds, fold))
        )
    return odds


def _fit(table: np.ndarray, answers: Answers) -> np.ndarray:
    prior, penalty = np.zeros(table.shape[1]), np.full(table.shape[1], _HELD)
    prior[:2], penalty[:2] = (_PRIOR_BIAS, _PRIOR_SLOPE), _FREE
    honest, false = answers.is_honest.sum(), answers.is_false.sum()
    if not honest or not false:
        return prior
    is_trial = answers.is_honest | answers.is_false
    known, truth = table[is_trial], answers.is_honest[is_trial]
    weights = min(honest, false) / np.where(truth, honest, false)

    def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        odds, pull = known @ slopes, penalty * (slopes - prior)
        error = weights @ (np.logaddexp(0, odds) - truth * odds) + pull @ (slopes - prior) / 2
        return error, (weights * (special.expit(odds) - truth)) @ known + pull

    return optimize.minimize(loss, prior, jac=True, method="L-BFGS-B").x


def as_if_all_were_known(roster: Roster, trials: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Honest trials know less of their author than a new text will, so they score too low.

    The thinned ones show what twice as much known text is worth to the lowest scores.
    """
    honest, thinned = (np.flatnonzero(trials["kind"] == kind) for kind in (HONEST, THINNED))
    _, whole, half = np.intersect1d(trials["text"][honest], trials["text"][thinned], True, True)
    if len(whole) < FEWEST_HONEST:
        return odds
    whole, half, sizes = honest[whole], thinned[half], np.log(known_size(roster, trials))
    is_low = (both := odds[whole] + odds[half]) <= np.quantile(both, _LOWEST)
    gain, growth = (np.sum((each[whole] - each[half])[is_low]) for each in (odds, sizes))
    authors = trials["author"][honest]
    missing = np.log(roster.known_size(authors, np.diff(roster.bounds)[authors])) - sizes[honest]
    odds = odds.copy()
    odds[honest] += gain / max(growth, 1) * missing
    return odds


def threshold(scores: np.ndarray, answers: Answers, share: float) -> Threshold | None:
    """A further honest text falls below the j-th lowest of n with a chance of j in n + 1."""
    honest = np.sort(scores[answers.is_honest])
    if len(honest) < FEWEST_HONEST or not answers.is_false.any():
        return None
    value = honest[min(len(honest), max(1, round(share * (len(honest) + 1)))) - 1]
    below = np.searchsorted(honest, value) + 1
    caught = np.mean(scores[answers.is_false] < value)
    return Threshold(float(value), float(below / (len(honest) + 1)), float(caught))


def _standard(values: np.ndarray, among: np.ndarray, least: float = 1e-6) -> np.ndarray:
    """In the standard deviations of some of them. A term that those do not all have is left out."""
    sample = values[among] if among.sum() > 1 else values
    if not len(sample) or np.isnan(sample).any():
        return np.zeros(len(values))
    return np.nan_to_num((values - sample.mean()) / max(sample.std(), least))

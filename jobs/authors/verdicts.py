"""From the measures to each text's score and answer, and to what a run says of them."""

import difflib
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from graphlode.jobs.authors import tables
from graphlode.jobs.authors.contest import Result
from graphlode.jobs.authors.corpus import Corpus
from graphlode.jobs.machinery.job import Conclusion
from graphlode.mining.authors import calibration
from graphlode.mining.authors.calibration import FEWEST_HONEST, Answers, Threshold
from graphlode.mining.authors.measuring import DELTA, NETWORK
from graphlode.mining.authors.roster import SHORTEST
from graphlode.mining.authors.trials import ASKED, answers_of
from graphlode.storage.errors import counted, quoted

FLAGGED, PASSED = "unlike the author's known texts: worth a look", "not flagged"
TOO_SHORT, NO_KNOWN = "too short to judge", "the author has no known text"
LITTLE_KNOWN = "the author's known texts are too short"
NO_THRESHOLD, WAITING = "too few known texts to set a threshold", "not yet compared"
_WEAK_AUC, _FEW_TRIALS, _FEW_AUTHORS = 0.7, 400, 5


def judge(
    corpus: Corpus,
    trials: np.ndarray,
    measures: np.ndarray,
    waiting: np.ndarray,
    share: float,
    contest: tuple[Result, np.ndarray] | None,
) -> Conclusion:
    """`contest` has the network's result, and marks the trials of authors that it has not seen."""
    roster, answers = corpus.roster, Answers(*answers_of(corpus.roster, trials))
    has_won = bool(contest and len(contest[0].weights))
    if contest and has_won:
        answers = answers.among(contest[1])
        terms = [special.logit(measures[:, NETWORK].clip(1e-6, 1 - 1e-6))]
        odds = calibration.calibrated(terms, calibration.sizes_of(roster, trials), answers)
    else:
        odds = calibration.sequence_scores(roster, trials, measures)
    aucs = {"auc": answers.auc(odds), "delta_auc": answers.auc(-measures[:, DELTA])}
    odds = calibration.as_if_all_were_known(roster, trials, odds)
    scores = special.expit(odds.clip(-700, 30))  # so that none round to the same 0 or 1
    limit = calibration.threshold(scores, answers, share)
    is_asked = trials["kind"] == ASKED
    rows = _checks(corpus, trials[is_asked], scores[is_asked], waiting, limit)
    flagged, checked = int(rows["flagged"].sum()), int(is_asked.sum())
    figures: dict[str, Any] = {
        "flagged": flagged,
        "checked": checked,
        "method": "network" if has_won else "sequences",
    }
    figures |= {"false_alarms": limit and limit.false_alarms, "threshold": limit and limit.value}
    figures |= aucs
    headline = f"{counted(checked, 'text')} scored, with no threshold to flag by"
    notes = [f"A threshold takes {FEWEST_HONEST} texts that each follow another by their author."]
    if limit:
        headline = (
            f"{flagged:,} of {counted(checked, 'text')} flagged, "
            f"where {_percent(limit.false_alarms)} of honest ones would be"
        )
        typical = np.median(scores[answers.is_false])
        notes = [_about_flags(corpus, flagged, scores[is_asked], typical, limit, answers)]
        notes += _about_trials(corpus, figures, limit, answers)
    if not checked:
        headline, notes = "no text could be judged", []
    notes += _about_unjudged(corpus, rows)
    notes += [_about_network(contest[0])] if contest else []
    return Conclusion(
        headline, figures, {"author_checks": tables.DECLARED.of_rows("author_checks", rows)}, notes
    )


def _checks(
    corpus: Corpus,
    asked: np.ndarray,
    scores: np.ndarray,
    waiting: np.ndarray,
    limit: Threshold | None,
) -> pl.DataFrame:
    roster, frame = corpus.roster, corpus.frames[-1]
    texts = np.arange(len(frame)) + len(roster.authors) - len(frame)
    before = np.r_[0, np.cumsum(~roster.is_repeat[roster.order])]
    starts, ends = (roster.bounds[roster.authors[texts] + each] for each in (0, 1))
    ends = np.argsort(roster.order) if len(corpus.frames) == 1 else ends
    known = np.where(roster.authors[texts] < 0, 0, before[ends] - before[starts])
    score = np.full(len(texts), np.nan)
    score[asked["text"] - texts[0]] = scores
    is_flagged = score < (limit.value if limit else 0)
    cases = {
        NO_KNOWN: known == 0,
        TOO_SHORT: roster.sizes[texts] < SHORTEST,
        WAITING: np.isin(texts, waiting["text"][waiting["kind"] == ASKED]),
        LITTLE_KNOWN: np.isnan(score),
        FLAGGED: is_flagged,
    }
    answer = np.select(list(cases.values()), list(cases), PASSED if limit else NO_THRESHOLD)
    return tables.which(frame, texts - texts[0]).with_columns(
        score=score,
        flagged=is_flagged,
        answer=answer,
        false_alarms=pl.lit(limit and limit.false_alarms),
        characters=roster.characters[texts],
        known_texts=known,
    )


def _about_flags(
    corpus: Corpus,
    flagged: int,
    scores: np.ndarray,
    typical: float,
    limit: Threshold,
    answers: Answers,
) -> str:
    low = int(np.sum(scores < min(typical, limit.value)))
    caution = (
        f"Of the flagged, {low:,} {'scores' if low == 1 else 'score'} below a typical text by "
        "someone else. A flag is a reason to look, and no more: a new topic or form can cause one."
    )
    if len(corpus.frames) == 1:
        taken = "With nothing to --check, the texts are taken to be mostly honest"
        return f"{taken}, so the lowest are flagged in any case. {caution}"
    mean = limit.false_alarms * len(scores)
    expected = f"Were all honest, about {mean:,.{int(mean < 10)}f} would be flagged"
    if not flagged:
        return f"{expected}."
    lower = limit.false_alarms * (trials := int(answers.is_honest.sum()) + 1)
    chance = _chance_of_at_least(flagged, len(scores), lower, max(1, trials - lower))
    verdict = "could be" if chance > 0.05 else "is more than"
    return f"{expected}, so this many {verdict} chance. {caution}"


def _about_trials(corpus: Corpus, figures: dict, limit: Threshold, answers: Answers) -> list[str]:
    honest = int(answers.is_honest.sum())
    notes = [
        f"In trials on your known texts, this threshold flags {_percent(limit.caught)} of those "
        f"put under another's name. AUC {figures['auc']:.3f}; Burrows's Delta has "
        f"{figures['delta_auc']:.3f}, and chance 0.5."
    ]
    if figures["auc"] < _WEAK_AUC:
        notes.append("These authors can hardly be told apart, so do not act on the flags.")
    if honest < _FEW_TRIALS and len(corpus.frames) > 1:
        lower = limit.false_alarms * (honest + 1)
        low, high = special.betaincinv(lower, max(1, honest + 1 - lower), [0.025, 0.975])
        notes.append(
            f"The threshold rests on {honest:,} honest texts, so its share of false alarms is "
            f"known only to lie between {_percent(low)} and {_percent(high)}."
        )
    if corpus.roster.n_authors < _FEW_AUTHORS:
        notes.append("With so few authors, a text by an outsider may well pass. Add others' texts.")
    return notes


def _about_unjudged(corpus: Corpus, rows: pl.DataFrame) -> list[str]:
    reasons = {
        TOO_SHORT: f"too short (under {SHORTEST} letters)",
        NO_KNOWN: "with no known text by their author"
        if corpus.frames[1:]
        else "that are their author's first",
        LITTLE_KNOWN: "with too little known text by their author",
        WAITING: WAITING,
    }
    counts = dict(rows["answer"].value_counts().iter_rows())
    parts = [f"{counts[answer]:,} {words}" for answer, words in reasons.items() if answer in counts]
    notes = [f"Not judged: {'; '.join(parts)}."] * bool(parts)
    unknown = rows.filter(~pl.col("author").is_in(corpus.names.implode()))["author"]
    for name in unknown.unique(maintain_order=True)[:3]:
        for close in difflib.get_close_matches(name, corpus.names[:50_000].to_list(), 1, 0.85):
            notes.append(f"No known text is by {quoted(name)}. Is that {quoted(close)}?")
    return notes


def _about_network(result: Result) -> str:
    if np.isnan(result.network_auc):
        return "Too few texts were left to test the network on, so it is not used."
    both = (
        f"On authors that it had not seen, the network has an AUC of {result.network_auc:.3f} and "
        f"the sequences {result.sequence_auc:.3f}"
    )
    if not len(result.weights):
        return f"{both}, so the network is not used."
    return (
        f"{both}, so the scores are the network's. Those of the authors that it learnt from may "
        "be too high, and the sequences shown are not its reasons."
    )


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%" if share < 0.1 else f"{100 * share:.0f}%"


def _chance_of_at_least(count: int, among: int, a: float, b: float) -> float:
    """Beta-binomial. `scipy.stats` has it, and would add a third to a small run's time."""
    more = np.arange(count, among + 1)
    ways = -special.betaln(more + 1, among - more + 1) - np.log(among + 1)
    return float(
        np.exp(ways + special.betaln(more + a, among - more + b) - special.betaln(a, b)).sum()
    )

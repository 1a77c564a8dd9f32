"""Which texts are compared with which authors: the real questions, and trials with known answers.

A threshold is only as good as its trials are like the questions. So where new texts are checked,
the trials hold back each author's latest texts, as many as are checked, cut to the same lengths.
"""

import numpy as np

from graphlode.mining.authors.likeness import FIRST_TEXTS
from graphlode.mining.authors.roster import SHORTEST, Roster

# A STRANGER's other texts are hidden, as a ghostwriter's would be. A PEER's stay in the cohort.
# A THINNED trial is an honest one again, with only the later half of what was known.
ASKED, PROFILED, THINNED, HONEST, STRANGER, PEER = range(6)
# The author's texts from `since` and before `known` are known.
TRIAL = np.dtype(
    [(name, np.int32) for name in ("author", "since", "known", "text", "kind", "start", "length")]
)
FEW_TRIALS, ENOUGH_TRIALS, MOST_TRIALS = 40, 1000, 3000
MOST_THINNED, _DRAWS = 600, 20
_FEWEST_TO_HIDE_ONE = 4  # authors


def plan(roster: Roster, seed: int) -> np.ndarray:
    """By author, and then in the order in which a reader of their texts would come to them."""
    random, order = np.random.default_rng([seed, 1]), roster.order
    places = np.arange(len(order)) - roster.bounds[roster.authors[order]]
    in_turn = _judgeable(roster, _trials(roster, order, places, ASKED))
    if len(roster.authors) == roster.n_known:
        honest = random.permutation(in_turn[~roster.is_repeat[in_turn["text"]]])[:MOST_TRIALS]
        parts = [in_turn, _impostors(roster, honest, random, False)]
    else:
        new = roster.n_known + np.flatnonzero(roster.authors[roster.n_known :] >= 0)
        everything = np.diff(roster.bounds)[roster.authors[new]]
        asked = _judgeable(roster, _trials(roster, new, everything, ASKED))
        honest = _held_back(roster, in_turn, asked, random)
        profiled = in_turn[in_turn["known"] >= FIRST_TEXTS]
        profiled["kind"] = PROFILED
        thinned = honest[honest["known"] > 1]
        thinned["kind"], thinned["since"] = THINNED, thinned["known"] // 2
        thinned = _judgeable(roster, thinned[:MOST_THINNED])
        parts = [asked, profiled, thinned, honest, _impostors(roster, honest, random, True)]
    trials = np.concatenate(parts)
    return trials[np.lexsort((trials["known"], trials["since"], trials["author"]))]


def answers_of(roster: Roster, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which are honest, and which false. With nothing to check, the questions count as honest."""
    texts = trials["text"]
    is_own = (trials["kind"] == ASKED) & (texts < roster.n_known) & ~roster.is_repeat[texts]
    return is_own | (trials["kind"] == HONEST), trials["kind"] >= STRANGER


def known_size(roster: Roster, trials: np.ndarray) -> np.ndarray:
    since, known = (roster.known_size(trials["author"], trials[end]) for end in ("since", "known"))
    return known - since


def by_author(trials: np.ndarray) -> list[np.ndarray]:
    return np.split(trials, np.flatnonzero(np.diff(trials["author"])) + 1)


def _trials(roster: Roster, texts: np.ndarray, known: np.ndarray, kind: int) -> np.ndarray:
    trials = np.zeros(len(texts), TRIAL)
    trials["author"], trials["known"], trials["text"] = roster.authors[texts], known, texts
    trials["kind"], trials["length"] = kind, roster.characters[texts]
    return trials


def _judgeable(roster: Roster, trials: np.ndarray) -> np.ndarray:
    known = known_size(roster, trials)
    return trials[(roster.sizes[trials["text"]] >= SHORTEST) & (known >= SHORTEST)]


def _held_back(
    roster: Roster, in_turn: np.ndarray, asked: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Blocks of an author's later texts, each judged by all before it. The last come first."""
    honest = in_turn[~roster.is_repeat[in_turn["text"]]]
    per_author = np.sum(~roster.is_repeat[asked["text"]]) / max(1, len(np.unique(asked["author"])))
    texts = np.diff(roster.bounds)[honest["author"]]
    block = np.clip(texts // 2, 1, max(1, round(per_author)))
    back = (texts - 1 - honest["known"]) // block + 1
    honest["known"], honest["kind"] = texts - back * block, HONEST
    is_late = 2 * honest["known"] >= texts
    is_late |= (is_late.sum() < FEW_TRIALS) & (honest["known"] > 0)
    honest, back = honest[is_late], back[is_late]
    if len(honest) > ENOUGH_TRIALS:
        honest = honest[back <= np.sort(back)[ENOUGH_TRIALS]]
    honest = random.permutation(_judgeable(roster, honest))[:MOST_TRIALS]
    if len(asked):
        ranks = np.argsort(np.argsort(honest["length"], kind="stable"), kind="stable")
        _cut(
            roster,
            honest,
            np.sort(asked["length"])[(2 * ranks + 1) * len(asked) // (2 * len(honest) or 1)],
            random,
        )
    return honest


def _impostors(
    roster: Roster, honest: np.ndarray, random: np.random.Generator, to_length: bool
) -> np.ndarray:
    """For each honest trial, other authors' texts in its place. One if there are many trials."""
    trials = np.tile(honest, min(4, max(1, MOST_TRIALS // (len(honest) or 1))))
    usable = roster.order[
        (roster.sizes >= SHORTEST)[roster.order] & ~roster.is_repeat[roster.order]
    ]
    usable = usable[np.argsort(-roster.characters[usable], kind="stable")]
    # As long as the honest text, or length alone would seem to tell the two apart.
    choices = np.searchsorted(-roster.characters[usable], -trials["length"] * to_length, "right")
    for _ in range(_DRAWS):
        own = np.flatnonzero(roster.authors[trials["text"]] == trials["author"])
        trials["text"][own] = usable[random.integers(choices[own])]
    trials = trials[roster.authors[trials["text"]] != trials["author"]]
    can_hide = roster.n_authors >= _FEWEST_TO_HIDE_ONE
    trials["kind"] = np.where(can_hide & (random.random(len(trials)) < 0.5), STRANGER, PEER)
    _cut(roster, trials, trials["length"] if to_length else np.iinfo(np.int32).max, random)
    return trials


def _cut(
    roster: Roster, trials: np.ndarray, lengths: np.ndarray | int, random: np.random.Generator
) -> None:
    """Half of those that are cut keep their opening, and the rest start anywhere."""
    whole = roster.characters[trials["text"]]
    trials["length"] = np.minimum(whole, lengths)
    trials["start"] = random.integers(whole - trials["length"] + 1) * random.integers(
        2, size=len(whole)
    )

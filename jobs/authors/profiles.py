"""Each author's likeness to their own first texts, over time, and the clusters of those curves."""

import numpy as np
import polars as pl
from scipy import special

from graphlode.jobs.authors import tables
from graphlode.jobs.authors.corpus import Corpus
from graphlode.jobs.authors.options import AuthorOptions
from graphlode.jobs.machinery.job import Conclusion
from graphlode.mining.authors.calibration import Answers, calibrated
from graphlode.mining.authors.drift import (
    FEWEST_POINTS,
    SIGNIFICANT,
    Drift,
    Profile,
    cluster_profiles,
)
from graphlode.mining.authors.likeness import FIRST_TEXTS
from graphlode.mining.authors.measuring import (
    N_WORDS,
    RATES_TO_FIRST,
    SENTENCE_WORDS,
    SMOG,
    TO_FIRST,
)
from graphlode.mining.authors.trials import ASKED, PROFILED, answers_of
from graphlode.storage.errors import counted

_MICROSECONDS_A_DAY = 86_400e6


def add_profiles(
    result: Conclusion,
    corpus: Corpus,
    trials: np.ndarray,
    measures: np.ndarray,
    options: AuthorOptions,
) -> None:
    roster, answers = corpus.roster, Answers(*answers_of(corpus.roster, trials))
    first = roster.known_size(trials["author"], trials["known"].clip(max=FIRST_TEXTS))
    sizes = [trials["length"], first.clip(1)]
    similarity = special.expit(
        calibrated([*measures[:, [TO_FIRST, RATES_TO_FIRST]].T], sizes, answers)
    )
    is_own = np.isin(trials["kind"], (ASKED, PROFILED)) & (trials["text"] < roster.n_known)
    is_point = is_own & (trials["known"] >= FIRST_TEXTS) & ~roster.is_repeat[trials["text"]]
    points, values, measures = trials[is_point], similarity[is_point], measures[is_point]
    elapsed, unit = _elapsed(corpus, points)
    starts = np.flatnonzero(np.diff(points["author"], prepend=-1))
    lengths = np.diff(np.r_[starts, len(points)])
    is_long = lengths >= FEWEST_POINTS
    profiles = [
        Profile(elapsed[at : at + length], values[at : at + length])
        for at, length in zip(starts[is_long], lengths[is_long], strict=True)
    ]
    clusters, curves = np.full(len(starts), np.nan), pl.DataFrame()
    strangers = float(similarity[answers.is_false].mean()) if answers.is_false.any() else None
    result.figures |= {"k": 0, "stranger_similarity": strangers, "elapsed_unit": unit}
    if profiles:
        drift = cluster_profiles(profiles, options.seed, options.k)
        clusters[is_long], result.figures["k"] = drift.labels + 1, len(drift.curves)
        which, at = np.nonzero(drift.reach)
        curves = pl.DataFrame(
            {"cluster": which + 1, "elapsed": drift.grid[at], "similarity": drift.curves[which, at]}
            | {"authors": drift.reach[which, at]}
        )
        result.notes.append(_about(drift))
    rows = tables.which(corpus.frames[0], points["text"]).with_columns(
        cluster=pl.Series(clusters.repeat(lengths), nan_to_null=True),
        elapsed=elapsed,
        similarity=values,
        words=measures[:, N_WORDS],
        sentence_words=measures[:, SENTENCE_WORDS],
        smog=measures[:, SMOG],
    )
    result.tables["style_profiles"] = tables.DECLARED.of_rows("style_profiles", rows)
    result.tables["style_clusters"] = tables.DECLARED.of_rows("style_clusters", curves)


def _elapsed(corpus: Corpus, points: np.ndarray) -> tuple[np.ndarray, str]:
    """Since the last of the first texts."""
    roster, frame = corpus.roster, corpus.frames[0]
    if "time" not in frame or np.ptp(roster.times) == 0:
        return points["known"] - FIRST_TEXTS + 1.0, "texts"
    origin = roster.order[roster.bounds[points["author"]] + FIRST_TEXTS - 1]
    elapsed = (roster.times[points["text"]] - roster.times[origin]).astype(float)
    if frame["time"].dtype.is_temporal():
        return elapsed / _MICROSECONDS_A_DAY, "days"
    return elapsed, "units of time"


def _about(drift: Drift) -> str:
    whose = f"Of {counted(len(drift.labels), 'author')} with enough texts for a profile"
    overall = "no common drift beats chance"
    if drift.trend_p <= SIGNIFICANT:
        way = "away from" if drift.trend < 0 else "back towards"
        overall = f"later texts tend to move {way} the first two"
    if len(drift.labels) == 1:
        return f"{whose}: {overall}."
    if drift.differences_p > SIGNIFICANT:
        return f"{whose}: {overall}, and they differ in drift no more than chance would have it."
    groups = f": see the {len(drift.curves)} clusters in the report" * (len(drift.curves) > 1)
    return f"{whose}: {overall}, and they differ in how they drift{groups}."

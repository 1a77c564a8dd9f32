"""From the trials to the chosen habits, and what is said of them."""

from collections.abc import Callable, Iterator

import numpy as np

from graphlode.jobs.habits import tables
from graphlode.jobs.habits.amounts import Amounts, listed
from graphlode.jobs.machinery.job import Conclusion
from graphlode.mining.habits.trials import PULLS, Trial, Trials, choose
from graphlode.storage.errors import counted

FIGURES = "k", "error", "mean_error"
_WEAK, _USELESS, _MOST_OF_THE_GAIN, _A_SHIFT = 0.85, 0.95, 0.7, 0.1


def unfinished(amounts: Amounts, fits: int) -> Conclusion:
    headline = f"{counted(fits, 'fit')} tried, and no {amounts.noun}s chosen yet"
    return Conclusion(headline, dict.fromkeys(FIGURES), tables.DECLARED.empty())


def conclude(
    amounts: Amounts,
    trials: Trials,
    done: dict[tuple, Trial],
    asked: int | None,
    must_stop: Callable[[], bool],
) -> Conclusion:
    """`done` is by k and fold."""
    folds, hidden = range(trials.folds), trials.hidden()
    done = done | {(0, fold): trials.means(fold) for fold in folds}
    tried = sorted({k for k, _ in done if all((k, fold) in done for fold in folds)})
    sums = {k: np.sum([done[k, fold].by_group for fold in folds], 0) for k in tried}
    pulls = {k: int(each.sum(1).argmin()) for k, each in sums.items()}
    errors = {k: sums[k][pulls[k]] for k in tried}
    if k := asked or choose(errors):
        starts = [done[k, fold].habits for fold in folds]
        habits, weights = trials.finish(starts, PULLS[pulls[k]], must_stop)
    else:
        habits, weights = np.empty((0, len(hidden))), np.empty((0, len(amounts.rows)))
    curve = {n: float(np.sqrt(each.sum() / max(1, hidden.sum()))) for n, each in errors.items()}
    own, means = (np.sum([done[n, f].by_feature[pulls[n]] for f in folds], 0) for n in (k, 0))
    mixes = tables.normalised(habits, weights)
    found = tables.results(amounts, *mixes) | tables.errors(amounts, curve, k, own, means, hidden)
    figures = dict(zip(FIGURES, (len(mixes[0]), curve[k], curve[0]), strict=True))
    result = Conclusion(
        f"no {amounts.noun} predicts hidden cells better than column means", figures
    )
    result.tables, blanks = found, counted(len(found["filled_cells"]), "blank")
    if k:
        result.headline = counted(len(mixes[0]), amounts.noun)
        if curve[0] > 1e-9:
            result.headline += f", with {_ratio(curve, k)} of column means' error on hidden cells"
        result.notes += _about_k(amounts, curve, k, len(mixes[0]), asked, bool(choose(errors)))
        result.notes += _about_blanks(amounts, own, means)
        result.notes += _about_time(amounts, mixes[1])
    else:
        result.notes.append(
            "The columns may be unrelated, or the rows too few to show otherwise. "
            f"--k K fits {amounts.noun}s anyway."
        )
    if len(found["filled_cells"]):
        result.headline += f"; {blanks} filled{'' if k else ' with those'}"
    return result


def _about_k(
    amounts: Amounts, curve: dict[int, float], k: int, alive: int, asked: int | None, beats: bool
) -> Iterator[str]:
    nouns = f"{amounts.noun}s"
    if alive < k:
        yield f"Of {k} {nouns}, {k - alive} came out empty."
    if not beats:
        yield f"That is not clearly better than column means, so these {nouns} may be noise."
    elif curve[k] > _WEAK * curve[0]:
        yield f"That is a small gain: most of what varies is not in these {nouns}."
    if beats and amounts.noun == "role":
        yield "A vertex's features follow in part from each other, so a random graph gains too."
    if asked:
        return
    gains = {n: curve[0] ** 2 - error**2 for n, error in curve.items()}
    fewer = min(n for n in curve if gains[n] >= _MOST_OF_THE_GAIN * gains[k])
    if k == 1 and amounts.most_habits > 1:
        yield "Rows differ in how much they have, but not predictably in what. --k K fits more."
    elif k > 5 and 1 < fewer <= k * 2 / 3:
        yield f"For a simpler picture, --k {fewer} has {_ratio(curve, fewer)}."
    elif k == amounts.most_habits and amounts.noun == "habit":
        yield f"That is the most that were tried, for {counted(amounts.is_used.sum(), 'feature')}."


def _about_blanks(amounts: Amounts, own: np.ndarray, means: np.ndarray) -> Iterator[str]:
    poor = np.flatnonzero(amounts.is_used)[own > _USELESS**2 * means]
    if names := [amounts.features[at] for at in poor if np.isnan(amounts.cells[at]).any()]:
        yield f"Blanks are filled no better than by the column's mean in {listed(names)}."


def _about_time(amounts: Amounts, weights: np.ndarray) -> Iterator[str]:
    """The habit whose share changes most, if that is much."""
    if (steps := len(amounts.times)) < 3 or len(weights) < 2:
        return
    step, third = amounts.rows["step"].to_numpy(), steps // 3
    early, late = (weights @ part for part in (step < third, step >= steps - third))
    if early.any() and late.any():
        early, late = early / early.sum(), late / late.sum()
        if abs(late - early)[at := np.abs(late - early).argmax()] >= _A_SHIFT:
            yield (
                f"{amounts.noun.title()} {at + 1} has {early[at]:.0%} of the weight in the first "
                f"third of the steps, and {late[at]:.0%} in the last."
            )


def _ratio(curve: dict[int, float], k: int) -> str:
    return f"{curve[k] / curve[0]:.0%}" if 100 * curve[k] >= curve[0] else "under 1%"

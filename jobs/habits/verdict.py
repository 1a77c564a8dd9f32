"""From the trials to the chosen habits, and what is said of them."""

import numpy as np

from graphlode.jobs.habits import tables
from graphlode.jobs.habits.amounts import Amounts
from graphlode.jobs.machinery.job import Conclusion
from graphlode.mining.habits.trials import PULLS, Trial, Trials, choose
from graphlode.storage.errors import counted

FIGURES = "k", "error", "mean_error"


def conclude(
    amounts: Amounts, trials: Trials, done: dict[tuple, Trial], asked: int | None, is_whole: bool
) -> Conclusion:
    """`done` is by k and fold."""
    folds = range(trials.folds)
    if not is_whole:
        headline = f"{counted(len(done), 'fit')} tried, and no {amounts.noun}s chosen yet"
        return Conclusion(headline, dict.fromkeys(FIGURES), tables.empty())
    done = done | {(0, fold): trials.means(fold) for fold in folds}
    tried = sorted({k for k, _ in done if all((k, fold) in done for fold in folds)})
    sums = {k: np.sum([done[k, fold].by_group for fold in folds], 0) for k in tried}
    pulls = {k: int(each.sum(1).argmin()) for k, each in sums.items()}
    errors = {k: sums[k][pulls[k]] for k in tried}
    k, hidden = asked or choose(errors), trials.hidden()
    if k:
        habits, weights = trials.finish([done[k, fold].habits for fold in folds], PULLS[pulls[k]])
    else:
        habits, weights = np.empty((0, len(hidden))), np.empty((0, len(amounts.rows)))
    curve = {k: float(np.sqrt(each.sum() / max(1, hidden.sum()))) for k, each in errors.items()}
    own, means = (np.sum([done[n, f].by_feature[pulls[n]] for f in folds], 0) for n in (k, 0))
    found = tables.results(amounts, habits, weights)
    found |= tables.errors(amounts, curve, k, own, means, hidden)
    figures = dict(zip(FIGURES, (len(found["habits"]), curve[k], curve[0]), strict=True))
    return Conclusion(counted(len(found["habits"]), amounts.noun), figures, found)

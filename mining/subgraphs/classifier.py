"""Predicts a fold's classes in two layers, from nothing but the other folds.

Support vector machines vote from each view of the graphs, such as their shallow and their deep
neighbourhoods. A logistic regression then weighs those votes and the telling patterns. It learns
from votes on graphs that the voting machine had not seen.
"""

import warnings

import numpy as np
import scipy  # which loads `sparse` on its first use

from graphlode.mining.subgraphs.classes import Classes

INNER_FOLDS = 3
PENALTY = 3.0  # the machines' C
MOST_IN_A_KERNEL = 8000  # graphs; beyond that, the machine is linear
COMMON = 0.02  # a feature of more graphs than this share is multiplied as a dense column


class View:
    def __init__(self, features: "scipy.sparse.csr_array") -> None:
        """They are by graph, and 0 or 1."""
        size, graphs = features.sum(axis=1), features.shape[0]
        spread = np.bincount(features.indices, minlength=features.shape[1])
        self._is_kernel = graphs <= MOST_IN_A_KERNEL
        if self._is_kernel:
            common = features[:, spread > COMMON * graphs].toarray()
            rare = features[:, spread <= COMMON * graphs]
            shared = common @ common.T
            shared += (rare @ rare.T).toarray()
            shared /= np.maximum(size[:, None] + size - shared, 1)
            self._rows = shared
        else:
            scaled = scipy.sparse.diags_array(np.maximum(size, 1) ** -0.5) @ features[:, spread > 1]
            indices, start = (each.astype(np.int32) for each in (scaled.indices, scaled.indptr))
            self._rows = scipy.sparse.csr_array((scaled.data, indices, start), scaled.shape)

    def votes(self, classes: Classes, fold: int, inner: int) -> tuple[np.ndarray, np.ndarray]:
        """The graphs that one machine is asked about, and by class its votes for them.

        The inner fold `INNER_FOLDS` is the fold itself.
        """
        train, asked = classes.training(fold), np.flatnonzero(classes.fold == fold)
        if inner < INNER_FOLDS:
            is_asked = (classes.fold[train] - (classes.fold[train] > fold)) % INNER_FOLDS == inner
            train, asked = train[~is_asked], train[is_asked]
        votes, seen = np.full((len(asked), classes.count), -1.0), np.unique(classes.of[train])
        if len(seen) > 1 and len(asked) and self._rows.shape[1]:
            found = self._decide(train, classes.of[train], asked)
            votes[:, seen] = found if len(seen) > 2 else np.hstack([-found, found])
        return asked, votes.astype(np.float32)

    def _decide(self, train: np.ndarray, known: np.ndarray, asked: np.ndarray) -> np.ndarray:
        """A column for each class against the rest; of two classes, only for the second."""
        from sklearn.svm import SVC, LinearSVC

        seen = np.unique(known)
        machine = SVC(C=PENALTY, kernel="precomputed")
        if self._is_kernel:
            learnt, shown = (self._rows[np.ix_(rows, train)] for rows in (train, asked))
        else:
            machine = LinearSVC(dual=True, tol=0.01, max_iter=10_000, random_state=0)
            learnt, shown = self._rows[train], self._rows[asked]
        wanted = seen if len(seen) > 2 else seen[1:]
        found = [machine.fit(learnt, known == each).decision_function(shown) for each in wanted]
        return np.column_stack(found)


def probabilities(features: np.ndarray, classes: Classes, fold: int) -> np.ndarray:
    """By graph of the fold and class. `features` has a row for every graph."""
    from sklearn.linear_model import LogisticRegression

    train, asked = classes.training(fold), classes.fold == fold
    found, seen = np.zeros((asked.sum(), classes.count)), np.unique(classes.of[train])
    found[:, seen] = 1
    if len(seen) > 1:
        with warnings.catch_warnings(action="ignore"):  # of small classes, and of convergence
            model = LogisticRegression(max_iter=1000).fit(features[train], classes.of[train])
        found[:, seen] = model.predict_proba(features[asked])
    return found

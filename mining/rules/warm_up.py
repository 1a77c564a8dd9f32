"""Calls the kernels on next to nothing. No part needs another's, so each can have a core."""

from fractions import Fraction

import numpy as np

from graphlode.mining.change_log import ADD, ChangeLog
from graphlode.mining.rules.anomalies import AnomalyFinder
from graphlode.mining.rules.element_types import Types, tabulate
from graphlode.mining.rules.harvest import joined
from graphlode.mining.rules.indexing import index_steps
from graphlode.mining.rules.naming import named
from graphlode.mining.rules.search import explore
from graphlode.mining.rules.separate_count import SeparateCounter
from graphlode.mining.rules.step_index import ALONE, TYPE_BITS, Indexes, StepIndex, blank_index
from graphlode.mining.rules.union_graph import UnionGraphs, View, union_graphs
from graphlode.mining.rules.walker import Walkable, walkable
from graphlode.mining.rules.wording import describe
from graphlode.mining.rules.workspace import Thresholds, new_workspace

_NOTHING, _ZERO = np.zeros(0, np.int64), np.zeros(1, np.int64)
_LONE_VERTEX = np.array([1, 0, 0], np.int32)


def search() -> None:
    limits = Thresholds(_NOTHING, 0, 1, _ZERO, 1, 1, 0, False)
    explore(new_workspace(Indexes(_index(), _index(), 0), _types(), limits, 1), 1)


def indexing() -> None:
    """Of one vertex, which is added in step 1."""
    columns = np.array([[ADD], *[[0]] * 5], np.int32)
    log = ChangeLog(np.array([0, 0, 1]), np.array([1, 0], np.int32), *columns, 1)  # type: ignore[call-arg]
    index_steps(*union_graphs(log, View(1, 1, 1, 1), _ZERO), _ZERO, 1)


def wording() -> None:
    describe(joined([]), _types(), [""], "vertices")


def naming() -> None:
    named(_LONE_VERTEX, _types())


def anomalies() -> None:
    AnomalyFinder(_graph(), _index(), _types(), _NOTHING, Fraction(1), 1).find(
        _LONE_VERTEX, 1, _ZERO
    )


def separate_counts() -> None:
    SeparateCounter(_graph(), _index()).bounds(_LONE_VERTEX, _NOTHING, _ZERO)


def _types() -> Types:
    return tabulate(_ZERO, _ZERO)[0]


def _index() -> StepIndex:
    """With no steps."""
    return blank_index(_ZERO, _NOTHING.astype(np.int32), 0, np.array([ALONE << TYPE_BITS]))


def _graph() -> Walkable:
    return walkable(UnionGraphs(_ZERO, _ZERO, *np.zeros((5, 0), np.int32)), _types())


PARTS = (
    search,
    anomalies,
    separate_counts,
    indexing,
    wording,
    naming,
)

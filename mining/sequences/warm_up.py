"""Calls the kernels on next to nothing. No part needs another's, so each can have a core."""

import numpy as np

from graphlode.mining.sequences import chains, partitions
from graphlode.mining.sequences.log import from_lists, merged, shuffled
from graphlode.mining.sequences.miner import frequent_runs
from graphlode.mining.sequences.presence import presence
from graphlode.mining.sequences.workspace import Wanted


def runs() -> None:
    frequent_runs(from_lists([[1]]), Wanted(1, gaps=True), 1)


def mixtures() -> None:
    log, rows = merged(*from_lists([[1]])[:2])
    visits = chains.as_visits(shuffled(log, np.random.default_rng(0), False))
    chains.fit(visits, rows, log.weights, chains.counts_of(visits, rows, log.weights, rows, 1))
    presence(log, [(1,)])


def distances() -> None:
    table, weights = 1 - np.eye(2, dtype=np.float32), np.ones(2)
    list(partitions.medoids(table, weights, 2))
    partitions.scores(table, weights, np.arange(2))


WITHOUT_DISTANCES = runs, mixtures
PARTS = (*WITHOUT_DISTANCES, distances)

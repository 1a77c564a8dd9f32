"""Calls every kernel of a method, on four events with an edge each."""

import numpy as np

from graphlode.mining.discriminative.edge_similarity import Scales
from graphlode.mining.discriminative.finder import Finder, Settings
from graphlode.mining.discriminative.timed_graph import Events, timed_graph
from graphlode.mining.slices import Item, Slice, encode


def auto() -> None:
    _exercise("auto")


def greedy() -> None:
    _exercise("greedy")


def genetic() -> None:
    _exercise("genetic")


def _exercise(method: str) -> None:
    ends, no_values = np.arange(8).reshape(4, 2), np.empty((8, 0))
    graph = timed_graph(8, ends, np.zeros(4), True, np.zeros((4, 1)), no_values, np.ones(1))
    events = Events(ends[:, :1].copy(), np.ones(4), np.ones(4), np.full(4, -1))
    settings = Settings(method, 1, 2, 1, 20, 0.0, Scales(1.0, 1.0), 0)
    finder = Finder(graph, events, np.arange(4), np.arange(4) < 2, settings)
    finder.run(Slice(0, [Item(encode(np.array([0, 1])))]), np.zeros(1, np.int64))


PARTS = (
    genetic,
    auto,
    greedy,
)

"""A network's edges by step (chapter 6). A *cell* is a vertex at a step: `step * n + vertex`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from graphlode.mining.communities.gatherings import split_by


class Costs(NamedTuple):
    switch: int
    false_negative: int  # two that are present and of one colour, with no edge
    false_positive: int  # an edge between two colours


class Contacts(NamedTuple):
    start: np.ndarray  # by cell, into `to`; each edge is listed from both ends
    to: np.ndarray  # cells
    present: np.ndarray  # by step and vertex

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Each once."""
        src = np.repeat(np.arange(self.present.size, dtype=np.int32), np.diff(self.start))
        return src[src < self.to], self.to[src < self.to]

    def parts(self) -> Iterator[tuple[np.ndarray, "Contacts"]]:
        """The vertices of each set that never meets another, and it alone."""
        n, (src, dst) = self.present.shape[1], self.edges()
        links = sparse.coo_array((np.ones(len(src), np.bool_), (src % n, dst % n)), (n, n))
        count, part = csgraph.connected_components(links, directed=False)
        if count == 1:
            yield np.arange(n), self
            return
        edges_of = {part[src[rows[0]] % n]: rows for rows in split_by(part[src % n]) if len(rows)}
        for number, vertices in enumerate(split_by(part)):
            rows = edges_of.get(number, np.zeros(0, np.int64))
            u, v = (np.searchsorted(vertices, end[rows] % n) for end in (src, dst))
            own = contacts(src[rows] // n, u, v, (len(self.present), len(vertices)))
            yield vertices, own._replace(present=np.ascontiguousarray(self.present[:, vertices]))


def contacts(step: np.ndarray, u: np.ndarray, v: np.ndarray, shape: tuple[int, int]) -> Contacts:
    """Those with an edge in a step are present in it. Repeated edges are one."""
    cells = shape[0] * shape[1]
    src, dst = ((step * shape[1] + end).astype(np.int32) for end in (u, v))
    ends = np.concatenate([src, dst]), np.concatenate([dst, src])
    matrix = sparse.csr_array((np.ones(2 * len(src), np.bool_), ends), (cells, cells))
    start, to = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
    return Contacts(start, to, np.diff(start).reshape(shape) > 0)


class Counts(NamedTuple):
    switches: int
    edges_within: int
    edges_between: int
    pairs_within: int

    def cost(self, costs: Costs) -> int:
        missing = self.pairs_within - self.edges_within
        edges = costs.false_negative * missing + costs.false_positive * self.edges_between
        return costs.switch * self.switches + edges


def sizes(network: Contacts, colour: np.ndarray) -> np.ndarray:
    """By colour and step, how many are present. Colours are below twice the vertices."""
    steps, n = colour.shape
    places = (colour.astype(np.int64) * steps + np.arange(steps)[:, None])[network.present]
    return np.bincount(places, minlength=2 * n * steps).astype(np.int32).reshape(2 * n, steps)


def count(network: Contacts, colour: np.ndarray) -> Counts:
    flat, size = colour.ravel(), sizes(network, colour).astype(np.int64)
    within = int(np.count_nonzero(np.repeat(flat, np.diff(network.start)) == flat[network.to])) // 2
    switches, pairs = np.count_nonzero(colour[1:] != colour[:-1]), (size * (size - 1)).sum() // 2
    return Counts(int(switches), within, len(network.to) // 2 - within, int(pairs))

"""Describes each graph by its vertices' neighbourhoods, as Weisfeiler and Lehman's test names them.

A feature is a neighbourhood and a count: the graph has it at least so often. So the features that
two graphs share are the lesser of their counts, and their share of both graphs' is the min-max
similarity of chemists, which is a kernel.
"""

import numpy as np
import scipy  # which loads `sparse` on its first use

from graphlode.mining.subgraphs.index import GraphSet

_MULTIPLIERS = np.array([0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)


def neighbourhoods(graphs: GraphSet, depth: int) -> "scipy.sparse.csr_array":
    """By graph and feature. Names are hashes, so two may rarely be taken as one."""
    near, far, kind = graphs.arcs()
    name, parts = _scrambled(graphs.label.astype(np.uint64)), []
    kind = _scrambled(kind.astype(np.uint64) + np.uint64(1 << 40))
    for level in range(depth + 1):
        if level:
            around = np.zeros_like(name)
            np.add.at(around, near, _scrambled(name[far] ^ kind))
            name = _scrambled(_scrambled(name) + around)
        parts.append(_counted(graphs, name))
    return scipy.sparse.hstack(parts, "csr")


def _counted(graphs: GraphSet, name: np.ndarray) -> "scipy.sparse.csr_array":
    number, n = np.unique(name, return_inverse=True)[1], len(name)
    keys = np.sort(graphs.graph * np.int64(n) + number)
    repeat = np.arange(n) - np.searchsorted(keys, keys)
    names, feature = np.unique(keys % n * n + repeat, return_inverse=True)
    entries = np.ones(n, np.float32), (keys // n, feature)
    return scipy.sparse.csr_array(entries, (graphs.graphs, len(names)))


def _scrambled(values: np.ndarray) -> np.ndarray:
    values = values + np.uint64(0x9E3779B97F4A7C15)
    for multiplier in _MULTIPLIERS:
        values = (values ^ values >> np.uint64(29)) * multiplier
    return values ^ values >> np.uint64(32)

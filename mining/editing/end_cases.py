"""Components that need no search: tiny ones, cliques, paths, cycles, and cliques less one edge.

Each `solve` function takes a component's weights, and names a cluster for each of its rows. They
find one optimum, not all.
"""

import numpy as np

from graphlode.kernels.jit import kernel
from graphlode.kernels.machine import lowest_bit
from graphlode.mining.editing.contraction import (
    BANNED,
    LIVE,
    Contraction,
    merge,
    place_of,
    retire,
)


def open_components(node: Contraction, least_link: int) -> list[np.ndarray]:
    """Finish every component that is a clique, and give the row names of each of the others.

    Any other way to cluster a clique costs more, so this keeps every optimum.
    """
    names, ends = np.empty((2, node.tally[LIVE]), np.int64)
    found = _find_components(node, least_link, np.zeros(len(names), np.int64), names, ends)
    components = np.split(names, ends[:found])
    return components[:-1]


@kernel
def _find_components(
    node: Contraction, least_link: int, clique: np.ndarray, names: np.ndarray, ends: np.ndarray
) -> int:
    """`clique` marks the rows seen, by the name of their clique's first row plus 2, or else 1."""
    n, found, size = node.tally[LIVE], 0, 0
    for root in range(n):
        if clique[root]:
            continue
        first = done = size
        clique[root], names[size], size, links = 1, root, size + 1, 0
        while done < size:
            for x, weight in enumerate(node.weight[names[done], :n]):
                links += weight > 0
                if weight >= least_link and not clique[x]:
                    clique[x], names[size], size = 1, x, size + 1
            done += 1
        is_clique = links == (size - first) * (size - first - 1)
        for i in range(first, size):
            clique[names[i]] = node.name[root] + 2 if is_clique else 1
            names[i] = node.name[names[i]]
        if is_clique:
            size = first
        else:
            ends[found], found = size, found + 1
    # Last row first: dropping a row moves only a later one, and a clique's first row goes last.
    for v in range(n - 1, -1, -1):
        if clique[v] - 2 == node.name[v]:
            retire(node, v)
        elif clique[v] > 1:
            merge(node, place_of(node, clique[v] - 2), v)
    return found


@kernel
def finish(node: Contraction, names: np.ndarray, first: np.ndarray) -> None:
    """Cluster some rows for good. `first` gives each the index of its cluster's first row."""
    for i in range(len(names)):
        if first[i] != i:
            merge(node, place_of(node, names[first[i]]), place_of(node, names[i]))
    for i in range(len(names)):
        if first[i] == i:
            retire(node, place_of(node, names[i]))


def solve_tiny(weight: np.ndarray) -> np.ndarray:
    """By dynamic programming over subsets."""
    cluster = np.empty(len(weight), np.int64)
    _partition_subsets(weight, np.empty((3, 1 << len(weight)), np.int64), cluster)
    return cluster


def solve_special(weight: np.ndarray) -> np.ndarray | None:
    """For a connected component that is a weak clique, a clique less an edge, a path or a cycle."""
    repelling = np.count_nonzero(weight < 0)
    if repelling == 0:
        return np.zeros(len(weight), np.int64)
    if repelling == 2:
        return _solve_near_clique(weight)
    if (weight > 0).sum(axis=1).max() <= 2:
        return _solve_chain(weight)
    return None


def _solve_near_clique(weight: np.ndarray) -> np.ndarray:
    """Add the missing edge, or part its ends by a minimum cut."""
    import networkx as nx

    source, sink = np.argwhere(weight < 0)[0].tolist()
    network = nx.from_numpy_array(np.maximum(weight, 0))
    cut, (_, far_side) = nx.minimum_cut(network, source, sink, capacity="weight")
    cluster = np.zeros(len(weight), np.int64)
    if cut < -weight[source, sink]:
        cluster[list(far_side)] = 1
    return cluster


def _solve_chain(weight: np.ndarray) -> np.ndarray:
    """Some optimum has connected clusters, which here are stretches of the path or cycle."""
    n, neighbours = len(weight), [np.flatnonzero(row > 0).tolist() for row in weight]
    ends = [v for v in range(n) if len(neighbours[v]) < 2]
    order = ends[:1] or [0]
    while len(order) < n:
        order.append(next(v for v in neighbours[order[-1]] if v not in order[-2:]))
    best, cluster = -1, np.empty(n, np.int64)
    for turn in range(1 if ends else n):
        path, start = np.roll(order, turn), np.empty(n, np.int64)
        value = _partition_path(weight[np.ix_(path, path)], np.zeros((2, n + 1), np.int64), start)
        if value > best:
            best, cluster[path] = value, start
    return cluster


@kernel
def _partition_path(weight: np.ndarray, table: np.ndarray, start: np.ndarray) -> int:
    """The most weight that stretches can hold. `start` gives each vertex's stretch."""
    best, inside, lowest = table[0], table[1], 0
    for last in range(len(weight)):
        best[last + 1], start[last], added = best[last], last, 0
        for first in range(last - 1, lowest - 1, -1):
            if weight[first, last] == BANNED:
                lowest = first + 1
                break
            added += weight[first, last]
            inside[first] += added
            if best[first] + inside[first] > best[last + 1]:
                best[last + 1], start[last] = best[first] + inside[first], first
    last = len(weight) - 1
    while last >= 0:
        first = start[last]
        start[first:last] = first
        last = first - 1
    return best[len(weight)]


@kernel
def _partition_subsets(weight: np.ndarray, table: np.ndarray, cluster: np.ndarray) -> None:
    inside, best, first_cluster = table[0], table[1], table[2]
    inside[0] = best[0] = 0
    for subset in range(1, len(inside)):
        lowest, rest = lowest_bit(subset), subset & (subset - 1)
        value = inside[rest]
        for v in range(len(weight)):
            if rest >> v & 1:
                value = (
                    BANNED if min(value, weight[lowest, v]) == BANNED else value + weight[lowest, v]
                )
        inside[subset] = value
        best[subset], first_cluster[subset], mates = best[rest], subset ^ rest, rest
        while mates:
            value = inside[subset ^ rest | mates] + best[rest ^ mates]
            if value > best[subset]:
                best[subset], first_cluster[subset] = value, subset ^ rest | mates
            mates = (mates - 1) & rest
    left = len(inside) - 1
    while left:
        for v in range(len(weight)):
            if first_cluster[left] >> v & 1:
                cluster[v] = lowest_bit(left)
        left ^= first_cluster[left]

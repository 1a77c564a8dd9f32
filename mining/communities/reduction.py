"""Sightings and networks as correlation clustering, for the cluster-editing kernels.

The graph has a vertex for each cell, `step * n + vertex`, and then one for each sighting. A
clustering of it is a colouring, of the same cost.
"""

import numpy as np

from graphlode.mining.communities.contacts import Contacts, Costs
from graphlode.mining.communities.gatherings import Gatherings
from graphlode.mining.editing.annealing import descend
from graphlode.mining.editing.graph import Graph, from_excess
from graphlode.mining.editing.greedy_packing import greedy_bound


def of_sightings(seen: Gatherings) -> Graph:
    """The sighting graph of 5.3.1."""
    cells, (who, group) = seen.n * len(seen.switch), seen.rows()
    weight = np.repeat(-seen.absence[:, None], seen.n, axis=1)
    weight[group, who] = seen.visit[group]
    group, who = np.indices(weight.shape).reshape(2, -1)
    ties = cells + group, seen.step[group] * seen.n + who, weight.ravel()
    return _with_time(ties, seen.switch, seen.n, cells + len(seen.step))


def of_network(network: Contacts, costs: Costs) -> Graph:
    steps, n = network.present.shape
    step, u, v = np.nonzero(np.triu(network.present[:, :, None] & network.present[:, None, :], 1))
    src, dst = network.edges()
    weights = (
        np.full(len(u), -costs.false_negative),
        np.full(len(src), costs.false_negative + costs.false_positive),
    )
    ends = np.concatenate([step * n + u, src]), np.concatenate([step * n + v, dst])
    return _with_time((*ends, np.concatenate(weights)), np.full(steps, costs.switch), n, steps * n)


def bound_by_steps(network: Contacts, costs: Costs, first: int, end: int) -> int:
    """Of these steps. With switching free, each is cluster editing."""
    low, high = (step * network.present.shape[1] for step in (first, end))
    start = network.start[low : high + 1]
    own = Contacts(
        start - start[0], network.to[start[0] : start[-1]] - low, network.present[first:end]
    )
    src, dst = own.edges()
    excess = np.full(len(src), costs.false_negative + costs.false_positive)
    size = np.ones(high - low, np.int64)
    return int(greedy_bound(from_excess(src, dst, excess, size, -costs.false_negative)).sum())


def improve_and_contract(graph: Graph) -> np.ndarray:
    """Algorithm UIC (5.5): move single vertices, merge each cluster into one, and again."""
    cluster = np.arange(graph.n)
    while True:
        level = np.unique(descend(graph, np.arange(graph.n)), return_inverse=True)[1]
        if level.max() + 1 == graph.n:
            return cluster
        graph, cluster = graph.contract(level), level[cluster]


def _with_time(ties: tuple[np.ndarray, ...], switch: np.ndarray, n: int, vertices: int) -> Graph:
    later = np.arange(n, n * len(switch))
    src, dst, weight = map(
        np.concatenate, zip(ties, (later - n, later, switch[later // n]), strict=True)
    )
    return from_excess(src, dst, weight, np.ones(vertices, np.int64), 0)

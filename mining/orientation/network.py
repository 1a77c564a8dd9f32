"""A mixed graph whose directed cycles can be contracted.

Edge e has the darts 2e, which leaves its src, and 2e + 1, which leaves its dst. Each vertex keeps
its darts in a circular list, headed by a loop of its own, so that two lists join in one step.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.disjoint_sets import Sets, find, singletons, unite
from graphlode.kernels.jit import inline, kernel
from graphlode.mining.orientation.streets import Streets


class Network(NamedTuple):
    origin: np.ndarray  # by dart: the vertex that it leaves, before any contraction
    after: np.ndarray  # by dart: the next in its vertex's list
    shut: np.ndarray  # by dart of a real edge: it goes against a one-way edge
    blocks: Sets  # the contracted vertices


def network(streets: Streets) -> Network:
    ends = np.column_stack([streets.src, streets.dst]).ravel()
    origin = np.concatenate([ends, np.arange(streets.n, dtype=np.int32).repeat(2)])
    shut = np.zeros(len(ends), np.bool_)
    shut[1::2] = streets.fixed
    net = Network(origin, np.arange(len(origin), dtype=np.int32), shut, singletons(streets.n))
    _list_darts(net)
    return net


@kernel
def _list_darts(net: Network) -> None:
    for dart in range(len(net.shut)):
        _splice(net, dart, list_head(net, net.origin[dart]))


@inline
def list_head(net: Network, vertex: int) -> int:
    return len(net.shut) + 2 * vertex


@inline
def target(net: Network, dart: int) -> int:
    """The block that a dart leads to."""
    return find(net.blocks.leader, net.origin[dart ^ 1])


@inline
def contract(net: Network, dart: int) -> None:
    a, b = target(net, dart), target(net, dart ^ 1)
    if unite(net.blocks, a, b):
        _splice(net, list_head(net, a), list_head(net, b))


@inline
def _splice(net: Network, a: int, b: int) -> None:
    net.after[a], net.after[b] = net.after[b], net.after[a]

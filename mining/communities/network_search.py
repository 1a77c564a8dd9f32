"""Local search for a network's communities.

One step alone is often too noisy to cluster. So blocks of steps are first clustered as if nobody
switched within them. Then vertices and whole communities move, and the communities of
neighbouring steps are matched up, until nothing is gained.
"""

import numpy as np

from graphlode.mining.communities.cell_moves import WINDOW, Prices, Sets, move_sets, new_scratch
from graphlode.mining.communities.contacts import Contacts, Costs, count, sizes
from graphlode.mining.communities.path_cover import count_pairs, heaviest_chains
from graphlode.mining.communities.paths import NONE
from graphlode.mining.slices import ABORT

BLOCKS = (6, 3, 12, 1, WINDOW, 2, 24, 4)  # steps in a block, by restart
_MOST_SWEEPS = 30
_NEGLIGIBLE = 1e-4  # of what all edges are worth
_NEVER = 1 << 44


class NetworkSearch:
    def __init__(
        self, network: Contacts, costs: Costs, random: np.random.Generator, alarm: np.ndarray
    ) -> None:
        self._network, self._costs, self._random, self._alarm = network, costs, random, alarm
        self._steps, self._n = network.present.shape
        self._scratch = new_scratch(2 * self._n)
        edge = costs.false_positive + costs.false_negative
        self._prices = Prices(edge, costs.false_negative, costs.switch, costs.switch)
        self._negligible = _NEGLIGIBLE * costs.false_positive * len(network.to) / 2
        self._everyone = np.tile(np.arange(self._n, dtype=np.int32), (self._steps, 1))

    def restart(self, number: int) -> np.ndarray:
        colour = self.improve(self.by_blocks(BLOCKS[number % len(BLOCKS)]))
        # Where other blocks would cut a community in pieces, those get to move on their own.
        pieces = self.by_blocks(BLOCKS[(number + 1) % len(BLOCKS)])
        self._sweep(
            colour, colour * np.int64(2 * self._n) + pieces, self._prices, self._cut(WINDOW)
        )
        return self.improve(colour)

    def by_blocks(self, length: int) -> np.ndarray:
        colour, blocks = self._everyone.copy(), self._cut(length)
        fixed = self._prices._replace(inner=_NEVER // self._n, outer=0)
        self._sweep(colour, self._everyone, fixed, blocks)
        while self._sweep(colour, colour, fixed, blocks, 1) > self._negligible:
            self._sweep(colour, self._everyone, fixed, blocks)
        return colour

    def improve(self, colour: np.ndarray) -> np.ndarray:
        for _ in range(_MOST_SWEEPS):
            colour, blocks = matched_up(colour), self._cut(WINDOW)
            saved = self._sweep(colour, self._everyone, self._prices, blocks)
            saved += self._sweep(colour, colour, self._prices, blocks, 1)
            if saved <= self._negligible or self._alarm[0] == ABORT:
                break
        return colour

    def cost(self, colour: np.ndarray) -> int:
        return count(self._network, colour).cost(self._costs)

    def _cut(self, length: int) -> np.ndarray:
        """Each step's block."""
        shift = self._random.integers(length) if length < self._steps else 0
        return (np.arange(self._steps) + shift) // length

    def _sweep(
        self,
        colour: np.ndarray,
        key: np.ndarray,
        prices: Prices,
        blocks: np.ndarray,
        most: int = _MOST_SWEEPS,
    ) -> int:
        """Move the sets of cells that have one key and block, in place. Return what was saved."""
        keys = (key.astype(np.int64) * (blocks[-1] + 1) + blocks[:, None]).ravel()
        cells = np.argsort(keys.astype(np.uint16) if keys.max() < 1 << 16 else keys, kind="stable")
        sets = Sets(np.flatnonzero(np.diff(keys[cells], prepend=-1, append=-1)), cells)
        size, total = sizes(self._network, colour), 0
        for _ in range(most):
            order = self._random.permutation(len(sets.start) - 1)
            state = colour.ravel(), size, self._scratch, self._alarm
            total += (saved := move_sets(self._network, prices, sets, order, *state))
            if saved <= self._negligible:
                break
        return total


def matched_up(colour: np.ndarray) -> np.ndarray:
    """The same clusters at each step, coloured for the fewest switches."""
    steps, n = colour.shape
    keys = np.arange(steps)[:, None] * (int(colour.max()) + 1) + colour
    is_used = np.bincount(keys.ravel()) > 0
    cluster, total = (np.cumsum(is_used) - 1)[keys], int(is_used.sum())
    src, dst, shared = count_pairs(cluster[:-1].ravel(), cluster[1:].ravel(), total)
    successor, new = heaviest_chains(src, dst, shared, total), np.full(total, NONE, np.int32)
    starts, before = np.append(cluster.min(axis=1), total), slice(0, 0)
    for step in range(steps):
        here, is_free = slice(starts[step], starts[step + 1]), np.ones(2 * n, np.bool_)
        goes_on, is_free[new[before]] = successor[before] != NONE, False
        new[successor[before][goes_on]] = new[before][goes_on]
        born = np.flatnonzero(new[here] == NONE)
        new[starts[step] + born], before = np.flatnonzero(is_free)[: len(born)], here
    return new[cluster]

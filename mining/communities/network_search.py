"""Local search for a network's communities.

One step alone is often too noisy to cluster. So blocks of steps are first clustered as if nobody
switched within them. Then vertices and whole communities move, and the communities of
neighbouring steps are matched up, until nothing is gained.
"""

import functools
from collections.abc import Callable

import numpy as np

from graphlode.mining.communities.cell_moves import WINDOW, Prices, Sets, move_sets, new_scratch
from graphlode.mining.communities.contacts import Contacts, Costs, count, sizes
from graphlode.mining.communities.journal import Journal, Steps
from graphlode.mining.communities.path_cover import count_pairs, heaviest_chains
from graphlode.mining.communities.paths import NONE

BLOCKS = (6, 3, 12, 1, WINDOW, 2, 24, 4)  # steps in a block, by restart
_MOST_SWEEPS = 30
_NEGLIGIBLE = 1e-4  # of what all edges are worth
_NEVER = 1 << 44
AT_A_TIME = 1 << 20  # cells and arcs that are moved between two chances to stop


class NetworkSearch:
    """It works on the journal's array `colour`, by step and vertex."""

    def __init__(self, network: Contacts, costs: Costs, journal: Journal) -> None:
        self._network, self._costs, self._journal = network, costs, journal
        self._kept = journal.arrays
        self._steps, self._n = network.present.shape
        self._scratch = new_scratch(2 * self._n)
        edge = costs.false_positive + costs.false_negative
        self._prices = Prices(edge, costs.false_negative, costs.switch, costs.switch)
        self._negligible = _NEGLIGIBLE * costs.false_positive * len(network.to) / 2
        self._everyone = np.tile(np.arange(self._n, dtype=np.int32), (self._steps, 1))

    def restart(self, number: int) -> Steps[None]:
        journal, kept = self._journal, self._kept
        yield from self.by_blocks(BLOCKS[number % len(BLOCKS)])
        yield from self.improve()
        # Where other blocks would cut a community in pieces, those get to move on their own.
        journal.do(lambda: kept.update(whole=kept["colour"]))
        yield from self.by_blocks(BLOCKS[(number + 1) % len(BLOCKS)])
        journal.do(lambda: kept.update(key=kept["whole"] * np.int64(2 * self._n) + kept["colour"]))
        journal.do(lambda: kept.update(colour=kept.pop("whole")))
        yield from self._sweep(self._prices, self._cut(WINDOW))
        yield from self.improve()

    def by_blocks(self, length: int) -> Steps[None]:
        self._journal.do(lambda: self._kept.update(colour=self._everyone.copy()))
        blocks = self._cut(length)
        fixed = self._prices._replace(inner=_NEVER // self._n, outer=0)
        yield from self._sweep(fixed, blocks)
        while (yield from self._move_communities(fixed, blocks)) > self._negligible:
            yield from self._sweep(fixed, blocks)

    def improve(self) -> Steps[None]:
        for _ in range(_MOST_SWEEPS):
            self._journal.do(lambda: self._kept.update(colour=matched_up(self._kept["colour"])))
            blocks = self._cut(WINDOW)
            saved = yield from self._sweep(self._prices, blocks)
            saved += yield from self._move_communities(self._prices, blocks)
            if saved <= self._negligible:
                break

    def cost(self) -> int:
        return count(self._network, self._kept["colour"]).cost(self._costs)

    def _cut(self, length: int) -> np.ndarray:
        """Each step's block."""
        journal, is_cut = self._journal, length < self._steps
        shift = journal.note(lambda: int(journal.random.integers(length))) if is_cut else 0
        return (np.arange(self._steps) + shift) // length

    def _move_communities(self, prices: Prices, blocks: np.ndarray) -> Steps[int]:
        self._journal.do(lambda: self._kept.update(key=self._kept["colour"].copy()))
        return (yield from self._sweep(prices, blocks, 1))

    def _sweep(self, prices: Prices, blocks: np.ndarray, most: int = _MOST_SWEEPS) -> Steps[int]:
        """Move the sets of cells that have one block and `key`, or else one block and vertex.

        Return what was saved.
        """

        @functools.cache
        def laid_out() -> tuple[Sets, np.ndarray]:
            key = self._kept.get("key", self._everyone)
            keys = (key.astype(np.int64) * (blocks[-1] + 1) + blocks[:, None]).ravel()
            narrow = keys.astype(np.uint16) if keys.max() < 1 << 16 else keys
            cells = np.argsort(narrow, kind="stable")
            sets = Sets(np.flatnonzero(np.diff(keys[cells], prepend=-1, append=-1)), cells)
            return sets, sizes(self._network, self._kept["colour"])

        total = 0
        for _ in range(most):
            total += (saved := (yield from self._journal.once(self._round(prices, laid_out))))
            if saved <= self._negligible:
                break
        self._journal.do(lambda: self._kept.pop("key", None))
        return total

    def _round(self, prices: Prices, laid_out: Callable[[], tuple[Sets, np.ndarray]]) -> Steps[int]:
        """Each set moves once. `order` has those that are still to."""
        journal, kept, network = self._journal, self._kept, self._network
        if not journal.is_hurried:
            sets, size = laid_out()
            number = len(sets.start) - 1
            some = 1 + number * AT_A_TIME // (len(sets.cells) + len(network.to))
            journal.do(lambda: kept.update(order=journal.random.permutation(number)))
            journal.do(lambda: kept.update(saved=np.zeros(1, np.int64)))
            while len(order := kept["order"]):
                state = kept["colour"].ravel(), size, self._scratch
                kept["saved"] += move_sets(network, prices, sets, order[:some], *state)
                kept["order"] = order[some:]
                yield
        return 0 if journal.is_hurried else int(kept["saved"][0])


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

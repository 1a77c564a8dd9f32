"""The lower bound: a fractional packing of stars, improved by dual ascent.

A centre can be with at most one of its leaves, unless those leaves are together:

    sum of y[centre, leaf] - sum of y[leaf, leaf'] <= 1

Give each such star any amount >= 0, take it from the centre's weights and add it to the leaves'.
What the positive weights lose in all, less the amounts, is a lower bound; the *residual* weights
must be edited on top of it. The best amounts solve the dual of the linear program, which the
proximal method of multipliers approaches by cheap steps, one star at a time. Floating point only
chooses the amounts: the bound itself is computed in integers.
"""

from typing import NamedTuple

import numpy as np

from graphlode.mining.editing import star_kernels
from graphlode.mining.editing.contraction import BANNED
from graphlode.mining.editing.star_kernels import Rows, Scratch, Stars
from graphlode.mining.editing.subproblem import Subproblem

RATE = 2.0  # how far a typical residual weight pulls y
SWEEPS = 8  # between searches for new stars
STARS_PER_CENTRE = 20


class WarmStart(NamedTuple):
    """A packing as it passes to a child node, or to a later slice."""

    vertices: np.ndarray
    stars: Stars
    y: np.ndarray


class StarPacking:
    """The packing of one node. Any decision about the node outdates it."""

    def __init__(
        self, problem: Subproblem, warm: WarmStart | None, random: np.random.Generator
    ) -> None:
        self._problem, self._random, n = problem, random, problem.n
        self._vertices, weight = problem.vertices(), problem.weight
        self.y = (weight > 0).astype(np.float64)
        self._stars = _room_for(0, 0)
        if warm:
            place = problem.places_of(warm.vertices)
            # Arrays that came through Ray are read-only, which to Numba is another type.
            stars = Stars(*(np.require(column, requirements="W") for column in warm.stars))
            self._stars = _carried_over(stars, place, 0)
            old = np.zeros(n, np.int64)
            old[place[place >= 0]] = np.flatnonzero(place >= 0)
            self.y = warm.y[np.ix_(old, old)] * (weight != BANNED)
        self._total = float(weight[weight > 0].sum() - weight[weight != BANNED].min())
        self._rate = RATE / max(1.0, float(weight[weight > 0].mean())) if weight.max() > 0 else RATE
        self.residual = np.empty((n, n), np.int64)
        self._settle()

    @property
    def bound(self) -> int:
        """No clustering of the node costs less."""
        return self._problem.paid - (-self._scaled_bound >> self._shift)

    @property
    def value(self) -> float:
        """The bound before it is rounded up."""
        return self._problem.paid + self._scaled_bound / 2**self._shift

    def budget(self, cutoff: int) -> int:
        """How much editing of the residual weights a clustering below the cutoff can afford."""
        return ((cutoff - 1 - self._problem.paid) << self._shift) - self._scaled_bound

    def warm_start(self) -> WarmStart:
        return WarmStart(self._vertices, self._stars, self.y)

    def improve(self) -> None:
        n = len(self.y)
        stars = self._stars = _carried_over(self._stars, np.arange(n), STARS_PER_CENTRE * n)
        table = np.empty(1 << (2 * len(stars.amount)).bit_length(), np.int64)
        seed = self._random.integers(2**62, size=1)
        near, hopeful = np.zeros((2, n), np.int32)
        scratch = Scratch(table, near, hopeful, np.empty(n), np.empty(n, bool), seed)
        star_kernels.separate(stars, self.y, scratch, STARS_PER_CENTRE)
        z = self.y + self.residual * (self._rate / 2**self._shift)
        z[self.residual == BANNED] = -1e30
        order = self._random.permutation(stars.tally[0])
        leaves = (np.diff(stars.start)[order] - 1).astype(np.uint8)
        by_size = np.argsort(leaves, kind="stable")
        order, leaves = order[by_size], leaves[by_size].astype(np.int32)
        cells = np.empty((leaves * (leaves + 1) // 2).sum(), np.uint32)
        rows = Rows(order, leaves, np.empty(len(order)), cells)
        star_kernels.ascend(stars, rows, self.y, z, self._rate, SWEEPS)
        self._settle()

    def _settle(self) -> None:
        stars = self._stars
        lengths = np.diff(stars.start[: stars.tally[0] + 1]).astype(np.float64)
        # No residual weight, and no sum of the positive ones, can exceed this.
        mass = self._total + float((np.abs(stars.amount[: stars.tally[0]]) * lengths**2).sum())
        if not mass < 2.0**59:
            stars.tally[0], mass = 0, self._total
        self._shift = max(0, min(30, 59 - int(mass).bit_length()))
        weight = self._problem.node.weight
        self._scaled_bound = star_kernels.settle(stars, weight, self._shift, self.residual)


def _room_for(stars: int, vertices: int) -> Stars:
    return Stars(
        np.zeros(stars + 1, np.int32),
        np.empty(vertices, np.int32),
        np.empty(stars),
        np.zeros(1, np.int64),
    )


def _carried_over(old: Stars, place: np.ndarray, more: int) -> Stars:
    count = int(old.tally[0])
    new = _room_for(count + more, int(old.start[count]) + 8 * more + 2 * star_kernels.MAX_LEAVES)
    star_kernels.carry_over(old, place, new)
    return new

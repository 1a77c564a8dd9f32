"""Costs for a network from its own data: colour it, fit the chances, and again (6.2.1).

The costs are the log odds of the model of 6.2. The thesis's formulas take the numbers of pairs
within and between communities as fixed, and turn negative when most pairs within one have no edge.
These do not: an edge is worth log(within / between), and a missing one the same of not having it.

Real contacts come in clumps, so each edge is less evidence than the model takes it for. As in
quasi-likelihood, a switch costs more by the factor by which degrees vary more than they should.
"""

import math
from typing import NamedTuple

import numpy as np

from graphlode.mining.communities.contacts import Contacts, Costs, count, sizes
from graphlode.mining.communities.journal import Journal, Steps
from graphlode.mining.communities.network_search import BLOCKS, NetworkSearch

UNITS = 1000  # to a cost of 1
_FIRST_GUESSES = (3, 8)  # how many times denser than the whole a community is
_MOST_ROUNDS = 8


class Chances(NamedTuple):
    switch: float
    within: float  # of an edge
    between: float
    communities: float
    dispersion: float = 1.0

    def costs(self) -> Costs:
        within = max(self.within, min(1.1 * self.between, (1 + self.between) / 2))
        odds = (
            max(1.0, self.communities - 1) * (1 - self.switch) / self.switch,
            (1 - self.between) / (1 - within),
            within / self.between,
        )
        costs = UNITS * np.log(odds) * (self.dispersion, 1, 1)
        return Costs(*np.round(costs).clip(1).astype(int).tolist())


def estimate(network: Contacts, seed: int, journal: Journal) -> Steps[Costs]:
    """The likeliest costs from a few first guesses. Their colours are left as the array `known`."""
    kept, found = journal.arrays, list[tuple[float, list[int]]]()
    for guess in _FIRST_GUESSES:
        journal.seed(seed, guess)
        found.append((yield from journal.once(_from_guess(network, guess, journal))))
        if (best := max(found, key=lambda each: each[0])) is found[-1]:
            journal.do(lambda: kept.update(known=kept.pop("colour")))
    return Costs(*best[1])


def _from_guess(network: Contacts, guess: int, journal: Journal) -> Steps[tuple[float, list[int]]]:
    def refit() -> tuple[float, list[int]]:
        chances, likelihood = _fit(network, journal.arrays["colour"])
        return float(likelihood), list(chances.costs())

    density = (len(network.to) / 2 + 0.5) / (_pairs(network) + 1)
    costs = Chances(0.1, min(guess * density, (1 + density) / 2), density / 2, 2 * guess).costs()
    yield from NetworkSearch(network, costs, journal).by_blocks(BLOCKS[0])
    for _ in range(_MOST_ROUNDS):
        yield from journal.once(NetworkSearch(network, costs, journal).improve())
        likelihood, fitted = journal.note(refit)
        earlier, costs = costs, Costs(*fitted)
        if np.allclose(earlier, costs, rtol=0.05):
            break
    return likelihood, fitted


def _pairs(network: Contacts) -> int:
    present = network.present.sum(axis=1)
    return int((present * (present - 1)).sum()) // 2


def _fit(network: Contacts, colour: np.ndarray) -> tuple[Chances, float]:
    """The chances that fit these colours, and the log likelihood of both colours and edges."""
    counts, size, (steps, n) = count(network, colour), sizes(network, colour), colour.shape
    colours, at = np.nonzero(size)
    shares = size[colours, at] / network.present.sum(axis=1)[at]
    entropy = -np.average(np.log(shares), weights=size[colours, at])
    trials = (
        (counts.switches, n * (steps - 1)),
        (counts.edges_within, counts.pairs_within),
        (counts.edges_between, _pairs(network) - counts.pairs_within),
    )
    switch, within, between = rates = [(hits + 0.5) / (tries + 1) for hits, tries in trials]
    likelihood = sum(
        hits * math.log(rate) + (tries - hits) * math.log1p(-rate)
        for (hits, tries), rate in zip(trials, rates, strict=True)
    )
    chances = Chances(
        switch, within, between, math.exp(entropy), _dispersion(network, colour, within, between)
    )
    return chances, likelihood - (n + counts.switches) * entropy


def _dispersion(network: Contacts, colour: np.ndarray, within: float, between: float) -> float:
    """Pearson's statistic of the degrees, which is 1 where the model is true."""
    step, vertex = np.nonzero(network.present)
    inside = sizes(network, colour)[colour[step, vertex], step] - 1
    outside = network.present.sum(axis=1)[step] - 1 - inside
    degree = np.diff(network.start)[network.present.ravel()]
    variance = inside * within * (1 - within) + outside * between * (1 - between)
    return max(1.0, np.sum((degree - inside * within - outside * between) ** 2) / variance.sum())

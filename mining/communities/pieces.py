"""An independent part of a problem, as the solver sees it: a start, restarts, and a bound."""

import functools
from typing import NamedTuple, Protocol

import numpy as np

from graphlode.mining.communities import branch_and_bound, path_cover, recolouring, reduction
from graphlode.mining.communities.contacts import Contacts, Costs
from graphlode.mining.communities.gatherings import Gatherings
from graphlode.mining.communities.network_search import BLOCKS, NetworkSearch
from graphlode.mining.communities.paths import with_best_paths

QUICK_BOUND, THOROUGH_BOUND = 2e8, 2e9  # efforts, as `branch_and_bound` counts them
_MOST_FOR_INTERVALS = 300  # individuals; with more, only intervals too short to help are solved
_MOST_FOR_THE_GRAPH = 300_000  # edges
_MOST_FOR_ALL_RESTARTS = 200_000  # edges


class Found(NamedTuple):
    colours: np.ndarray  # of the groups, or of a network's cells
    cost: int


class Piece(Protocol):
    @property
    def restarts(self) -> int: ...

    def start(self, random: np.random.Generator, alarm: np.ndarray) -> Found: ...

    def bound(self) -> int: ...

    def restart(self, number: int, random: np.random.Generator, alarm: np.ndarray) -> Found: ...


class GroupsPiece:
    def __init__(self, seen: Gatherings, searches: bool = True) -> None:
        self.seen, self._searches = seen, searches

    @property
    def restarts(self) -> int:
        return 0 if not self._searches else 8 if recolouring.can_anneal(self.seen) else 1

    def start(self, random: np.random.Generator, alarm: np.ndarray) -> Found:
        colouring, cost = with_best_paths(self.seen, self._iterated)
        return Found(colouring.group, cost)

    def bound(self) -> int:
        bound = path_cover.cover_bound(self.seen, self._cover)
        if self.seen.n > _MOST_FOR_INTERVALS:
            return bound
        return max(bound, int(branch_and_bound.interval_bounds(self.seen, QUICK_BOUND)[0]))

    def restart(self, number: int, random: np.random.Generator, alarm: np.ndarray) -> Found:
        seen, start = self.seen, self._iterated
        edges = seen.n * (len(seen.step) + len(seen.switch))
        if number % 2 and not seen.distinct and edges <= _MOST_FOR_THE_GRAPH:
            start = reduction.improve_and_contract(reduction.of_sightings(seen))[-len(seen.step) :]
        return Found(*recolouring.recolour(seen, start, random, alarm))

    @functools.cached_property
    def _cover(self) -> path_cover.Cover:
        return path_cover.path_cover(self.seen)

    @functools.cached_property
    def _iterated(self) -> np.ndarray:
        return path_cover.iterated_cover(self.seen, self._cover)


class NetworkPiece:
    def __init__(self, network: Contacts, costs: Costs, known: np.ndarray | None = None) -> None:
        """`known` is a colouring to start from."""
        self._network, self._costs, self._known = network, costs, known

    @property
    def restarts(self) -> int:
        return len(BLOCKS) if len(self._network.to) <= 2 * _MOST_FOR_ALL_RESTARTS else 4

    def start(self, random: np.random.Generator, alarm: np.ndarray) -> Found:
        search = NetworkSearch(self._network, self._costs, random, alarm)
        colour = search.improve(search.by_blocks(BLOCKS[0]) if self._known is None else self._known)
        return Found(colour, search.cost(colour))

    def bound(self) -> int:
        return reduction.bound_by_steps(self._network, self._costs)

    def restart(self, number: int, random: np.random.Generator, alarm: np.ndarray) -> Found:
        search = NetworkSearch(self._network, self._costs, random, alarm)
        colour = search.restart(number)
        return Found(colour, search.cost(colour))

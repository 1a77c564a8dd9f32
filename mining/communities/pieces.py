"""An independent part of a problem, as the solver sees it: a start, restarts, and a bound."""

import functools
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from graphlode.mining.communities import branch_and_bound, path_cover, recolouring, reduction
from graphlode.mining.communities.contacts import Contacts, Costs
from graphlode.mining.communities.gatherings import Gatherings
from graphlode.mining.communities.journal import Journal, Steps, pause
from graphlode.mining.communities.network_search import BLOCKS, NetworkSearch
from graphlode.mining.communities.paths import with_best_paths

QUICK_BOUND, THOROUGH_BOUND = 2e8, 2e9  # efforts, as `branch_and_bound` counts them
ARCS_IN_A_BOUND = 1 << 20  # of a network; its steps are bounded in batches of about so many
_MOST_FOR_INTERVALS = 300  # individuals; with more, only intervals too short to help are solved
_MOST_FOR_THE_GRAPH = 300_000  # edges
_MOST_FOR_ALL_RESTARTS = 200_000  # edges


class Found(NamedTuple):
    colours: np.ndarray  # of the groups, or of a network's cells
    cost: int


class Piece(Protocol):
    @property
    def restarts(self) -> int: ...

    def start(self, journal: Journal) -> Steps[Found]: ...

    def bound(self, journal: Journal) -> Steps[int]: ...

    def restart(self, number: int, journal: Journal, alarm: np.ndarray) -> Steps[Found]: ...


class GroupsPiece:
    """Its searches are bounded by their effort, and are not cut."""

    def __init__(self, seen: Gatherings, searches: bool = True) -> None:
        self.seen, self._searches = seen, searches

    @property
    def restarts(self) -> int:
        return 0 if not self._searches else 8 if recolouring.can_anneal(self.seen) else 1

    def start(self, journal: Journal) -> Steps[Found]:
        yield from ()
        colouring, cost = with_best_paths(self.seen, self._iterated)
        return Found(colouring.group, cost)

    def bound(self, journal: Journal) -> Steps[int]:
        yield from ()
        bound = path_cover.cover_bound(self.seen, self._cover)
        if self.seen.n > _MOST_FOR_INTERVALS:
            return bound
        return max(bound, int(branch_and_bound.interval_bounds(self.seen, QUICK_BOUND)[0]))

    def restart(self, number: int, journal: Journal, alarm: np.ndarray) -> Steps[Found]:
        yield from ()
        seen, start = self.seen, self._iterated
        edges = seen.n * (len(seen.step) + len(seen.switch))
        if number % 2 and not seen.distinct and edges <= _MOST_FOR_THE_GRAPH:
            start = reduction.improve_and_contract(reduction.of_sightings(seen))[-len(seen.step) :]
        return Found(*recolouring.recolour(seen, start, journal.random, alarm))

    @functools.cached_property
    def _cover(self) -> path_cover.Cover:
        return path_cover.path_cover(self.seen)

    @functools.cached_property
    def _iterated(self) -> np.ndarray:
        return path_cover.iterated_cover(self.seen, self._cover)


class NetworkPiece:
    def __init__(self, network: Contacts, costs: Costs, vertices: np.ndarray) -> None:
        """`vertices` are its own, among those of the whole."""
        self._network, self._costs, self._vertices = network, costs, vertices

    @property
    def restarts(self) -> int:
        return len(BLOCKS) if len(self._network.to) <= 2 * _MOST_FOR_ALL_RESTARTS else 4

    def start(self, journal: Journal) -> Steps[Found]:
        search, kept = NetworkSearch(self._network, self._costs, journal), journal.arrays
        if "known" in kept:
            # `take` lays it out by rows, and only then can moves change it in place.
            journal.do(lambda: kept.update(colour=kept["known"].take(self._vertices, 1)))
        else:
            yield from search.by_blocks(BLOCKS[0])
        yield from search.improve()
        return Found(kept["colour"], search.cost())

    def bound(self, journal: Journal) -> Steps[int]:
        network, total = self._network, 0
        batches = network.start[: -1 : network.present.shape[1]] // ARCS_IN_A_BOUND
        firsts = np.unique(batches, return_index=True)[1].tolist()
        for steps in pairwise([*firsts, len(batches)]):
            total += journal.note(
                functools.partial(reduction.bound_by_steps, network, self._costs, *steps)
            )
            yield from journal.once(pause())
        return total

    def restart(self, number: int, journal: Journal, alarm: np.ndarray) -> Steps[Found]:
        search = NetworkSearch(self._network, self._costs, journal)
        yield from search.restart(number)
        return Found(journal.arrays["colour"], search.cost())

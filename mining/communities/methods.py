"""The ways to search, each with how to read its solution back as a colouring of the whole."""

import functools
from typing import NamedTuple, Protocol

import numpy as np

from graphlode.mining.communities import path_cover, recount, reduction, semidefinite
from graphlode.mining.communities.contacts import Contacts, Costs
from graphlode.mining.communities.estimation import estimate
from graphlode.mining.communities.gatherings import Gatherings
from graphlode.mining.communities.journal import Journal, Steps
from graphlode.mining.communities.network_search import NetworkSearch, matched_up
from graphlode.mining.communities.paths import with_best_paths
from graphlode.mining.communities.pieces import GroupsPiece, NetworkPiece, Piece
from graphlode.mining.communities.solver import Solver, colours_in
from graphlode.mining.editing import solver as editing
from graphlode.mining.editing.graph import Graph, first_members
from graphlode.mining.editing.settings import Settings as EditingSettings
from graphlode.mining.editing.subproblem import as_solution, clusters_in
from graphlode.mining.slices import Item, Outcome, Slice, Solution, finished

Records = list[dict[str, np.ndarray]]
_NO_GROUPS = np.zeros(0, np.int32)


class Settings(NamedTuple):
    method: str = "auto"
    seed: int = 0
    time_limit: float | None = None


class Coloured(NamedTuple):
    group: np.ndarray
    path: np.ndarray  # by step and vertex
    costs: Costs | None = None  # of a network


class Method(Protocol):
    def run(self, work: Slice, alarm: np.ndarray) -> Outcome: ...

    def colouring(self, solution: bytes | None, records: Records) -> Coloured:
        """With no solution, as when stopped at once, any colouring."""


def method_for(
    seen: Gatherings | None, network: Contacts | None, costs: Costs | None, how: Settings
) -> Method:
    if seen and how.method in ("matching", "path-cover"):
        return _OnlySwitches(seen)
    if seen and how.method not in ("uic", "sdp"):
        return _Groups(seen, how)
    if network and how.method == "auto":
        return _Network(network, costs, how.seed)
    return _Reduced(seen, network, costs, how)


class _OnlySwitches:
    def __init__(self, seen: Gatherings) -> None:
        self._seen, self._cover = seen, path_cover.path_cover(seen)

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        cost = recount.total(recount.of_gatherings(self._seen, *self.colouring(None, [])[:2]))
        bound = Item(bound=path_cover.cover_bound(self._seen, self._cover))
        return Outcome(solutions=[(0, Solution(cost, b""))], abandoned=[bound])

    def colouring(self, solution: bytes | None, records: Records) -> Coloured:
        return Coloured(*path_cover.only_switches(self._seen, self._cover))


class _Groups:
    def __init__(self, seen: Gatherings, how: Settings) -> None:
        self._seen, self._parts = seen, list(seen.parts())
        pieces: list[Piece] = [GroupsPiece(p, how.method != "iterated") for *_, p in self._parts]
        self._solver = Solver(_no_costs, lambda _: pieces, how.seed, how.method == "exact")
        self.run = self._solver.run

    def colouring(self, solution: bytes | None, records: Records) -> Coloured:
        group = np.arange(len(self._seen.step))
        for number, colours in colours_in(self._solver.so_far(solution or b"")[1]).items():
            groups = self._parts[number][1]
            group[groups] = groups[first_members(colours)]
        return Coloured(*with_best_paths(self._seen, group)[0])


class _Network:
    def __init__(self, network: Contacts, costs: Costs | None, seed: int) -> None:
        self._network, self._costs, self._seed = network, costs, seed
        self._parts = list(network.parts())
        self._solver = Solver(self._find_costs, self._pieces, seed, proves=False)
        self.run = self._solver.run

    def colouring(self, solution: bytes | None, records: Records) -> Coloured:
        steps, n = self._network.present.shape
        # An earlier release recorded the code of an opening that it cut short.
        code = solution or (records[-1]["code"].tobytes() if records else b"")
        costs, code = self._solver.so_far(code)
        recorded = Costs(*records[-1]["costs"].tolist()) if records else None
        costs = costs or recorded or self._costs or Costs(1, 1, 1)
        path, offset = np.tile(np.arange(n, dtype=np.int32), (steps, 1)), 0
        for number, colours in colours_in(code).items():
            vertices = self._parts[number][0]
            path[:, vertices] = colours.reshape(steps, -1) + offset
            offset += 2 * len(vertices)
        return Coloured(_NO_GROUPS, path, costs)

    def _find_costs(self, journal: Journal) -> Steps[Costs]:
        return self._costs or (yield from estimate(self._network, self._seed, journal))

    def _pieces(self, costs: Costs) -> list[Piece]:
        return [NetworkPiece(part, costs, vertices) for vertices, part in self._parts]


class _Reduced:
    """Sightings or a network as correlation clustering: relaxed, by Algorithm UIC, or proved."""

    def __init__(
        self, seen: Gatherings | None, network: Contacts | None, costs: Costs | None, how: Settings
    ) -> None:
        self._seen, self._network, self._how = seen, network, how
        self._costs = costs or (network and finished(estimate(network, how.seed, Journal())))

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if self._how.method == "exact":
            return self._exact.run(work, alarm)
        graph = self._graph
        if self._how.method == "sdp":
            cluster, bound = semidefinite.relax_and_round(graph, self._how.time_limit)
        else:
            assert self._seen
            cluster = reduction.improve_and_contract(graph)
            bound = path_cover.cover_bound(self._seen, path_cover.path_cover(self._seen))
        found = as_solution(np.arange(graph.n), first_members(cluster), graph.cost(cluster))
        return Outcome(solutions=[(0, found)], abandoned=[Item(bound=bound)])

    def colouring(self, solution: bytes | None, records: Records) -> Coloured:
        """Polished, by the dynamic program for individuals or its like."""
        everyone = np.arange(self._graph.n)
        cluster = clusters_in(solution, everyone) if solution else everyone
        if self._seen:
            return Coloured(*with_best_paths(self._seen, cluster[-len(self._seen.step) :])[0])
        assert self._network and self._costs
        journal = Journal()
        journal.arrays["colour"] = matched_up(cluster.reshape(self._network.present.shape))
        finished(NetworkSearch(self._network, self._costs, journal).improve())
        return Coloured(_NO_GROUPS, journal.arrays["colour"], self._costs)

    @functools.cached_property
    def _graph(self) -> Graph:
        if self._seen:
            return reduction.of_sightings(self._seen)
        assert self._network and self._costs
        return reduction.of_network(self._network, self._costs)

    @functools.cached_property
    def _exact(self) -> editing.Solver:
        return editing.Solver(self._graph, EditingSettings(seed=self._how.seed))


def _no_costs(journal: Journal) -> Steps[Costs]:
    """Those of groups are in their `Gatherings`."""
    yield from ()
    return Costs(0, 0, 0)

"""Crep, of Forner's thesis (chapter 5): processes that talk much are put on one server.

Requests between components add up as weights. Components that become highly connected are merged,
or, if no server could hold them, deleted: their processes are each on their own again.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from graphlode.kernels.changing_graph import Graph, empty_graph, link, slots_backwards, unlink
from graphlode.kernels.jit import inline, kernel, routine
from graphlode.kernels.machine import urgency
from graphlode.kernels.state import as_array, counters
from graphlode.mining.repartition.connectivity import find_clans, forget_clans, highly_connected
from graphlode.mining.repartition.region import Components, Region, empty_region
from graphlode.mining.repartition.servers import Servers, collocate, follow, reservations
from graphlode.mining.slices import WRAP_UP
from graphlode.mining.update_log import empty_log, is_full

NEVER = 0  # as a threshold
_PATIENCE = 3  # edges read for each vertex, from which on a batch counts as slow
_SAVING = 8  # it looks again once searches have cost this share of the last look
_BATCHES = 8  # a batch to look ahead by has a request for this many vertices


class Requests(NamedTuple):
    n: int
    ends: np.ndarray  # of the distinct pairs, by half
    pair: np.ndarray  # by request


class Setting(NamedTuple):
    servers: int
    capacity: int
    augmentation: Fraction  # 2 at least, which leaves some server room for any component
    migration_cost: int
    threshold: int
    resets_adjacent: bool  # Crep-Adj, and not Crep-Core

    @property
    def augmented_capacity(self) -> int:
        return int(self.capacity * self.augmentation)


class Crep:
    """If `plan` gives a placement, it moves there at once. That is for a threshold of `NEVER`."""

    def __init__(
        self,
        requests: Requests,
        setting: Setting,
        start: np.ndarray,
        plan: Callable[[], np.ndarray | None] = lambda: None,
    ) -> None:
        n, self._requests, self._setting, self._plan = requests.n, requests, setting, plan
        self.log = empty_log(n)
        self._graph = empty_graph(n, requests.ends)
        self._region = empty_region(n, len(requests.ends), setting.threshold, len(requests.pair))
        alone, weights = np.arange(n, dtype=np.int32), np.zeros(len(requests.ends) // 2, np.int32)
        self.components = Components(alone, alone.copy(), np.zeros(n, np.int64), weights)
        free = setting.augmented_capacity - np.bincount(start, minlength=setting.servers)
        by_size = reservations(setting.capacity, setting.augmentation, n)
        self._counts = counters("remote", "moves", "merges", "deletions")
        placed = start.copy(), np.zeros(n, np.int32), free
        self.servers = Servers(*placed, by_size, 0 * free, self._counts, self.log)

    def advance(self, start: int, stop: int, alarm: np.ndarray) -> int:
        if start == 0 and (plan := self._plan()) is not None:
            follow(plan, self.servers)
        state = self._graph, self.components, self.servers, self._region
        return _serve(
            *state, self._requests.pair, start, stop, self._setting.resets_adjacent, alarm
        )

    def figures(self) -> dict[str, float]:
        remote, moves, merges, deletions = self._counts.tolist()
        migration = moves * self._setting.migration_cost
        return {
            "cost": remote + migration,
            "communication_cost": remote,
            "migration_cost": migration,
            "recourse": moves,
            "merges": merges,
            "deletions": deletions,
            "max_load": int(np.bincount(self.servers.server).max()),
        }

    def state(self) -> dict[str, np.ndarray]:
        placed = {name: getattr(self.servers, name) for name in ("server", "reserved", "free")}
        return self.components._asdict() | placed | {"counts": as_array(self._counts)}

    def rebuild(self, position: int) -> None:
        _link_weighted(self._graph, self.components.weight)


@kernel
def _link_weighted(graph: Graph, weight: np.ndarray) -> None:
    for pair in range(len(weight)):
        if weight[pair]:
            link(graph, pair)


@kernel
def _serve(
    graph: Graph,
    parts: Components,
    servers: Servers,
    region: Region,
    pairs: np.ndarray,
    start: int,
    stop: int,
    resets_adjacent: bool,
    alarm: np.ndarray,
) -> int:
    for position in range(start, stop):
        _look_ahead_if_slow(graph, parts, region, pairs, position)
        u, v = graph.end[2 * pairs[position]], graph.end[2 * pairs[position] + 1]
        a, b = parts.leader[u], parts.leader[v]
        if a != b and region.threshold != NEVER:
            _weigh(graph, parts, pairs[position], 1)
            found = highly_connected(graph, parts, region, a, b)
            if found:
                _merge_or_delete(graph, parts, servers, region, found, position, resets_adjacent)
        servers.counts.remote += servers.server[u] != servers.server[v]
        if is_full(servers.log) or urgency(alarm) >= WRAP_UP:
            return position + 1
    return stop


@inline
def _merge_or_delete(
    graph: Graph,
    parts: Components,
    servers: Servers,
    region: Region,
    found: int,
    position: int,
    resets_adjacent: bool,
) -> None:
    size = _unite(graph, parts, servers, region.members[:found], region.stack)
    if size < len(servers.reservation):
        collocate(servers, region.stack[:size], position)
        servers.counts.merges += 1
    else:
        _delete(graph, parts, region.stack[:size], resets_adjacent)
        servers.counts.deletions += 1


@inline
def _weigh(graph: Graph, parts: Components, pair: int, sign: int) -> None:
    a, b = parts.leader[graph.end[2 * pair]], parts.leader[graph.end[2 * pair + 1]]
    if a != b:
        if not parts.weight[pair]:
            link(graph, pair)
        parts.weight[pair] += sign
        parts.attached[a] += sign
        parts.attached[b] += sign
        if not parts.weight[pair]:
            unlink(graph, pair)


@inline
def _look_ahead_if_slow(
    graph: Graph, parts: Components, region: Region, pairs: np.ndarray, now: int
) -> None:
    """Searches stay slow in a batch that has a huge clan. That clan's birth is found by halving."""
    clock, n = region.clock, len(parts.leader)
    if now == clock.clans_until:
        forget_clans(region)
        clock.edges_read = 0
    if clock.edges_read > (max(_PATIENCE * n, clock.patience) if now < clock.clans_until else n):
        if now < clock.clans_until:
            clock.trouble_before = clock.clans_until
        size = (clock.trouble_before - now) // 2 if now < clock.trouble_before else n // _BATCHES
        batch, clock.edges_read = pairs[now : now + 1 + size], 0
        for pair in batch:
            _weigh(graph, parts, pair, 1)
        find_clans(graph, parts, region)
        for pair in batch:
            _weigh(graph, parts, pair, -1)
        clock.clans_until = now + len(batch)
        clock.patience, clock.edges_read = clock.edges_read // _SAVING, 0


@routine
def _unite(
    graph: Graph, parts: Components, servers: Servers, leaders: np.ndarray, listed: np.ndarray
) -> int:
    """Make them one component, with no reservation. List its vertices, the leader first."""
    first, size = leaders[0], 0
    for leader in leaders:
        servers.free[servers.server[leader]] += servers.reserved[leader]
        servers.reserved[leader] = 0
        parts.ring[first], parts.ring[leader] = parts.ring[leader], parts.ring[first]
    vertex = first
    while vertex != first or not size:
        listed[size], parts.leader[vertex] = vertex, first
        vertex, size = parts.ring[vertex], size + 1
    parts.attached[first] = 0
    for vertex in listed[:size]:
        for slot in slots_backwards(graph, vertex):
            pair = graph.half[slot] >> 1
            if parts.leader[graph.neighbour[slot]] == first:
                unlink(graph, pair)
                parts.weight[pair] = 0
            parts.attached[first] += parts.weight[pair]
    return size


@routine
def _delete(graph: Graph, parts: Components, vertices: np.ndarray, resets_adjacent: bool) -> None:
    for vertex in vertices:
        parts.leader[vertex] = parts.ring[vertex] = vertex
        parts.attached[vertex] = 0
        for slot in slots_backwards(graph, vertex):
            pair = graph.half[slot] >> 1
            if resets_adjacent:
                parts.attached[parts.leader[graph.neighbour[slot]]] -= parts.weight[pair]
                unlink(graph, pair)
                parts.weight[pair] = 0
            parts.attached[vertex] += parts.weight[pair]

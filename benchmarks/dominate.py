"""Dominating sets under churn, beside NetworkX run again and a fresh greedy set.

python -m benchmarks.dominate
"""

import heapq
import time
from itertools import pairwise

import networkx as nx
import numpy as np

from benchmarks.measure import row
from benchmarks.replaying import play
from graphlode.mining.domination import generator, warm_up
from graphlode.mining.domination.keeper import Domination, Updates

DEGREE, SAMPLES = 10, 4
CHURN = 500_000  # edges replaced, after the graph is built
ALGORITHMS = "greedy", "minimal", "connected"


def graph_at(updates: Updates, position: int) -> nx.Graph:
    graph, pairs = nx.empty_graph(updates.n), np.bincount(updates.subject[:position]) % 2
    graph.add_edges_from(updates.ends.reshape(-1, 2)[np.flatnonzero(pairs)].tolist())
    return graph


def highest_coverage(graph: nx.Graph) -> int:
    heap, bare, size = sorted((-1 - degree, v) for v, degree in graph.degree), set(graph), 0
    while bare:
        stale, vertex = heapq.heappop(heap)
        covered = bare.intersection([vertex, *graph[vertex]])
        if len(covered) == -stale:
            size += 1
            bare.difference_update(covered)
        else:
            heapq.heappush(heap, (-len(covered), vertex))
    return size


def compare(n: int, has_hubs: bool) -> None:
    """The baselines are sampled on the way, on the smaller graphs."""
    edges = n * DEGREE // 2
    updates = generator.churned_graph(n, DEGREE, CHURN, has_hubs, 0)
    stops = np.linspace(edges, edges + 2 * CHURN, SAMPLES + 1).astype(int).tolist()
    fresh, again = [], []
    for graph in (graph_at(updates, stop) for stop in stops[1:] if n <= 100_000):
        began = time.perf_counter()
        nx.dominating_set(graph)
        again.append(time.perf_counter() - began)
        fresh.append(highest_coverage(graph))
    for algorithm in ALGORITHMS[: 2 if has_hubs and not fresh else 3]:
        online, seconds, sizes = Domination(updates, algorithm), 0.0, []
        play(online, 0, edges)
        before = online.figures()["recourse"]
        for start, stop in pairwise(stops):
            seconds += play(online, start, stop)
            sizes.append(online.figures()["cost"])
        each, recourse = seconds / (2 * CHURN), (online.figures()["recourse"] - before) / 2 / CHURN
        beside = [f"{np.mean(again) / each:,.0f}", max(np.divide(sizes, fresh))] if fresh else "  "
        model = "attachment" if has_hubs else "random"
        row(model, f"{n:,}", algorithm, each * 1e6, recourse, *beside)


def main() -> None:
    for algorithm in ALGORITHMS:
        warm_up.exercise(algorithm)
    row("graph", "vertices", "set", "µs an update", "changes", "× NetworkX", "size ÷ greedy")
    for has_hubs in (False, True):
        for n in (100_000, 1_000_000):
            compare(n, has_hubs)


if __name__ == "__main__":
    main()

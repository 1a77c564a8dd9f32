"""Trail orientations by trying them all. An edge is (src, dst, trail, fixed)."""

from itertools import product

import networkx as nx


def is_strong(n, arcs):
    graph = nx.DiGraph(list(arcs))
    graph.add_nodes_from(range(n))
    return n == 0 or nx.is_strongly_connected(graph)


def directed(edges, reversed_trails):
    return [(v, u) if trail in reversed_trails else (u, v) for u, v, trail, _ in edges]


def can_be_oriented(n, edges):
    free = sorted({trail for _, _, trail, fixed in edges if not fixed})
    return any(
        is_strong(n, directed(edges, {t for t, flip in zip(free, flips, strict=True) if flip}))
        for flips in product((False, True), repeat=len(free))
    )


def bridges(edges):
    graph = nx.MultiGraph([(u, v) for u, v, _, _ in edges])
    found = {frozenset(pair) for pair in nx.bridges(graph)}
    return [i for i, (u, v, _, _) in enumerate(edges) if frozenset((u, v)) in found]


def reason(n, edges):
    back = [(v, u) for u, v, _, fixed in edges if not fixed]
    if not is_strong(n, directed(edges, ()) + back):
        return "unreachable"
    if bridges(edges):
        return "bridge"
    return None if can_be_oriented(n, edges) else "forced-both-ways"

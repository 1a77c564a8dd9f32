"""Weighted factorisation by the thesis's own updates, and a vertex's features from their words."""

from collections import Counter, defaultdict

import networkx as nx
import numpy as np
from scipy.optimize import nnls


def cost(cells, weights, habits, bounds, ridge=0.0):
    """A blank counts only for how far its estimate is above its bound."""
    fitted = weights @ habits
    misses = np.where(np.isnan(cells), np.maximum(fitted - bounds, 0), cells - fitted)
    return (misses**2).sum() + ridge * ((weights**2).sum() + (habits**2).sum())


def improved(cells, weights, habits, bounds, ridge=0.0, rounds=500):
    """By multiplicative updates. No entry starts at 0, where it would stay."""
    weights, habits = weights + 1e-4, habits + 1e-4
    for _ in range(rounds):
        counts = ~np.isnan(cells) | (weights @ habits > bounds)
        known = counts * np.where(np.isnan(cells), bounds, cells)
        below = (counts * (weights @ habits)) @ habits.T + ridge * weights
        weights = weights * (known @ habits.T) / (below + 1e-300)
        below = weights.T @ (counts * (weights @ habits)) + ridge * habits
        habits = habits * (weights.T @ known) / (below + 1e-300)
    return weights, habits


def likeliest(row, habits, trust, precision, centre):
    known, root = ~np.isnan(row), np.linalg.cholesky(precision).T
    scale = np.sqrt(trust[known])
    matrix = np.vstack([(habits[:, known] * scale).T, root])
    return nnls(matrix, np.concatenate([row[known] * scale, root @ centre]))[0]


def roles(edges, is_directed):
    """From (src, dst, label, step): by vertex and step, its features that are not 0."""
    found, met = defaultdict(Counter), set()
    for step in sorted({edge[3] for edge in edges}):
        own = [edge for edge in edges if edge[3] == step]
        for src, dst, label, _ in own:
            found[src, step][f"{label} out" if is_directed else label] += 1
            found[dst, step][f"{label} in" if is_directed else label] += 1
        arcs = {edge[:2] for edge in own}
        graph = nx.Graph(list(arcs))
        for vertex in graph:
            for other in graph[vertex]:
                is_out, is_in = (vertex, other) in arcs, (other, vertex) in arcs
                holds = {
                    "new partners": (vertex, other) not in met,
                    "earlier partners": (vertex, other) in met and not is_directed,
                    "partners out only": is_directed and not is_in,
                    "partners in only": is_directed and not is_out,
                    "partners both ways": is_directed and is_in and is_out,
                    "busier partners": graph.degree[other] > graph.degree[vertex],
                    "partners with no other": graph.degree[other] == 1,
                    "partners in triangles": set(graph[vertex]) & set(graph[other]),
                }
                found[vertex, step].update(name for name, is_so in holds.items() if is_so)
        met |= arcs | {arc[::-1] for arc in arcs}
    return found

"""Correlation clustering by a semidefinite program, rounded by single linkage (6.3).

X is to say who is together: it has a diagonal of ones, no negative entry, and no negative
eigenvalue. The cost is a constant less the sum of weight × X over the pairs.
"""

import math

import numpy as np
from scipy import sparse

from graphlode.mining.editing.graph import Graph

MOST_VERTICES = 400


def relax_and_round(graph: Graph, seconds: float | None) -> tuple[np.ndarray, int]:
    """The cheapest clustering at any level of the linkage, and a bound on all clusterings."""
    from scipy.cluster import hierarchy  # which would slow the start of every other algorithm

    if not len(graph.to):
        return np.arange(graph.n), 0
    weight, scale = np.zeros((graph.n, graph.n)), np.abs(graph.excess).max()
    weight[graph.sources(), graph.to] = graph.excess / scale
    together, most = _relax(weight, seconds)
    distance = np.sqrt(np.clip(2 - 2 * together[np.triu_indices(graph.n, 1)], 0, None))
    levels = hierarchy.cut_tree(hierarchy.linkage(distance, "single")).T
    apart = graph.cost(np.arange(graph.n))
    return min(levels, key=graph.cost), max(0, math.ceil(apart - scale * most * (1 + 1e-9) - 1e-6))


def _relax(weight: np.ndarray, seconds: float | None) -> tuple[np.ndarray, float]:
    """X, and a number that the weights of no clustering's pairs add up to more than."""
    import scs

    n, (first, second) = len(weight), np.triu_indices(len(weight))
    pairs, is_pair = n * (n - 1) // 2, first != second
    # The solver lists a triangle, with the entries off the diagonal times √2.
    into_cone = sparse.csc_array(
        (np.full(pairs, -math.sqrt(2)), (np.flatnonzero(is_pair), np.arange(pairs))),
        (len(first), pairs),
    )
    problem = {
        "A": sparse.csc_matrix(sparse.vstack([-sparse.eye_array(pairs), into_cone])),
        "b": np.concatenate([np.zeros(pairs), ~is_pair]),
        "c": -weight[first[is_pair], second[is_pair]],
    }
    settings = {
        "verbose": False,
        "eps_abs": 1e-4,
        "eps_rel": 1e-4,
        "time_limit_secs": 0 if seconds is None else max(seconds, 0.01),
    }
    answer = scs.SCS(problem, {"l": pairs, "s": [n]}, **settings).solve()
    solution, dual = np.nan_to_num(answer["x"]), np.nan_to_num(answer["y"])
    together, slack = np.zeros((2, n, n))
    together[first[is_pair], second[is_pair]] = solution
    slack[first[is_pair], second[is_pair]] = dual[:pairs].clip(0)
    # The solver is only near its optimum. But any diagonal, and any slack that is not negative,
    # prove a bound once the least eigenvalue is paid for.
    diagonal = dual[pairs:][~is_pair]
    least = np.linalg.eigvalsh(np.diag(diagonal) - (weight + slack + slack.T) / 2)[0]
    return together, float(diagonal.sum() - n * least)

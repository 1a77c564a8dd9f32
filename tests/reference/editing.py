"""Cluster editing by trying every partition. Weights are a full symmetric matrix."""

from itertools import combinations, pairwise


def partitions(n):
    """Each as a tuple that names, for every vertex, the first vertex of its cluster."""
    found = [()]
    for vertex in range(n):
        found = [(*start, first) for start in found for first in {*start, vertex}]
    return found


def cost(weights, cluster):
    total = 0
    for u, v in combinations(range(len(cluster)), 2):
        weight = weights[u][v]
        total += max(-weight if cluster[u] == cluster[v] else weight, 0)
    return total


def optima(weights, allowed=lambda cluster: True):
    """The least cost, and every partition that has it."""
    costs = {each: cost(weights, each) for each in partitions(len(weights)) if allowed(each)}
    least = min(costs.values())
    return least, {each for each, value in costs.items() if value == least}


def bound_of_cycles(weights, cycles):
    """What some cycles prove. Each is an amount, and a walk whose two ends are its repelling pair.

    It checks nothing but the inequality: the ends are together if every step of the walk is.
    """
    left = {pair: weights[pair[0]][pair[1]] for pair in combinations(range(len(weights)), 2)}
    bound = sum(max(weight, 0) for weight in left.values())
    for amount, walk in cycles:
        assert amount >= 0
        for step in pairwise(walk):
            left[min(step), max(step)] -= amount
        left[min(walk[0], walk[-1]), max(walk[0], walk[-1])] += amount
        bound -= amount * (len(walk) - 2)
    return bound - sum(max(weight, 0) for weight in left.values())


def conflicted_cycles(weights):
    """Every path of attracting pairs whose ends repel."""
    n, found = len(weights), []
    paths = [(vertex,) for vertex in range(n)]
    while paths:
        paths = [(*p, v) for p in paths for v in range(n) if v not in p and weights[p[-1]][v] > 0]
        found += [p for p in paths if p[0] < p[-1] and weights[p[0]][p[-1]] < 0]
    return found


def reversal_costs(weights, cluster, others):
    """By pair, how much more the cheapest of the other partitions costs that reverses it."""
    found, now = {}, cost(weights, cluster)
    for other in others:
        more = cost(weights, other) - now
        for u, v in combinations(range(len(cluster)), 2):
            if (cluster[u] == cluster[v]) != (other[u] == other[v]):
                found[u, v] = min(more, found.get((u, v), more))
    return found


def has_one_per(values, cluster):
    held = [each for each in zip(cluster, values, strict=True) if each[1] is not None]
    return len(held) == len(set(held))

"""Crep as the thesis's pseudocode has it, and the optima of the other online problems."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import scipy.optimize


def highly_connected_sets(graph, threshold):
    """The maximal sets of several nodes that no cut lighter than the threshold divides."""
    found, waiting = [], list(nx.connected_components(graph))
    while waiting:
        if len(nodes := waiting.pop()) > 1:
            weight, sides = nx.stoer_wagner(graph.subgraph(nodes))
            found += [nodes] * (weight >= threshold)
            for side in sides if weight < threshold else ():
                waiting += nx.connected_components(graph.subgraph(side))
    return found


class Crep:
    def __init__(self, start, servers, capacity, augmentation, threshold, resets_adjacent):
        self.server, self.servers, self.capacity = list(start), servers, capacity
        self.spare, self.room = augmentation - 2, math.floor(capacity * augmentation)
        self.threshold, self.resets_adjacent = threshold, resets_adjacent
        self.component = [frozenset([vertex]) for vertex in range(len(start))]
        self.weights, self.reserved, self.counts = Counter(), {}, Counter()

    def serve(self, u, v):
        if self.component[u] != self.component[v]:
            self.weights[u, v] += 1
            while found := highly_connected_sets(self._component_graph(), self.threshold):
                for component in found[0]:
                    self.reserved.pop(component, None)
                whole = frozenset().union(*found[0])
                (self._merge if len(whole) <= self.capacity else self._delete)(whole)
        self.counts["communication_cost"] += self.server[u] != self.server[v]

    def free(self, server):
        held = (size for part, size in self.reserved.items() if self.server[min(part)] == server)
        return self.room - self.server.count(server) - sum(held)

    def _component_graph(self):
        graph = nx.Graph()
        for (u, v), weight in self.weights.items():
            if (a := self.component[u]) != (b := self.component[v]):
                graph.add_edge(a, b, weight=weight + graph.get_edge_data(a, b, {}).get("weight", 0))
        return graph

    def _merge(self, whole):
        size, there = len(whole), Counter(self.server[vertex] for vertex in whole)
        is_large = self.spare and size > 2 / self.spare
        reserved = min(math.floor(self.spare * size), self.capacity - size) if is_large else 0
        fitting = [s for s in range(self.servers) if self.free(s) + there[s] >= size + reserved]
        target = max(fitting, key=lambda server: (there[server], self.free(server)))
        for vertex in whole:
            self.server[vertex], self.component[vertex] = target, whole
        self.reserved[whole] = reserved
        self.counts.update(merges=1, recourse=size - there[target])

    def _delete(self, whole):
        reaches = any if self.resets_adjacent else all
        for pair in [pair for pair in self.weights if reaches(end in whole for end in pair)]:
            del self.weights[pair]
        for vertex in whole:
            self.component[vertex] = frozenset([vertex])
        self.counts["deletions"] += 1


def smallest_dominating_set(graph):
    """Its size, by HiGHS."""
    covers = nx.to_numpy_array(graph) + np.eye(len(graph))
    ones = np.ones(len(graph))
    needs = scipy.optimize.LinearConstraint(covers, lb=1)
    return round(scipy.optimize.milp(ones, constraints=needs, integrality=ones).fun)


def cost_of_centres(points, centres, opening_cost, is_squared):
    distances = np.linalg.norm(points[:, None] - centres[None], axis=2).min(axis=1)
    return (distances ** (1 + is_squared)).sum() + opening_cost * len(centres)


def best_centres(points, opening_cost, k, is_squared):
    """Their cost, by trying every set."""
    sizes = [min(k, len(points))] if k else range(1, len(points) + 1)
    choices = (np.array(c) for size in sizes for c in itertools.combinations(points, size))
    return min(cost_of_centres(points, centres, opening_cost, is_squared) for centres in choices)

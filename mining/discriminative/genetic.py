"""EWalDis: chooses each pattern edge by a genetic algorithm (Algorithm 10).

An individual takes at most one node from each positive instance, and its fitness is F+ less F-
(equations 6.2 to 6.4). The thesis seeks the worst case for F- by a nested genetic algorithm. But F-
is a sum over the negative instances, so each one's best node gives that worst case exactly.
"""

from typing import NamedTuple

import numpy as np

from graphlode.kernels.arrays import add_up
from graphlode.kernels.chance import below, uniform
from graphlode.kernels.jit import inline, kernel, routine
from graphlode.mining.discriminative.edge_similarity import Scales, similarity
from graphlode.mining.discriminative.growth import Growth
from graphlode.mining.discriminative.timed_graph import NONE, Events, Pattern, TimedGraph
from graphlode.mining.discriminative.walks import Walked

EPOCHS = 25
POPULATION = 12
POPULATIONS = 3  # one for each of the slots that were walked most
GENES = 6  # for each instance, the nodes that were walked most


class _Pool(NamedTuple):
    first: np.ndarray  # by instance: where its nodes start
    positives: int
    alike: np.ndarray  # by positive node and node; 0 within an instance
    total: np.ndarray  # scratch, by node
    genes: np.ndarray  # by individual and instance; parents, then offspring, then scratch
    fitness: np.ndarray
    random: np.ndarray


def build_genetically(
    graph: TimedGraph,
    sample: Events,
    positives: int,
    walked: Walked,
    max_edges: int,
    scales: Scales,
    seed: int,
) -> Pattern:
    growth, random = Growth(graph, sample, walked), np.array([seed])
    ages = sample.time[walked.instance] - graph.time[walked.arc]
    visits = np.bincount(walked.pairs.ravel(), walked.scores.repeat(2), len(ages))
    visits = visits * np.exp(-ages / scales.recency)
    most_walked = np.lexsort((-visits, walked.instance))
    for edges in range(max_edges):
        slots, choices = growth.slots(), []
        weight = np.bincount(slots + 1, visits * (walked.instance < positives), 1)[1:]
        for slot in np.argsort(-weight)[: min(POPULATIONS, np.count_nonzero(weight))]:
            nodes = most_walked[slots[most_walked] == slot]
            owner = walked.instance[nodes]
            nodes = nodes[np.arange(len(nodes)) - np.searchsorted(owner, owner) < GENES]
            first = np.searchsorted(walked.instance[nodes], np.arange(len(sample.time) + 1))
            pool = _Pool(
                first,
                positives,
                np.zeros((first[positives], len(nodes)), np.float32),
                np.empty(len(nodes), np.float32),
                np.full((4 * POPULATION + 1, len(sample.time)), NONE),
                np.empty(4 * POPULATION + 1),
                random,
            )
            _compare_all(graph, walked.arc[nodes], ages[nodes], scales, pool)
            fitness, best = _evolve(pool), pool.genes[-1]
            choices.append((fitness, slot, nodes[best[best != NONE]]))
        if not choices:
            break
        fitness, slot, nodes = max(choices, key=lambda choice: choice[0])
        if not len(nodes) or (edges and fitness <= 0):
            break
        growth.add(slot, nodes)
    return growth.pattern(np.flatnonzero((growth.arcs[:positives] != NONE).any(axis=1)))


@kernel
def _compare_all(
    graph: TimedGraph, arcs: np.ndarray, ages: np.ndarray, scales: Scales, pool: _Pool
) -> None:
    """Similarities, weighted by the mean recency of the two edges."""
    for node, age in enumerate(ages):
        pool.total[node] = np.exp(-age / scales.recency) / 2
    for instance in range(pool.positives):
        for a in range(pool.first[instance], pool.first[instance + 1]):
            for b in range(pool.first[instance + 1], len(arcs)):
                score = similarity(graph, arcs[a], arcs[b], ages[a] - ages[b], scales.tolerance)
                pool.alike[a, b] = score * (pool.total[a] + pool.total[b])
                if b < len(pool.alike):
                    pool.alike[b, a] = pool.alike[a, b]


@kernel
def _evolve(pool: _Pool) -> float:
    """The best fitness seen. Its individual, with its negative nodes, is left in the last row."""
    pool.fitness[-1] = -np.inf
    for individual in range(POPULATION):
        _seed(pool, individual)
        _rate(pool, individual)
    for _ in range(EPOCHS):
        for child in range(POPULATION, 2 * POPULATION):
            mother, father = below(pool.random, POPULATION), below(pool.random, POPULATION)
            for instance in range(pool.positives):
                pool.genes[child, instance] = pool.genes[
                    mother if below(pool.random, 2) else father, instance
                ]
            _rate(pool, child)
        for mutant in range(2 * POPULATION, 3 * POPULATION):
            _clone(pool, mutant - 2 * POPULATION, mutant)
            instance = below(pool.random, pool.positives)
            pick = below(pool.random, pool.first[instance + 1] - pool.first[instance] + 1)
            pool.genes[mutant, instance] = pool.first[instance] + pick - 1 if pick else NONE
            _rate(pool, mutant)
        _select(pool)
    return pool.fitness[-1]


@inline
def _seed(pool: _Pool, individual: int) -> None:
    """A random node, and in each other instance the node most like it."""
    model = below(pool.random, len(pool.alike))
    for instance in range(pool.positives):
        best = NONE
        for node in range(pool.first[instance], pool.first[instance + 1]):
            if best == NONE or node == model or pool.alike[model, node] > pool.alike[model, best]:
                best = node
        pool.genes[individual, instance] = best


@routine
def _rate(pool: _Pool, individual: int) -> None:
    genes, total, n = pool.genes[individual], pool.total, pool.positives
    total[:] = 0
    for gene in genes[:n]:
        if gene != NONE:
            row = pool.alike[gene]
            for node in range(len(total)):
                total[node] += row[node]
    within = across = 0.0
    for gene in genes[:n]:
        within += total[gene] if gene != NONE else 0.0
    for instance in range(n, len(genes)):
        best = NONE
        for node in range(pool.first[instance], pool.first[instance + 1]):
            best = node if best == NONE or total[node] > total[best] else best
        genes[instance] = best
        across += total[best] if best != NONE else 0.0
    pool.fitness[individual] = within / (n * (n - 1)) - across / (n * (len(genes) - n))
    if within > 0 and pool.fitness[individual] > pool.fitness[-1]:
        _clone(pool, individual, len(pool.genes) - 1)


@inline
def _select(pool: _Pool) -> None:
    """Stochastic universal sampling of the next parents."""
    candidates = pool.fitness[: 3 * POPULATION]
    least = np.inf
    for fitness in candidates:
        least = min(least, fitness - 1e-12)
    stride = (add_up(candidates) - least * len(candidates)) / POPULATION
    pointer, reached, individual = uniform(pool.random) * stride, 0.0, -1
    for chosen in range(3 * POPULATION, 4 * POPULATION):
        while reached <= pointer and individual < len(candidates) - 1:
            individual += 1
            reached += candidates[individual] - least
        _clone(pool, individual, chosen)
        pointer += stride
    for parent in range(POPULATION):
        _clone(pool, 3 * POPULATION + parent, parent)


@routine
def _clone(pool: _Pool, source: int, target: int) -> None:
    pool.fitness[target] = pool.fitness[source]
    for instance in range(pool.genes.shape[1]):
        pool.genes[target, instance] = pool.genes[source, instance]

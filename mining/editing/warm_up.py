"""Calls every kernel once on a small graph, so that all are compiled before a search is timed."""

import numpy as np

from graphlode.mining.editing import branching, contraction, end_cases
from graphlode.mining.editing.annealing import Annealer
from graphlode.mining.editing.graph import first_members, from_excess
from graphlode.mining.editing.greedy_packing import greedy_bound
from graphlode.mining.editing.induced_costs import forced_choices, induced_costs
from graphlode.mining.editing.reductions import reduce
from graphlode.mining.editing.star_packing import StarPacking
from graphlode.mining.editing.subproblem import Subproblem, undecided


def exercise() -> None:
    n = 5
    ring = np.arange(n)
    graph = from_excess(ring, (ring + 1) % n, np.full(n, 2), np.ones(n, np.int64), -1)
    Annealer(graph, 0).offer(ring)
    greedy_bound(graph)
    problem = Subproblem(graph, undecided(ring))
    problem.code()
    node, weight = problem.node, problem.node.weight
    packing = StarPacking(problem, None, np.random.default_rng(0))
    packing.improve(1, np.zeros(1, np.int64))
    StarPacking(problem, packing.warm_start(), np.random.default_rng(0))
    costs = induced_costs(weight, n)
    branching.best_fractional_pair(packing.y, weight, *costs)
    branching.best_edge(weight, n)
    branching.first_conflict(weight, n)
    end_cases.solve_special(weight)
    (names,) = end_cases.open_components(node, 1)
    end_cases.finish(node, names, first_members(end_cases.solve_tiny(weight)))
    contraction.undo(node, 0)
    contraction.decide(node, forced_choices(costs, weight, node.name, n))
    reduce(node, np.empty(n, np.int64))

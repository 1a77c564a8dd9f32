"""`python -m benchmarks.orient [edges …]`: the time to direct trails, as the graph grows.

Each time is the best of three calls of `orient`, without reading, compiling or the check. The work
is a count that no cache affects: the vertices of all levels or, in a mixed graph, the search steps.
"""

import math
import sys
import time
from collections.abc import Callable

import numpy as np

from benchmarks.measure import row
from graphlode.kernels.disjoint_sets import singletons
from graphlode.mining.orientation import forcing, generator, warm_up
from graphlode.mining.orientation.cubic import as_cubic, literal_count
from graphlode.mining.orientation.detours import STEPS, new_search
from graphlode.mining.orientation.network import network
from graphlode.mining.orientation.solver import Streets, orient
from graphlode.mining.orientation.two_cuts import covered
from graphlode.mining.orientation.undirected import levels
from graphlode.mining.orientation.verify import check

SIZES = 100_000, 300_000, 1_000_000
REPEATS = 3


def grid(m: int, length: float, rng: np.random.Generator) -> Streets:
    side = round(math.sqrt(m / 2) + 0.5)
    return generator.street_grid(side, side, length, rng)


FAMILIES: dict[str, Callable[[int, np.random.Generator], Streets]] = {
    "grid": lambda m, rng: grid(m, 8, rng),
    "grid, streets from side to side": lambda m, rng: grid(m, math.inf, rng),
    "random ears": lambda m, rng: generator.random_ears(2 * m // 3, m, 5, rng),
    "random cubic, long trails": lambda m, rng: generator.random_cubic(m // 3 * 2, math.inf, rng),
    "ladder": lambda m, rng: generator.ladder(m // 3, 8, rng),
    "three hubs": lambda m, rng: generator.hubs(3, m // 3, 5, rng),
    "grid, a third one-way": lambda m, rng: generator.with_one_ways(grid(m, 8, rng), 1 / 3, rng),
}


def seconds(streets: Streets) -> float:
    began = time.perf_counter()
    found = orient(streets)
    taken = time.perf_counter() - began
    check(streets, found)
    assert found.reason is None
    return taken


def work(streets: Streets) -> int:
    if streets.fixed.any():
        net, search = network(streets), new_search(streets.n, len(streets.src))
        forcing.propagate(net, forcing.new_trails(streets, net), search, 1 << 60)
        return int(search.tally[STEPS])
    pieces = levels(covered(as_cubic(streets)), singletons(literal_count(streets)))
    return sum(len(level.mate) // 3 for level in pieces)


def main() -> None:
    warm_up.exercise()
    row("family", "edges", "trails", "seconds", "ns an edge", "work an edge")
    row(*["---"] * 6)
    for name, make in FAMILIES.items():
        for size in map(int, sys.argv[1:] or SIZES):
            streets = make(size, np.random.default_rng(0))
            best, m = min(seconds(streets) for _ in range(REPEATS)), len(streets.src)
            trails = streets.trail[-1] + 1
            row(name, f"{m:,}", f"{trails:,}", best, round(best / m * 1e9), work(streets) / m)


if __name__ == "__main__":
    main()

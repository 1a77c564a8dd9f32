"""Trail orientations against brute force, their bounds, and the checker against false answers."""

import math
from collections import Counter

import numpy as np
import pytest

from graphlode.kernels.disjoint_sets import singletons
from graphlode.mining.orientation import forcing, generator, mixed, warm_up
from graphlode.mining.orientation.cubic import as_cubic, literal_count
from graphlode.mining.orientation.detours import STEPS, new_search
from graphlode.mining.orientation.network import network
from graphlode.mining.orientation.solver import Streets, orient
from graphlode.mining.orientation.two_cuts import covered
from graphlode.mining.orientation.undirected import levels
from graphlode.mining.orientation.verify import check, is_strong
from tests.reference import orientation as reference

FAMILIES = {
    "grid": lambda rng: generator.street_grid(50, 50, 6, rng),
    "whole streets": lambda rng: generator.street_grid(50, 50, math.inf, rng),
    "ladder": lambda rng: generator.ladder(1500, 3, rng),
    "ears": lambda rng: generator.random_ears(3500, 5000, 4, rng),
    "cycle": lambda rng: generator.random_ears(5000, 5000, 1, rng),
    "long trails": lambda rng: generator.random_cubic(3000, math.inf, rng),
    "hubs": lambda rng: generator.hubs(3, 1500, 3, rng),
}


def streets_of(n, *trails, one_way=()):
    """Trails are lists of vertices."""
    walks = [*trails, *one_way]
    rows = [(*w[i : i + 2], t) for t, w in enumerate(walks) for i in range(len(w) - 1)]
    src, dst, trail = np.array(rows, np.int32).reshape(-1, 3).T.copy()
    return Streets(n, src, dst, trail, trail >= len(trails))


def strong_mixed(streets, share, rng):
    """Some edges point as in a strong orientation, and new trails take no notice of it."""
    singly = streets._replace(trail=np.arange(len(streets.src), dtype=np.int32))
    n, src, dst, _, fixed = generator.with_one_ways(singly, share, rng)
    rest = generator.random_trails(n, src[~fixed], dst[~fixed], math.inf, rng)
    parts = np.split(np.arange(len(rest.src)), np.flatnonzero(np.diff(rest.trail)) + 1)
    trails = [[rest.src[part[0]], *rest.dst[part]] for part in parts if len(part)]
    return streets_of(n, *trails, one_way=list(zip(src[fixed], dst[fixed], strict=True)))


def solved(streets):
    found = orient(streets)
    check(streets, found)
    return found


def compare_with_brute_force(streets):
    edges = list(zip(*(column.tolist() for column in streets[1:]), strict=True))
    found = solved(streets)
    if found.reason is None:
        flipped = set(np.flatnonzero(found.reversed).tolist())
        assert reference.is_strong(streets.n, reference.directed(edges, flipped))
        return None
    assert found.reason == reference.reason(streets.n, edges)
    assert 2 * len(found.vertices) <= streets.n
    assert set(np.flatnonzero(found.reversed)) <= set(found.forced)
    if found.reason == "bridge":
        assert found.edges.tolist() == reference.bridges(edges)
    return found.reason


def test_any_small_multigraph_gets_the_answer_of_brute_force():
    rng, reasons = np.random.default_rng(0), Counter()
    for _ in range(1000):
        n, m = rng.integers(1, 7), rng.integers(1, 12)
        streets = generator.random_trails(n, *rng.integers(0, n, (2, m)), 3, rng)
        streets = generator.with_one_ways(streets, rng.choice([0, 0.4]), rng, solvable=False)
        reasons[compare_with_brute_force(streets)] += 1
    assert min(reasons[None], reasons["bridge"], reasons["unreachable"]) > 50


def test_small_bridgeless_mixed_graphs_get_the_answer_of_brute_force():
    rng, reasons = np.random.default_rng(1), Counter()
    for _ in range(1200):
        n = rng.integers(3, 10)
        streets = generator.random_ears(n, n + rng.integers(1, 5), 4, rng)
        reasons[compare_with_brute_force(strong_mixed(streets, 0.45, rng))] += 1
    assert min(reasons[None], reasons["forced-both-ways"]) > 30


def test_the_trails_of_a_bridgeless_graph_can_always_be_directed_by_either_algorithm():
    rng = np.random.default_rng(2)
    for _ in range(600):
        n, length = rng.integers(1, 40), rng.choice([1, 2, 5, math.inf])
        streets = generator.random_ears(n, n + rng.integers(0, 40), length, rng)
        by_forcing = mixed.orient_mixed(streets, lambda: False)
        check(streets, by_forcing)
        assert solved(streets).reason is by_forcing.reason is None


@pytest.mark.parametrize("family", FAMILIES)
def test_each_level_is_at_most_two_thirds_of_the_one_before(family):
    streets = FAMILIES[family](np.random.default_rng(3))
    ties = singletons(literal_count(streets))
    sizes = np.array([len(level.mate) for level in levels(covered(as_cubic(streets)), ties)])
    assert (3 * sizes[1:] <= 2 * sizes[:-1]).all()
    assert solved(streets).reason is None


@pytest.mark.parametrize("family", FAMILIES)
def test_one_way_streets_from_a_solution_can_be_completed(family):
    rng = np.random.default_rng(4)
    streets = generator.with_one_ways(FAMILIES[family](rng), 1 / 3, rng)
    assert solved(streets).reason is None


@pytest.mark.parametrize("side", [30, 120])
def test_the_searches_in_a_street_grid_stay_short_as_it_grows(side):
    rng = np.random.default_rng(4)
    streets = generator.with_one_ways(generator.street_grid(side, side, 6, rng), 1 / 3, rng)
    net, search = network(streets), new_search(streets.n, len(streets.src))
    forcing.propagate(net, forcing.new_trails(streets, net), search, 1 << 40)
    assert search.tally[STEPS] < 200 * len(streets.src)


def test_a_dead_end_is_explained_by_the_trails_that_lead_to_it_and_no_others():
    # Both 0 and 4 are entered from 5, and need the trail 2, 3, 4 to get out.
    # The triangle at 5 is forced too, and has no part in that.
    trails = [5, 6], [6, 7], [0, 1], [1, 2], [2, 3, 4]
    streets = streets_of(8, *trails, one_way=[(7, 5), (5, 0), (5, 4), (3, 5), (5, 3)])
    found = solved(streets)
    assert found.reason == "forced-both-ways"
    assert 4 in found.forced
    assert set(found.forced) <= {2, 3, 4}


def test_the_explanations_of_dead_ends_in_larger_graphs_hold():
    rng, longest = np.random.default_rng(5), 0
    for _ in range(400):
        streets = strong_mixed(generator.random_ears(40, 55, 1, rng), 0.25, rng)
        longest = max(longest, len(solved(streets).forced))
    assert longest >= 3


def test_graphs_without_edges_or_with_only_loops_are_answered():
    for streets in streets_of(0), streets_of(1), streets_of(1, [0, 0, 0], one_way=[(0, 0)]):
        assert solved(streets).reason is None
    assert solved(streets_of(2)).reason == "unreachable"


def test_both_algorithms_stop_when_asked():
    rng = np.random.default_rng(6)
    streets = generator.street_grid(5, 5, 3, rng)
    for each in streets, generator.with_one_ways(streets, 0.5, rng):
        found = orient(each, lambda: True)
        assert found.reason == "stopped"
        assert not found.reversed.any()


def test_a_pause_does_not_change_the_answer(monkeypatch):
    rng = np.random.default_rng(7)
    streets = generator.with_one_ways(generator.street_grid(12, 12, 3, rng), 0.3, rng)
    at_once = solved(streets)
    monkeypatch.setattr(mixed, "STEPS_A_ROUND", 1)
    assert np.array_equal(solved(streets).reversed, at_once.reversed)


def test_the_checker_refuses_false_answers_and_false_witnesses():
    def refuses(streets, found, **changes):
        with pytest.raises(AssertionError):
            check(streets, found._replace(**{k: np.array(v) for k, v in changes.items()}))

    ring = streets_of(3, [0, 1], [1, 2, 0])
    refuses(ring, solved(ring), reversed=[True, False])
    refuses(ring, solved(ring)._replace(reason="unreachable"), vertices=[0])
    refuses(ring, solved(ring)._replace(reason="unreachable"), vertices=[0, 1, 2])
    refuses(ring._replace(fixed=ring.trail == 0), solved(ring), reversed=[True, True])
    lollipop = streets_of(4, [3, 0, 1, 2, 0])
    refuses(lollipop, solved(lollipop), edges=[0, 1])
    refuses(lollipop, solved(lollipop), vertices=[1])
    torn = streets_of(3, [0, 1, 2], one_way=[(1, 0), (1, 2)])
    found = solved(torn)
    refuses(torn, found, edges=found.edges[::-1])
    refuses(streets_of(3, [0, 1, 2], one_way=[(1, 0), (2, 1)]), found)
    assert not is_strong(2, np.array([0]), np.array([1]))


def test_the_warm_up_reaches_the_explanation_of_a_dead_end(monkeypatch):
    reasons = []
    monkeypatch.setattr(warm_up, "orient", lambda streets: reasons.append(solved(streets).reason))
    warm_up.exercise()
    assert reasons == ["forced-both-ways", None]

import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from graphlode.kernels.changing_graph import number_pairs
from graphlode.mining.domination.keeper import DELETE, INSERT, Domination, Updates
from graphlode.mining.domination.levels import SIZES
from graphlode.mining.facilities.generator import drifting_points, sliding
from graphlode.mining.facilities.keeper import Facilities, Objective, Stream
from graphlode.mining.repartition.crep import NEVER, Crep, Requests, Setting
from graphlode.mining.repartition.generator import shifting_groups
from graphlode.mining.repartition.hindsight import partition
from graphlode.mining.repartition.servers import seeded_start
from graphlode.mining.replay import Replay
from graphlode.mining.slices import CARRY_ON, WRAP_UP, Item, Slice
from tests.reference import online as reference

CALM = np.array([CARRY_ON])
OBJECTIVES = [Objective(opening_cost=3.0), Objective(k=3), Objective(k=2, is_squared=True)]


def traffic(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([8, 12, 20]))
    src, dst = shifting_groups(n, 4, 110, 2, rng.choice([0.1, 0.5, 1]), seed)
    servers, augmentation = int(rng.integers(2, 5)), Fraction(rng.choice(["2", "2.1", "2.8", "3"]))
    setting = Setting(servers, -(-n // servers), augmentation, 3, int(rng.integers(1, 5)), seed % 2)
    setting = setting._replace(resets_adjacent=bool(setting.resets_adjacent))
    return src, dst, Requests(n, *number_pairs(src, dst)), setting, seeded_start(n, servers, seed)


def toggles(n, count, seed):
    """Pairs come and go, in a graph that is by turns sparse and dense."""
    rng, edges, kinds, rows = np.random.default_rng(seed), [], [], []
    skew = np.arange(1, n + 1) ** -float(seed % 2)
    while len(rows) < count:
        pair = sorted(rng.choice(n, 2, replace=False, p=skew / skew.sum()))
        if edges and rng.random() < (0.2 if len(rows) // (3 * n) % 2 == 0 else 0.7):
            pair = edges[rng.integers(len(edges))]
        kinds.append(DELETE if pair in edges else INSERT)
        (edges.remove if pair in edges else edges.append)(pair)
        rows.append(pair)
    ends, subject = number_pairs(*np.array(rows).T)
    return Updates(n, ends, np.array(kinds, np.int8), subject, np.ones(n, bool))


def dominations(algorithm, n, count, seed):
    updates, graph = toggles(n, count, seed), nx.empty_graph(n)
    online = Domination(updates, algorithm)
    for position, (kind, pair) in enumerate(zip(updates.kind, updates.subject, strict=True)):
        ends = updates.ends[2 * pair : 2 * pair + 2].tolist()
        (graph.add_edge if kind == INSERT else graph.remove_edge)(*ends)
        assert online.advance(position, position + 1, CALM) == position + 1
        chosen = set(np.flatnonzero(online.shown.member).tolist())
        assert nx.is_dominating_set(graph, chosen)
        assert online.figures()["cost"] == len(chosen)
        yield graph, chosen, online


def comings_and_goings(n, most, seed):
    rng, live, subjects = np.random.default_rng(seed), [], []
    points = rng.integers(0, 3, (n, 2)) * 6.0 + rng.normal(size=(n, 2)) * (seed % 3 > 0)
    for point in range(n):
        while len(live) == most or (live and rng.random() < 0.4):
            subjects.append(live.pop(rng.integers(len(live))))
        live.append(point)
        subjects.append(point)
    return Stream(points, np.array(subjects + live, np.int32), most)


def test_crep_merges_deletes_and_moves_as_the_reference_does():
    seen = Counter()
    for seed in range(24):
        src, dst, requests, setting, start = traffic(seed)
        fast, slow = (
            Crep(requests, setting, start),
            reference.Crep(start, *setting[:3], *setting[4:]),
        )
        for position in range(len(src)):
            fast.advance(position, position + 1, CALM)
            slow.serve(src[position], dst[position])
            leader, figures = fast.components.leader, fast.figures()
            assert [frozenset(np.flatnonzero(leader == x)) for x in leader] == slow.component
            assert fast.servers.server.tolist() == slow.server
            assert fast.servers.free.tolist() == list(map(slow.free, range(setting.servers)))
            assert fast.servers.free.min() >= 0
            assert {name: figures[name] for name in slow.counts} == slow.counts
            seen["reserved"] += any(slow.reserved.values())
        assert figures["cost"] == slow.counts["communication_cost"] + 3 * slow.counts["recourse"]
        seen += slow.counts
    assert min(seen["merges"], seen["deletions"], seen["reserved"]) > 50


@pytest.mark.parametrize("resets_adjacent", [False, True])
def test_looking_ahead_changes_no_decision(resets_adjacent):
    src, dst = shifting_groups(200, 5, 4000, 8, 0.7, 0)
    requests, start = Requests(200, *number_pairs(src, dst)), seeded_start(200, 10, 0)
    setting = Setting(10, 20, Fraction(2), 3, 3, resets_adjacent)
    ahead, blind = Crep(requests, setting, start), Crep(requests, setting, start)
    blind._region.clock.patience = blind._region.clock.clans_until = 2**62
    for position in range(len(src)):
        for online in (ahead, blind):
            online.advance(position, position + 1, CALM)
        assert ahead.figures() == blind.figures()
    assert ahead._region.clock.trouble_before and blind._region.clock.clans_until == 2**62
    assert min(ahead.figures()["merges"], ahead.figures()["deletions"]) > 3


def test_dense_groups_that_hang_together_by_a_light_cut_are_not_merged():
    """No vertex can be peeled off here, so only the search for cuts can tell."""
    for seed in range(12):
        rng = np.random.default_rng(seed)
        graph = nx.disjoint_union_all([nx.random_regular_graph(3, 6, seed + i) for i in range(3)])
        while len(graph.edges) < 30:
            (a, b), (c, d) = rng.permutation(list(graph.edges))[:2]
            if len({a // 6, c // 6}) == 2 and not graph.has_edge(a, c):
                graph.remove_edges_from([(a, b), (c, d)][: seed % 3])
                graph.add_edges_from([(a, c), (b, d)])
                graph.add_edge(*rng.choice(18, 2, replace=False))
        src, dst = rng.permutation([edge for edge in graph.edges if len(set(edge)) > 1]).T
        setting, start = Setting(1, 18, Fraction(2), 3, 3, True), np.zeros(18, np.int32)
        fast = Crep(Requests(18, *number_pairs(src, dst)), setting, start)
        slow = reference.Crep(start, 1, 18, 2, 3, True)
        for position in range(len(src)):
            fast.advance(position, position + 1, CALM)
            slow.serve(src[position], dst[position])
            leader = fast.components.leader
            assert [frozenset(np.flatnonzero(leader == x)) for x in leader] == slow.component


@pytest.mark.parametrize("seed", range(6))
def test_a_static_partition_is_within_capacity_and_pays_for_its_moves(seed):
    src, dst, requests, setting, start = traffic(seed)
    plan = partition(requests, setting.servers, setting.capacity, start, seed)
    online = Crep(requests, setting._replace(threshold=NEVER), start, lambda: plan)
    online.advance(0, len(src), CALM)
    assert np.bincount(plan).max() <= setting.capacity
    assert online.figures()["cost"] == (plan[src] != plan[dst]).sum() + 3 * (plan != start).sum()


def test_a_static_partition_finds_separate_groups_and_leaves_them_where_they_are():
    src, dst = shifting_groups(40, 10, 2000, 1, 0.0, 0)
    groups = list(nx.connected_components(nx.Graph(zip(src, dst, strict=True))))
    now = np.array([next(i for i, group in enumerate(groups) if v in group) for v in range(40)])
    assert partition(Requests(40, *number_pairs(src, dst)), 4, 10, now, 0).tolist() == now.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_the_greedy_set_is_stable_after_every_update_and_near_the_optimum(seed):
    for position, (graph, chosen, online) in enumerate(dominations("greedy", 26, 300, seed)):
        (levels,) = online.parts
        owned = Counter(levels.owner.tolist())
        assert set(owned) == chosen
        for vertex, owner in enumerate(levels.owner):
            level = levels.level[vertex]
            assert owner == vertex or graph.has_edge(vertex, owner)
            assert level == levels.rank[owner] and owned[owner] >= SIZES[max(0, level - 1)]
            around = np.sort(levels.level[[vertex, *graph[vertex]]])
            assert (np.arange(1, len(around) + 1) < SIZES[around + 1]).all()
        if position % 30 == 29:
            assert len(chosen) <= 2 * reference.smallest_dominating_set(graph)


@pytest.mark.parametrize("seed", range(6))
def test_the_minimal_set_has_no_vertex_to_spare_after_any_update(seed):
    for graph, chosen, _ in dominations("minimal", 16, 300, seed):
        assert not any(nx.is_dominating_set(graph, chosen - {vertex}) for vertex in chosen)


def test_a_hub_that_loses_its_dominator_gets_one_of_low_degree():
    ends, _ = number_pairs(*np.triu_indices(62, 1))
    number = {pair: at for at, pair in enumerate(map(tuple, ends.reshape(-1, 2).tolist()))}
    subject = np.array([number[2 * i, 2 * i + 1] for i in range(31)] + [0] * 31, np.int32)
    kinds = np.array([INSERT] * 61 + [DELETE], np.int8)
    online = Domination(Updates(62, ends, kinds, subject, np.ones(62, bool)), "minimal")
    online.advance(0, 31, CALM)
    hub, *others = np.flatnonzero(~online.shown.member).tolist()
    subject[31:] = [*(number[hub, other] for other in others), number[0, 1]]
    online.advance(31, 62, CALM)
    assert not online.shown.member[hub] and online.shown.member[others].sum() == 1


@pytest.mark.parametrize("seed", range(8))
def test_the_connected_set_is_connected_in_each_component_after_every_update(seed):
    for graph, chosen, online in dominations("connected", 14 if seed < 4 else 60, 500, seed):
        levels, backbone, _ = online.parts
        pieces = list(nx.connected_components(graph.subgraph(chosen)))
        assert len(pieces) == nx.number_connected_components(graph)
        assert len({backbone.piece[v] for v in chosen}) == len(pieces)
        connectors = chosen - set(levels.owner.tolist())
        assert len(connectors) <= 2 * (len(chosen) - len(connectors))
        if not backbone.counts.news:
            assert connectors <= set(nx.articulation_points(graph.subgraph(chosen)))


@pytest.mark.parametrize("algorithm", ["lazy", "periodic", "scratch"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_facilities_are_live_points_at_the_stated_cost_and_near_the_best(algorithm, objective):
    ratios = []
    for seed in range(6):
        stream, live, opened = comings_and_goings(50, 7, seed), set(), set()
        online = Facilities(stream, objective, algorithm, seed)
        for position, point in enumerate(stream.subject.tolist()):
            live ^= {point}
            online.advance(position, position + 1, CALM)
            opened ^= set(online.log.filled()["subject"].tolist())
            online.log.tally.rows, figures = 0, online.figures()
            assert opened <= live and len(opened) == figures["facilities"] <= (objective.k or 7)
            if live:
                points, (cost, k, is_squared) = stream.points[list(live)], objective
                centres = stream.points[list(opened)]
                paid = reference.cost_of_centres(points, centres, cost, is_squared)
                assert math.isclose(figures["cost"], paid, abs_tol=1e-9)
                if position % 4 == 0:
                    best = reference.best_centres(points, cost, k, is_squared)
                    ratios.append((paid + 1) / (best + 1))
        assert figures["cost"] == 0
    assert np.median(ratios) < 1.05
    assert algorithm == "periodic" or np.mean(ratios) < 1.2


@pytest.mark.parametrize("objective", [Objective(150.0), Objective(k=6), Objective(0, 6, True)])
def test_lazy_facilities_cost_about_what_fresh_ones_do_with_far_fewer_changes(objective):
    stream, costs, last = sliding(drifting_points(700, 3, 8, 0), 200), {}, {}
    for algorithm in ("lazy", "scratch"):
        replay = Replay(lambda a=algorithm: Facilities(stream, objective, a, 0), 1200, 10)
        samples = replay.run(Slice(0, [Item()]), CALM).samples
        costs[algorithm], last[algorithm] = np.array([s["cost"] for s in samples]), samples[-1]
    assert (costs["lazy"][20:] / costs["scratch"][20:]).mean() < 1.1
    assert last["scratch"]["solves"] == 1200 > 20 * last["lazy"]["solves"]
    assert 3 * last["lazy"]["recourse"] < last["scratch"]["recourse"]


def _crep():
    *_, requests, setting, start = traffic(3)
    return Crep(requests, setting, start)


_UPDATES, _POINTS = toggles(40, 110, 1), comings_and_goings(55, 20, 1)
STARTS = [
    _crep,
    *(lambda kind=kind: Domination(_UPDATES, kind) for kind in ("greedy", "minimal", "connected")),
    *(lambda goal=goal: Facilities(_POINTS, goal, "lazy", 5) for goal in OBJECTIVES),
]


@pytest.mark.parametrize("start", STARTS)
def test_a_replay_that_changes_worker_at_every_update_equals_an_undisturbed_one(start):
    whole = Replay(start, 110, 7).run(Slice(0, [Item()]), CALM)
    work, changes, samples = Slice(0, [Item()]), [], []
    while work.items:
        outcome, rows, sampled = Replay(start, 110, 7).run(work, np.array([WRAP_UP]))
        work = Slice(0, outcome.items, best=dict(outcome.solutions))
        changes.append(rows)
        samples += sampled
    assert len(changes) == 110 and len(whole.changes) > 10
    assert np.concatenate(changes).tolist() == whole.changes.tolist()
    assert samples == whole.samples and samples[-1]["update"] == 110


def test_a_worker_that_is_ahead_or_was_overtaken_goes_on_from_the_state_it_is_given():
    whole = Replay(_crep, 110, 7).run(Slice(0, [Item()]), CALM)
    workers, hurry = [Replay(_crep, 110, 7) for _ in range(2)], np.array([WRAP_UP])
    work, changes, samples = Slice(0, [Item()]), [], []
    for position in range(110):
        worker = workers[position // 4 % 2]
        if position % 3 == 0:
            worker.run(work, hurry)  # its outcome is lost
        outcome, rows, sampled = worker.run(work, hurry)
        work = Slice(0, outcome.items, best=dict(outcome.solutions))
        assert work.best[0].cost == 109 - position
        changes.append(rows)
        samples += sampled
    assert np.concatenate(changes).tolist() == whole.changes.tolist()
    assert samples == whole.samples


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_facility_knows_how_many_live_points_it_serves(objective):
    """A point's share of the cost depends on it, and so when `lazy` solves again."""
    stream, live = comings_and_goings(120, 30, 1), set()
    online = Facilities(stream, objective, "lazy", 0)
    centres = online.kept.centres
    for position, point in enumerate(stream.subject.tolist()):
        live ^= {point}
        online.advance(position, position + 1, CALM)
        online.log.tally.rows = 0
        served = Counter(centres.centre[list(live)].tolist())
        opened = centres.open.filled().tolist()
        assert Counter({centre: centres.size[centre] for centre in opened}) == served

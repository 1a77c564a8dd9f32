from collections import Counter

import numpy as np
import pytest

from graphlode.mining.discriminative import label_counts, probes
from graphlode.mining.discriminative.classifiers import nearest_neighbours
from graphlode.mining.discriminative.edge_similarity import Scales
from graphlode.mining.discriminative.genetic import build_genetically
from graphlode.mining.discriminative.greedy import build_greedily
from graphlode.mining.discriminative.scoring import score_events
from graphlode.mining.discriminative.selection import select
from graphlode.mining.discriminative.timed_graph import NONE, Events, Pattern, timed_graph
from graphlode.mining.discriminative.walks import Walking, walk
from tests.reference import discriminative as reference


def as_graph(edges, directed):
    rows = np.array(edges)
    n = rows[:, :2].max() + 1
    return timed_graph(
        n, rows[:, :2].copy(), rows[:, 2], directed, rows[:, 3:], np.empty((n, 0)), np.ones(1)
    )


def as_events(roots, times):
    times = np.array(times, float)
    return Events(np.array(roots), times, times.copy(), np.full(len(times), NONE))


def random_edges(rng, n, m):
    edges = [
        (*rng.choice(n, 2, replace=False), rng.integers(10), rng.integers(3)) for _ in range(m)
    ]
    return [*edges, (0, n - 1, 0, 2)]


@pytest.mark.parametrize("seed", range(80))
def test_probe_scores_equal_plain_enumeration(seed):
    rng = np.random.default_rng(seed)
    edges, directed, roots = random_edges(rng, 5, 13), seed % 2 == 0, [0, 1][: rng.integers(1, 3)]
    # Past the first edge only a few arcs are followed, so keep every vertex within that.
    edges = [
        e
        for i, e in enumerate(edges)
        if all(sum(v in f[:2] for f in edges[i:]) <= 4 for v in e[:2])
    ]
    graph, pattern, vertices = as_graph(edges, directed), [], len(roots)
    for _ in range(rng.integers(1, 4)):
        near, far = rng.choice(vertices + 1, 2, replace=False).tolist()
        near, far = (far, near) if near == vertices else (near, far)
        pattern.append(
            (near, far, rng.integers(3) if directed else 2, rng.choice([0, 0.5, 1, 1], 3))
        )
        vertices = max(vertices, far + 1)
    tokens, either_end = probes.tokenise(graph, 4.0), bool(rng.integers(2))
    ends, sides = np.array([each[:2] for each in pattern]), np.array([each[2] for each in pattern])
    affinity = np.array([[0, *each[3]] for each in pattern], np.float32)
    probe = probes.Probe(
        ends, sides, np.ones(len(ends), np.int64), affinity, probes.STRETCHES.index(1), either_end
    )
    raw, matches = probes.tally(graph, tokens, as_events([roots], [8]), probe)
    best, share, total = reference.probe_scores(edges, roots, 8, pattern, 4.0, either_end)
    scores = [probes.score(raw[:, ends[-1, 1]], probe, measure)[0] for measure in range(3)]
    assert scores == pytest.approx([best ** (1 / len(ends)), share, np.log1p(total)], rel=1e-4)
    assert (matches[0, 0] != NONE) == (best > 0)


@pytest.mark.parametrize("spokes", [5, 40])
def test_secondary_edges_are_drawn_in_proportion_to_their_similarity(spokes):
    edges = [(0, 1, 9, 0)] + [(2, 3 + i, 9 - i % 5, i % 2) for i in range(spokes)]
    graph, sample = as_graph(edges, True), as_events([[0], [2]], [10, 10])
    walked = walk(graph, sample, 2, Walking(20_000, 0.0, 1, True), Scales(5.0, 2.0), 0)
    led = walked.instance[walked.pairs[:, 0]] == 0
    drawn = graph.edge[walked.arc[walked.pairs[led, 1]]]
    alike = np.array(
        [reference.similarity(0, label, 1, 10 - time, 2.0) for _, _, time, label in edges]
    )
    assert walked.scores[led] == pytest.approx(alike[drawn], rel=1e-5)
    shares = np.bincount(drawn, minlength=len(edges))[1:] / len(drawn)
    assert shares == pytest.approx(alike[1:] / alike[1:].sum(), abs=0.015)


def test_an_event_scores_the_mean_similarity_of_the_edges_that_it_can_follow():
    edges = [
        (0, 1, 9, 0),
        (1, 2, 8, 1),
        (3, 4, 19, 0),
        (4, 5, 17, 1),
        (6, 7, 9, 0),
        (9, 8, 9, 0),
        (10, 11, 10, 0),
    ]
    graph = as_graph(edges, True)
    arcs = np.array([[np.flatnonzero((graph.edge == i) & (graph.side == 0))[0] for i in (0, 1)]])
    pattern = Pattern(
        np.array([[0, 1], [1, 2]]), np.zeros(2, np.int64), arcs, np.array([[1.0, 2.0]])
    )
    events = as_events([[0], [3], [6], [8], [10]], [10, 20, 10, 10, 10])
    expected = [1, (1 + reference.similarity(1, 1, 2, 3, 2.0)) / 2, 0.5, 0, 0]
    assert score_events(graph, events, pattern, 2.0, 0) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["greedy", "genetic"])
@pytest.mark.parametrize("seed", range(15))
def test_every_instance_of_a_pattern_is_a_subgraph_before_its_event(method, seed):
    rng = np.random.default_rng(seed)
    edges, scales = random_edges(rng, 9, 70), Scales(5.0, 3.0)
    graph = as_graph(edges, seed % 2 == 0)
    roots = [rng.choice(9, 1 + seed % 3 // 2, replace=False) for _ in range(10)]
    times = 5 + np.arange(10) / 2
    sample = as_events(roots, times)
    task = graph, sample, 6, walk(graph, sample, 6, Walking(200, 0.1, 4, True), scales, seed), 4
    pattern = (
        build_greedily(*task) if method == "greedy" else build_genetically(*task, scales, seed)
    )
    assert 0 < len(pattern.ends) <= 4
    assert len(pattern.arcs) > 1
    assert method == "genetic" or (pattern.arcs != NONE).all()
    for arcs, ages in zip(pattern.arcs, pattern.ages, strict=True):
        there = np.flatnonzero(arcs != NONE)
        event = times.tolist().index(graph.time[arcs[there[0]]] + ages[there[0]])
        image = dict(enumerate(roots[event]))
        assert event < 6
        assert max(Counter(graph.edge[arcs[there]]).values()) == 1
        for i in there:
            (near, far), (src, dst, time, _) = pattern.ends[i], edges[graph.edge[arcs[i]]]
            ends = image[near], image.setdefault(far, graph.to[arcs[i]])
            assert time < times[event]
            assert (src, dst) in [[ends], [ends[::-1]], [ends, ends[::-1]]][pattern.side[i]]
        assert len(set(image.values())) == len(image)


def test_selection_prefers_a_complement_to_a_copy():
    rng, positive = np.random.default_rng(0), np.arange(400) < 200
    first, second = (positive + rng.normal(0, noise, 400) for noise in (0.6, 0.8))
    scores = np.column_stack(
        [first + rng.normal(0, 0.5, 400), rng.normal(size=400), first, second, 2 * first]
    )
    assert sorted(select(scores, np.array([0, 0, 0, 0, 1]), positive, 2)) == [2, 3]


def test_neighbours_that_tie_all_vote():
    features, positive = np.array([[0.0], [1], [1], [1], [9], [0]]), np.array([1, 0, 0, 1, 1], bool)
    assert nearest_neighbours(features, np.arange(5), positive)[5] == 0.5


def test_the_count_of_labels_judges_a_training_event_as_if_it_were_left_out(monkeypatch):
    monkeypatch.setattr(label_counts, "SHARPNESS", (1,))
    monkeypatch.setattr(label_counts, "RIDGES", (0.3,))
    rng = np.random.default_rng(0)
    shares, train = rng.dirichlet([1, 1, 1], 30), np.arange(20)
    positive = shares[train, 0] + rng.normal(0, 0.2, 20) > 0.3
    apart = ((shares[:, None] - shares[train]) ** 2).sum(axis=2)
    near, slow = np.exp(-apart / np.median(apart[train][apart[train] > 0])), []
    for event in range(30):
        others = train[train != event]
        aim = positive[others] - positive.mean()
        weights = np.linalg.solve(near[np.ix_(others, others)] + 0.3 * np.eye(len(others)), aim)
        slow.append(np.clip(positive.mean() + near[event, others] @ weights, 0.02, 0.98))
    odds = label_counts.log_odds([shares], train, positive, 0)
    assert 1 / (1 + np.exp(-odds)) == pytest.approx(slow)

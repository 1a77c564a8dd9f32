"""The miner of runs, the partitions and the chains, against their slow references."""

import random

import numpy as np
import pytest

from benchmarks.sequences import likeliest, purity, random_chains, walks
from graphlode.mining.sequences import chains, mixtures, partitions, vectors, workspace
from graphlode.mining.sequences.log import from_lists, merged
from graphlode.mining.sequences.miner import OVER_QUOTA, Miner
from graphlode.mining.sequences.presence import presence
from graphlode.mining.sequences.workspace import Wanted
from graphlode.mining.shares import least_count
from graphlode.mining.slices import WRAP_UP
from tests.reference import sequences as reference


def some_sequences(rng, actions=(1, 2, 3, 4)):
    """With repeats, near repeats and empty ones."""
    actions = actions[: rng.randint(1, len(actions))]
    stems = [rng.choices(actions, k=rng.randint(0, 7)) for _ in range(rng.randint(1, 6))]
    ends = [rng.choices(actions, k=rng.choice([0, 0, 1])) for _ in range(rng.randint(1, 12))]
    return [end + rng.choice(stems) + rng.choice(ends) for end in ends] + [[actions[0]]]


def as_log(sequences):
    return merged(*from_lists(sequences)[:2])


def rows_of(found):
    figures = zip(found.support.tolist(), found.is_closed.tolist(), strict=True)
    return list(zip(found.runs(), figures, strict=True))


@pytest.mark.parametrize("way", ["no gaps", "jumps", "scanning"])
def test_runs_are_the_references_however_the_search_is_cut_and_dealt(way, monkeypatch):
    if way == "scanning":
        monkeypatch.setattr(workspace, "MOST_JUMPS", 0)
    monkeypatch.setattr(workspace, "_ROWS_AT_ONCE", 16)
    for seed in range(120):
        rng = random.Random(seed)
        sequences = some_sequences(rng, rng.choice([(1, 2, 3, 4), (70, 6, 134, 200)]))
        wanted = Wanted(
            rng.randint(1, 4), way != "no gaps", seed % 3 == 0, rng.choice([None, None, 3])
        )
        miners, left, found = [Miner(as_log(sequences)[0], wanted) for _ in range(2)], [()], []
        while left:
            miner, quota = rng.choice(miners), rng.choice([0, 3, 999, 999])
            alarm = np.array([rng.choice([0, 0, WRAP_UP])])
            ending, more = miner.search(left.pop(rng.randrange(len(left))), quota, alarm)
            assert miner.rows == quota if ending == OVER_QUOTA else miner.rows <= quota
            left, found = left + more, found + rows_of(miner.take())
        expected = [
            (run, (support, is_closed))
            for run, (support, is_closed) in reference.frequent_runs(sequences, *wanted[:2]).items()
            if (is_closed or not wanted.only_closed) and len(run) <= (wanted.max_length or 99)
        ]
        assert sorted(found) == sorted(expected), seed


@pytest.mark.parametrize("gaps", [False, True])
def test_a_search_deeper_than_its_first_room_finds_every_run(gaps):
    miner = Miner(as_log([[1] * size for size in range(1, 301)])[0], Wanted(1, gaps))
    miner.search((), 999, np.zeros(1, np.int64))
    assert rows_of(miner.take()) == [((1,) * n, (301 - n, True)) for n in range(1, 301)]


def test_a_threshold_is_rounded_up_from_the_share_as_written():
    shares = (0.07, 100), (0.1, 1050), (0.1, 103), (0.0, 5), (1e-05, 10**6)
    assert [least_count(*each) for each in shares] == [7, 105, 11, 1, 10]


def test_vectors_have_the_references_runs_and_distances():
    for seed in range(30):
        sequences = some_sequences(random.Random(seed))
        log, rows = as_log(sequences)
        found = vectors.Vectors(log, rows, 0.3, 0)
        has = [[reference.contains(each, run, False) for run in found.runs] for each in sequences]
        assert presence(log, found.runs)[rows].tolist() == has
        points = found.spread("medoids", np.arange(len(found.weights)), np.zeros(0, int))[rows]
        expected = reference.distances(sequences, least_count(0.3, len(sequences)))
        assert found.distances()[points][:, points].tolist() == expected


def test_weighted_partitions_and_scores_are_those_of_repeated_points():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        places, weights = rng.random((size := rng.integers(2, 9), 2)), rng.integers(1, 4, size)
        table = np.abs(places[:, None] - places).sum(2).astype(np.float32)
        points, weights = np.repeat(np.arange(size), weights), weights.astype(float)
        whole = table[points][:, points].tolist()
        cuts, firsts = reference.average_linkage(whole), np.searchsorted(points, np.arange(size))
        both = partitions.linkage(table, weights, size), partitions.medoids(table, weights, size)
        for k, (labels, medoids) in enumerate(zip(*both, strict=True), 1):
            own = labels[points]
            assert {frozenset(np.flatnonzero(own == c).tolist()) for c in range(k)} == cuts[k]
            swaps = [
                np.where(medoids == old, new, medoids) for old in medoids for new in range(size)
            ]
            least = min(reference.medoid_cost(whole, firsts[each]) for each in swaps)
            assert reference.medoid_cost(whole, firsts[medoids]) == pytest.approx(least)
            if k > 1:
                expected = reference.dunn(whole, own), reference.silhouette(whole, own)
                assert partitions.scores(table, weights, labels) == pytest.approx(expected)


def test_tied_scores_share_their_mean_rank():
    series = np.array([[0.1, np.inf], [0.5, np.inf], [0.5, 2.0]])
    assert partitions.rank_sums(series).tolist() == [3 + 1.5, 1.5 + 1.5, 1.5 + 3]


def test_rounds_of_fitting_are_the_references():
    for seed in range(30):
        rng = random.Random(seed)
        sequences, k = some_sequences(rng), rng.randint(1, 6)
        log, rows = as_log(sequences)
        visits, every = chains.as_visits(log), np.arange(len(log.weights))
        labels = np.array([rng.randrange(k) for _ in every])
        shares = np.eye(k)[labels[rows]].tolist()
        for _ in range(3):
            likelihoods, shares = reference.em_round(sequences, shares, visits.states)
        start = chains.counts_of(visits, every, log.weights, labels, k)
        found = chains.fit(visits, every, log.weights, start, 3, -np.inf)
        assert found.likelihoods[rows] == pytest.approx(likelihoods, abs=1e-3)
        assert found.chances[rows] == pytest.approx(np.max(shares, 1), abs=1e-3)


def test_a_count_too_large_for_one_cell_takes_several():
    visits = chains.as_visits(from_lists([[1] * 5001, [1, 1]]))
    rows, steps, counts = visits.unpacked()
    assert np.bincount(rows, counts * (visits.src == visits.dst)[steps]).tolist() == [5000, 1]


@pytest.mark.parametrize("noise", [0, 0.5, 1])
def test_hjulers_chains_are_found_again_from_noisy_starts(noise):
    rng = np.random.default_rng(0)
    log, _ = walks(rng, truth := random_chains(rng, 6, 0.05), 10_000)
    visits, start = chains.as_visits(log), (1 - noise) * truth + noise * random_chains(rng, 6, 0.05)
    counts = 1000 * start[:, visits.src, visits.dst]
    found = mixtures.converge(visits, np.arange(10_000), log.weights, counts)
    assert purity(found.labels, likeliest(log, truth)) > 0.95


def test_a_chain_with_no_visits_starts_again_from_those_that_fit_worst():
    log = from_lists([[1, 2, 1, 2, 1, 2]] * 30 + [[1, 1, 1, 2, 2, 2]] * 5)
    visits, rows = chains.as_visits(log), np.arange(35)
    start = chains.counts_of(visits, rows, log.weights, 0 * rows, 1).repeat(2, 0)
    assert not chains.fit(visits, rows, log.weights, start, 100).labels.any()
    assert mixtures.converge(visits, rows, log.weights, start).labels.tolist() == [0] * 30 + [1] * 5

"""The forecast's kernels against the slow reference."""

import numpy as np
import pytest

from graphlode.mining.findings import shelf
from graphlode.mining.forecast import fitting, indexing, network, profiles, sampling, scoring
from graphlode.mining.forecast.counting import count_on, no_records, rule_shape
from graphlode.mining.forecast.features import NAMES
from graphlode.mining.forecast.indexing import index
from graphlode.mining.forecast.matches import ACTING
from graphlode.mining.forecast.past import Facts
from graphlode.mining.forecast.repetition import repetition_ranks
from graphlode.mining.forecast.rulebook import OWN_ROLE, rulebook
from graphlode.mining.slices import finished
from tests.reference.forecast import Graph

STEPS, UNTIL = 20, 17


class Case:
    """Hubs and many vertices, so that lists are cut and the shortlist overflows."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        n, labels, is_directed = [8, 30, 90][seed % 3], rng.integers(1, 4), bool(seed % 2)
        chance = 1 / np.arange(1, n + 1) ** 0.7
        ends = rng.choice(n, (4 * n + 60, 2), p=chance / chance.sum())
        ends = ends if is_directed else np.sort(ends)
        rows = np.column_stack(
            [
                ends[:, 0],
                rng.integers(labels, size=len(ends)),
                ends[:, 1],
                rng.integers(STEPS, size=len(ends)),
            ]
        )
        rows = np.unique(rows[ends[:, 0] != ends[:, 1]], axis=0)
        more = rng.integers(1, 4, len(rows)), rng.random(len(rows)) * (seed > 2)
        self.groups = rng.integers(2, size=n)
        self.given = Facts(*rows.T, *more), is_directed, np.arange(labels), self.groups
        self.past, self.asked, self.is_first = index(*self.given)
        self.slow = Graph(
            [(*row, *rest) for row, *rest in zip(rows.tolist(), *more, strict=True)], is_directed, n
        )
        halfway = finished(
            count_on(self.past, self.asked, no_records((labels + 1) * (1 + is_directed), 2), 9)
        )
        self.records = finished(count_on(self.past, self.asked, halfway, UNTIL))
        self.book = rulebook(self.past, self.asked, self.records)


@pytest.fixture(params=range(2, 6), scope="module")
def case(request):
    return Case(request.param)


def test_an_index_that_is_built_in_pieces_is_the_same(case, monkeypatch):
    monkeypatch.setattr(indexing, "ARCS_AT_ONCE", 40)
    monkeypatch.setattr(shelf, "PIECE", 64)
    np.testing.assert_equal(index(*case.given), (case.past, case.asked, case.is_first))
    facts = case.past.arcs[["vertex", "role", "other"]].tolist()
    assert case.is_first.tolist() == [fact not in facts[:at] for at, fact in enumerate(facts)]


def test_a_sample_of_queries_is_even_and_ignores_later_steps(case):
    some = sampling.sample(case.asked, 3, 0)
    assert len(some.step) == pytest.approx(len(case.asked.step) / 3, rel=0.35)
    np.testing.assert_equal(sampling.sample(case.asked.within(0, 9), 3, 0), some.within(0, 9))


def test_every_case_and_hit_is_counted(case):
    rules = zip(
        *np.unravel_index(case.records.rules, rule_shape(len(case.records.of_groups))), strict=True
    )
    counted = dict(zip(rules, map(tuple, case.records.counts), strict=True))
    assert {rule: each for rule, each in counted.items() if rule[1] != ACTING} == case.slow.records(
        UNTIL
    )


def test_a_rules_record_is_its_own_and_one_for_any_other_body_sums_them(case):
    slow = case.slow.records(UNTIL) | case.slow.acting_records(UNTIL)
    places = zip(*np.unravel_index(case.book.rules["id"], case.book.shape), strict=True)
    for (head, kind, body, band), rule in zip(places, case.book.rules, strict=True):
        is_any = body == case.book.shape[2] - 1
        bodies = range(OWN_ROLE + 1, body) if is_any else [body]
        wanted = np.sum([slow.get((head, kind, each, band), (0, 0)) for each in bodies], 0)
        assert (rule["cases"], rule["hits"]) == tuple(wanted)
        assert 0 <= rule["confidence"] < 1


@pytest.mark.parametrize("has_network", [False, True])
def test_scores_and_ranks_are_those_of_the_reference(case, has_network):
    layers = case.rng.normal(0, 0.08, (len(NAMES) + 1, 5)), case.rng.normal(0, 0.5, 6)
    joining = network.network_of(*layers) if has_network else network.no_network()
    found = scoring.ranks(
        scoring.new_scorer(case.past, case.book, joining), case.asked.within(UNTIL, STEPS)
    )
    confidence = case.book.spread(case.book.rules["confidence"], range(ACTING))
    lifts, scores, ranks = case.book.lifts(), [], []

    def lift(role, x, y):
        return lifts[role, case.groups[x], case.groups[y]]

    for query, answers in case.slow.queries(UNTIL, STEPS).items():
        slow = case.slow.scores(
            *query, confidence, lift, profiles.affinity(case.book), joining.inner, joining.outer
        )
        scores += [slow.get(answer, 0) for answer in answers]
        ranks += [case.slow.rank(slow, answer, answers) for answer in answers]
    assert found.score == pytest.approx(scores, rel=1e-3)
    assert found.rank.tolist() == ranks and len(set(ranks)) > 3


@pytest.mark.parametrize("half_life", [0.5, 10])
def test_the_plain_guess_ranks_as_the_reference_does(case, half_life):
    slow = [
        case.slow.rank(case.slow.repetition_scores(*query, half_life), answer, answers)
        for query, answers in case.slow.queries(UNTIL, STEPS).items()
        for answer in answers
    ]
    assert repetition_ranks(case.past, case.asked.within(UNTIL, STEPS), half_life).tolist() == slow


def test_the_network_learns_probabilities_from_weighted_rows():
    rng = np.random.default_rng(0)
    rows = rng.normal(5, 3, (20_000, 2)).astype(np.float32)
    chance = 1 / (1 + np.exp(3 - np.abs(rows[:, 0] - rows[:, 1]) / 2))
    is_right = rng.random(len(rows)) < chance
    is_kept = is_right | (rng.random(len(rows)) < 0.25)
    columns = rows, is_right, np.where(is_right, 1, 4).astype(np.float32)
    given = fitting.Examples(*(each[is_kept] for each in columns))
    fitted = finished(fitting.fit(given, 0, 400))
    assert np.abs(network.probabilities(fitted, rows) - chance).mean() < 0.03


def test_the_slope_is_that_of_the_log_loss():
    rng = np.random.default_rng(0)
    rows, is_right = rng.normal(size=(30, 3)).astype(np.float32), rng.random(30) < 0.3
    weight, fitter = rng.integers(1, 5, 30).astype(np.float32), fitting._Fitter(3, 0.3, rng)

    def loss(weights):
        inner, bias, outer = fitter.layers(weights)
        chance = 1 / (1 + np.exp(-np.maximum(rows @ inner + bias, 0) @ outer[:-1] - outer[-1]))
        return -weight @ np.log(np.where(is_right, chance, 1 - chance))

    nudges = 1e-6 * np.eye(len(fitter.weights))
    slow = [(loss(fitter.weights + by) - loss(fitter.weights - by)) / 2e-6 for by in nudges]
    assert fitter.slope(fitting.Examples(rows, is_right, weight)) == pytest.approx(slow, abs=1e-3)

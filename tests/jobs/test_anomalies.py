"""Anomalies, closed rules and separate occurrences."""

import random
from collections import defaultdict
from fractions import Fraction
from itertools import product

import networkx as nx
import polars as pl
import pytest

import graphlode
from graphlode.mining.rules import separate_count
from graphlode.mining.rules.generator import planted_history
from tests.histories import (
    as_change_log,
    patterns_of,
    published_case,
    published_form,
    random_history,
    rules_of,
)
from tests.reference import rules as reference

CASES = ["intro", "resolution", "resolution-all", "enron-del"]


def anomalies_of(run, is_set):
    """By the forms of the rule and of the anomaly, its units."""
    rules, shapes, units = patterns_of(run), patterns_of(run, "anomaly"), defaultdict(list)
    for name, unit in run.anomaly_occurrences.select(
        "anomaly_id", "graph" if is_set else "step"
    ).rows():
        units[name].append(int(unit))
    found = {}
    for row in run.anomalies.iter_rows(named=True):
        name = row["anomaly_id"]
        assert row["support_count"] == len(units[name])
        assert row["outlierness"] == pytest.approx(1 - len(units[name]) / row["antecedent_count"])
        found[reference.canonical(rules[row["rule_id"]]), reference.canonical(shapes[name])] = (
            units[name]
        )
    assert len(found) == run.anomalies.height == run.summary["anomalies"]
    return found


def random_case(seed):
    rng = random.Random(seed)
    labels = rng.choice(["a", "a", "ab"])
    histories = [
        random_history(rng, rng.randint(3, 6), rng.randint(3, 6), rng.randint(3, 8), labels, 7)
        for _ in range(rng.choice([1, 1, 3]))
    ]
    window, abstraction = rng.choice([1, 2, 10]), rng.choice(["vertices", "all", "all"])
    options = {
        "window": window,
        "time_abstraction": abstraction,
        "max_edges": rng.choice([1, 3, 4]),
    }
    return histories, options | {"ray": "off", "quiet": True}, (window, abstraction)


@pytest.mark.parametrize(
    ("ray", "case"), [*product(["off"], CASES), *product(["local"], list(CASES)[1::3])]
)
def test_published_cases_have_exactly_the_expected_anomalies(data, ray_cluster, case, ray):
    path, options, rules, is_set = published_case(data, f"{case}-anomalies")
    run = graphlode.mine_rules(path, ray=ray, **options)
    assert set(rules_of(run, is_set)) == set(map(published_form, rules))
    assert anomalies_of(run, is_set) == {
        (published_form(rule), published_form(anomaly)): anomaly["occurrences"]
        for rule in rules
        for anomaly in rule["anomalies"]
    }


@pytest.mark.parametrize("seed", [seed for seed in range(30) if seed != 11])  # 11 is slow to check
def test_anomalies_equal_brute_force(seed):
    histories, options, view = random_case(seed)
    least = Fraction(seed % 3, 4)
    run = graphlode.mine_rules(
        as_change_log(histories), min_support=0.3, min_outlierness=float(least), **options
    )
    assert anomalies_of(run, len(histories) > 1) == {
        (form, anomaly): sorted(units)
        for form, (_, count) in rules_of(run, len(histories) > 1).items()
        for anomaly, units in reference.anomalies(form, histories, *view).items()
        if 1 - Fraction(len(units), count) >= least
    }
    graphs, shapes = (
        [list(reference.union_graphs(h, *view)) for h in histories],
        patterns_of(run, "anomaly"),
    )
    for row in run.anomaly_occurrences.iter_rows(named=True):
        vertices, edges = shapes[row["anomaly_id"]]
        image = {v: name for v, name in enumerate(row["vertices"]) if name is not None}
        there = (
            {v: k for v, k in vertices.items() if k[0] != "missing"},
            [e for e in edges if e[3][0] != "missing"],
        )
        assert reference.is_match(there, graphs[int(row["graph"]) - 1][row["step"] - 1], image)


@pytest.mark.parametrize("seed", range(30))
def test_closed_rules_equal_brute_force(seed):
    histories, options, view = random_case(seed)
    confidence = [0, 0.6][seed % 2]
    run = graphlode.mine_rules(
        as_change_log(histories), min_support=0.3, min_confidence=confidence, closed=True, **options
    )
    closed = reference.closed(reference.mine(histories, 0.3, 0, *view, options["max_edges"]))
    expected = {
        form: v for form, v in closed.items() if len(v[0]) >= Fraction(str(confidence)) * v[1]
    }
    assert rules_of(run, len(histories) > 1) == expected


@pytest.mark.parametrize("seed", range(30))
def test_separate_counts_equal_brute_force(seed):
    histories, options, view = random_case(seed)
    support, least = [None, 0.3][seed % 2], 1 + seed % 3
    run = graphlode.mine_rules(
        as_change_log(histories), min_support=support, min_occurrences=least, **options
    )
    rules = reference.mine(histories, support or 0, 0, *view, options["max_edges"])
    counts = {form: reference.separate_count(form, histories, *view) for form in rules}
    shapes = patterns_of(run)
    found = {
        reference.canonical(shapes[name]): n
        for name, n in run.rules.select("rule_id", "separate_count").rows()
    }
    assert found == {form: count for form, count in counts.items() if count >= least}
    assert rules_of(run, len(histories) > 1) == {form: rules[form] for form in found}
    assert run.rules["separate_count_exact"].all()


@pytest.mark.parametrize("limit", [None, "MAX_FOR_SOLVER", "MAX_LISTED"])
def test_separate_edges_are_a_largest_matching_or_a_marked_lower_bound(monkeypatch, limit):
    graph = nx.Graph(nx.random_regular_graph(3, 60, seed=1))
    graph.add_edges_from((100 + v, 100 + (v + 1) % 5) for v in range(5))
    nx.set_edge_attributes(graph, 1, "time")
    most = len(nx.max_weight_matching(graph, maxcardinality=True))
    if limit:
        monkeypatch.setattr(separate_count, limit, 10)
    rules = graphlode.mine_rules(graph, min_occurrences=most, max_edges=1).rules
    ((count, exact),) = rules.select("separate_count", "separate_count_exact").rows()
    assert (
        (count, exact) == (most, True)
        if limit is None
        else (most / 2 <= count <= most and not exact)
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_rule_and_its_exceptions_are_found_among_noise(seed):
    planted = planted_history(200, exceptions=4, seed=seed)
    options = {"min_support": 0.3, "min_confidence": 0.9, "min_outlierness": 0.9, "window": 2}
    run = graphlode.mine_rules(
        pl.DataFrame(planted.changes), time_abstraction="vertices", **options
    )
    broken = run.sql("""
        SELECT step FROM rules JOIN anomalies USING (rule_id)
        JOIN anomaly_occurrences USING (anomaly_id)
        WHERE rules.text = 'Pupil -asks→ Tutor (1 step ago) ⇒ add Tutor -answers→ Pupil'
        AND anomalies.text = 'Pupil -asks→ Tutor (1 step ago) ⇒ missing Tutor -answers→ Pupil'
    """)
    assert sorted(broken["step"]) == planted.exceptions

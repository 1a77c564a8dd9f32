"""Every figure and case of a finding against the reference, for rules that beat chance or not."""

import random

import numpy as np
import pytest

import graphlode
from graphlode.jobs.rules import findings
from graphlode.mining.findings import busyness, changes, counting, effort, fields, search
from graphlode.mining.findings.growth import Grower
from graphlode.mining.findings.rule import Rule
from graphlode.mining.findings.scales import Scales
from graphlode.mining.findings.selection import Finding
from tests.histories import as_change_log, patterns_of, random_history, timed_history
from tests.ranges import in_small_ranges
from tests.reference import findings as reference
from tests.reference import rules as rules_reference


@pytest.fixture
def any_rules(monkeypatch):
    """A run then lists a few rules with a hit each, picked at random."""

    class AtRandom:
        def __init__(self, scales, pool):
            self.scales, self.grower, self.rng = scales, Grower(scales), random.Random(0)

        def best(self):
            picked = {self.walk() for _ in range(14 if self.scales.changes else 0)}
            return [Finding(rule, 1.0, 1.0) for rule in sorted(picked) if rule.edges]

        def walk(self):
            rule = Rule(self.rng.randrange(len(self.scales.changes)))
            for _ in range(self.rng.randint(1, 3)):
                rule = self.rng.choice(self.grower.every(rule, 0)[0] or [(rule, 0)])[0]
            return rule

    monkeypatch.setattr(findings, "Selection", AtRandom)


def check(run, histories, window, abstraction):
    patterns, is_set = patterns_of(run), len(histories) > 1
    scenes = {
        (str(number), step): graph
        for number, history in enumerate(histories, 1)
        for step, graph in reference.graphs_before(history, window, abstraction)
    }
    names = "finding_steps", "rule_occurrences", "finding_examples", "open_cases"
    steps, occurrences, all_examples, open_cases = map(run.table, names)
    for row in run.findings.join(run.rules, on="rule_id").iter_rows(named=True):
        pattern, own = patterns[row["rule_id"]], {"rule_id": row["rule_id"]}
        cases, hits, lift = reference.figures(pattern, histories, window, abstraction)
        assert (row["cases"], row["hits"], row["exact"]) == (cases, hits, True), row["text"]
        assert row["lift"] == pytest.approx(lift), row["text"]
        assert row["hit_rate"] / row["base_rate"] == pytest.approx(lift)
        assert steps.filter(**own).select("cases", "hits").sum().row(0) == (cases, hits)

        units, antecedents = reference.support(pattern, histories, window, abstraction)
        listed = occurrences.filter(**own)["graph" if is_set else "step"]
        assert sorted(map(int, listed)) == units, row["text_right"]
        assert (row["support_count"], row["antecedent_count"]) == (len(units), antecedents), row[
            "text_right"
        ]

        examples = all_examples.filter(**own)
        assert set(examples["hit"]) == {True, cases == hits}
        for example in examples.iter_rows(named=True):
            graph = scenes[example["graph"], example["step"]]
            image = {v: x for v, x in enumerate(example["vertices"]) if pattern[0][v][0] != "add"}
            assert example["hit"] == max(
                is_hit for found, is_hit in reference.matches(pattern, graph) if found == image
            )
        for number, history in enumerate(histories, 1):
            due = open_cases.filter(**own, graph=str(number))["vertices"].to_list()
            check_open_cases(pattern, scenes[str(number), len(history)], due)


def check_open_cases(pattern, graph, due):
    subject, cases = reference.subject_of(pattern), reference.cases_in(pattern, graph)
    named = [v for v in subject if due and due[0][v] is not None]
    if len(named) == len(subject) or not due:
        assert sorted(sorted(row[v] for v in subject) for row in due) == sorted(map(sorted, cases))
    else:  # any vertex may be the other end
        (at,) = named
        assert {row[at] for row in due} >= {case[subject.index(at)] for case in cases}


@pytest.mark.parametrize("seed", range(32))
def test_change_logs_and_sets_of_graphs_agree_with_the_reference(seed, any_rules, monkeypatch):
    rng = random.Random(seed)
    labels = rng.choice(["a", "a", "ab"])
    histories = [
        random_history(rng, rng.randint(4, 8), rng.randint(3, 6), rng.randint(5, 12), labels, 10)
        for _ in range(rng.choice([1, 1, 3]))
    ]
    window, abstraction = (
        rng.choice([2, 3, 10]),
        rng.choice(["none", "vertices", "vertices", "all"]),
    )
    monkeypatch.setattr(changes, "COMMON_AGE", rng.choice([0.1, 2]))
    if seed % 3 == 0:
        in_small_ranges(monkeypatch, 500)
    options = {"window": window, "time_abstraction": abstraction}
    run = graphlode.mine_rules(as_change_log(histories), **options, ray="off", quiet=True)
    check(run, histories, window, abstraction)


@pytest.mark.parametrize("seed", range(18))
def test_timed_edges_agree_with_the_reference(seed, any_rules, monkeypatch):
    rng = random.Random(seed)
    if seed >= 12:
        in_small_ranges(monkeypatch, 500)
    directed, keep_edges = seed % 2 == 0, seed % 3 > 0
    edges, people, history = timed_history(rng, directed, keep_edges)
    window, abstraction = rng.choice([2, 4]), rng.choice(["vertices", "vertices", "all"])
    run = graphlode.mine_rules(
        edges, vertices=people, undirected=not directed, step="each", keep_edges=keep_edges,
        window=window, time_abstraction=abstraction, ray="off", quiet=True,
    )  # fmt: skip
    assert run.findings.height > 3
    check(run, [history], window, abstraction)


def test_a_finding_has_the_id_and_text_that_the_rule_search_gives_it(any_rules):
    edges, people, _ = timed_history(random.Random(1), True, True)
    options = {"vertices": people, "step": "each", "keep_edges": True, "window": 3, "ray": "off"}
    found = graphlode.mine_rules(edges, **options)
    mined = graphlode.mine_rules(edges, **options, min_support=0, max_edges=4)
    ours = found.rules.filter(found.rules["support_count"] > 0).drop("run_id")
    assert ours.height > 3
    assert set(ours.rows()) <= set(mined.rules.drop("run_id").rows())
    theirs = patterns_of(mined)
    for rule_id in ours["rule_id"]:
        assert patterns_of(found)[rule_id] == theirs[rule_id]
    assert len({rules_reference.canonical(theirs[each]) for each in ours["rule_id"]}) == ours.height


@pytest.mark.parametrize("seed", range(6))
def test_a_listing_weighs_every_rule_that_has_a_hit_once(seed, monkeypatch):
    weighed, consider = [], search.Finder._consider
    monkeypatch.setattr(effort, "TO_LIST", 10**12)
    monkeypatch.setattr(Scales, "needed", lambda self, kept_edges: 0.0)
    monkeypatch.setattr(findings.Selection, "best", lambda self: [])
    monkeypatch.setattr(
        search.Finder, "_consider", lambda self, rule: weighed.append(rule) or consider(self, rule)
    )
    edges, people, history = timed_history(random.Random(seed), seed % 2 == 0, True)
    options = {"undirected": seed % 2 == 1, "step": "each", "keep_edges": True, "window": 3}
    graphlode.mine_rules(edges, vertices=people, **options, max_edges=4, ray="off", quiet=True)
    assert len(set(weighed)) == len(weighed) == len(reference.rules_that_add_an_edge(history, 3, 3))


@pytest.mark.parametrize("directed", [True, False])
def test_among_equally_busy_vertices_each_case_has_the_same_mass(directed, any_rules, monkeypatch):
    count, checked = fields.ActiveVertices.count, []

    def compared(field, *arguments):
        counted, events = count(field, *arguments), field.busy.scene
        chance = np.where(events <= counting.RARE, events, -np.expm1(-events))
        checked.append(counted.mass == pytest.approx(counted.cases * chance))
        return counted

    monkeypatch.setattr(busyness, "UNEVEN", np.inf)
    monkeypatch.setattr(fields.ActiveVertices, "count", compared)
    edges, _, _ = timed_history(random.Random(0), directed, True)
    options = {"undirected": not directed, "step": "each", "keep_edges": True, "window": 3}
    graphlode.mine_rules(edges, **options, ray="off", quiet=True)
    assert len(checked) > 10 and all(checked)

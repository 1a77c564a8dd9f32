"""`sequences` as its user meets it."""

import json
import random
from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
import polars as pl
import pytest

import graphlode
from benchmarks.sequences import as_table, likeliest, purity, random_chains, walks
from graphlode.jobs.sequences.outcomes import holm
from graphlode.jobs.sequences.search import SequenceSearch
from graphlode.mining.sequences import mixtures, vectors
from graphlode.storage.store import Store
from tests.conftest import ROOT, graphlode_call
from tests.reference import sequences as reference
from tests.released.making import stopping_after

TICKETS = ROOT / "examples" / "tickets.csv"


def run(source, **options):
    return graphlode.sequences(source, **{"ray": "off", "quiet": True} | options)


def said(found):
    manifest = Store().find(found.run_id)
    return " ".join([*manifest.reading, manifest.headline, *manifest.notes])


def as_rows(sequences):
    rows = [(f"c{n}", a, at) for n, each in enumerate(sequences) for at, a in enumerate(each)]
    return pl.DataFrame(rows, ["case", "action", "time"], orient="row")


def planted(stems, cases=150, noise=0.05):
    rng, actions = random.Random(0), sorted(set("".join(stems)))
    return [
        [rng.choice(actions) if rng.random() < noise else a for a in stems[n % len(stems)]]
        for n in range(cases)
    ]


def whole(found, table):
    rows = found.table(table).drop("run_id")
    return rows.sort(rows.columns)


@pytest.mark.parametrize("gaps", [False, True])
def test_the_table_has_every_frequent_run_or_the_closed_ones(gaps):
    sequences = planted(["abcab", "bca", "c"], 20, 0.2)
    expected = reference.frequent_runs(sequences, 3, gaps)
    for closed in (False, True):
        found = run(as_rows(sequences), min_support=0.11, gaps=gaps, closed=closed, k=1)
        assert sorted(found.sequences["text", "support_count", "closed"].rows()) == sorted(
            (" → ".join(each), *facts) for each, facts in expected.items() if facts[1] >= closed
        )


def test_sepsis_has_its_known_runs_and_a_cluster_for_intensive_care(data):
    source = data / "collections" / "sepsis.csv.gz"
    assert run(source, gaps=True, k=1).summary["sequences"] == 44_327
    found = run(source)
    assert (found.summary["sequences"], found.cases, found.confident) == (89, 1050, True)
    assert found.sequence_marks.filter(pl.col("share") > 0.5, rank=1, text="Admission IC").height


def test_answers_are_cut_into_visits_and_six_chains_predict_new_people(data):
    found = run(data / "collections" / "algebra.csv.gz", k=6)
    assert found.cases == 3223 and found.log_likelihood > found.one_chain_log_likelihood + 0.042
    assert found.person_clusters["share"].sum() == pytest.approx(114)
    first = found.sequence_transitions.filter(pl.col("src").is_null())["dst"]
    assert set(first) == {"right", "wrong"}


@pytest.mark.parametrize("method", ["markov", "medoids", "linkage"])
@pytest.mark.parametrize(
    "stems", [("abcdabcd", "dcbadcba", "acbdbdac"), ("sabct", "sdeft", "sghit")]
)
def test_planted_kinds_are_found_and_their_portraits_are_true(method, stems):
    sequences = planted(stems, noise=0.01)
    found = run(as_rows(sequences), method=method, k=None if method == "markov" else 3)
    labels = found.case_clusters["cluster"].to_numpy()
    assert (found.k, found.confident) == (3, True) and purity(labels, np.arange(150) % 3) > 0.95
    for cluster, case, example in found.sequence_clusters[
        "cluster", "example_case", "example"
    ].rows():
        assert labels[int(case[1:])] == cluster and example == sequences[int(case[1:])]
        assert "".join(example) in stems
    for _, cluster, _, text, *shares in found.sequence_marks.rows():
        has = np.array([reference.contains(s, tuple(text.split(" → ")), False) for s in sequences])
        assert shares == pytest.approx(
            [has[labels == cluster].mean(), has[labels != cluster].mean()]
        )
    steps = Counter(
        (label, *step)
        for label, each in zip(labels, sequences, strict=True)
        for step in pairwise([None, *each, None])
    )
    assert {row[1:4]: row[4] for row in found.sequence_transitions.rows()} == steps


@pytest.mark.parametrize("method", ["markov", "medoids", "linkage"])
def test_cases_beyond_the_sample_join_the_right_cluster(method, monkeypatch):
    monkeypatch.setattr(vectors, "MOST_POINTS", 40)
    monkeypatch.setattr(mixtures, "MOST_CASES", 40)
    found = run(as_rows(planted(["abcdabcdab", "dcbadcbadc"], 300)), method=method, k=2)
    assert purity(found.case_clusters["cluster"].to_numpy(), np.arange(300) % 2) > 0.95
    assert "chosen on 40 cases" in said(found)


def test_no_chain_is_spent_on_the_noise_in_kinds_that_use_different_actions():
    assert run(as_rows(planted(["sabct", "sdeft", "sghit", "sjklt"], 600, 0.03))).k == 4


@pytest.mark.parametrize("k", [1, 4])
def test_the_number_of_chains_is_found(k):
    rng = np.random.default_rng(1)
    log, _ = walks(rng, truth := random_chains(rng, k, 0.05), 2000)
    found = run(as_table(log))
    assert (found.k, found.confident, found.cases) == (k, k > 1, 2000)
    assert purity(found.case_clusters["cluster"].to_numpy(), likeliest(log, truth)) > 0.9


@pytest.mark.parametrize("method", ["markov", "medoids"])
def test_a_shuffled_log_has_no_confident_clusters(method):
    rows, action = pl.read_csv(TICKETS), pl.col("action")
    across = run(rows.with_columns(action.shuffle(0)), method=method)
    assert not across.confident and "cannot be told from" in said(across)
    assert across.k == 1 if method == "markov" else "doubtful" in said(across)
    rng = random.Random(0)
    cases = rows.group_by("case", maintain_order=True).all()["action"].to_list()
    within = run(as_rows([rng.sample(each, len(each)) for each in cases]), method=method)
    assert not within.confident and "not in their order" in said(within)


def test_an_outcome_is_cut_from_the_cases_and_tested_with_a_correction():
    rows, found = pl.read_csv(TICKETS), run(TICKETS, outcome="reopen")
    assert found.k == 3 and not found.sequences["text"].str.contains("reopen").any()
    tested, total = found.sequence_outcomes, rows.filter(action="reopen").height
    expected = [reference.fisher(*row, total, 120) for row in tested["hits", "cases"].rows()]
    assert tested["p_value"].to_list() == pytest.approx(expected)
    assert tested["significant"][-1] and "Cluster 3 has 'reopen' in" in said(found)
    assert holm(np.array([0.04, 0.01, 0.03, 0.9])) == pytest.approx([0.09, 0.04, 0.09, 0.9])
    came_back = (pl.col("action") == "reopen").any().over("case")
    as_column = rows.with_columns(back=came_back, odd=pl.col("case").str.contains("[13579]$"))
    same = run(as_column, outcome="back", ignore=["reopen"])
    assert same.sequence_outcomes["p_value"].equals(tested["p_value"])
    assert "No cluster goes with 'odd'" in said(run(as_column, outcome="odd", k=3))


def test_a_persons_outcome_counts_once():
    rows = as_rows(planted(["abab", "cdcd"], 40, 0)).rename({"case": "visit"})
    person = pl.col("visit").str.slice(1).cast(int) % 4
    found = run(rows.with_columns(person=person, outcome=person % 2), k=2)
    assert found.sequence_outcomes["cases", "significant"].rows() == [(2, False)] * 2


def test_a_pause_of_just_the_length_ends_a_visit():
    rows = pl.DataFrame(
        {"user": [*"aaaabb"], "action": [*"xyzxxy"], "time": [0, 899, 1799, 1800, 5, 9]}
    )
    visits = run(rows, k=1).case_clusters["case_id", "person", "start", "length"].rows()
    assert visits == [("a#1", "a", "0", 2), ("a#2", "a", "1799", 2), ("b#1", "b", "5", 2)]
    for times in (pl.col("time") * 1000 + 1.7e12, pl.from_epoch("time")):
        assert run(rows.with_columns(times), k=1).cases == 3
    assert [run(rows, k=1, pause=pause).cases for pause in ("1h", 4)] == [2, 5]
    days = pl.DataFrame({"user": range(99), "action": "x", "time": range(0, 99_000, 1000)})
    assert run(days.with_columns(pl.col("user") % 3), k=1).cases == 3


def test_actions_at_one_time_are_one_step_only_if_their_order_varies():
    rng = random.Random(0)
    times = pl.col("time").replace(2, 1)
    mixed = as_rows([["a", *rng.sample("bc", 2), "d", "e"] for _ in range(80)]).with_columns(times)
    found = run(mixed, ignore="e")
    assert found.sequence_clusters["example"].to_list() == [["a", "b + c", "d"]]
    assert {"b → c", "c → b"} <= set(found.sequences["text"])
    steady = run(as_rows(["acbd"] * 80).with_columns(times))
    assert steady.sequence_clusters["example"].to_list() == [[*"acbd"]]


@pytest.mark.parametrize("method", ["markov", "linkage"])
@pytest.mark.parametrize(
    "sequences", [["a"], ["a", "b"], ["a", "ab", "x", "ab"], [*"abcdefghijkl"]]
)
def test_tiny_logs_get_a_result_and_a_report(method, sequences, tmp_path):
    found = run(as_rows(sequences), method=method, ignore="x" if "x" in sequences else None)
    assert found.case_clusters.height == len(sequences) and not found.confident
    assert found.summary["sequences"] == len(
        reference.frequent_runs([s for s in sequences if s != "x"], 1 + len(sequences) // 11, False)
    )
    assert found.report(tmp_path / "page.html").read_text().count('class="cluster"') == found.k


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"k": 3}, "has 2 different sequences"),
        ({"outcome": "time"}, "no action, and no column with one value a case"),
        ({"ignore": "a,c"}, "--ignore has 'c', which is no action; there are 'a', 'b'"),
        ({"ignore": "a,b"}, "no action is left"),
        ({"pause": "soon"}, "--pause is 'soon'"),
        ({"min_support": 10}, "a share of the cases"),
        ({"input_format": "pace"}, "sequences reads actions"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, cause):
    with pytest.raises(graphlode.InputError, match=cause):
        run(as_rows(["ab", "ba"]), **options)


def test_a_limit_says_so_keeps_the_clusters_and_can_be_raised(monkeypatch):
    run_slice = SequenceSearch.run

    def mining_first(search, work, alarm):
        """As happens among several workers."""
        work.items.sort(key=lambda item: item.code[:1], reverse=True)
        return run_slice(search, work, alarm)

    monkeypatch.setattr(SequenceSearch, "run", mining_first)
    stopped, complete = run(TICKETS, gaps=True, max_sequences=50), run(TICKETS, gaps=True)
    assert (stopped.status, stopped.sequences.height, stopped.k) == ("stopped", 50, complete.k)
    assert "more runs than --max-sequences" in said(stopped)
    resumed = stopped.resume(max_sequences=complete.sequences.height, quiet=True)
    assert resumed.status == "complete"
    assert whole(resumed, "sequences").equals(whole(complete, "sequences"))


def test_very_long_runs_are_listed_only_when_asked_for():
    short, asked = (run(as_rows(["a" * 250]), max_length=most) for most in (None, 999))
    assert (len(short.sequences), len(asked.sequences)) == (200, 250)
    assert "up to 200 actions" in said(short) and "--max-length" not in said(asked)


def test_a_linkage_that_was_stopped_midway_resumes_to_the_same():
    with stopping_after(5):
        stopped = run(TICKETS, method="linkage")
    assert stopped.k is None
    resumed, here = stopped.resume(quiet=True), run(TICKETS, method="linkage")
    assert whole(resumed, "case_clusters").equals(whole(here, "case_clusters"))


def test_ray_and_a_resumed_run_give_the_same(ray_cluster, tmp_path):
    how = {"gaps": True, "outcome": "reopen"}
    here, there = run(TICKETS, **how), run(TICKETS, **how, ray="local", workers=2)
    with stopping_after(5):
        stopped = run(TICKETS, **how)
    assert (stopped.status, stopped.k, there.actors) == ("stopped", None, 2)
    assert stopped.report(tmp_path / "page.html").exists()
    for other in (there, stopped.resume(quiet=True)):
        for table in here.tables:
            assert whole(other, table).equals(whole(here, table)), table


def test_the_command_its_report_and_its_export(write, tmp_path):
    text = pl.read_csv(TICKETS).with_columns(pl.col("action") + " <b>{0}").write_csv()
    done = graphlode_call("sequences", write("log.csv", text), "--json", "--ray", "off")
    assert json.loads(done.stdout)["k"] == 3
    found = graphlode.open_run()
    page = found.report(tmp_path / "page.html").read_text()
    assert page.count("what follows what") == 4 and "&lt;b&gt;{0}" in page and "<b>{0}" not in page
    graph = nx.read_graphml(found.export(tmp_path / "chains.graphml"))
    assert nx.number_weakly_connected_components(graph) == 3
    assert graph.size("count") == len(text.splitlines()) - 1 + 120


def test_the_usual_order_is_told_only_where_cases_keep_to_one():
    def outline(sequences):
        rows = [(case, action) for case, each in enumerate(sequences) for action in each]
        return said(run(pl.DataFrame(rows, ["case", "action"], orient="row"), k=1))

    told = outline(["abbcd"] * 5 + ["acd"] * 3 + ["ab"] * 2)
    assert "a (100%) → b (70%) → c (80%) → d (80%)." in told
    assert "has 4 actions. The commonest last ones: d (80%), b (20%)." in told
    assert "a (100%) → b (60%) → d (100%)." in outline(["abd"] * 6 + ["acd"] * 4)
    assert "usual order" not in outline(["abc", "bca", "cab", "cba"] * 3)

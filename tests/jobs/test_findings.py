"""What a run for findings reports, and what it does not."""

import json
import random
from itertools import product

import networkx as nx
import numpy as np
import polars as pl
import pytest

import graphlode
from benchmarks.streams import NOISE, PLANTED, labels_of, noise, planted, rank_of
from graphlode.mining.findings import census, effort, old_edges, pool
from graphlode.storage.errors import InputError
from tests.conftest import ROOT, graphlode_call, graphlode_command
from tests.histories import as_change_log, patterns_of
from tests.reference import findings as reference
from tests.released.making import stopping_after

CALLS = ROOT / "examples" / "calls.csv"
TABLES = ("findings", "finding_steps", "finding_examples", "open_cases", "rules")


def find(source, **options):
    return graphlode.mine_rules(source, **{"ray": "off", "quiet": True} | options)


def notes(run):
    return " ".join(run._manifest.notes)


def tables(run):
    return [run.table(name).drop("run_id").rows() for name in TABLES]


@pytest.fixture(scope="module")
def three_rules():
    edges = noise("hubs", 0, 600, 120, 6000, labels_of(*PLANTED.values()))
    for rule in PLANTED.values():
        edges = planted(edges, rule, 200, 0.5, 0)
    return edges


@pytest.mark.parametrize("kind", NOISE)
def test_noise_is_said_to_be_noise(kind):
    runs = [find(noise(kind, seed, 60, 60, 1500)) for seed in range(8)]
    assert [run.findings.height for run in runs] == [0] * 8
    assert runs[0].status == "complete" and runs[0].summary["findings"] == 0
    assert "Nothing beats chance" in notes(runs[0]) and "3 kinds of change" in notes(runs[0])
    assert runs[0].sql("FROM findings").columns[1:4] == ["rank", "rule_id", "text"]


def test_bursts_are_no_rule():
    """One mail to forty people is one event, whoever wrote to its sender the day before."""
    for seed in range(4):
        rng, edges = np.random.default_rng(seed), noise("uniform", seed, 200, 60, 1500, ["p"])
        bursts = [
            (sender, other, "p", step)
            for step, sender in zip(rng.choice(60, 12), rng.choice(200, 12), strict=True)
            for other in rng.choice(200, 40, replace=False)
        ]
        edges = pl.concat([edges, pl.DataFrame(bursts, edges.schema, orient="row")])
        assert find(edges).findings.is_empty()


def test_one_bulk_step_does_not_hide_a_rule():
    edges = planted(noise("uniform", 0, 300, 90, 2000), PLANTED[2], 200, 0.4, 0)
    bulk = noise("uniform", 1, 300, 1, 4000, ["thanks"]).with_columns(pl.col("time") + 40)
    assert rank_of(find(pl.concat([edges, bulk])), PLANTED[2]) == 1


def test_a_finding_says_if_its_delay_or_its_labels_are_not_the_only_ones():
    once = planted(noise("uniform", 0, 300, 90, 1000), PLANTED[1], 300, 0.5, 0)
    twice = planted(once, [(0, 1, "asks", 5), PLANTED[1][1]], 300, 0.5, 1)
    people = pl.DataFrame({"id": range(300), "label": ["North", "South"] * 150})
    assert "also" not in find(once).findings["text"].item()
    assert find(twice).findings["text"].item().endswith("It also holds after other delays.")
    assert (
        find(once, vertices=people).findings["text"][0].endswith("It also holds for other labels.")
    )


def counted_directly(edges, rule):
    """Cases and hits, by joins. An edge's age counts from its last addition."""
    edges = edges.unique()
    edges = edges.with_columns(
        until=pl.col("time").shift(-1).over("src", "dst", "label", order_by="time")
    )
    matches = None
    for a, b, label, age in rule[:-1]:
        alive = edges.filter(pl.col("until").fill_null(10**9) >= pl.col("time") + age, label=label)
        part = alive.select(
            pl.col("src").alias(f"v{a}"), pl.col("dst").alias(f"v{b}"), step=pl.col("time") + age
        )
        matches = part if matches is None else matches.join(part, on=["step", f"v{a}"])
    is_one_to_one = pl.concat_list(pl.exclude("step")).list.n_unique() == matches.width - 1
    a, b, label, _ = rule[-1]
    cases = matches.filter(is_one_to_one, pl.col("step") <= edges["time"].max())
    cases = cases.select(src=f"v{a}", dst=f"v{b}", time="step").unique()
    return cases.height, cases.join(edges.filter(label=label), on=cases.columns).height


@pytest.mark.parametrize(("kind", "size"), list(product(["uniform", "hubs"], PLANTED)))
def test_a_planted_rule_comes_first_with_its_exact_record(kind, size):
    rule = [(a, b, "x", age) for a, b, _, age in PLANTED[size]]
    edges = planted(noise(kind, size, 800, 100, 6000, ["x"]), rule, 300, 0.6, size)
    run = find(edges)
    assert rank_of(run, rule) == 1
    assert run.findings.select("cases", "hits", "exact").row(0) == (
        *counted_directly(edges, rule),
        True,
    )
    assert run.rules["n_edges"].max() == size + 1  # it does not come again with an idle edge


def test_three_planted_rules_come_before_their_shadows(three_rules):
    run = find(three_rules)
    assert sorted(rank_of(run, rule) for rule in PLANTED.values()) == [1, 2, 3]
    assert run.findings["rank"].to_list() == list(range(1, run.findings.height + 1))
    assert run.findings["p_value"].max() < 0.05
    assert find(three_rules, findings=2).findings["text"].equals(run.findings["text"][:2])


def test_ray_and_a_resumed_run_give_the_same_tables(three_rules, ray_cluster):
    whole, on_ray = find(three_rules), find(three_rules, ray="local")
    with stopping_after(12):
        stopped = find(three_rules)
    assert (stopped.status, on_ray.actors) == ("stopped", 2)
    assert "better ones may come" in notes(stopped)
    assert tables(on_ray) == tables(whole) == tables(stopped.resume(quiet=True))


def test_the_rising_threshold_spares_work_and_changes_no_finding(monkeypatch, ray_cluster):
    edges = noise("uniform", 0, 100, 60, 100, ["p"])
    for number in range(36):
        rule = [(0, 1, f"asks {number}", 1), (1, 0, f"answers {number}", 0)]
        edges = planted(edges, rule, 100 if number < 28 else 8, 0.8, number)
    options = {"findings": 1, "max_edges": 2, "window": 2}
    pruned, on_ray = find(edges, **options), find(edges, **options, ray="local")
    monkeypatch.setattr(pool.Threshold, "_take", lambda *_: None)
    unpruned = find(edges, **options)
    assert pruned.nodes < unpruned.nodes and pruned.findings.height == 1
    assert tables(pruned) == tables(unpruned) == tables(on_ray)


def test_a_list_is_called_the_best_only_if_every_rule_was_weighed(monkeypatch):
    """Here no edge tells anything alone, so no sample leads to the rule."""
    rng, rows = random.Random(0), []
    for step, pair in product(range(1, 61), range(8)):
        first, second = (rng.choice("pq") for _ in range(2))
        a, b, c = (f"{name}{step}.{pair}" for name in "abc")
        rows += [(a, b, first, step), (a, c, second.upper(), step)]
        rows += [(a, "hub", "r", step + 1)] * (first == second)
    edges = pl.DataFrame(rows, ["src", "dst", "label", "time"], orient="row")
    people = pl.DataFrame({"id": pl.concat([edges["src"], edges["dst"]]).unique()})
    people = people.with_columns(label=pl.col("id").str.head(1))
    options = {"vertices": people, "window": 2, "max_edges": 3}
    proved = find(edges, **options)
    assert "provably the best" in notes(proved)
    assert proved.rules["n_edges"].to_list()[:2] == [3, 3]
    monkeypatch.setattr(effort, "TO_LIST", 0)
    cut = find(edges, **options)
    assert "provably" not in notes(cut) and "only the promising rules" in notes(cut)


def subscriptions(seed, change):
    """A warning is often followed by a change to the subscription, however old that is."""
    rng, people = random.Random(seed), [f"v{i}" for i in range(80)]
    history = [[("add", "v", name, "") for name in people]]
    live, warned = {}, []
    for step in range(1, 120):
        ending = [e for e in live if rng.random() < (0.7 if e in warned else 0.02)]
        changes = [(change, "e", e, *["paused"] * (change == "relabel")) for e in ending]
        live = {e: ends for e, ends in live.items() if e not in ending}
        for number in range(4):
            live[name := f"s{step}.{number}"] = rng.sample(people, 2)
            changes.append(("add", "e", name, "subscribes", *live[name], True))
        warned = rng.sample(sorted(live), 2)
        changes += [("add", "e", f"w{step}{e}", "warns", *live[e][::-1], True) for e in warned]
        history.append(changes)
    return history


@pytest.mark.parametrize(
    ("change", "words"), [("delete", "was deleted"), ("relabel", "became “paused”")]
)
def test_the_end_of_an_edge_of_any_age_is_found(change, words):
    run = find(as_change_log([subscriptions(0, change)]))
    best = run.findings.row(0, named=True)
    assert best["text"].startswith(
        f"Where a warns b 1 step ago, the “subscribes” link from b to a {words}"
    )
    assert 0.6 < best["hit_rate"] < 0.8
    assert run.rule_edges.filter(rule_id=best["rule_id"], change=change)["age"].to_list() == [None]


def test_that_one_of_many_parallel_edges_is_deleted_is_no_finding():
    rng, history, live = random.Random(0), [[("add", "v", f"v{i}", "") for i in range(100)]], []
    for step in range(150):
        ended = [name for name in live if rng.random() < 0.03]
        ends = [
            rng.choices(range(100), [1 / rank for rank in range(1, 101)], k=2) for _ in range(40)
        ]
        added = [
            ("add", "e", f"{step}.{n}", "", f"v{a}", f"v{b}", True)
            for n, (a, b) in enumerate(ends)
            if a != b
        ]
        live = sorted(set(live) - set(ended)) + [change[2] for change in added]
        history.append([("delete", "e", name) for name in ended] + added)
    assert find(as_change_log([history])).findings.is_empty()


def test_too_many_cases_are_estimated_and_the_row_says_so(three_rules, monkeypatch):
    log = as_change_log([subscriptions(0, "delete")])
    exact = [find(source).findings.row(0, named=True) for source in (three_rules, log)]
    monkeypatch.setattr(old_edges, "MOST_LISTED", 3000)
    for name, value in {"QUICK": 1500, "QUICK_A_LINK": 0, "THOROUGH": 1}.items():
        monkeypatch.setattr(census, name, value)
    for source, true in zip((three_rules, log), exact, strict=True):
        row = find(source).findings.filter(rule_id=true["rule_id"]).row(0, named=True)
        assert true["exact"] and not row["exact"] and " of about " in row["text"]
        assert row["hits"] == true["hits"]
        assert row["cases"] == pytest.approx(true["cases"], rel=0.3)


def test_a_set_of_graphs_pools_its_steps_and_finds_a_change_to_a_vertex():
    rng, histories = random.Random(0), []
    for _ in range(80):
        names = [f"v{i}" for i in range(5)]
        bitten, biter = rng.sample(names, 2)
        ill = [name for name in names if rng.random() < (0.8 if name == bitten else 0.05)]
        histories.append([
            [("add", "v", name, "well") for name in names],
            [("add", "e", "e", "bites", biter, bitten, True)],
            [("relabel", "v", name, "ill") for name in ill] + [("add", "v", "z", "vet")],
        ])  # fmt: skip
    run = find(as_change_log(histories))
    (best,) = run.findings.rows(named=True)
    assert best["text"].startswith("Where well a bites well b 1 step ago, b became “ill” in")
    window = run._manifest.options["window"]
    expected = reference.figures(patterns_of(run)[best["rule_id"]], histories, window, "vertices")
    assert (best["cases"], best["hits"], best["lift"]) == pytest.approx(expected)


def test_a_deleted_vertex_s_edges_make_no_further_findings():
    rng, live, edges = random.Random(0), [f"v{i}" for i in range(300)], {}
    history, warned = [[("add", "v", name, "") for name in live]], []
    for step in range(60):
        gone = [name for name in warned if rng.random() < 0.8]
        ended = [name for name, ends in edges.items() if set(ends) & set(gone)]
        live = [name for name in live if name not in gone]
        edges = {name: ends for name, ends in edges.items() if name not in ended}
        changes = [("delete", "e", name) for name in ended] + [("delete", "v", v) for v in gone]
        for number, label in enumerate(["knows"] * 8 + ["warns"] * 2):
            edges[name := f"e{step}.{number}"] = rng.sample(live, 2)
            changes.append(("add", "e", name, label, *edges[name], True))
        warned = sorted({change[5] for change in changes[-2:]})
        history.append(changes)
    text = find(as_change_log([history])).findings["text"].item()
    assert text.startswith("Where a warns b 1 step ago, b was deleted in")


def test_snapshots_have_findings_too():
    rng, graphs, asked = random.Random(0), [], []
    for _ in range(60):
        answers = [(b, a) for a, b in asked if rng.random() < 0.7]
        asked = [rng.sample(range(50), 2) for _ in range(4)]
        graphs.append(nx.empty_graph(50, nx.DiGraph))
        graphs[-1].add_edges_from(asked, label="asks")
        graphs[-1].add_edges_from(answers, label="answers")
    assert find(graphs).findings["text"][0].startswith("Where a asks b 1 step ago, b answers a in")


def test_beside_a_threshold_the_rules_stay_and_the_findings_are_among_them(ray_cluster):
    options = {"step": "1d", "keep_edges": True, "window": 4, "min_support": 0.5, "max_edges": 3}
    plain, both = find(CALLS, **options), find(CALLS, **options, findings=5, ray="local")
    assert sorted(both.rules.drop("run_id").rows()) == sorted(plain.rules.drop("run_id").rows())
    assert 0 < both.findings.height == both.summary["findings"]
    assert set(both.findings["rule_id"]) <= set(plain.rules["rule_id"])
    assert both.findings["text"][0] == find(CALLS, window=4).findings["text"][0]
    assert "findings" not in plain.tables and "--findings" in notes(plain)
    assert find(CALLS, **options | {"min_support": 1}, findings=5).findings.is_empty()


def test_options_of_the_whole_rule_set_still_need_a_threshold():
    for option in ({"closed": True}, {"min_outlierness": 0.5}, {"min_confidence": 0.5}):
        with pytest.raises(InputError, match="needs --min-support"):
            find(CALLS, **option)


def test_the_command_with_no_options_tells_the_example_s_story():
    done = graphlode_command("rules", CALLS)
    assert (
        "Where a complained to b 2 days ago and b escalated to c yesterday, c repaired for a in "
        "115 of 278 cases (41%). Without “a complained to b”: 1.1%."
    ) in done.stdout.splitlines()[2]
    for flag in ("--step 1d", "--keep-edges", "--window 8", "--max-edges 4"):
        assert f"Chose {flag}" in done.stderr
    due = graphlode.sql(
        "SELECT src, dst FROM open_cases JOIN findings USING (rule_id) WHERE rank = 1"
    )
    assert sorted(due.rows()) == [("e4", "c295"), ("e4", "c296"), ("e6", "c294")]
    old = graphlode_call("rules", CALLS, "--step", "each", "--no-keep-edges", "--json")
    assert json.loads(old.stdout)["status"] == "complete" and "Chose --step" not in old.stderr
    stored = json.loads(graphlode.sql("SELECT arg_max(options, started_at) FROM runs").item())
    assert (stored["step"], stored["keep_edges"], stored["findings"]) == ("each", False, 20)

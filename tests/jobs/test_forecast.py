"""`forecast` as its user meets it."""

import json
from datetime import date

import networkx as nx
import numpy as np
import polars as pl
import pytest

import graphlode
from benchmarks import streams
from graphlode.jobs.forecast import fact_index, facts, search
from graphlode.jobs.rules import batches, shelving
from graphlode.mining.findings import shelf
from graphlode.mining.forecast import learning, sampling
from graphlode.storage.store import Store
from tests.conftest import ROOT, graphlode_call
from tests.released.making import stopping_after

KEY = ["src", "label", "dst", "asked"]
CALLS = ROOT / "examples" / "calls.csv"


def run(source, **options):
    return graphlode.forecast(source, **{"ray": "off", "quiet": True, "step": 1} | options)


def said(found):
    return " ".join(Store().find(found.run_id).notes)


def whole(found, table):
    rows = found.table(table).drop("run_id")
    return rows.sort(rows.columns)


def replies(scale=5):
    """Most questions get their answer in the next step."""
    noise = streams.noise("uniform", 0, 30 * scale, 60, 300 * scale, ("asks", "answers", "waves"))
    return streams.planted(noise, streams.PLANTED[1], 240 * scale, 0.9, 0)


def test_a_planted_reply_is_forecast_with_its_question_as_the_reason():
    edges = pl.concat(
        [replies(), pl.DataFrame([(7, 9, "asks", 59)], replies().schema, orient="row")]
    )
    found = run(edges)
    assert found.mrr > found.repetition_mrr + 0.25 and "the rules do better" in said(found)
    wanted = {"src": "9", "label": "answers", "dst": "7"}
    forecast = found.forecasts.filter(**wanted).row(0, named=True)
    assert forecast["rank"] <= 2 and forecast["chance"] > 0.25
    assert forecast["reason"] == "7 asks 9 (59)"
    reason = found.forecast_reasons.filter(**wanted, reason_rank=1).row(0, named=True)
    assert reason["text"] == "Where b asks a 1 step ago, a answers b"
    assert reason["score_without"] < forecast["score"] / 4


@pytest.mark.parametrize("undirected", [False, True])
def test_the_figures_are_recounted_from_two_rows_for_each_fact(undirected):
    edges = replies(2)
    edges = pl.concat([edges, edges.head(50), edges.tail(3).with_columns(dst="src")])
    found = run(edges, test_from=50, undirected=undirected)
    later = edges.filter(pl.col("time") >= 50, pl.col("src") != pl.col("dst")).cast(pl.String)
    ends = frozenset if undirected else tuple
    wanted = {(time, label, ends(pair)) for *pair, label, time in later.rows()}
    sides = found.backtest.group_by("time", "label", "src", "dst").agg(pl.col("asked").sort())
    assert {(time, label, ends(pair)) for time, label, *pair, _ in sides.rows()} == wanted
    assert sides["asked"].to_list() == [["dst", "src"]] * len(wanted)
    recounted = found.sql("""
        SELECT avg(1 / rank) AS mrr, avg((rank <= 1)::INT) AS hits_at_1,
            avg((rank <= 10)::INT) AS hits_at_10, avg(1 / repetition_rank) AS repetition_mrr,
            avg(1 / rank) FILTER (is_new) AS new_mrr FROM backtest""").row(0, named=True)
    assert recounted == pytest.approx({name: found.summary[name] for name in recounted})
    assert "Loops skipped: 3." in Store().find(found.run_id).reading


def test_each_reason_is_a_stored_rule_and_a_path_of_real_facts():
    found, edges = run(CALLS, step="1d", answers=3), pl.read_csv(CALLS)
    real = set(edges.select("src", "label", "dst", pl.col("time").str.head(10)).rows())
    reasons = found.forecast_reasons
    assert (
        set(
            reasons.select(
                "fact_src", "fact_label", "fact_dst", pl.col("fact_time").str.head(10)
            ).rows()
        )
        <= real
    )
    assert reasons.join(
        found.forecast_rules, on=["rule_id", "text", "cases", "hits"], how="anti"
    ).is_empty()
    assert found.forecasts.join(reasons, on=KEY, how="anti").is_empty()
    assert set(reasons["kind"]) == {"repeat", "link", "triangle", "peer", "popular"}
    for _, path in reasons.filter(pl.col("kind") != "popular").group_by(*KEY, "reason_rank"):
        here = path["src"][0]
        for ends in path.sort("link").select("fact_src", "fact_dst").rows():
            (here,) = set(ends) - {here}
        assert here == path["dst"][0]
    for _, answers in found.forecasts.sort("rank").group_by("src", "label"):
        assert answers["rank"].to_list() == [1, 2, 3][: answers.height]
        assert answers["score"].is_sorted(descending=True)


def test_nothing_in_or_after_a_querys_step_changes_its_scores():
    edges = replies()
    past, kept = edges.filter(pl.col("time") < 55), edges.filter(time=55).head(9)
    other = streams.noise("hubs", 1, 400, 9, 900, ("aaa", "asks")).with_columns(pl.col("time") + 55)
    runs = run(edges, test_from=50), run(pl.concat([other, kept, past.reverse()]), test_from=50)
    first, second = (each.backtest.select("time", *KEY, "score") for each in runs)
    both = first.join(second, on=["time", *KEY]).filter(pl.col("time") <= "55")
    assert both.filter(time="55").height >= 18 and both["score"].n_unique() > 100
    assert both["score"].equals(both["score_right"])


def test_noise_ranks_at_chance_and_is_called_so():
    noise = streams.noise("uniform", 3, 150, 1, 1500, ("asks", "answers")).with_columns(
        pl.col("time") + 60
    )
    for found in (
        run(pl.concat([replies(), noise]), test_from=60),
        run(streams.noise("uniform", 0, 150, 40, 6000)),
    ):
        assert found.backtest["rank"].mean() == pytest.approx(75, rel=0.1)
        assert found.mrr < 0.05 and "no better than chance" in said(found)


def test_vertices_that_no_rule_reaches_share_their_mean_rank():
    edges = pl.DataFrame(
        {"src": list("aaaac"), "dst": list("bbbbd"), "label": list("xxxxy"), "time": range(5)}
    )
    found = run(edges, test_from=4, vertices=pl.DataFrame({"id": list("abcdefg")}))
    assert found.backtest["rank"].to_list() == found.backtest["repetition_rank"].to_list() == [4, 4]


def test_where_all_only_repeats_it_says_that_it_does_no_better():
    rows = [(v, v + 50, step) for v in range(50) for step in range(12)]
    found = run(pl.DataFrame(rows, ["src", "dst", "time"], orient="row"))
    assert found.mrr == found.repetition_mrr == 1 and "no better here" in said(found)


def test_vertex_labels_narrow_the_answers():
    rng = np.random.default_rng(0)
    src = rng.integers(300, size=5000)
    edges = pl.DataFrame(
        {
            "src": src,
            "dst": 300 + src % 10 + 10 * rng.integers(4, size=5000),
            "time": np.arange(5000) // 200,
        }
    )
    edges = edges.with_columns(src=pl.col("src") + 1000 * pl.col("time") + 1000)  # each comes once
    ids = pl.concat([edges["src"], edges["dst"]]).unique()
    labelled = pl.DataFrame({"id": ids, "label": ids % 10})
    plain, told = (
        run(edges, vertices=each).backtest.filter(asked="dst") for each in (None, labelled)
    )
    assert (1 / told["rank"]).mean() > 2 * (1 / plain["rank"]).mean()


def test_labels_beyond_the_groups_still_repeat(monkeypatch):
    monkeypatch.setattr(facts, "LABEL_GROUPS", 3)
    rows = [(v % 9, 20 + v, f"l{v}", step) for v in range(30) for step in range(12)]
    found = run(pl.DataFrame(rows, ["src", "dst", "label", "time"], orient="row"))
    assert found.mrr == 1 and found.forecast_rules["label"].n_unique() == 3


def test_queries_are_answered_from_either_end(write):
    asked = write("asked.csv", "src,label,dst\ne6,repaired for,\n?,thanked,a5\n")
    found = run(CALLS, step="1d", queries=asked, answers=2, test_from=date(2024, 3, 1))
    assert found.forecasts.filter(rank=1).select(KEY).rows() == [
        ("e6", "repaired for", "c294", "dst"),
        ("c292", "thanked", "a5", "src"),
    ]
    assert found.forecasts.height == 4 and found.backtest["time"].min().startswith("2024-03-01")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"queries": "src,label,dst\ne6,thanked,\ne66,thanked,\n"},
            "line 3: .* no vertex 'e66'; did you mean 'e6'",
        ),
        (
            {"queries": "src,label\ne6,thank\n"},
            "line 2: .* no label 'thank'; did you mean 'thanked'",
        ),
        ({"queries": "src,label,dst\ne6,thanked,a5\n"}, "line 2: exactly one of src and dst"),
        ({"queries": "src\ne6\n"}, "no column is called label"),
        ({"test_from": "2025-01-01"}, "after the last time"),
        ({"test_from": "2024-01-02"}, "too little to learn from; the earliest is 2024-01-04"),
        ({"test_from": "01/02/2024"}, "write it like 2024-03-10"),
        ({"step": "1y"}, "only 1 step"),
        ({"using": "latest"}, "no forecast yet"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(write, options, cause):
    options = {k: write("asked.csv", v) if k == "queries" else v for k, v in options.items()}
    with pytest.raises(graphlode.InputError, match=cause):
        run(CALLS, **{"step": "1d"} | options)


def test_an_earlier_runs_rules_are_applied_without_learning(monkeypatch):
    edges = replies(2)
    learnt, afresh = run(edges.filter(pl.col("time") < 50)), run(edges, test_from=50)
    monkeypatch.setattr(search.Learner, "learn", None)
    same = run(edges.filter(pl.col("time") < 50), using=learnt.run_id, step=None)
    assert whole(same, "forecasts").equals(whole(learnt, "forecasts")) and same.mrr is None
    later = run(edges, using="latest")
    assert whole(later, "backtest").equals(whole(afresh, "backtest"))
    renamed = edges.with_columns(
        label=pl.when(pl.col("time") > 55).then(pl.lit("new")).otherwise("label")
    )
    assert run(renamed, using=learnt.run_id).forecasts.height
    for options, cause in [
        ({"test_from": 40}, "seen all up to 49"),
        ({"step": 2}, "--step 1"),
        ({"undirected": True}, "as directed"),
    ]:
        with pytest.raises(graphlode.InputError, match=cause):
            run(edges, using=learnt.run_id, **options)


def test_ray_and_a_resumed_run_give_the_same(ray_cluster, monkeypatch, tmp_path):
    edges = replies(1)
    here, there = run(edges), run(edges, ray="local", workers=2)
    with stopping_after(6):
        stopped = run(edges)
    assert stopped.status == "stopped" and there.summary["actors"] == 2
    assert stopped.mrr is None and stopped.report(tmp_path / "page.html").exists()
    for table in ("forecasts", "backtest"):
        assert stopped.table(table).is_empty()
        assert stopped.table(table).schema == here.table(table).schema
    for other in (there, stopped.resume(quiet=True)):
        assert other.mrr == here.mrr
        for table in here.tables:
            assert whole(other, table).equals(whole(here, table)), table


def test_a_large_input_forecasts_with_the_tested_networks_and_the_rules_of_all_steps(monkeypatch):
    edges, learnt = replies(), []
    anew, learn = run(edges), learning.Learner.learn
    monkeypatch.setattr(learning, "MOST_TRAINING_QUERIES", 1500)
    monkeypatch.setattr(learning.Learner, "learn", lambda *all: learnt.append(1) or learn(*all))
    kept = run(edges)
    assert len(learnt) == 1 and kept.forecasts.height
    assert whole(kept, "forecast_rules").equals(whole(anew, "forecast_rules"))
    with stopping_after(12):
        stopped = run(edges)
    assert stopped.status == "stopped" and stopped.forecasts.is_empty() and len(learnt) == 2
    assert whole(stopped.resume(quiet=True), "forecasts").equals(whole(kept, "forecasts"))
    assert len(learnt) == 2


def test_a_large_input_is_indexed_in_files_and_says_what_it_samples(monkeypatch):
    edges = replies()
    plain = run(edges)
    monkeypatch.setattr(shelving, "MOST_ROWS_IN_MEMORY", 0)
    for module in (shelf, batches, fact_index):
        monkeypatch.setattr(module, "PIECE", 256)
    with pytest.raises(graphlode.InputError, match=r"--memory \S+ would do") as refusal:
        run(edges, memory="20M")
    in_files = run(edges, memory=str(refusal.value).split()[-3])
    assert "of files" in in_files._manifest.reading[-1] and "sample" not in said(in_files)
    for table in plain.tables:
        assert whole(in_files, table).equals(whole(plain, table)), table

    monkeypatch.setattr(sampling, "MOST_COUNTED", 4000)
    monkeypatch.setattr(sampling, "MOST_TESTED", 600)
    sampled = run(edges)
    assert "counted on a sample: one in 2 " in said(sampled)
    assert "test is of a sample: one in 2 " in said(sampled)
    assert sampled.backtest.height == pytest.approx(plain.backtest.height / 2, rel=0.15)
    assert sampled.backtest.join(plain.backtest, on=["time", *KEY], how="anti").is_empty()
    assert sampled.mrr == pytest.approx(plain.mrr, abs=0.06)


def test_the_command_its_report_and_its_export(write, tmp_path):
    text = pl.read_csv(CALLS).with_columns(pl.col("label") + " <b>{0}").write_csv()
    done = graphlode_call(
        "forecast", write("calls.csv", text), "--step", "1d", "--json", "--ray", "off"
    )
    assert {"mrr", "hits_at_1", "hits_at_10", "repetition_mrr"} <= json.loads(done.stdout).keys()
    found = graphlode.open_run()
    page = found.report(tmp_path / "page.html", top=5).read_text()
    assert page.count("<article") == 5 and "&lt;b&gt;{0}" in page and "<b>{0}" not in page
    graph = nx.read_graphml(found.export(tmp_path / "next.graphml"))
    assert graph.number_of_edges() == found.forecasts.height


def test_it_names_the_period_and_a_last_step_that_may_be_filling():
    days = replies(1).with_columns(pl.date(2024, 1, 1) + pl.duration(days="time"))
    days = days.drop("time").rename({"date": "time"}).sort("time")
    last = days["time"].max()
    cut = pl.concat([days, days.tail(1).with_columns(pl.col("time").dt.offset_by("1d"))])
    whole, filling = (" ".join(Store().find(run(e, step="1d").run_id).reading) for e in (days, cut))
    assert str(last) == "2024-02-29" and "for the day from 2024-03-01." in whole
    assert "still filling" in filling and "still filling" not in whole

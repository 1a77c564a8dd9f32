import re

import numpy as np
import polars as pl
import pytest

import graphlode
from graphlode.mining.rules.generator import planted_history
from tests.conftest import ROOT

METHODS = ["auto", "greedy", "genetic"]


def customers(n=300, days=50):
    """Everyone calls one person and mails another; one of those complains and the other praises.

    So both classes have the same labels at every distance. Those who left called the complainer.
    """
    rng, edges, events = np.random.default_rng(0), [], []
    for i in range(n):
        left, now = i % 2 == 0, 100 + rng.integers(days)
        for contact, act in zip(
            ("calls", "mails"), ("complains", "praises")[:: 1 if left else -1], strict=True
        ):
            edges.append((f"c{i}", f"{contact}{i}", contact, now - rng.uniform(1, 3)))
            edges.append((f"{contact}{i}", f"desk{rng.integers(20)}", act, now - rng.uniform(2, 5)))
        for near in (f"c{i}", f"c{i}", f"calls{i}", f"mails{i}"):
            label = rng.choice(["calls", "mails", "meets", "pays"])
            edges.append((near, f"other{rng.integers(500)}", str(label), now - rng.uniform(0, 10)))
        events.append((f"c{i}", now, "left" if left else "stayed"))
    return (
        pl.DataFrame(edges, ["src", "dst", "label", "time"], orient="row"),
        pl.DataFrame(events, ["vertex", "time", "class"], orient="row"),
    )


def run(edges, events, **options):
    return graphlode.discriminate(
        edges, events=events, **{"ray": "off", "positive": "left"} | options
    )


@pytest.mark.parametrize("undirected", [False, True])
def test_a_planted_pattern_is_told_apart_where_label_counts_cannot(undirected):
    found = run(*customers(), undirected=undirected)
    assert found.test_accuracy >= 0.95
    assert found.label_count_accuracy < 0.65
    assert re.search("(calls|mails).*(complains|praises)", found.patterns["text"][0])
    assert found.pattern(0).number_of_edges() == found.patterns["n_edges"][0]


@pytest.mark.parametrize("method", ["greedy", "genetic"])
def test_the_thesis_methods_find_it_too(method):
    found = run(*customers(), method=method)
    assert found.test_accuracy >= 0.75
    assert found.patterns["positive_score"].mean() > found.patterns["negative_score"].mean()


@pytest.mark.parametrize("method", METHODS)
def test_with_shuffled_classes_accuracy_falls_to_chance(method):
    edges, events = customers(600)
    shuffled = events.with_columns(pl.col("class").shuffle(seed=1))
    assert run(
        edges, shuffled, method=method, test_share=0.5, patterns=8
    ).test_accuracy == pytest.approx(0.5, abs=0.09)


@pytest.mark.parametrize("method", METHODS)
def test_test_classes_and_later_edges_change_no_pattern_and_no_score(method):
    edges, events = customers(80, days=1)
    events = events.with_columns(split=pl.Series(["train"] * 60 + ["test"] * 20))
    other_class = pl.col("class").replace({"left": "stayed", "stayed": "left"})
    flipped = events.with_columns(
        pl.when(split="test").then(other_class).otherwise("class").alias("class")
    )
    telltale = events.select(
        src="vertex", dst=pl.lit("sink"), label="class", time=pl.col("time") * 1.0
    )
    swapped = telltale.with_columns(pl.col("label").shuffle(seed=0))
    first = run(pl.concat([edges, telltale]), events, method=method, patterns=3)
    second = run(pl.concat([edges, swapped]), flipped, method=method, patterns=3)
    for table in ("event_scores", "pattern_edges", "pattern_edge_values"):
        assert first.table(table).drop("run_id").equals(second.table(table).drop("run_id"))
    assert first.test_accuracy == pytest.approx(1 - second.test_accuracy)


@pytest.mark.parametrize("method", METHODS)
def test_edges_of_the_same_time_need_the_flag_and_an_event_never_sees_itself(method):
    rows = [(f"a{i}", f"b{i}", "xy"[i % 2], 5, i) for i in range(80)]
    rows += [(f"a{i}", f"c{i}", "old", 4, 100 + i) for i in range(80)]
    hints = [(f"a{i}", f"d{i}", "xy"[i % 2], 5, 200 + i) for i in range(80)]
    events = pl.DataFrame({"edge_id": range(80), "class": ["left", "stayed"] * 40})

    def accuracy(edges, same_time):
        frame = pl.DataFrame(edges, ["src", "dst", "label", "time", "id"], orient="row")
        return run(frame, events, method=method, patterns=4, same_time=same_time).test_accuracy

    assert [accuracy(rows + hints, False), accuracy(rows, True), accuracy(rows + hints, True)] == [
        0.5,
        0.5,
        1,
    ]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("attribute", ["amount", "vertex region"])
def test_numeric_and_vertex_attributes_count(method, attribute):
    rng, left = np.random.default_rng(0), np.arange(160) % 2 == 0
    people, shops = ([f"{kind}{i}" for i in range(160)] for kind in "ps")
    amount = rng.normal(50 + 40 * left * (attribute == "amount"), 5, 160)
    edges = pl.DataFrame({"src": people, "dst": shops, "time": 1, "amount": amount})
    vertices = pl.DataFrame(
        {"id": shops, "region": np.where(left & (attribute != "amount"), "north", "south")}
    )
    events = pl.DataFrame({"vertex": people, "time": 2, "class": np.where(left, "left", "stayed")})
    found = run(edges, events, vertices=vertices, method=method, patterns=4)
    assert found.test_accuracy > 0.95
    assert attribute in found.pattern_edge_values["attribute"]
    assert found.pattern_edge_ages["age"].unique().to_list() == [1]


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_gives_the_same_patterns_on_ray(ray_cluster, method):
    here, there = (run(*customers(120), method=method, ray=ray, seed=3) for ray in ("off", "local"))
    assert there.actors == 2
    for table in here.tables:
        assert here.table(table).drop("run_id").equals(there.table(table).drop("run_id"))


def test_a_perfect_accuracy_still_has_an_interval(capsys):
    people = [f"p{i}" for i in range(40)]
    edges = pl.DataFrame({"src": people, "dst": "shop", "time": 1, "label": ["x", "y"] * 20})
    events = pl.DataFrame({"vertex": people, "time": 2, "class": ["left", "stayed"] * 20})
    found = run(edges, events, test_share=0.5, patterns=2)
    assert found.test_accuracy == 1
    assert "interval is 83.9% to 100.0%." in capsys.readouterr().err


@pytest.mark.parametrize(
    ("dated", "scale", "spelt"),
    [
        (True, "77d", "77 days"),
        (True, "1h", "1 hour"),
        (True, "90s", "1.5 minutes"),
        (True, "0.25", "0.25 seconds"),
        (False, "6652800", "6,652,800"),
    ],
)
def test_the_time_scale_is_given_in_a_unit_that_suits_it(capsys, dated, scale, spelt):
    tables = customers(20)
    if dated:
        as_date = pl.col("time").cast(pl.Int32).cast(pl.Date)
        tables = [table.with_columns(as_date) for table in tables]
    run(*tables, time_scale=scale, time_limit=0)
    assert f"Time scale {spelt}." in capsys.readouterr().err


def test_a_run_stopped_at_once_still_has_its_tables():
    found = run(*customers(40), time_limit=0)
    assert (found.status, found.patterns.height, found.events.height) == ("stopped", 0, 40)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("edge_id,class\n0,left\n9,stayed\n", "line 3: no edge has the id '9'"),
        ("edge_id,class\n0,left\n1,stayed\n2,other\n", "line 4: 'other' is a third class"),
        ("edge_id,class\n0,left\n0,stayed\n", "line 3: this event is also on line 2"),
        ("edge_id,class,split\n0,left,dev\n1,stayed,test\n", "line 2: split is 'dev'"),
        ("vertex,time,class\na,1,left\nz,2,stayed\n", "line 3: the graph has no vertex 'z'"),
        ("edge_id,kind\n0,left\n", "line 1: there is no column 'class'"),
        ("edge_id,class\n0,yes\n1,no\n", "--positive 'yes' or 'no'"),
        ("edge_id,class\n0,left\n1,stayed\n", "at least two events"),
    ],
)
def test_bad_events_are_named(write, text, cause):
    with pytest.raises(graphlode.InputError, match=cause):
        run(write("edges.csv", "src,dst,time\na,b,1\nb,c,2\nc,a,3\n"), write("events.csv", text))


def test_the_documented_query_makes_events_of_an_anomaly():
    log = pl.DataFrame(planted_history(300, exceptions=20).changes)
    edges = log.filter(pl.col("label").is_in(["asks", "answers"])).select(
        "src", "dst", "label", time="step"
    )
    options = {"min_support": 0.3, "min_confidence": 0.8, "min_outlierness": 0.8, "max_edges": 2}
    rules = graphlode.mine_rules(edges, step=1, keep_edges=True, window=2, **options)
    (query,) = re.findall(
        r"```sql\n(WITH chosen.*?)```", (ROOT / "docs" / "discriminate.md").read_text(), re.DOTALL
    )
    events = rules.sql(query)
    assert events["class"].n_unique() == 2
    assert (
        graphlode.discriminate(edges, events=events, patterns=3, ray="off").events.height
        == events.height
    )


@pytest.mark.parametrize("method", METHODS)
def test_patterns_with_the_same_edges_say_how_they_differ(method):
    found = run(*customers(60), method=method, max_edges=1, patterns=12, walks=100)
    texts = found.patterns["text"]
    edges = texts.str.replace(r" \(.*\)$", "")
    assert texts.is_unique().all()
    assert edges.is_duplicated().any()
    assert (texts == edges).equals(edges.is_unique())
    details = {"auto": "time scale|match|walks", "greedy": "median age", "genetic": r"pattern \d"}
    assert texts.str.contains(details[method]).any()

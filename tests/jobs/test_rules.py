import random
from itertools import count, product

import networkx as nx
import polars as pl
import pytest

import graphlode
from tests.histories import (
    as_change_log,
    as_dgr,
    patterns_of,
    published_case,
    published_form,
    random_history,
    rules_of,
)
from tests.reference import rules as reference

CASES = "intro resolution resolution-all synth synth20 enron enron-del enron-del-03".split()  # noqa: SIM905


def mine(source, min_support, **options):
    return graphlode.mine_rules(source, min_support=min_support, **{"ray": "off"} | options)


def repeated(graph, times=2):
    """A timed edge list in which an undirected graph appears again and again."""
    rows = [(f"{t}.{u}", f"{t}.{v}", t) for t in range(times) for u, v in graph.edges()]
    return pl.DataFrame(rows, schema=["src", "dst", "time"], orient="row")


@pytest.mark.parametrize(
    ("ray", "case"), [*product(["off"], CASES), *product(["local"], list(CASES)[1::3])]
)
def test_published_cases_have_exactly_the_expected_rules(data, case, ray, request):
    if ray == "local":
        request.getfixturevalue("ray_cluster")
    path, options, rules, is_set = published_case(data, case)
    run = mine(path, ray=ray, **options)
    expected = {published_form(r): (r["occurrences"], r["antecedent_count"]) for r in rules}
    assert run.status == "complete"
    assert run.actors == (2 if ray == "local" else 0)
    assert rules_of(run, is_set) == expected


@pytest.mark.parametrize("seed", range(60))
def test_random_histories_equal_brute_force(seed):
    rng = random.Random(seed)
    labels, busy = rng.choice(["a", "a", "ab"]), rng.choice([3, 8])
    histories = [
        random_history(rng, rng.randint(2, 7), rng.randint(2, 6), rng.randint(3, 9), labels, busy)
        for _ in range(rng.choice([1, 1, 3]))
    ]
    support, confidence = rng.choice([0, 0.3, 0.5]), rng.choice([0, 0, 0.6])
    window, abstraction = rng.choice([1, 2, 10]), rng.choice(["none", "vertices", "all", "all"])
    max_edges = rng.choice([0, 2, 5, 9, 9])
    run = mine(
        as_change_log(histories),
        support,
        min_confidence=confidence,
        window=window,
        time_abstraction=abstraction,
        max_edges=max_edges,
    )
    expected = reference.mine(histories, support, confidence, window, abstraction, max_edges)
    assert rules_of(run, is_set=len(histories) > 1) == expected

    graphs = [list(reference.union_graphs(history, window, abstraction)) for history in histories]
    patterns = patterns_of(run)
    for row in run.rule_occurrences.iter_rows(named=True):
        graph, image = (
            graphs[int(row["graph"]) - 1][row["step"] - 1],
            dict(enumerate(row["vertices"])),
        )
        assert reference.is_match(patterns[row["rule_id"]], graph, image)
    assert run.rules["text"].n_unique() == run.rules.height


@pytest.mark.parametrize(
    ("graph", "rules"),
    [
        (nx.complete_graph(6), 142),  # the connected graphs on 2 to 6 vertices
        (nx.star_graph(40), 40),
        (nx.path_graph(31), 30),
        (nx.cycle_graph(14), 14),
        (nx.MultiGraph([(0, 1)] * 3), 1),  # rows of one step with the same ends are one edge
    ],
)
def test_symmetric_graphs_give_each_subgraph_once(graph, rules):
    assert (
        mine(repeated(graph), 1, undirected=True, keep_edges=True, window=1).summary["rules"]
        == rules
    )


@pytest.mark.parametrize("graph", [nx.petersen_graph(), nx.complete_bipartite_graph(3, 4)])
def test_rules_of_a_regular_graph_are_pairwise_different(graph):
    run = mine(repeated(graph), 1, undirected=True, keep_edges=True, window=1)
    found = [nx.Graph([edge[:2] for edge in edges]) for _, edges in patterns_of(run).values()]
    classes = {}
    for pattern in found:
        alike = classes.setdefault(tuple(sorted(degree for _, degree in pattern.degree)), [])
        assert not any(nx.is_isomorphic(pattern, other) for other in alike)
        alike.append(pattern)
    assert any(nx.is_isomorphic(graph, pattern) for pattern in found)


def test_leaves_that_compete_for_the_same_neighbours_are_not_permuted():
    rows = [("hub", f"leaf {i}", label, 0) for i in range(24) for label in "xy"]
    frame = pl.DataFrame(rows, schema=["src", "dst", "label", "time"], orient="row")
    # A leaf has x, y or both; there are C(27, 3) - 1 ways to have from 1 to 24 of them.
    assert mine(frame, 1).summary["rules"] == 2924


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_lines_and_renamed_ids_give_the_same_rule_ids(seed):
    rng = random.Random(seed)
    rows = [
        (rng.randrange(9), rng.randrange(9), rng.choice("xy"), rng.randrange(12)) for _ in range(70)
    ]
    frame = pl.DataFrame(rows, schema=["src", "dst", "label", "time"], orient="row")
    names = dict(zip(range(9), map(str, rng.sample(range(1000), 9)), strict=True))
    other = frame.sample(fraction=1, shuffle=True, seed=seed).with_columns(
        pl.col("src", "dst").replace_strict(names)
    )
    first, second = (
        mine(f, 0.25, max_edges=4).rules.drop("run_id").sort("rule_id") for f in (frame, other)
    )
    assert first.height > 25
    assert first.equals(second)


def test_a_rule_has_the_same_id_in_an_input_with_other_labels(write):
    def ids(extra):
        path = write("in.csv", "src,dst,label,time\n1,2,m,1\n2,3,n,1\n3,1,m,1\n" + extra)
        return set(mine(path, 0).rules.select("rule_id", "text").rows())

    assert ids("") < ids("7,8,a,1\n8,9,z,1\n")


def test_the_text_format_and_a_change_log_give_the_same_rules(write):
    rng = random.Random(1)
    history = random_history(rng, 12, 5, 8, "ab", busy=6)
    history[0] = [change for change in history[0] if change[0] == "add" and change[1] == "v"]
    history[1:] = [[("add", "e", "e", "x", "v0", "v1", False)], [], [("relabel", "v", "v0", "c")]]
    from_text = mine(write("in.dgr", as_dgr([history])), 0).rules.drop("run_id")
    assert from_text.height > 2
    assert from_text.equals(mine(as_change_log([history]), 0).rules.drop("run_id"))


def test_rules_read_as_before_and_after(write):
    text = "init\nv 1 Ann\nv 2 Bob\nv 3 Bob\nchanges\nt # 1\nae d 1 1 2 calls\nt # 2\nt # 3\n"
    text += "ae u 2 2 3 meets\nce 1 texts\nt # 4\nde 2\nend"
    texts = set(mine(write("in.dgr", text), 0).rules["text"])
    assert {
        "Ann, Bob ⇒ add Ann -calls→ Bob",
        "Ann -calls→ Bob (2 steps ago) ⇒ relabel Ann -calls→ Bob to texts",
        "Bob#1 -meets- Bob#2 (1 step ago) ⇒ delete Bob#1 -meets- Bob#2",
    } < texts


def test_thresholds_are_compared_exactly():
    # In floating point 0.07 × 100 is above 7.
    rows = [("a", "b", "rare" if t < 7 else "usual", t) for t in range(100)]
    frame = pl.DataFrame(rows, schema=["src", "dst", "label", "time"], orient="row")
    rules = mine(frame, 0.07, min_confidence=0.07, keep_edges=True, window=1).rules
    assert sorted(rules["support_count"]) == [7, 93]


@pytest.mark.parametrize("ray", ["off", "local"])
@pytest.mark.parametrize(
    ("limit", "status"), [(100, "stopped"), (851, "stopped"), (995, "complete")]
)
def test_max_rules_is_kept_exactly(ray_cluster, ray, limit, status):
    frame = repeated(nx.complete_graph(7))
    run = mine(frame, 1, undirected=True, keep_edges=True, window=1, max_rules=limit, ray=ray)
    assert (run.status, run.rules.height, run.rules["rule_id"].n_unique()) == (status, limit, limit)


def test_a_long_search_gives_the_same_tables_on_ray(ray_cluster):
    rng = random.Random(0)
    rows = [(rng.randrange(14), rng.randrange(14), rng.choice("xy"), t // 40) for t in range(800)]
    frame = pl.DataFrame(rows, schema=["src", "dst", "label", "time"], orient="row")
    here, there = (mine(frame, 0.6, max_edges=5, window=1, ray=ray) for ray in ("off", "local"))
    assert (here.status, there.status, there.actors) == ("complete", "complete", 2)
    assert here.summary["rules"] > 10_000
    for name in set(here.tables) - {"steps"}:
        first, second = (run.table(name).drop("run_id") for run in (here, there))
        assert first.sort("rule_id", maintain_order=True).equals(
            second.sort("rule_id", maintain_order=True)
        )


def test_rules_with_more_vertices_than_a_word_has_bits_are_all_found():
    ring = pl.DataFrame(
        [(v, (v + 1) % 66, f"l{v % 6}", time) for v in range(66) for time in range(2)],
        schema=["src", "dst", "label", "time"],
        orient="row",
    )
    rules = mine(ring, 1, keep_edges=True, window=1).rules
    paths = [(edges + 1, edges) for edges in range(1, 66) for _ in range(6)]
    assert sorted(rules.select("n_vertices", "n_edges").rows()) == sorted([*paths, (66, 66)])


def test_occurrences_can_be_capped_or_left_out():
    frame = repeated(nx.path_graph(3), times=5)
    for cap, rows in ((None, 10), (2, 4), (0, 0)):
        run = mine(frame, 1, undirected=True, keep_edges=True, window=1, list_occurrences=cap)
        assert run.rule_occurrences.height == rows
        assert run.rules["support_count"].to_list() == [5, 5]


def test_finding_no_rule_says_the_highest_support(write, capsys):
    run = mine(write("in.csv", "src,dst,label,time\na,b,x,1\na,b,y,2\na,b,z,3\na,b,w,4\n"), 0.9)
    assert run.sql("SELECT count(*) FROM rules").item() == 0
    assert "The highest is 0.25 (1 of 4 steps). Try --min-support 0.23" in capsys.readouterr().err


def history_with_a_hub(rng, steps):
    """In most steps a hub gains edges. In the others only vertices without an edge change."""
    leaves, names = [f"leaf{i}" for i in range(5)], map("e{}".format, count())
    history = [[("add", "v", "hub", "a"), *(("add", "v", leaf, "a") for leaf in leaves)]]
    for _ in range(steps):
        if rng.random() < 0.12:
            history.append([("relabel", "v", v, "a") for v in leaves[: rng.randint(3, 5)]])
            continue
        a, b, c, d = rng.sample(leaves, 4)
        chances = [
            (1.0, "x", "hub", a),
            (1.0, "x", "hub", b),
            (0.9, "y", "hub", c),
            (0.8, "y", a, b),
            (0.75, "z", c, d),
            (0.7, "z", d, "hub"),
            (0.2, "w", "hub", a),
        ]
        edges = [edge for chance, *edge in chances if rng.random() < chance]
        history.append([("add", "e", next(names), *edge, True) for edge in edges])
    return history


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize(
    ("graphs", "steps", "support", "max_edges"),
    [(1, 200, 0.6, 2), (1, 140, 0.55, 3), (1, 70, 0.7, 3), (70, 2, 0.85, 3)],
)
def test_long_histories_with_a_hub_and_a_high_support_equal_brute_force(
    graphs, steps, support, max_edges, closed
):
    """Here extensions are presumed across words of steps, and edgeless nodes are left out."""
    rng = random.Random(steps)
    histories = [history_with_a_hub(rng, steps) for _ in range(graphs)]
    expected = reference.mine(histories, support, 0, 1, "all", max_edges)
    if closed:
        every, expected = expected, reference.closed(expected)
        assert len(expected) < len(every)
    options = {"window": 1, "time_abstraction": "all", "max_edges": max_edges, "closed": closed}
    run = mine(as_change_log(histories), support, **options)
    assert len(expected) > 3
    assert rules_of(run, is_set=graphs > 1) == expected

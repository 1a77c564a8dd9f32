import inspect

import networkx as nx
import pytest

import graphlode


def test_the_public_names_are_these_and_all_exist():
    names = [
        "InputError",
        "Run",
        "authors",
        "cluster_edit",
        "communities",
        "discriminate",
        "dominate",
        "facilities",
        "forecast",
        "habits",
        "mine_rules",
        "open_run",
        "orient",
        "repartition",
        "sequences",
        "sql",
        "subgraphs",
    ]
    assert [getattr(graphlode, name).__name__ for name in graphlode.__all__] == names


def test_a_list_of_graphs_is_a_history_and_a_rule_comes_back_as_a_graph():
    before = nx.DiGraph([("ann", "bob", {"label": "asks"})])
    nx.set_node_attributes(before, {"ann": "Pupil", "bob": "Tutor"}, "label")
    after = before.copy()
    after["ann"]["bob"]["label"] = "thanks"
    run = graphlode.mine_rules([before, after], min_support=1, quiet=True)
    assert (
        run.rules["text"].item()
        == "Pupil -asks→ Tutor (1 step ago) ⇒ relabel Pupil -asks→ Tutor to thanks"
    )
    assert run.rule_occurrences["vertices"].to_list() == [["ann", "bob"]]
    pattern = run.pattern(run.rules["rule_id"].item())
    ((src, dst, edge),) = pattern.edges(data=True)
    assert (pattern.nodes[src]["label"], pattern.nodes[dst]["label"]) == ("Pupil", "Tutor")
    assert edge == {
        "directed": True,
        "change": "relabel",
        "label": "asks",
        "new_label": "thanks",
        "age": 1,
    }
    assert graphlode.open_run(run.run_id).summary == run.summary


def test_a_graph_with_times_on_its_edges_is_a_timed_edge_list(capsys):
    graph = nx.MultiGraph([(1, 2, {"time": 5}), (2, 1, {"time": 9})])
    run = graphlode.mine_rules(graph, min_support=1, keep_edges=True, quiet=True)
    assert run.rule_occurrences["time"].to_list() == ["5", "9"]
    assert run.rule_edges["directed"].to_list() == [False]
    assert capsys.readouterr() == ("", "")


def test_options_show_in_the_signature_and_are_checked():
    assert inspect.signature(graphlode.mine_rules).parameters["max_rules"].default == 10**6
    with pytest.raises(TypeError, match="did you mean 'min_support'"):
        graphlode.mine_rules("x.csv", minsupport=0.1)
    with pytest.raises(graphlode.InputError, match="--window takes a whole number"):
        graphlode.mine_rules("x.csv", min_support=0.1, window=1.5)
    with pytest.raises(graphlode.InputError, match="--closed needs --min-support"):
        graphlode.mine_rules([nx.Graph(), nx.path_graph(2)], closed=True)

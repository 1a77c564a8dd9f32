import csv
import json
import re

import networkx as nx
import openpyxl
import polars as pl
import pytest

import graphlode
from tests.conftest import ROOT, graphlode_call
from tests.interface.conftest import HOSTILE


def test_parquet_holds_every_table_exactly(runs, tmp_path):
    run = runs["rules"]
    folder = run.export(tmp_path / "out", format="parquet")
    assert {path.stem for path in folder.iterdir()} == {*run.tables, "runs"}
    assert all(pl.read_parquet(folder / f"{t}.parquet").equals(run.table(t)) for t in run.tables)
    assert pl.read_parquet(run.export(tmp_path / "main.parquet")).equals(run.rules)


def test_exported_csv_runs_no_formula_and_sql_csv_is_exact(runs, tmp_path):
    run, flags = runs["rules"], ["--store", runs["store"]]
    done = graphlode_call("export", run.run_id, *flags, cwd=tmp_path)

    def column(table, name):
        with (tmp_path / done.stdout.strip() / f"{table}.csv").open(encoding="utf-8-sig") as file:
            return [row[name] for row in csv.DictReader(file)]

    assert set(column("rule_edges", "label")) == {*HOSTILE} - {"=1+1"} | {"'=1+1"}
    assert list(map(json.loads, column("rule_occurrences", "vertices"))) == (
        run.rule_occurrences["vertices"].to_list()
    )
    query = "SELECT DISTINCT label FROM rule_edges WHERE label LIKE '=%'"
    assert graphlode_call("sql", query, *flags, "--format", "csv").stdout == "label\n=1+1\n"


def test_a_workbook_has_text_as_text_and_goes_on_in_further_sheets(runs, tmp_path, monkeypatch):
    monkeypatch.setattr("graphlode.jobs.machinery.export.tables.SHEET_ROWS", 20)
    book = openpyxl.load_workbook(runs["clusters"].export(tmp_path / "out.xlsx"))
    assert book.sheetnames[:2] == ["cluster_members", "cluster_members 2"]
    rows = [row for sheet in book.worksheets[:2] for row in list(sheet.values)[1:]]
    assert rows == runs["clusters"].cluster_members.rows()
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_graphml_has_the_clustered_graph_or_each_pattern(runs, tmp_path):
    graph = nx.read_graphml(runs["clusters"].export(tmp_path / "a.graphml"))
    actions = [action for *_, action in graph.edges(data="action")]
    assert len(actions) - actions.count("add") == nx.karate_club_graph().size()
    graph.remove_edges_from([e[:2] for e in graph.edges(data="action") if e[2] == "delete"])
    for members in nx.connected_components(graph):
        assert graph.subgraph(members).size() == len(members) * (len(members) - 1) // 2
        assert len({graph.nodes[vertex]["cluster"] for vertex in members}) == 1

    run = runs["rules"]
    graph = nx.read_graphml(run.export(tmp_path / "b.graphml"))
    assert nx.number_weakly_connected_components(graph) == len(run.rules) + len(run.anomalies)
    assert {label for *_, label in graph.edges(data="label")} == set(HOSTILE)
    flows = nx.read_graphml(runs["communities"].export(tmp_path / "d.graphml"))
    assert flows.size("weight") == len(runs["communities"].community_costs.filter(kind="switch"))
    assert nx.read_graphml(runs["patterns"].export(tmp_path / "c.graphml")).size() > 0


def test_a_pace_solution_leaves_cliques(write, tmp_path):
    graph = nx.relabel_nodes(nx.karate_club_graph(), lambda vertex: vertex + 1)
    text = f"p cep 34 {graph.size()}\n" + "".join(f"{u} {v}\n" for u, v in graph.edges)
    run = graphlode.cluster_edit(write("a.gr", text))
    edits = nx.read_edgelist(run.export(tmp_path / "a.sol"), nodetype=int)
    edits.add_nodes_from(graph)
    edited = nx.symmetric_difference(nx.Graph(graph.edges), edits)
    assert edits.size() == run.cost
    assert all(nx.density(edited.subgraph(c)) in (0, 1) for c in nx.connected_components(edited))


@pytest.mark.parametrize(
    ("name", "path", "cause"),
    [
        ("rules", "a.sol", "only a run of cluster-edit"),
        ("clusters", "a.sol", "has a space"),
        ("rules", "a.pdf", "give a --format"),
    ],
)
def test_what_cannot_be_exported_leaves_the_old_file(runs, write, name, path, cause):
    path = write(path, "old")
    with pytest.raises(graphlode.InputError, match=cause):
        runs[name].export(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]


def test_the_ten_queries_of_the_manual_have_answers(runs):
    queries = re.findall(r"(?s)```sql\n(.*?)```", (ROOT / "docs" / "queries.md").read_text())
    assert [len(graphlode.sql(query, store=runs["store"])) > 0 for query in queries] == [True] * 10


def test_the_manual_lists_every_table_and_column(runs):
    manual = (ROOT / "docs" / "results.md").read_text().replace("anomaly_", "rule_")
    ours = "schema_name = 'main' AND NOT internal"
    columns = f"SELECT table_name, column_name FROM duckdb_columns() WHERE {ours}"
    listed = graphlode.sql(columns, store=runs["store"]).rows()
    for table, column in (
        (t.replace("anomaly_", "rule_"), c.replace("anomaly_", "rule_")) for t, c in listed
    ):
        row = re.search(rf"(?m)^\| `{table}` \|.*", manual)
        assert row, table
        assert column == "run_id" or f"`{column}`" in row[0], (table, column)
    assert len(listed) > 100

"""Files that look like one format and mean another."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from graphlode.storage.errors import InputError
from tests.storage import test_actions
from tests.storage.test_readers import read
from tests.storage.test_sense import times


def pairs(snapshot):
    ids = snapshot.tables["vertices"]["id"]
    return {(ids[u], ids[v]): weight for u, v, weight in snapshot.tables["pairs"].rows()}


@pytest.mark.parametrize("seed", range(3))
def test_an_adjacency_matrix_is_its_graph_in_every_form(write, seed):
    graph = nx.gnp_random_graph(4 + 13 * seed, 0.6, seed=seed)
    cells, expected = nx.to_numpy_array(graph), {(str(u), str(v)): 1 for u, v in graph.edges}
    frame = pd.DataFrame(cells.astype(int))
    for given in (
        cells,
        write("bare.csv", frame.to_csv(index=False, header=False)),
        write("bare.txt", frame.to_csv(index=False, header=False, sep=" ")),
        write("named.csv", frame.to_csv()),
    ):
        assert pairs(read(given)) == pairs(read(given, False)) == expected
    assert read(cells, False, input_format="features").kind == "features"


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c / a,1,.9,.2 / b,.9,1,0 / c,.2,0,1",
        "who,C,B,A / a,.2,.9,1 / b,0,1,.9 / c,1,0,.2",
        ",a,b,c / a,1,, / b,.9,1, / c,.2,0,1",
    ],
)
def test_a_matrix_with_names_is_read_as_its_pairs(write, text):
    found = read(write("a.csv", text.replace(" / ", "\n")))
    assert pairs(found) == {("a", "b"): 0.9, ("a", "c"): 0.2, ("b", "c"): 0}
    assert found.facts["similarities"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c / a,0,2,3 / b,2,0,4 / c,3,4,0", "a matrix of distances"),
        (",a,b,c / a,0,1,1 / b,1,0,x / c,1,0,0", "line 3: this matrix has 'x'"),
    ],
)
def test_a_matrix_that_cannot_be_weights_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write("a.csv", text.replace(" / ", "\n")))


@pytest.mark.parametrize("cell", ["11", "l", ""])
@pytest.mark.parametrize("rest", ["0,0,1,1,0", "0,1,1,1,0"])
def test_a_bare_matrix_with_a_mistyped_cell_is_refused(write, cell, rest):
    path = write("m.csv", f"0,1,0,1,0\n1,0,1,0,0\n0,1,0,1,1\n1,0,{cell},0,1\n{rest}\n")
    with pytest.raises(InputError, match=f"line 4: .* matrix, but column 3 has '{cell}'"):
        read(path)


def test_a_square_table_is_features_unless_it_is_a_matrix(write):
    assert read(np.random.default_rng(0).random((5, 5)), False).kind == "features"
    text = ",fir,box,bay\nfir,1,0.5,0.2\nbox,0.5,1,0.1\nelm,0.2,0.1,1\n"
    assert "a matrix of pairs" in read(write("a.csv", text), False).doubts[0]
    with_totals = text.replace("elm", "bay") + "Total,1.7,1.6,1.3\n"
    assert "a matrix of pairs" in read(write("b.csv", with_totals), False).doubts[0]


@pytest.mark.parametrize(
    ("names", "cells", "clock"),
    [
        ("date,hour", ("9", "17"), [(9, 0), (17, 0)]),
        ("date,hour", ("9am", "5:30 PM"), [(9, 0), (17, 30)]),
        ("call_date,call_hour,call_minute", ("9,5", "0,59"), [(9, 5), (0, 59)]),
        ("date,hours", ("9", "17"), [(0, 0), (0, 0)]),
    ],
)
def test_an_hour_is_joined_to_its_date(write, names, cells, clock):
    text = "src,dst,{}\na,b,2024-01-01,{}\nb,c,2024-01-02,{}\n".format(names, *cells)
    assert [(time.hour, time.minute) for time in times(write("a.csv", text))] == clock


def test_an_hour_that_is_none_is_doubted_and_days_can_be_asked_for(write):
    path = write("a.csv", "src,dst,date,hour\na,b,2024-01-01,9\nb,c,2024-01-02,30\n")
    assert "'hour' is not always a time of day" in read(path).doubts[0]
    assert not read(path, columns="time=date").doubts


def test_channels_called_source_and_target_are_doubted_beside_people(write):
    rows = "".join(f"{'web,app' if n % 2 else 'app,web'},u{n},u{n + 1},{n}\n" for n in range(9))
    path = write("a.csv", "source,target,from_user,to_user,time\n" + rows)
    assert "--columns src=from_user,dst=to_user" in read(path).doubts[0]
    assert not read(write("b.csv", "from_user,to_user,source,target,time\n" + rows)).doubts


@pytest.mark.parametrize(
    "names",
    [
        ("12am", "9am", "11am", "12pm", "1pm"),
        ("mon 9.30 AM", "mon 1.15 PM", "tue 8.00 AM"),
        ("day2_11pm", "day10_9am", "day10_1pm"),
    ],
)
def test_files_named_by_the_clock_come_in_its_order(write, names):
    paths = [write(f"steps/{name}.csv", f"src,dst\na,{n}\n") for n, name in enumerate(names)]
    assert read(paths[0].parent).tables["steps"]["time"].to_list() == list(names)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.gr", "p cep 2 1\n1 2\n"),
        ("a.sif", "a pp b\nb pp c\n"),
        ("a.gml", "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"),
        ("a.tij", "20 1 2 NUR PAT\n40 1 3 NUR MED\n"),
        ("a.csv", "vertex,group,time\na,g,1\n"),
    ],
)
def test_two_sides_are_refused_where_a_format_has_one(write, name, text):
    with pytest.raises(InputError, match="--two-sided is for tables of edges"):
        read(write(name, text), two_sided=True)


@pytest.mark.parametrize(
    ("text", "form", "doubt"),
    [
        (
            "vertex,group,time / ann,g,1 / ANN,g,2",
            None,
            "'ann' (line 2) and 'ANN' (line 3) are two",
        ),
        ("src,dst,trail / a,b,Elm St / b,a,Elm\xa0St", None, "are two trails"),
        ("graph,src,dst / g,1,2 / g,2,#N/A", "graphs", "'#N/A' (line 3) is one of the vertices"),
    ],
)
def test_odd_names_are_doubted_in_every_table(write, text, form, doubt):
    assert doubt in read(write("a.csv", text.replace(" / ", "\n")), input_format=form).doubts[0]


def test_a_log_of_wards_is_put_in_order_by_its_one_column_of_changing_dates(write):
    rows = "p,1950-01-01,ICU,2024-01-02\np,1950-01-01,ER,2024-01-01\n"
    found = test_actions.read(write("a.csv", "patient_id,born,ward,admitted\n" + rows))
    assert found.facts["columns"] == {"action": "ward", "case": "patient_id", "time": "admitted"}
    assert found.tables["actions"]["name"][found.tables["events"]["action"][0]] == "ER"


def test_a_separator_after_each_row_is_no_row_name(write):
    path = write("a.csv", "id,name,city,email\n1,Al,York,a@x.org,\n2,Al,Hull,b@x.org,\n")
    assert read(path).tables["vertices"]["id"].to_list() == ["1", "2"]

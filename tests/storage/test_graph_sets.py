"""Every form of a set of graphs gives the same graphs, and a bad file a clear error."""

import networkx as nx
import polars as pl
import pytest

import graphlode
from graphlode.storage.errors import InputError
from graphlode.storage.importing import import_input
from graphlode.storage.reading import Reading
from graphlode.storage.store import Store

GSPAN = "t # 1\nv 0 C\nv 1 O\nv 2 N\ne 0 1 s\ne 2 0 d\nt # 2\nv 0 C\nv 1 H\ne 0 1 s\nt # -1\n"
EDGES = [("1", "C", "N", "d", False), ("1", "C", "O", "s", False), ("2", "C", "H", "s", False)]


def read(source, **how):
    return import_input(Store(), source, Reading(False, "graphs", **how))[2]


def edges_of(snapshot):
    label, found = snapshot.tables["vertices"]["label"], []
    for graph, src, dst, kind, directed in snapshot.tables["edges"].rows():
        ends = [label[src], label[dst]]
        found.append((graph, *(ends if directed else sorted(ends)), kind, directed))
    return sorted(found)


def as_networkx():
    graphs = {"1": nx.Graph(), "2": nx.Graph()}
    for name, one, other, label, _ in EDGES:
        graphs[name].add_nodes_from((end.lower(), {"label": end}) for end in (one, other))
        graphs[name].add_edge(one.lower(), other.lower(), label=label)
        graphs[name].name = name
    return graphs


def dortmund(write, **changed):
    files = {
        "A": "1, 2\n2, 1\n1, 3\n3, 1\n4, 5\n5, 4\n",
        "graph_indicator": "1\n1\n1\n2\n2\n",
        "node_labels": "C\nO\nN\nC\nH\n",
        "edge_labels": "s\ns\nd\nd\ns\ns\n",
        "graph_labels": "1\n-1\n",
    }
    for name, text in (files | changed).items():
        path = write(f"tu/SET_{name}.txt", text)
    return path.parent


def test_each_form_gives_the_same_graphs(write, tmp_path):
    graphs = as_networkx()
    nx.write_graphml(graphs["1"], write("files/1.graphml", ""))
    write("files/2.gspan", GSPAN[GSPAN.index("t # 2") :])
    write("files/README.md", "About these")
    table = "molecule_id,atom1,atom2,bond\n1,0,1,s\n1,2,0,d\n2,0,1,s\n"
    atoms = "molecule_id,id,element\n1,0,C\n1,1,O\n1,2,N\n2,0,C\n2,1,H\n"
    labelled = "graph,from,to,label,from_type,to_type\n1,a,b,s,C,O\n1,c,a,d,N,\n2,a,b,s,C,H\n"
    log = """graph,step,change,element,id,src,dst,label
        1,0,add,vertex,a,,,C
        1,0,add,vertex,b,,,X
        1,1,add,vertex,c,,,N
        1,1,add,edge,e,a,b,s
        1,1,add,edge,f,b,c,s
        1,2,delete,edge,f,,,
        1,2,add,edge,f,c,a,d
        1,3,relabel,vertex,b,,,O
        2,1,add,vertex,a,,,C
        2,1,add,vertex,b,,,H
        2,1,add,edge,e,a,b,s"""
    for source, how in (
        (write("a.txt", "# made by hand\n" + GSPAN.replace("\n", "\r\n")), {}),
        (dortmund(write), {}),
        (list(graphs.values()), {}),
        (tmp_path / "files", {}),
        (write("b.csv", table), {"vertices": write("c.csv", atoms), "undirected": True}),
        (write("d.csv", labelled), {"undirected": True}),
        (write("e.csv", log.replace(" ", "")), {"undirected": True}),
    ):
        snapshot = read(source, **how)
        assert (edges_of(snapshot), snapshot.doubts) == (EDGES, []), source
    assert read(tmp_path / "tu").tables["graphs"]["class"].to_list() == ["1", "-1"]
    named = graphlode.subgraphs({"x": graphs["1"], 7: graphs["2"]}, min_support=0, quiet=True)
    assert set(named.subgraphs["example"]) == {"x", "7"} and graphs["1"].name == "1"


def test_directions_loops_repeats_and_subfolders(write, tmp_path):
    rows = (
        "graph,src,dst,src_label,dst_label\ng,a,b,A,B\ng,b,a,B,A\ng,a,b,A,B\ng,b,c,B,C\nh,a,a,A,A\n"
    )
    snapshot = read(write("a.csv", rows))
    assert [edge[1:3] for edge in edges_of(snapshot)] == [("A", "B"), ("B", "A"), ("B", "C")]
    assert snapshot.facts.items() >= {"graphs": 2, "directed": True}.items()
    assert all(words in str(snapshot.notes) for words in ("Loops skipped: 1", "once: 1", "no edge"))
    doubts = read(write("b.csv", "graph,src,dst,src_label\n1,a,b,A\n2,a,b,A\nn/a,a,b,A\n")).doubts
    assert "'n/a' (line 4)" in doubts[0] and "no label" in doubts[1]
    for name, text in (
        ("good/1.csv", "src,dst\na,b\n"),
        ("bad/1.txt", "1 2\n2 3\n"),
        ("bad/2", ""),
    ):
        write(f"set/{name}", text)
    snapshot = read(tmp_path / "set")
    assert snapshot.tables["graphs"].rows() == [
        ("bad/1", "bad"),
        ("bad/2", "bad"),
        ("good/1", "good"),
    ]
    assert snapshot.facts["edges"] == 3


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (GSPAN.replace("e 2 0", "e 3 0"), "line 6: this graph has no line for the vertex '3'"),
        (GSPAN.replace("v 2 N", "v 1 N"), "line 4: this graph's vertex '1' is also on line 3"),
        (GSPAN.replace("t # 2", "t # 1"), "line 7: the graph '1' is also on line 1"),
        (GSPAN.replace("e 0 1 s", "e 0"), "line 5: expected 'e SRC DST LABEL'"),
        (GSPAN.replace("e 2", "x 2"), "line 6: a line starts with t, v or e"),
        ("src,dst\na,b\n", "--columns graph=NAME"),
        ("graph,src,dst\n", "no graph here"),
        ("graph,src,dst,src_label\n1,a,b,C\n1,a,c,O\n", "line 3: the vertex 'a' has the label 'O'"),
        (
            "graph,action,vertex,target\n1,add_vertex,a,\n1,add_edge,a,b\n",
            "line 3: the edge ends at",
        ),
    ],
)
def test_a_bad_file_is_refused_at_its_line(write, text, why):
    with pytest.raises(InputError, match=why):
        read(write("a.txt", text))


@pytest.mark.parametrize(
    ("changed", "why"),
    [
        ({"A": "1, 2\n3, 4\n"}, "SET_A.txt, line 2: the edge '3, 4' joins two graphs"),
        ({"A": "1, 2\n0, 1\n"}, "line 2: expected two numbers from 1 to 5"),
        ({"node_labels": "C\n"}, "SET_node_labels.txt: it has 1 lines, where 5"),
        ({"node_labels": "C\n\nN\nC\nH\n"}, "line 2: the line is empty"),
    ],
)
def test_a_bad_dortmund_folder_is_refused(write, changed, why):
    with pytest.raises(InputError, match=why):
        read(dortmund(write, **changed))


def test_classes_are_matched_by_id_and_unknown_graphs_are_named(write):
    path = write("a.gspan", GSPAN)

    def classes(text):
        snapshot = read(path, graphs=write("classes.csv", text) if isinstance(text, str) else text)
        return snapshot.tables["graphs"]["class"].to_list(), " ".join(snapshot.doubts)

    assert classes("id,toxic\n2,yes\n1,no\n") == (["no", "yes"], "")
    assert classes(pl.DataFrame({"graph": [2.0], "class": [1]})) == ([None, "1"], "")
    found, doubt = classes("graph,class\n0,a\n1,b\n")
    assert found == ["b", None] and "'0' on line 2). Are the two numbered alike?" in doubt
    assert "leave the cell empty" in classes("graph,class\n1,NA\n2,a\n")[1]
    for text, why in (
        ("graph,class\nm1,a\nm2,b\n", "line 2: there is no graph 'm1'.*like '1'"),
        ("graph,class\n1,a\n1,b\n", "line 3: with another class"),
        ("graph,size,year\n1,2,3\n", "graphs.class=NAME"),
    ):
        with pytest.raises(InputError, match=why):
            classes(text)


def test_other_jobs_point_to_this_one(write):
    with pytest.raises(InputError, match="graphlode subgraphs"):
        graphlode.cluster_edit(write("a.txt", GSPAN))
    assert import_input(Store(), dortmund(write), Reading(None))[2].kind == "graphs"


def test_a_dortmund_folder_takes_the_names_in_its_readme(write):
    maps = {
        "Node": "Component 0:\n\t0\tC\n\t1\tO\n\t2\tN\n\t3\tH",
        "Class": "\t1\ttoxic\n\t-1\tsafe",
    }
    readme = "".join(
        f"{kind} labels were converted to integer values using this map:\n\n{rows}\n\n\n"
        for kind, rows in maps.items()
    )
    found = read(dortmund(write, node_labels="0\n1\n2\n0\n3\n", label_readme=readme))
    assert edges_of(found) == EDGES
    assert found.tables["graphs"]["class"].to_list() == ["toxic", "safe"]
    with pytest.raises(InputError, match=r"_A\.txt, line 1: the file is empty"):
        read(dortmund(write, A=""))


def test_smiles_and_an_sd_file_give_the_same_molecules_and_classes(write):
    chem = pytest.importorskip("rdkit.Chem")
    rows = [("acid", "CC(=O)[O-]", "no"), ("nitrile", "CC#N", "yes"), ("ring", "C1=CC=CC=C1", "no")]
    table = "name,SMILES,toxic\n" + "".join(",".join(row) + "\n" for row in rows)
    blocks = "".join(
        f"{name}{chem.MolToMolBlock(chem.MolFromSmiles(smiles))}> <toxic>\n{kind}\n\n$$$$\n"
        for name, smiles, kind in rows
    )
    bonds = [("acid", "C", *rest) for rest in (("C", "single"), ("O", "double"), ("O⁻", "single"))]
    bonds += [("nitrile", "C", "C", "single"), ("nitrile", "C", "N", "triple")]
    bonds += [("ring", "C", "C", "aromatic")] * 6
    for path in write("a.csv", table), write("a.sdf", blocks):
        found = import_input(Store(), path, Reading(None))[2]
        assert edges_of(found) == [(*bond, False) for bond in bonds] and not found.doubts
        assert found.tables["graphs"].rows() == [(name, kind) for name, _, kind in rows]
    assert "(first: line 5)" in read(write("b.csv", table + "odd,C1C(,no\n")).doubts[0]

    two = write("c.csv", "smiles,liver,skin\nCC,0,1\nCO,1,1\nCN,0,0\n")
    assert "name one of 'liver', 'skin'" in " ".join(read(two).notes)
    assert read(two, columns="class=skin").tables["graphs"]["class"].to_list() == ["1", "1", "0"]
